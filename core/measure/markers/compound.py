"""One compound action potential in a stretch of a sweep, which may ride on the tail of something earlier."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from core.dsp.between_samples import one_sample_at
from core.measure.curves import blurred, quantile, swings, vertex, without_trend
from core.measure.settings import compound as settings
from core.trace import Samples, Trace

_DECAYS_MS = np.append(np.geomspace(0.15, 80, 48), np.inf)  # A search grid, from a sharp spike to a level offset.


@dataclass(frozen=True, eq=False)
class Stretch:
    """Part of a trace, smoothed, with the decaying tail beneath it."""

    start_ms: float
    step_ms: float
    blur_ms: float
    recorded: Samples
    values: Samples
    tail: Samples
    level_uv: float  # To which the tail decays.

    @cached_property
    def wave(self) -> Samples:
        return self.values - self.tail

    def time_ms(self, place: float) -> float:
        return self.start_ms + place * self.step_ms


@dataclass(frozen=True, kw_only=True)
class Potential:
    onset_ms: float
    peak_ms: float  # Of the main deflection.
    end_ms: float | None
    trough_ms: float | None
    lowest_ms: float  # The extremes of the trace as recorded.
    highest_ms: float
    size_uv: float  # The lesser of the main deflection's two flanks.
    peak_to_peak_uv: float
    tail_uv: float  # What is left of the tail at the onset.
    clear_onset: bool

    def later_by(self, ms: float) -> "Potential":
        return replace(
            self,
            onset_ms=self.onset_ms + ms,
            peak_ms=self.peak_ms + ms,
            end_ms=self.end_ms and self.end_ms + ms,
            trough_ms=self.trough_ms and self.trough_ms + ms,
            lowest_ms=self.lowest_ms + ms,
            highest_ms=self.highest_ms + ms,
        )


def resting_level_uv(trace: Trace) -> float:
    before = trace.samples[trace.between(trace.start_ms, settings.AT_REST_UNTIL_MS)]
    return quantile(before if len(before) >= 3 else trace.samples[-max(len(trace.samples) // 10, 1) :])


def _ringing_ms(trace: Trace, from_ms: float) -> float:
    if from_ms > settings.SLOW_RINGING_MS:
        return settings.RINGING_MS
    before, start, early, late = (one_sample_at(trace, from_ms + ms) for ms in (-0.8, -0.4, -0.2, 0.2))
    is_racing = (start - before) * (late - early) > settings.RACING * (late - early) ** 2
    return settings.SLOW_RINGING_MS if is_racing else settings.RINGING_MS


def _past_the_overshoot(values: Samples, level_uv: float, reach: int) -> int:
    slopes = np.diff(values[: reach + 1])
    turned = np.flatnonzero(slopes * slopes[0] <= 0)
    if not len(turned) or not (turn := int(turned[0])):
        return 0
    slowing = abs(slopes[0]) >= settings.OVERSHOOT_SLOPE * np.abs(slopes[:turn]).max()
    return turn if slowing and (values[turn] - level_uv) * slopes[0] > 0 else 0


@lru_cache(maxsize=8)
def _long_decays(length: int, step_ms: float) -> Samples:
    return np.asarray(np.exp(np.maximum(-np.arange(length) * step_ms / _DECAYS_MS[:, np.newaxis], -50)))


def _decays(length: int, step_ms: float) -> Samples:
    return _long_decays(1 << length.bit_length(), step_ms)[:, :length]


def stretch_of(trace: Trace, from_ms: float, to_ms: float, blur_ms: float) -> Stretch | None:
    """With a first guess at the tail: the exponential that the start of the stretch follows longest."""
    window, step_ms, level_uv = trace.between(from_ms, to_ms), trace.step_ms, resting_level_uv(trace)
    recorded = trace.samples[window]
    if len(recorded) < 12 or not np.ptp(recorded):
        return None
    values = blurred(recorded, blur_ms / step_ms)
    reach = math.ceil(_ringing_ms(trace, from_ms) / step_ms)
    if skipped := min(_past_the_overshoot(values, level_uv, reach), len(recorded) - 10):
        values = blurred(recorded[skipped:], blur_ms / step_ms)
    decays, anchor = _decays(len(values), step_ms), max(2, round(3 * blur_ms / step_ms))
    gains = decays[:, :anchor] @ (values[:anchor] - level_uv) / np.sum(decays[:, :anchor] ** 2, axis=1)
    stride = max(1, round(blur_ms / step_ms))
    coarse = values[::stride]
    tolerance_uv = settings.TAIL_MISFIT * np.ptp(coarse - blurred(coarse, 12 * blur_ms / step_ms / stride)) + 1e-12
    misfits = np.minimum(np.abs(coarse - level_uv - gains[:, np.newaxis] * decays[:, ::stride]), tolerance_uv)
    best = int((misfits @ (1 / (stride * np.arange(len(coarse)) + 2 * anchor))).argmin())
    start_ms = trace.start_ms + (window.start + skipped) * step_ms
    return Stretch(
        start_ms, step_ms, blur_ms, recorded[skipped:].copy(), values, level_uv + gains[best] * decays[best], level_uv
    )


def _with_tail_fitted_before(stretch: Stretch, onset: int) -> Stretch:
    first = max(0, onset - round(settings.BASELINE_MS / stretch.step_ms))
    count = round(settings.BASELINE_SHARE * (onset - first))
    if count < 4:
        return stretch
    decays = _decays(len(stretch.values) - first, stretch.step_ms)
    seen, baseline = decays[:, :count], stretch.values[first : first + count] - stretch.level_uv
    gains = seen @ baseline / np.sum(seen**2, axis=1)
    best = int(np.sum((gains[:, np.newaxis] * seen - baseline) ** 2, axis=1).argmin())
    tail = np.concatenate([stretch.values[:first], stretch.level_uv + gains[best] * decays[best]])
    return replace(stretch, tail=tail)


def leading_sign(stretch: Stretch) -> float:
    """The size of the first large deflection, with its sign."""
    wave = stretch.wave
    return float(wave[np.argmax(np.abs(wave) >= settings.LEADING_LOBE * np.abs(wave).max())])


def _take_off(upright: Samples, start: int, end: int) -> int:
    """Back from the steep part of a rise to where it begins. A ripple that falls back to the foot is no part of it."""
    rise = upright[start : end + 1] - upright[start]
    slopes = np.diff(rise)
    last_at_foot = int(np.flatnonzero(rise[:-1] <= settings.FOOT * rise[-1]).max(initial=0))
    first = int(np.flatnonzero(slopes[:last_at_foot] <= 0).max(initial=0))
    steep = first + int(np.argmax(slopes[first:] >= settings.STEEP * slopes[first:].max()))
    flat = np.flatnonzero(slopes[:steep] < settings.TAKE_OFF_SLOPE * slopes.max())
    return start + (int(flat[-1]) + 1 if len(flat) else 0)


def _main_peak(upright: Samples, least_uv: float) -> tuple[list[int], int] | None:
    """The swings, and which of their ends is the highest top that the trace both climbs to and leaves."""
    ends = swings(upright, max(settings.PHASE * float(np.ptp(upright)), least_uv, 1e-12))
    tops = [n for n in range(1, len(ends) - 1) if upright[ends[n]] > upright[ends[n - 1]]]
    return (ends, max(tops, key=lambda n: upright[ends[n]])) if tops else None


def _first_limb(upright: Samples, ends: list[int], main: int, slowest: float) -> int:
    """The first of the swings that lead to the main peak without a slow one between."""
    steepness = np.maximum.reduceat(np.abs(np.diff(upright[: ends[-1] + 1])), ends[:-1]).tolist()
    limb = main - 1
    while limb and steepness[limb - 1] >= slowest * max(steepness):
        limb -= 1
    return limb


def _is_hidden(stretch: Stretch, upright: Samples, start: int, end: int) -> bool:
    """Whether an initial phase only hastens the decay of the tail, so that the trace shows no take-off."""
    onset = _take_off(-upright, start, end)
    first = max(0, onset - round(settings.RINGING_MS / stretch.step_ms))
    slopes = np.diff(stretch.values[first : end + 1]) * np.sign(stretch.wave[end] - stretch.wave[start])
    return onset > first and abs(slopes[: onset - first].mean()) > settings.HIDDEN_TAKE_OFF * slopes.max()


def _onset(
    stretch: Stretch, sign: int, ends: list[int], main: int, first_deflection: bool, least_uv: float
) -> tuple[int, bool]:
    """With whether it is plain to see."""
    upright, limb, is_plain = sign * stretch.wave, main - 1, True
    if first_deflection:
        size_uv, slowest = float(np.ptp(upright)), settings.SLOWEST_PHASE
        tail_uv = abs(float(stretch.tail[0]) - stretch.level_uv)
        fine_uv = max(settings.SMALL_PHASE * size_uv, settings.PHASE_OVER_NOISE * least_uv, tail_uv)
        is_quiet = fine_uv < settings.PHASE * size_uv and stretch.start_ms <= settings.DIRECT_UNTIL_MS
        if is_quiet and ends[main] in (finer := swings(upright, fine_uv))[1:]:
            ends, main, slowest = finer, finer.index(ends[main]), slowest * fine_uv / (settings.PHASE * size_uv)
            # The first swing starts from the baseline, and so is only half as large as those that follow.
            first_uv = max(fine_uv / 2, settings.FIRST_SWING_OVER_NOISE * least_uv)
            earlier = swings(upright[: ends[0] + 1], first_uv) if ends[0] > 1 else []
            if len(earlier) > 1 and earlier[-1] == ends[0]:
                ends, main = [earlier[-2], *ends], main + 1
        limb = _first_limb(upright, ends, main, slowest)
        is_initial = limb < main - 1 and upright[ends[limb + 1]] < upright[ends[limb]]
        if (
            is_initial
            and tail_uv > settings.SMALL_PHASE * size_uv
            and _is_hidden(stretch, upright, *ends[limb : limb + 2])
        ):
            limb, is_plain = limb + 1, False
    start, end = ends[limb], ends[limb + 1]
    return _take_off(upright * np.sign(upright[end] - upright[start]), start, end), is_plain


def _unsmeared(stretch: Stretch, onset: int, size_uv: float) -> int:
    """Smoothing spreads an abrupt onset backward; it goes on again for as long as the recorded trace lies still."""
    ahead = slice(onset, onset + math.ceil(settings.SMEAR * stretch.blur_ms / stretch.step_ms) + 1)
    wave = stretch.recorded[ahead] - stretch.tail[ahead]
    return onset + int(np.cumprod(np.abs(wave[1:] - wave[0]) <= settings.STILL * size_uv).sum())


def onset_near(stretch: Stretch, sign: int, near_ms: float, reach_ms: float) -> float:
    """The sharpest bend toward the main deflection within reach of a time."""
    bends = sign * np.gradient(np.gradient(blurred(stretch.values, reach_ms / 2 / stretch.step_ms)))
    away_ms = np.abs(stretch.start_ms + stretch.step_ms * np.arange(len(bends)) - near_ms)
    return stretch.time_ms(int(np.where(away_ms <= max(reach_ms, away_ms.min()), bends, -np.inf).argmax()))


def _return_to_baseline(upright: Samples, onset: int, ends: list[int], main: int) -> float | None:
    """After the last large phase in the main direction, so that a dispersed response counts in full."""
    base, height = upright[onset], upright[ends[main]] - upright[onset]
    last = max(
        end for end in ends[main::2] if upright[end] - base >= settings.LATER_PHASE * height or end == ends[main]
    )
    for level in (base, 0.0):
        if upright[last] > level and len(below := np.flatnonzero(upright[last:] <= level)):
            after = last + int(below[0])
            return after - float((level - upright[after]) / (upright[after - 1] - upright[after]))
    return None


def find_potential(stretch: Stretch, sign: int, *, first_deflection: bool, least_uv: float = 0.0) -> Potential | None:
    """`sign` is that of the main deflection. Swings under `least_uv` are taken for noise."""
    if (found := _main_peak(sign * stretch.wave, least_uv)) is None:
        return None
    stretch = _with_tail_fitted_before(stretch, _onset(stretch, sign, *found, first_deflection, least_uv)[0])
    upright = sign * stretch.wave
    if (found := _main_peak(upright, least_uv)) is None:
        return None
    ends, main = found
    (onset, is_plain), peak = _onset(stretch, sign, ends, main, first_deflection, least_uv), ends[main]
    farthest = peak + max(settings.RISES_TO_TROUGH * (peak - onset), 3 * (ends[main + 1] - peak) // 2)
    trough = peak + int(upright[peak : farthest + 1].argmin())
    end = _return_to_baseline(upright, onset, [e for e in ends if e <= max(trough, ends[main + 1])], main)
    lowest, highest = (onset + int(pick(stretch.values[onset : farthest + 1])) for pick in (np.argmin, np.argmax))
    peak_to_peak_uv = float(upright[peak] - upright[onset : trough + 1].min())
    unexplained_uv = float(np.ptp(upright[max(0, 2 * onset - peak) : onset + 1]))
    return Potential(
        onset_ms=stretch.time_ms(min(_unsmeared(stretch, onset, peak_to_peak_uv), peak - 1)),
        peak_ms=stretch.time_ms(vertex(upright, peak)),
        end_ms=None if end is None else stretch.time_ms(end),
        trough_ms=stretch.time_ms(vertex(upright, trough)) if trough < len(upright) - 1 else None,
        lowest_ms=stretch.time_ms(lowest),
        highest_ms=stretch.time_ms(highest),
        size_uv=float(upright[peak] - max(upright[onset:peak].min(), upright[trough])),
        peak_to_peak_uv=peak_to_peak_uv,
        tail_uv=abs(float(stretch.tail[onset]) - stretch.level_uv),
        clear_onset=is_plain
        and onset >= 2
        and unexplained_uv
        < (settings.CLEAR_BEFORE_FIRST if first_deflection else settings.CLEAR_BEFORE_MAIN) * peak_to_peak_uv,
    )


def background_uv(
    trace: Trace, from_ms: float, potential: Potential | None, blur_ms: float, late_ms: float = math.inf
) -> float:
    """The RMS of a single sweep's own noise, in stretches about as long as the potential and clear of it.

    A late response that begins at `late_ms` is no noise either.
    """
    length_ms, spans = (
        settings.NOISE_BLOCK * blur_ms,
        [(trace.start_ms, settings.AT_REST_UNTIL_MS), (from_ms, trace.end_ms)],
    )
    if potential:
        over_ms = potential.trough_ms or trace.end_ms
        length_ms = max(over_ms - potential.onset_ms, 20 * blur_ms)
        spans[1:] = (from_ms, potential.onset_ms), (over_ms + settings.AFTERMATH * length_ms, trace.end_ms)
    if late_ms < trace.end_ms:
        spans[-1:] = (spans[-1][0], late_ms), (max(spans[-1][0], late_ms + settings.LATE_RESPONSE_MS), trace.end_ms)
    spreads, lengths = [], []
    for span in spans:
        part = trace.samples[trace.between(*span)]
        if len(part) >= 6 and np.ptp(part):
            count = max(1, min(round(len(part) * trace.step_ms / length_ms), len(part) // 6))
            blocks = blurred(part, blur_ms / trace.step_ms)[: len(part) // count * count].reshape(count, -1)
            spreads += np.sqrt((without_trend(blocks) ** 2).sum(axis=1) / blocks.shape[1]).tolist()
            lengths += [blocks.shape[1]] * count
    if not spreads:
        return float(np.std(trace.samples - blurred(trace.samples, 2)))
    # The median by length, since a block may hold the artifact's tail or a late response.
    order = np.argsort(spreads)
    return float(spreads[order[np.searchsorted(np.cumsum(np.take(lengths, order)), sum(lengths) / 2)]])
