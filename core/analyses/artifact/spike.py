"""Finding the artifact's spike, and telling whether the amplifier clipped it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from core.trace import Samples, Trace

_SEARCH_MS = -1.0, 1.5  # Around a stimulus whose time is known.
_LONGEST_PULSE_MS = 1.1
_SETTLING_MS = 0.06
_EDGE_SHARE = 0.25  # Of the sharpest bend: an edge of the pulse.
_RINGING_SHARE = 0.015  # Of the sharpest bend: the amplifier has not settled.
_STEEP_SHARE = 0.2  # Of the steepest slope: still on the spike's flank.
_SMEARED_SAMPLES = 4  # A machine's own smoothing widens the spike.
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
    if sharpest <= 8 * noise or (trace.level == 0 and trace.level_unit in ("mA", "V")):
        return None
    edges = search.start + np.flatnonzero(sharpness[search] >= max(_EDGE_SHARE * sharpest, 8 * noise))
    longest_ms = max(_LONGEST_PULSE_MS, 1.1 * (trace.acquisition.pulse_ms or 0)) + _SMEARED_SAMPLES * trace.step_ms
    first, last = int(edges[0]), int(edges[(edges - edges[0]) * trace.step_ms <= longest_ms][-1])
    unsettled = sharpness > max(_RINGING_SHARE * sharpest, 4 * noise)
    slopes = np.abs(np.diff(trace.samples, append=trace.samples[-1]))
    unsettled |= slopes > max(
        _STEEP_SHARE * slopes[max(first - 1, 0) : last + 1].max(), 4 * robust_sd(np.diff(trace.samples))
    )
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
    converter_step = steps[steps > 0].min(initial=np.inf)
    for extreme in (values.max(), values.min()):
        if abs(extreme - middle) <= max(0.3 * reach, 10 * robust_sd(np.diff(values))):
            continue
        at_limit = np.abs(values - extreme) <= 1e-5 * reach
        for start in np.flatnonzero(np.convolve(at_limit, np.ones(_FLAT_SAMPLES), "valid") == _FLAT_SAMPLES):
            # A rounded peak can repeat a converter step too, but is not reached at speed.
            if steps[max(start - 2, 0) : start].max(initial=0) > max(0.02 * reach, 5 * converter_step) or start == 0:
                return True
    return False


def _at_a_ceiling(traces: Mapping[str, Trace]) -> set[str]:
    """A machine that smooths its export rounds a clipped spike off, but the spike stops growing with the stimulus."""
    heights = {
        name: float(np.abs(trace.samples[trace.between(spike.from_ms, spike.to_ms)]).max())
        for name, trace in traces.items()
        if trace.level and (spike := find_spike(trace))
    }
    tallest = {name for name, height in heights.items() if height >= 0.97 * max(heights.values())}
    levels = [traces[name].level or 0 for name in tallest]
    return tallest if len(set(levels)) >= 3 and max(levels) >= 1.5 * min(levels) else set()


def clipping_caution(traces: Mapping[str, Trace]) -> list[str]:
    capped = _at_a_ceiling(traces)
    clipped = [f"“{name}”" for name, trace in traces.items() if name in capped or is_clipped(trace)]
    if not clipped:
        return []
    named = ", ".join(clipped[:3]) + (f" and {len(clipped) - 3} more" if len(clipped) > 3 else "")
    return [
        f"The artifact is clipped in {named}: its true shape is lost and the cleaned trace may keep part of it. "
        "Record again with less gain or a weaker stimulus."
    ]
