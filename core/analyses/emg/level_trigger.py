"""A level trigger with a delay line, which holds a motor unit's potential still on the screen."""

import numpy as np

from core.trace import Samples, Trace

TRIGGER_DETAIL = "Trigger level (µV)"  # Where a kept stretch records the level.
_BEFORE_SHARE = 0.4  # Of the sweep, so that the whole potential is seen.
_DEAF_MS = 5.0  # The later phases of one potential must not trigger again.


def triggered_sweeps(samples: Samples, rate_hz: float, level_uv: float, length_ms: float) -> tuple[Samples, float]:
    """Sweeps × samples around each crossing of the level away from zero, and the time at which they start."""
    length = max(round(length_ms * rate_hz / 1000), 2)
    before = round(_BEFORE_SHARE * length)
    beyond = samples >= level_uv if level_uv > 0 else samples <= level_uv
    starts, listening_from = [], 0
    for crossing in (np.flatnonzero(beyond[1:] & ~beyond[:-1]) + 1).tolist():
        if crossing >= listening_from:
            listening_from = crossing + round(_DEAF_MS * rate_hz / 1000)
            if before <= crossing <= len(samples) - length + before:
                starts.append(crossing - before)
    return samples[np.array(starts, dtype=np.intp)[:, np.newaxis] + np.arange(length)], -1000 * before / rate_hz


def trigger_of(clip: Trace) -> float:
    """The level that was set when it was kept; zero for none."""
    try:
        level_uv = float(clip.acquisition.details.get(TRIGGER_DETAIL, 0))
    except ValueError:
        return 0.0
    return level_uv if abs(level_uv) < 1e6 else 0.0
