"""Finding the baseline's response again in a later average.

An evoked potential is matched as a whole, so that its marker cannot hop to a neighbouring
peak. A muscle's response changes its shape with every stimulus, and is measured afresh.
"""

from dataclasses import dataclass, replace
from functools import cached_property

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
_EARLIEST_NOISE, _NOISE_STEP = -0.3, 0.03
_PARTED_AT = 0.76  # Between waves III and IV.
_BLUR = 0.012
_USUAL_JUMP = 0.1  # From one average to the next.

_POINTS = 64
_JUMP_COST = 0.12  # Of correlation, at most, so that a near match is preferred to an equal one far away.
_SEEN_ABOVE_NOISE = 3.0  # Peak to peak over the RMS that the fit leaves.
# In standard errors of the gain. The best of many places is some way up by chance, and more so far from the last.
_SEEN_ERRORS, _MORE_AFTER_A_JUMP = 3.0, 1.0
_FALLEN_ERRORS = 2.5

# As shares of the baseline's amplitude.
_SMALLEST_SHARE = 0.1
_FAINT_SHARES = 0.15, 0.5
_FLAT_SHARE = 0.03  # Of its roughness.

_MUSCLE_ABOVE_NOISE = 10.0  # Noise alone spans about six times its RMS.
_SMALLEST_MUSCLE_UV = 20.0
_ONSET_SHARE = 0.1


def _roughness_uv(trace: Trace) -> float:
    """Of the noise between neighbouring samples, which any live input has. The median passes over a response."""
    return float(np.median(np.abs(np.diff(trace.samples))))


def is_flat(trace: Trace, baseline: Baseline | None) -> bool:
    if not np.ptp(trace.samples):
        return True
    # A baseline without a response may be all interference, beside which any sound input would look still.
    if baseline is None or not baseline.reading.amplitude_uv or baseline.trace.rate_hz != trace.rate_hz:
        return False
    is_still = trace.samples.std() < _SMALLEST_SHARE * baseline.trace.samples.std()
    return bool(is_still and _roughness_uv(trace) < _FLAT_SHARE * _roughness_uv(baseline.trace))


def _smoothed(trace: Trace, latency_ms: float) -> Trace:
    samples = blurred(trace.samples, _BLUR * latency_ms / trace.step_ms)
    return Trace(samples=samples, rate_hz=trace.rate_hz, start_ms=trace.start_ms)


def amplitude_uv(trace: Trace, peak_ms: float, trough_ms: float) -> float:
    return abs(one_sample_at(trace, peak_ms) - one_sample_at(trace, trough_ms))


@dataclass(frozen=True, eq=False)
class _Template:
    """The stretch of a baseline that is sought again."""

    latency_ms: float
    whole: Trace  # Smoothed.
    times_ms: Samples
    weights: Samples  # Roots of a taper.
    drifts: Samples  # Orthonormal columns for what is no response: an offset, a slope and perhaps a bend.

    def cleaned(self, trace: Trace, places_ms: Samples) -> Samples:
        weighted = np.interp(places_ms, trace.times_ms, trace.samples) * self.weights
        return np.asarray(weighted - weighted @ self.drifts @ self.drifts.T)

    @cached_property
    def shape(self) -> Samples:
        return self.cleaned(self.whole, self.times_ms)

    @cached_property
    def power(self) -> float:
        return float(self.shape @ self.shape)

    def left_over(self, trace: Trace, gain: float, delay_ms: float) -> Trace:
        """The trace without the response. An injury may delay the last waves alone, so the earlier may have stayed."""
        times_ms, whole = trace.times_ms, self.whole

        def rest(early_too: bool) -> Samples:
            parted_ms = _PARTED_AT * self.latency_ms
            spent = 1.0 if early_too else np.clip((times_ms - parted_ms) / (abs(delay_ms) + _BLUR * parted_ms), 0, 1)
            sizes = gain if early_too else 1 + (gain - 1) * spent
            return np.asarray(
                trace.samples - sizes * np.interp(times_ms - spent * delay_ms, whole.times_ms, whole.samples)
            )

        rests = [replace(trace, samples=rest(early_too)) for early_too in (True, False)]
        return min(rests, key=self.standard_error)

    def noise_uv(self, left_over: Trace, delay_ms: float) -> float:
        """RMS, where the response was found."""
        weighted = self.cleaned(left_over, self.times_ms + delay_ms)
        return float(np.sqrt(weighted @ weighted / (self.weights @ self.weights)))

    def standard_error(self, left_over: Trace) -> float:
        """Of a gain: how large the template seems, all along the sweep, where there is no response."""
        latest_ms = max(left_over.end_ms - self.times_ms[-1], _LATEST * self.latency_ms / 2)
        shifts_ms = np.arange(_EARLIEST_NOISE * self.latency_ms, latest_ms, _NOISE_STEP * self.latency_ms)
        rows = self.cleaned(left_over, self.times_ms + shifts_ms[:, None])
        return float(np.sqrt(np.mean((rows @ self.shape) ** 2))) / self.power


def _template(baseline: Baseline, after_shock: bool) -> _Template:
    trace, latency_ms = baseline.trace, baseline.reading.latency_ms or 0.0
    last_ms = max(baseline.reading.trough_ms or 0.0, latency_ms) + _PAST_TROUGH * latency_ms
    times_ms = np.linspace(max(_WINDOW_FROM * latency_ms, trace.start_ms), min(last_ms, trace.end_ms), _POINTS)
    weights = np.sqrt(np.sin(np.linspace(0, np.pi, _POINTS + 2)[1:-1]))
    drifts = np.linalg.qr(np.vander(np.linspace(-1, 1, _POINTS), 3 if after_shock else 2) * weights[:, None])[0]
    return _Template(latency_ms, _smoothed(trace, latency_ms), times_ms, weights, drifts)


def _unseen(gain: float, error: float, noise_share: float, size_uv: float) -> Reading:
    """Only an average in which the usual response would have been plain says that it has fallen."""
    if gain >= _FAINT_SHARES[1] or gain + _FALLEN_ERRORS * error >= 1 or _SEEN_ABOVE_NOISE * noise_share > 0.5:
        return Reading(State.NOISY)
    return Reading(State.ABSENT) if gain < _FAINT_SHARES[0] else Reading(State.FAINT, amplitude_uv=gain * size_uv)


def follow_wave(trace: Trace, baseline: Baseline, last_ms: float | None, *, after_shock: bool = False) -> Reading:
    """`last_ms` is the latency at which it was last seen. The amplitude is the baseline's, scaled to fit.

    `after_shock` allows for the curved tail of a stimulus artifact.
    """
    template, size_uv = _template(baseline, after_shock), baseline.reading.amplitude_uv or 0.0
    latency_ms, shares = template.latency_ms, np.arange(_EARLIEST, _LATEST, _SHIFT_STEP)
    shares = shares[latency_ms * (1 + shares) < trace.end_ms]
    if len(shares) < 3 or trace.start_ms > latency_ms or not (template.power and size_uv):
        return Reading()
    trace = _smoothed(trace, latency_ms)
    rows = template.cleaned(trace, template.times_ms + latency_ms * shares[:, None])
    products, energies = rows @ template.shape, (rows**2).sum(axis=1)
    jumps = 1 - np.exp(-0.5 * ((1 + shares - (last_ms or latency_ms) / latency_ms) / _USUAL_JUMP) ** 2)
    scores = products / np.sqrt(template.power * energies + 1e-30) - _JUMP_COST * jumps
    best = int(scores.argmax())
    gain, delay_ms = (
        float(products[best]) / template.power,
        latency_ms * (_EARLIEST + _SHIFT_STEP * vertex(scores, best)),
    )
    left_over = template.left_over(trace, gain, delay_ms)
    noise_share, error = template.noise_uv(left_over, delay_ms) / size_uv, template.standard_error(left_over)
    needed = _SMALLEST_SHARE, _SEEN_ABOVE_NOISE * noise_share, (_SEEN_ERRORS + _MORE_AFTER_A_JUMP * jumps[best]) * error
    if gain < max(needed):
        return _unseen(gain, error, noise_share, size_uv)
    trough_ms = min((baseline.reading.trough_ms or latency_ms) + delay_ms, trace.end_ms)
    return Reading(State.FOLLOWED, latency_ms + delay_ms, trough_ms, gain * size_uv)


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
        return Reading(State.ABSENT if _MUSCLE_ABOVE_NOISE * noise_uv <= usual_uv / 2 else State.NOISY)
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
    return follow_wave(average.trace, baseline, last_ms, after_shock=response.kind == "sep")
