"""The time from the trigger to the stimulus itself.

Traces and markers keep the trigger's time. The delay is added to every window and taken off every latency.
"""

from core.study import Study
from core.trace import ResponseKey


def delay_ms_of(study: Study, key: ResponseKey) -> float:
    """Of an earphone's tube, or of a display. A bone vibrator has none."""
    return study.earphone_delay_ms if key.presentation.route == "air" else 0.0
