"""Finding the baseline's response again in a later average.

An evoked potential is matched as a whole, delayed and stretched, so that its marker cannot hop to a neighbouring
peak. A muscle's response changes its shape with every stimulus, and is measured afresh.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.dsp.between_samples import one_sample_at
from core.entries.monitoring import Average, Baseline, Reading, State
from core.measure.curves import blurred, vertex
from core.monitoring.responses import Monitored
from core.trace import Samples, Trace

# As shares of the baseline's latency.
_WINDOW_FROM = 0.55  # Takes in waves III and IV before V, and P14 before N20.
_PAST_TROUGH = 0.12
_EARLIEST, _LATEST, _SHIFT_STEP = -0.15, 0.4, 0.005
_BLUR = 0.012
_USUAL_JUMP = 0.1  # From one average to the next.

STRETCHES = (0.0,)  # 0 delays all waves alike, 1 in proportion to their latency. Trying several did not help.
_POINTS = 64
_JUMP_COST = 0.12  # Of correlation, at most, so that a near match is preferred to an equal one far away.
_SEEN_ABOVE_NOISE = 3.0  # Peak to peak over RMS.
_SMALLEST_SHARE = 0.1  # Of the baseline's amplitude.
_FAINTEST_SHARE = 0.2  # Noise alone is seldom matched as more than this, in a signal quiet enough to judge.
_FLAT_SHARE = 0.03  # Of the baseline's roughness.

_MUSCLE_ABOVE_NOISE = 10.0  # Noise alone spans about six times its RMS.
_SMALLEST_MUSCLE_UV = 20.0
_ONSET_SHARE = 0.1


def _roughness_uv(trace: Trace) -> float:
    """Of the noise between neighbouring samples, which any live input has. The median passes over a response."""
    return float(np.median(np.abs(np.diff(trace.samples))))


def is_flat(trace: Trace, baseline: Baseline | None) -> bool:
    if not np.ptp(trace.samples):
        return True
    if baseline is None or baseline.trace.rate_hz != trace.rate_hz:
        return False
    is_still = trace.samples.std() < _SMALLEST_SHARE * baseline.trace.samples.std()
    return bool(is_still and _roughness_uv(trace) < _FLAT_SHARE * _roughness_uv(baseline.trace))


def _unseen(noise_uv: float, baseline_uv: float, above_noise: float) -> Reading:
    """Absent only where a response of half the baseline's size would have shown."""
    return Reading(State.ABSENT if above_noise * noise_uv <= baseline_uv / 2 else State.NOISY)


def _smoothed(trace: Trace, latency_ms: float) -> Samples:
    return blurred(trace.samples, _BLUR * latency_ms / trace.step_ms)


def amplitude_uv(trace: Trace, peak_ms: float, trough_ms: float) -> float:
    return abs(one_sample_at(trace, peak_ms) - one_sample_at(trace, trough_ms))


@dataclass(frozen=True, eq=False)
class _Template:
    times_ms: Samples
    weights: Samples  # Roots of a taper.
    drifts: Samples  # Orthonormal columns for an offset and a slope, such as an artifact's tail leaves.
    shape: Samples

    def cleaned(self, rows: Samples) -> Samples:
        weighted = rows * self.weights
        return np.asarray(weighted - weighted @ self.drifts @ self.drifts.T)


@lru_cache(maxsize=64)
def _template(baseline: Baseline) -> _Template:
    trace, latency_ms = baseline.trace, baseline.reading.latency_ms or 0.0
    last_ms = max(baseline.reading.trough_ms or 0.0, latency_ms) + _PAST_TROUGH * latency_ms
    times_ms = np.linspace(max(_WINDOW_FROM * latency_ms, trace.start_ms), min(last_ms, trace.end_ms), _POINTS)
    weights = np.sqrt(np.sin(np.linspace(0, np.pi, _POINTS + 2)[1:-1]))
    drifts = np.linalg.qr(np.vander(np.linspace(-1, 1, _POINTS), 2) * weights[:, None])[0]
    weighted = np.interp(times_ms, trace.times_ms, _smoothed(trace, latency_ms)) * weights
    return _Template(times_ms, weights, drifts, weighted - weighted @ drifts @ drifts.T)


def follow_wave(
    trace: Trace, baseline: Baseline, last_ms: float | None, stretches: tuple[float, ...] = STRETCHES
) -> Reading:
    """`last_ms` is the latency at which it was last seen. The amplitude is the baseline's, scaled to fit."""
    latency_ms, trough_ms, size_uv = (
        baseline.reading.latency_ms or 0.0,
        baseline.reading.trough_ms or 0.0,
        baseline.reading.amplitude_uv or 0.0,
    )
    template = _template(baseline)
    if not (power := float(template.shape @ template.shape)):
        return Reading()
    shares = np.arange(_EARLIEST, _LATEST, _SHIFT_STEP)
    shares = shares[latency_ms * (1 + shares) < trace.end_ms]
    if len(shares) < 3 or trace.start_ms > latency_ms:
        return Reading()
    # Stretches × shifts × points.
    delays_ms = latency_ms + np.array(stretches)[:, None, None] * (template.times_ms - latency_ms)
    places_ms = template.times_ms + shares[:, None] * delays_ms
    rows = template.cleaned(np.interp(places_ms, trace.times_ms, _smoothed(trace, latency_ms)))
    products, energies = rows @ template.shape, (rows**2).sum(axis=-1)
    jumps = (shares - ((last_ms or latency_ms) / latency_ms - 1)) / _USUAL_JUMP
    scores = products / np.sqrt(power * energies + 1e-30) - _JUMP_COST * (1 - np.exp(-0.5 * jumps**2))
    stretch, shift = np.unravel_index(scores.argmax(), scores.shape)
    gain = float(products[stretch, shift]) / power
    noise_uv = float(np.sqrt(max(energies[stretch, shift] - gain**2 * power, 0) / (template.weights**2).sum()))
    if gain < _SMALLEST_SHARE or gain * size_uv < _SEEN_ABOVE_NOISE * noise_uv:
        unseen = _unseen(noise_uv, size_uv, _SEEN_ABOVE_NOISE)
        is_faint = unseen.state is State.ABSENT and gain >= _FAINTEST_SHARE
        return Reading(State.FAINT, amplitude_uv=gain * size_uv) if is_faint else unseen
    share = _EARLIEST + _SHIFT_STEP * vertex(scores[stretch], int(shift))
    trough_ms += share * (latency_ms + stretches[stretch] * (trough_ms - latency_ms))
    return Reading(State.FOLLOWED, latency_ms * (1 + share), min(trough_ms, trace.end_ms), gain * size_uv)


def read_muscle(trace: Trace, response: Monitored, baseline: Baseline | None) -> Reading:
    """From its first departure, and from its highest to its lowest point."""
    if (lead := response.lead) is None:
        return Reading()
    window = trace.between(lead.window_ms[0], trace.end_ms)
    if len(values := trace.samples[window]) < 4:
        return Reading()
    before = trace.samples[trace.between(trace.start_ms, -trace.step_ms)]
    resting = before if len(before) >= 8 else values[-max(len(values) // 6, 2) :]
    noise_uv, size_uv = float(resting.std()), float(np.ptp(values))
    smallest_uv = lead.smallest_uv or _SMALLEST_MUSCLE_UV
    if size_uv < max(smallest_uv, _MUSCLE_ABOVE_NOISE * noise_uv):
        usual_uv = (baseline and baseline.reading.amplitude_uv) or 2 * smallest_uv
        return _unseen(noise_uv, usual_uv, _MUSCLE_ABOVE_NOISE)
    departures = np.abs(values - np.median(resting))
    onset = int((departures >= min(max(_ONSET_SHARE * departures.max(), 4 * noise_uv), departures.max())).argmax())
    return Reading(State.FOLLOWED, float(trace.times_ms[window][onset]), None, size_uv)


def reading_of(average: Average, response: Monitored, baseline: Baseline | None, last_ms: float | None) -> Reading:
    """What a person marked stays, and so does a gap that the recording itself has shown."""
    if average.reading.by_person or average.reading.state in (State.REJECTED, State.NO_STIMULUS):
        return average.reading
    if is_flat(average.trace, baseline):
        return Reading(State.FLAT)
    if baseline is None or not baseline.reading.amplitude_uv:
        return Reading()
    if response.kind == "motor":
        return read_muscle(average.trace, response, baseline)
    return follow_wave(average.trace, baseline, last_ms)
