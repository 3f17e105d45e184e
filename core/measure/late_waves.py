"""Where an F-wave or H-reflex lies: a burst of activity that is apart from the direct response."""

from dataclasses import dataclass

import numpy as np

from core.dsp.between_samples import turning_points
from core.measure.curves import blurred
from core.trace import Trace

_BLUR_MS = 0.6
_ENVELOPE_MS = 1.5
_DEEPEST_VALLEY = 0.55  # Of the burst; without such a lull it is the end of the direct response.
_LENGTH_MS = 14.0


@dataclass(frozen=True)
class Burst:
    from_ms: float
    to_ms: float
    strength: float


def late_burst(trace: Trace, window_ms: tuple[float, float]) -> Burst | None:
    """The strongest burst of curvature, which the slow tail of the direct response has little of."""
    after = trace.between(2.0, trace.end_ms)
    if after.stop - after.start < 12:
        return None
    times_ms, per_ms = trace.times_ms[after], 1 / trace.step_ms
    bend = np.gradient(np.gradient(blurred(trace.samples[after], _BLUR_MS * per_ms))) * per_ms**2
    activity = np.sqrt(np.maximum(blurred(bend**2, _ENVELOPE_MS * per_ms), 0))
    opening = int(np.searchsorted(times_ms, window_ms[0]))
    bursts = []
    for top in turning_points(activity):
        if window_ms[0] + _ENVELOPE_MS < times_ms[top] <= window_ms[1] + _LENGTH_MS / 2:
            first = max(opening, top - round(_LENGTH_MS * per_ms))
            lull = float(activity[first:top].min())
            if lull <= _DEEPEST_VALLEY * activity[top]:
                start = first + int(np.argmax(activity[first:top] <= lull + 0.1 * (activity[top] - lull)))
                bursts.append(
                    Burst(float(times_ms[start]), float(times_ms[top]) + _LENGTH_MS, float(activity[top]) - lull)
                )
    return max(bursts, key=lambda burst: burst.strength, default=None)
