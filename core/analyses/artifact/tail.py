"""For a single channel: bridging the spike, and fitting the decaying tail that follows it."""

from dataclasses import dataclass

import numpy as np

from core.analyses.artifact.spike import Spike, robust_sd
from core.trace import Samples, Trace

FEWEST_SAMPLES = 5
_LONGEST_DECAY_MS = 100.0
_LONGEST_FIT_MS = 20.0
_DECAYS_TRIED = 400
_MISFIT_SHARE = 0.01  # Of the tail's height: a larger departure from it is the response.
_OVERSHOOT_SHARE = 0.02  # Of its height: how much more tail than signal there may be at the sweep's end.
_SETTLING_SHARE = 0.7  # Of the spike's width.
_SAFE_SHARE = 0.75  # A response has begun some time before it can be told from the tail.


@dataclass(frozen=True)
class Tail:
    """height × exp(−(t − from) / decay) above the baseline, fitted between the two times."""

    from_ms: float
    to_ms: float
    height_uv: float
    decay_ms: float
    misfit_uv: float  # RMS.

    @property
    def decays(self) -> bool:
        return self.decay_ms < 0.99 * _LONGEST_DECAY_MS

    def at(self, times_ms: Samples) -> Samples:
        return np.asarray(self.height_uv * np.exp(-np.maximum(times_ms - self.from_ms, 0) / self.decay_ms))


def bridged(trace: Trace, values: Samples, spike: Spike, *, cubic: bool = False) -> Samples:
    """The values with the spike replaced by a line or curve that joins the samples either side of it."""
    blanked, places = trace.between(spike.from_ms, spike.to_ms), np.arange(len(values))
    kept = np.delete(places, blanked)
    result = values.copy()
    if cubic and blanked.start >= 2 and blanked.stop <= len(values) - 2:
        from scipy.interpolate import PchipInterpolator

        result[blanked] = PchipInterpolator(kept, values[kept])(places[blanked])
    else:
        result[blanked] = np.interp(places[blanked], kept, values[kept])
    return result


def _decays(elapsed_ms: Samples, step_ms: float) -> tuple[Samples, Samples]:
    """Time constants 2 % apart or so, and a falling curve for each. A grid has no local minimum to be caught in."""
    decays_ms = np.geomspace(min(2 * step_ms, 1), _LONGEST_DECAY_MS, _DECAYS_TRIED)
    return decays_ms, np.exp(-elapsed_ms / decays_ms[:, None])


def fit_tail(trace: Trace, baseline_uv: float, from_ms: float, to_ms: float) -> Tail | None:
    """None if the range holds too few samples. A short stretch fixes the decay poorly, so the sweep's end limits it."""
    span = trace.between(from_ms, to_ms)
    times_ms, values = trace.times_ms[span], trace.samples[span] - baseline_uv
    if len(values) < FEWEST_SAMPLES:
        return None
    decays_ms, curves = _decays(times_ms - times_ms[0], trace.step_ms)
    heights = curves @ values / np.sum(curves**2, axis=1)
    misfits = np.sqrt(np.mean((values - heights[:, None] * curves) ** 2, axis=1))
    late = trace.between(trace.end_ms - (trace.end_ms - times_ms[-1]) / 4, trace.end_ms)
    left_uv = np.abs(heights) * np.exp(-(trace.times_ms[late.start] - times_ms[0]) / decays_ms)
    room_uv = np.abs(trace.samples[late] - baseline_uv).max() + _OVERSHOOT_SHARE * np.abs(heights)
    decays = np.argmin(misfits) < _DECAYS_TRIED - 1
    best = int(np.argmin(np.where(left_uv <= room_uv, misfits, np.inf) if decays else misfits))
    return Tail(*map(float, (times_ms[0], times_ms[-1], heights[best], decays_ms[best], misfits[best])))


def noise_uv(trace: Trace) -> float:
    """From the end of the sweep, less its slow trend."""
    late = trace.samples[-max(len(trace.samples) // 5, min(len(trace.samples), 8)) :]
    places = np.linspace(-1, 1, len(late))
    return robust_sd(late - np.polyval(np.polyfit(places, late, min(3, len(late) - 1)), places))


def _exponential_run(elapsed_ms: Samples, values: Samples, step_ms: float, noise: float) -> int:
    """The index up to which the values are one decaying exponential."""
    _, curves = _decays(elapsed_ms, step_ms)
    # The best fit to every opening stretch at once.
    products, energies = np.cumsum(curves * values, axis=1), np.cumsum(curves**2, axis=1)
    best, ends = np.argmax(products**2 / energies, axis=0), np.arange(len(values))
    departures = np.abs(values - products[best, ends] / energies[best, ends] * curves[best, ends])
    allowed = max(3 * noise, _MISFIT_SHARE * abs(np.median(values[:FEWEST_SAMPLES])))
    left = np.convolve((departures > allowed) & (ends >= FEWEST_SAMPLES), np.ones(3), "valid") == 3
    return int(np.argmax(left)) if left.any() else len(values) - 1


def tail_span_ms(trace: Trace, baseline_uv: float, spike: Spike) -> tuple[float, float]:
    """The stretch that holds tail alone: after the amplifier has settled, and safely before the response."""
    span = trace.between(spike.to_ms + trace.step_ms / 2, spike.to_ms + _LONGEST_FIT_MS)
    times_ms, values, noise = trace.times_ms[span], trace.samples[span] - baseline_uv, noise_uv(trace)
    if len(values) < FEWEST_SAMPLES:
        return spike.to_ms, trace.end_ms
    settling = min(round(_SETTLING_SHARE * (spike.to_ms - spike.from_ms) / trace.step_ms), len(values) - FEWEST_SAMPLES)
    runs = {
        first: _exponential_run(times_ms[first:] - times_ms[first], values[first:], trace.step_ms, noise)
        for first in sorted({round(settling * share) for share in (0, 1 / 3, 2 / 3, 1)})
    }
    # The later the start, the less of the spike's settling is taken for tail, so long as most of the run is left.
    first = max(first for first, run in runs.items() if run >= 0.7 * max(runs.values()))
    last = first + max(int(_SAFE_SHARE * runs[first]), FEWEST_SAMPLES - 1)
    return float(times_ms[first]), float(times_ms[last])
