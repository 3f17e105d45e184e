"""The wizard of automatic incremental counting."""

from app.window.features.mune.count import CountMaximalStep, IncrementStep, ThresholdStep
from app.window.features.mune.review import CountReviewStep, closing_entries
from app.window.features.mune.settings import muscle_entries, settings_entry
from app.window.features.recording.frame.wizard import Entry, Wizard
from app.window.features.recording.steps.set_up import set_up_entry
from app.window.shell.workstation import Workstation
from core.analyses.mune.settings import CountSettings
from core.protocol import Protocol
from core.study import Study


def plan(wizard: Wizard) -> list[Entry]:
    muscles = muscle_entries(
        wizard, {"Threshold": ThresholdStep, "Maximal response": CountMaximalStep, "Increments": IncrementStep}
    )
    return [set_up_entry(), settings_entry(CountSettings), *muscles, *closing_entries(CountReviewStep)]


def start(workstation: Workstation, protocol: Protocol, study: Study | None = None) -> None:
    Wizard(workstation, protocol, plan, study).open()
