"""The wizard of automatic incremental counting."""

from app.window.wizards.frame.wizard import Entry, Wizard
from app.window.wizards.steps.motor_units.count import CountMaximalStep, IncrementStep, ThresholdStep
from app.window.wizards.steps.motor_units.review import CountReviewStep, closing_entries
from app.window.wizards.steps.motor_units.settings import muscle_entries, settings_entry
from app.window.wizards.steps.set_up import set_up_entry
from app.window.workstation import Workstation
from core.mune.settings import CountSettings
from core.protocol import Protocol
from core.study import Study


def plan(wizard: Wizard) -> list[Entry]:
    muscles = muscle_entries(
        wizard, {"Threshold": ThresholdStep, "Maximal response": CountMaximalStep, "Increments": IncrementStep}
    )
    return [set_up_entry(), settings_entry(CountSettings), *muscles, *closing_entries(CountReviewStep)]


def start(workstation: Workstation, protocol: Protocol, study: Study | None = None) -> None:
    Wizard(workstation, protocol, plan, study).open()
