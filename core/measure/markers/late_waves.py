"""Where an F-wave or H-reflex lies: a burst of activity that is apart from the direct response."""

from dataclasses import dataclass

import numpy as np

from core.dsp.between_samples import turning_points
from core.measure.curves import blurred
from core.trace import Trace

_BLUR_MS = 0.6  # Before the second derivative, which would otherwise show only noise.
_ENVELOPE_MS = 1.5  # Joins the phases of one burst into a single hump.
_DEEPEST_VALLEY = 0.55  # Of the burst; without such a lull it is the end of the direct response.
_LENGTH_MS = 14.0  # How far a burst may reach to either side of its top.


@dataclass(frozen=True)
class Burst:
    from_ms: float
    to_ms: float
    strength: float
    share: float  # Of the greatest activity in the sweep.


def late_burst(trace: Trace, window_ms: tuple[float, float], rise_ms: float = _ENVELOPE_MS) -> Burst | None:
    """The strongest burst of curvature, which the slow tail of the direct response has little of.

    Its height comes at least `rise_ms` after the window opens.
    """
    after = trace.between(2.0, trace.end_ms)
    if after.stop - after.start < 12:
        return None
    stride = max(1, min(int(_BLUR_MS / 3 / trace.step_ms), (after.stop - after.start) // 12))
    times_ms, per_ms = trace.times_ms[after][::stride], 1 / (stride * trace.step_ms)
    bend = np.gradient(np.gradient(blurred(trace.samples[after], _BLUR_MS / trace.step_ms)[::stride])) * per_ms**2
    activity = np.sqrt(np.maximum(blurred(bend**2, _ENVELOPE_MS * per_ms), 0))
    opening = int(np.searchsorted(times_ms, window_ms[0]))
    bursts = []
    for top in turning_points(activity):
        if window_ms[0] + rise_ms < times_ms[top] <= window_ms[1] + _LENGTH_MS / 2:
            first = max(opening, top - round(_LENGTH_MS * per_ms))
            lull = float(activity[first : top + 1].min())
            if lull <= _DEEPEST_VALLEY * activity[top]:
                start = first + int(np.argmax(activity[first : top + 1] <= lull + 0.1 * (activity[top] - lull)))
                span_ms = float(times_ms[start]), float(times_ms[top]) + _LENGTH_MS
                bursts.append(Burst(*span_ms, float(activity[top]) - lull, float(activity[top] / activity.max())))
    return max(bursts, key=lambda burst: burst.strength, default=None)
