"""The wizard of the CMAP scan."""

from app.window.features.mune.review import ScanReviewStep, review_entry
from app.window.features.mune.scan import ScanMaximalStep, ScanStep
from app.window.features.mune.settings import muscle_entries, settings_entry
from app.window.features.recording.wizard import Entry, Wizard
from core.analyses.mune.settings import ScanSettings


def plan(wizard: Wizard) -> list[Entry]:
    stages = [("maximal-response", "Maximal response", ScanMaximalStep), ("scan", "Scan", ScanStep)]
    return [settings_entry(ScanSettings), *muscle_entries(wizard, stages), review_entry(ScanReviewStep)]
