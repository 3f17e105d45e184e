"""The wizard of automatic incremental counting."""

from app.window.features.mune.count import CountMaximalStep, IncrementStep, ThresholdStep
from app.window.features.mune.review import CountReviewStep, review_entry
from app.window.features.mune.settings import muscle_entries, settings_entry
from app.window.features.recording.wizard import Entry, Wizard
from core.analyses.mune.settings import CountSettings


def plan(wizard: Wizard) -> list[Entry]:
    stages = [
        ("threshold", "Threshold", ThresholdStep),
        ("maximal-response", "Maximal response", CountMaximalStep),
        ("increments", "Increments", IncrementStep),
    ]
    return [settings_entry(CountSettings), *muscle_entries(wizard, stages), review_entry(CountReviewStep)]
