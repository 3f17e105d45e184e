"""The wizard of the CMAP scan."""

from app.window.features.mune.review import ScanReviewStep, closing_entries
from app.window.features.mune.scan import ScanMaximalStep, ScanStep
from app.window.features.mune.settings import muscle_entries, settings_entry
from app.window.features.recording.frame.wizard import Entry, Wizard
from app.window.features.recording.steps.set_up import set_up_entry
from app.window.shell.workstation import Workstation
from core.analyses.mune.settings import ScanSettings
from core.protocol import Protocol
from core.study import Study


def plan(wizard: Wizard) -> list[Entry]:
    muscles = muscle_entries(wizard, {"Maximal response": ScanMaximalStep, "Scan": ScanStep})
    return [set_up_entry(), settings_entry(ScanSettings), *muscles, *closing_entries(ScanReviewStep)]


def start(workstation: Workstation, protocol: Protocol, study: Study | None = None) -> None:
    Wizard(workstation, protocol, plan, study).open()
