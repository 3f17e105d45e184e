"""Finding the artifact's spike, and telling whether the amplifier clipped it."""

from dataclasses import dataclass

import numpy as np

from core.trace import Samples, Trace

_SEARCH_MS = -1.0, 1.5  # Around a stimulus whose time is known.
_LONGEST_PULSE_MS = 1.1
_SETTLING_MS = 0.06
_EDGE_SHARE = 0.25  # Of the sharpest bend: an edge of the pulse.
_RINGING_SHARE = 0.015  # Of the sharpest bend: the amplifier has not settled.
_FLAT_SAMPLES = 3


@dataclass(frozen=True)
class Spike:
    from_ms: float
    to_ms: float


def robust_sd(values: Samples) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def find_spike(trace: Trace) -> Spike | None:
    """The stretch that bends far more sharply than nerve or muscle can; None if nothing stands out of the noise."""
    bends = np.diff(np.pad(trace.samples, 1, mode="edge"), 2)
    noise, sharpness = robust_sd(bends), np.abs(bends)
    search = trace.between(*_SEARCH_MS) if trace.acquisition.stimulus_time_known else slice(0, len(bends))
    sharpest = sharpness[search].max(initial=0)
    if sharpest <= 8 * noise:
        return None
    edges = search.start + np.flatnonzero(sharpness[search] >= max(_EDGE_SHARE * sharpest, 8 * noise))
    longest_ms = max(_LONGEST_PULSE_MS, 1.1 * (trace.acquisition.pulse_ms or 0))
    first, last = int(edges[0]), int(edges[(edges - edges[0]) * trace.step_ms <= longest_ms][-1])
    unsettled = sharpness > max(_RINGING_SHARE * sharpest, 4 * noise)
    gap = max(2, round(_SETTLING_MS / trace.step_ms))
    while unsettled[max(first - gap, 0) : first].any() and (edges[0] - first) * trace.step_ms < longest_ms:
        first -= 1
    limit = last + longest_ms / trace.step_ms
    while unsettled[last + 1 : last + 1 + gap].any() and last < limit:
        last += 1
    return Spike(*trace.times_ms[[first, last]].tolist())


def baseline_uv(trace: Trace, spike: Spike | None) -> float:
    """The level before the spike or, in a sweep that starts with it, at the sweep's end."""
    before = trace.samples[trace.times_ms < (spike.from_ms if spike else 0)]
    return float(np.median(before if len(before) >= 5 else trace.samples[-max(len(trace.samples) // 10, 1) :]))


def is_clipped(trace: Trace) -> bool:
    """Whether the trace rests at its highest or lowest value, far from its usual level."""
    values, middle = trace.samples, np.median(trace.samples)
    if len(values) < _FLAT_SAMPLES:
        return False
    reach = np.abs(values - middle).max()
    steps = np.abs(np.diff(values))
    for extreme in (values.max(), values.min()):
        if abs(extreme - middle) <= max(0.3 * reach, 10 * robust_sd(np.diff(values))):
            continue
        at_limit = np.abs(values - extreme) <= 1e-5 * reach
        for start in np.flatnonzero(np.convolve(at_limit, np.ones(_FLAT_SAMPLES), "valid") == _FLAT_SAMPLES):
            # A rounded peak can repeat a converter step too, but is not reached at speed.
            if steps[max(start - 2, 0) : start].max(initial=0) > 0.02 * reach or start == 0:
                return True
    return False
