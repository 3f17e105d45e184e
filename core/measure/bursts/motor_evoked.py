"""A motor evoked potential in a single sweep, and the silence that follows it in a contracting muscle."""

from dataclasses import dataclass

import numpy as np

from core.measure.bursts.activity import Activity, stretches
from core.measure.curves import blurred, without_trend
from core.trace import Samples, Trace

_BLUR_MS = 0.3  # Quiets the amplifier's noise without moving an onset.
_LONGEST_MS = 30.0  # From the latest onset to the end of the response.
_CORE = 0.25  # Of the steepest slope: surely part of the response.
_TAKE_OFF = 0.05  # Of it, where the noise allows.
_AWAY = 0.03  # Of the response's size: so far from the baseline, a trace has not come back to it.
_LEAST_PHASE = 0.1  # Of the response's size, for a slow first phase.
_PHASE_MS = 12.0  # The longest such phase.
_OVER_NOISE = 2.5  # Times the RMS slope of the background.
_TURN_MS = 1.6  # A slope passes through zero at each peak, for no longer than this.
_DRIFT_MS = 8.0  # An artifact's tail is straight over this long.
_CONTRACTING_UV = 12.0  # RMS, which is about 50 µV peak to peak.
_SILENT, _RETURNED = 0.35, 0.55  # Of the activity during the contraction.
_LEAST_SILENCE_MS = 15.0  # A contraction has shorter lulls of its own.
_SUSTAINED_MS = 20.0  # A single unit may break through the silence for less.
_LATE_MS = 60.0  # The end of a sweep, which shows a contraction where nothing precedes the stimulus.


@dataclass(frozen=True, kw_only=True)
class Evoked:
    onset_ms: float
    lowest_ms: float
    highest_ms: float
    size_uv: float  # Peak to peak, without the tail of an artifact.
    noise_uv: float  # Likewise, of an equally long stretch of the background.


def _background(activity: Activity, opening_ms: float) -> slice:
    """Before the stimulus; a sweep that begins with it has only its end, or the time before the window."""
    trace = activity.trace
    late = trace.between(max(trace.end_ms - 30, opening_ms + 60), trace.end_ms)
    return activity.before or (late if activity.lasts(late, 10) else trace.between(opening_ms / 2, opening_ms + 4))


def _usual_swing_uv(values: Samples, length: int) -> float:
    parts = np.array_split(values, max(1, len(values) // length))
    return float(np.median([np.ptp(without_trend(part)) for part in parts]))


def _tail(activity: Activity, span: slice, level_uv: float) -> Samples:
    """What lies under the response: the resting level, or an artifact that decays toward it."""
    lead = slice(span.start, span.start + activity.count(_DRIFT_MS))
    offset_uv, drift = float(np.median(activity.smooth[lead])) - level_uv, float(np.median(activity.slope[lead]))
    after_ms = np.arange(span.stop - span.start) * activity.trace.step_ms - _DRIFT_MS / 2
    if offset_uv * drift < 0 and abs(drift) > 2 * float(np.std(activity.slope[lead])):
        return np.asarray(level_uv + offset_uv * np.exp(np.minimum(drift / offset_uv * after_ms, 3)))
    is_still = np.ptp(activity.smooth[lead]) < _CORE * np.ptp(activity.smooth[span])
    return np.full(len(after_ms), level_uv + offset_uv * is_still)


def _onset(activity: Activity, wave: Samples, quiet: slice, strictness: float) -> int:
    """Back from the steep part, for as long as the trace either moves or stays away from its baseline."""
    steepness, away = np.abs(np.gradient(wave)) / activity.trace.step_ms, np.abs(wave)
    steepest = int(steepness[: -activity.count(_LONGEST_MS / 3) or None].argmax())
    top, noise = float(steepness[steepest]), strictness * float(np.std(activity.slope[quiet]))
    if steepest > activity.count(2 * _DRIFT_MS):  # A weak contraction comes in bursts, and one may lie just here.
        noise = max(noise, float(np.sqrt(np.mean(steepness[: activity.count(_DRIFT_MS)] ** 2))))
    # A response may begin with a phase of its own, well before its steepest one.
    cores = stretches(steepness >= max(_CORE * top, min(2 * _OVER_NOISE * noise, top)), activity.count(_PHASE_MS))
    core = next(first for first, last in cores if first <= steepest <= last)
    is_moving = steepness >= min(max(strictness * _TAKE_OFF * top, _OVER_NOISE * noise), _CORE * top)
    is_away = away >= strictness * max(_AWAY * float(np.ptp(wave)), _OVER_NOISE * float(np.std(activity.smooth[quiet])))
    both, moving = (stretches(own, activity.count(_TURN_MS)) for own in (is_moving | is_away, is_moving))
    earlier, later = (max(first for first, _ in own if first <= core) for own in (both, moving))
    # A baseline that was never regained, or only just left, is drift or hum.
    is_phase = earlier and away[earlier:later].max(initial=0) >= _LEAST_PHASE * float(np.ptp(wave))
    return earlier if is_phase else later


def find_evoked(trace: Trace, window_ms: tuple[float, float], strictness: float = 1.0) -> Evoked | None:
    """The likeliest response, however small. None where the sweep does not cover its time.

    `strictness` scales how much the trace must move to have begun.
    """
    activity = Activity(trace, _BLUR_MS)
    span, quiet = trace.between(window_ms[0], window_ms[1] + _LONGEST_MS / 2), _background(activity, window_ms[0])
    if not activity.lasts(span, _LONGEST_MS / 2) or not activity.lasts(quiet, 2):
        return None
    tail = _tail(activity, span, float(np.median(activity.smooth[quiet])))
    onset = _onset(activity, activity.smooth[span] - tail, quiet, strictness)
    response = slice(onset, onset + activity.count(_LONGEST_MS + 10))
    recorded, first = (trace.samples[span] - tail)[response], span.start + onset
    return Evoked(
        onset_ms=activity.time_ms(first),
        lowest_ms=activity.time_ms(first + int(recorded.argmin())),
        highest_ms=activity.time_ms(first + int(recorded.argmax())),
        size_uv=float(np.ptp((activity.smooth[span] - tail)[response])),
        noise_uv=_usual_swing_uv(activity.smooth[quiet], activity.count(_LONGEST_MS)),
    )


def _fast_part(activity: Activity) -> Samples:
    """Without mains hum and the slow wave that follows a large response."""
    return np.asarray(activity.smooth - blurred(activity.smooth, 2.0 / activity.trace.step_ms))


def _contraction(activity: Activity) -> slice | None:
    """Where the muscle is seen to work: before the stimulus, or else at the end of a long sweep."""
    trace = activity.trace
    late = trace.between(trace.end_ms - _LATE_MS, trace.end_ms) if trace.end_ms >= 200 else None
    fast = _fast_part(activity)
    # The fast part holds about half of a surface signal's RMS.
    return next((part for part in (activity.before, late) if part and 2 * np.std(fast[part]) > _CONTRACTING_UV), None)


def is_contracting(trace: Trace) -> bool:
    return _contraction(Activity(trace, _BLUR_MS)) is not None


def silent_end_ms(trace: Trace, evoked: Evoked) -> float | None:
    """Where sustained activity comes back. None at rest, without any silence, or if it outlasts the sweep."""
    activity = Activity(trace, _BLUR_MS)
    if (working := _contraction(activity)) is None:
        return None
    size = np.abs(_fast_part(activity))
    usual, start = (
        float(size[working].mean()),
        trace.between(max(evoked.lowest_ms, evoked.highest_ms), trace.end_ms).start,
    )
    near = blurred(size, 2.0 / trace.step_ms)[start:]
    silences = stretches(near < _SILENT * usual, 1)
    silence = next((first for first, last in silences if last - first >= activity.count(_LEAST_SILENCE_MS)), None)
    if silence is None or silence > activity.count(80):
        return None
    width = activity.count(_SUSTAINED_MS)
    ahead = np.convolve(np.minimum(near, 2 * usual), np.ones(width) / width)[width - 1 :]
    if not len(returns := np.flatnonzero(((near >= _RETURNED * usual) & (ahead >= _RETURNED * usual))[silence:])):
        return None
    return activity.time_ms(start + silence + int(returns[0]))
