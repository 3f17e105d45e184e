"""The peaks of an evoked potential, chosen together by size, order, latency and intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.dsp.between_samples import turning_points
from core.measure.curves import blurred, vertex, without_trend
from core.measure.markers.best_path import Choice, Row, best_path
from core.measure.settings import peaks as settings
from core.protocol.measuring import MarkerRule
from core.review import UNCONFIRMED
from core.trace import Samples, Trace

NEVER = -1e6  # A log weight; finite, so that a person's markers are kept in whatever order they stand.


@dataclass(frozen=True)
class Placement:
    latency_ms: float | None
    confidence: float


@dataclass(frozen=True, eq=False)
class Candidates:
    """Where one marker could go."""

    times_ms: Samples
    scores: Samples
    clarity: Samples  # From 0 to 1: how well each stands out from the noise, and how plain its shape is.
    reach_ms: float
    fixed: bool = False

    @classmethod
    def fixed_at(cls, latency_ms: float | None, reach_ms: float) -> "Candidates":
        times_ms = np.array([] if latency_ms is None else [latency_ms])
        return cls(times_ms, np.zeros(len(times_ms)), np.ones(len(times_ms)), reach_ms, fixed=True)

    def row(self, skip_score: float) -> Row:
        return Row(self.scores, 10 * NEVER if self.fixed and len(self.scores) else skip_score)

    def placement(self, choice: Choice) -> Placement:
        if choice.index is None:
            return Placement(None, max(0.0, 1 - float(choice.chances.sum())))
        time_ms = float(self.times_ms[choice.index])
        chance = float(choice.chances[np.abs(self.times_ms - time_ms) <= settings.SAME_PEAK * self.reach_ms].sum())
        return Placement(time_ms, min(chance, 1.0) ** 2 * float(self.clarity[choice.index]))


def reach_ms(rule: MarkerRule, rules: Sequence[MarkerRule]) -> float:
    """Judged from the marker's neighbours, so that a laboratory's own protocol needs no more settings."""
    gaps = [
        abs(other.expected_ms - rule.expected_ms) * (settings.REACH_TO_LIKE_PEAK if other.kind == rule.kind else 1)
        for other in rules
        if other.expected_ms != rule.expected_ms and (other.kind != rule.kind or other.obligate)
    ]
    return min(gaps, default=settings.REACH_OF_LONE_PEAK * rule.expected_ms)


def _sizes(upright: Samples, places: Samples, reach: float, at: str) -> Samples:
    """How far the trace falls on either side of each place."""
    grid = np.arange(len(upright))

    def below(*offsets: float) -> Samples:
        around = np.interp(places[:, np.newaxis] + reach * np.array(offsets), grid, upright)
        return np.asarray(np.interp(places, grid, upright)[:, np.newaxis] - around)

    rise = below(*(-offset for offset in settings.FLANK)).max(axis=1)
    if at == "shoulder":
        steep, lasting = below(*settings.STEEP_FALL).mean(axis=1), below(*settings.LASTING_FALL).mean(axis=1)
        already_fallen = np.minimum(below(*settings.BEFORE_SHOULDER).min(axis=1), 0)
        return np.asarray(np.dot(settings.SHOULDER_WEIGHTS, [rise, steep, lasting, already_fallen]))
    fall = below(*settings.FLANK).max(axis=1)
    return np.asarray(np.dot(settings.TOP_WEIGHTS, [rise + fall, np.minimum(rise, fall)]))


def _of_split_top(upright: Samples, top: int, reach: float, size_uv: float) -> float | None:
    """Of two tops that share one wave, the higher, or midway if they are level; None if this top stands alone."""
    for other in sorted(turning_points(upright), key=lambda index: -upright[index]):
        if (
            settings.SAME_PEAK * reach < abs(other - top) < settings.SPLIT_WIDTH * reach
            and abs(upright[other] - upright[top]) < settings.SPLIT_UNEVENNESS * size_uv
        ):
            notch = upright[min(top, other) : max(top, other)].min()
            if max(upright[top], upright[other]) - notch < settings.SPLIT_NOTCH * size_uv:
                level = abs(upright[other] - upright[top]) < settings.LEVEL_TOPS * size_uv
                return (
                    (top + other) / 2 if level else vertex(upright, max(top, other, key=lambda index: upright[index]))
                )
    return None


def _blur(values: Samples, noise: Samples) -> float:
    """In reaches. The noisier the trace, the more of a peak's flanks must help to place it."""
    if not len(noise):
        return settings.BLUR
    noisiness = float(np.sqrt(np.mean(without_trend(noise) ** 2)) / max(float(np.ptp(values)), 1e-12))
    return min(math.hypot(settings.BLUR, settings.NOISE_BLUR * noisiness), settings.MOST_BLUR)


def candidates_for(
    trace: Trace, noise: Samples, rule: MarkerRule, span_ms: float, delay_ms: float, *, keep_faint: bool = False
) -> Candidates:
    """Tops and shoulders in the rule's window. `span_ms` is the marker's reach."""
    reach = span_ms / trace.step_ms
    signed = trace.samples if rule.kind == "positive" else -trace.samples
    window = trace.between(rule.window_ms[0] + delay_ms, rule.window_ms[1] + delay_ms)
    if window.stop - window.start < 3:
        return Candidates(np.zeros(0), np.zeros(0), np.zeros(0), span_ms)
    blur = _blur(signed[window], noise[:4, window])
    upright = blurred(signed, blur * reach)
    tops = [index for index in turning_points(upright) if window.start <= index < window.stop]
    bend = -np.gradient(np.gradient(blurred(signed, (blur + settings.SHOULDER_BLUR) * reach)))
    shoulders = [
        index
        for index in turning_points(bend)
        if window.start <= index < window.stop
        and bend[index] > settings.LEAST_BEND * bend[window].max() > 0
        and all(abs(index - top) > settings.SAME_PEAK * reach for top in tops)
    ]
    places = np.array([*(vertex(upright, i) for i in tops), *(vertex(bend, i) for i in shoulders)])
    is_shoulder = np.arange(len(places)) >= len(tops)
    sizes = _sizes(upright, places, reach, rule.at)
    # The same measure, taken on the noise rows, says how much of a size can be chance or disagreement.
    anywhere = np.linspace(window.start, window.stop - 1, 24, dtype=np.float64)
    by_chance = [_sizes(row, anywhere, reach, rule.at) for row in blurred(noise[:4], blur * reach)]
    noise_uv = float(np.sqrt(np.mean(np.square(by_chance)))) if by_chance else 0.0
    clarity = np.clip(sizes / max(settings.CLEAR_OVER_NOISE * noise_uv, 1e-12), 0, 1) ** 2
    if rule.at == "middle":
        for n, top in enumerate(tops):
            if (middle := _of_split_top(upright, top, reach, float(sizes.max()))) is not None:
                places[n], clarity[n] = middle, min(clarity[n], UNCONFIRMED)
    largest = max(float(sizes.max(initial=0)), settings.LEAST_LARGEST * float(np.ptp(upright[window.start :])), 1e-12)
    kept = np.argsort(-sizes)[: settings.MOST_CANDIDATES]
    kept = kept[
        sizes[kept] > max(0 if keep_faint else settings.LEAST_OVER_NOISE * noise_uv, settings.FAINTEST * largest)
    ]
    size_weight, shoulder_score = settings.SIZE_WEIGHT, settings.SHOULDER_SCORE[rule.at == "shoulder"]
    if keep_faint:
        size_weight, shoulder_score = np.multiply(settings.WEIGHTS_IN_SERIES, (size_weight, shoulder_score))
    scores = size_weight * np.log(sizes[kept] / largest) + shoulder_score * is_shoulder[kept]
    clarity = clarity[kept] * np.where(
        is_shoulder[kept], settings.SHOULDER_CLARITY if rule.at == "shoulder" else UNCONFIRMED, 1
    )
    return Candidates(trace.start_ms + places[kept] * trace.step_ms, scores, clarity, span_ms)


def plausibility(found_ms: Samples, usual_ms: float, early: float, late: float) -> Samples:
    """Log weight of a latency or interval. Disease lengthens them, so the late side has a heavy tail."""
    stretch = np.log(np.maximum(found_ms, 1e-9) / usual_ms)
    score = np.where(stretch < 0, -0.5 * (stretch / early) ** 2, -settings.LATE_TAIL * np.log1p((stretch / late) ** 2))
    return np.where(found_ms > 0, np.maximum(score, NEVER), NEVER)


def _choose(
    rules: Sequence[MarkerRule], found: Sequence[Candidates], delay_ms: float, lateness_ms: float
) -> list[Placement]:
    def opening(i: int) -> Samples:
        return plausibility(
            found[i].times_ms - delay_ms,
            max(rules[i].expected_ms + lateness_ms, 1e-3),
            settings.EARLY_SD,
            settings.LATE_SD,
        )

    def link(i: int, j: int) -> Samples:
        usual_ms = max(rules[j].expected_ms - rules[i].expected_ms, 1e-3)
        gaps_ms = found[j].times_ms - found[i].times_ms[:, np.newaxis]
        slack = math.hypot(
            settings.INTERVAL_SD, settings.PLACING_SD * min(found[i].reach_ms, found[j].reach_ms, usual_ms) / usual_ms
        )
        return plausibility(gaps_ms, usual_ms, slack, settings.LONG_INTERVAL * slack)

    rows = [own.row(settings.SKIP_SCORE[rule.obligate]) for rule, own in zip(rules, found, strict=True)]
    return [own.placement(choice) for own, choice in zip(found, best_path(rows, opening, link), strict=True)]


def pick_peaks(
    trace: Trace,
    noise: Samples,
    rules: Sequence[MarkerRule],
    fixed: Mapping[str, float | None],
    delay_ms: float = 0.0,
    lateness_ms: float = 0.0,
) -> dict[str, Placement]:
    """The obligate waves first, so that a lesser one never takes the place of one of them.

    `fixed` markers stay, and guide the others. `delay_ms` is the earphone's; `lateness_ms` is how
    late the volley was at the recording site before this one.
    """
    rules = sorted(rules, key=lambda rule: rule.expected_ms)
    placed = {name: Placement(latency_ms, 1.0) for name, latency_ms in fixed.items()}
    for stage in ([rule for rule in rules if rule.obligate or rule.name in fixed], rules):
        if any(rule.name not in placed for rule in stage):
            found = [
                Candidates.fixed_at(placed[rule.name].latency_ms, reach_ms(rule, rules))
                if rule.name in placed
                else candidates_for(trace, noise, rule, reach_ms(rule, rules), delay_ms)
                for rule in stage
            ]
            chosen = _choose(stage, found, delay_ms, lateness_ms)
            placed = {rule.name: placement for rule, placement in zip(stage, chosen, strict=True)} | placed
    anchors = [rule for rule in rules if rule.obligate and placed[rule.name].latency_ms is not None]
    for rule in (rule for rule in rules if anchors and not rule.obligate and rule.name not in fixed):
        # A lesser wave is named after its neighbour, and can be no surer than that one.
        anchor = placed[min(anchors, key=lambda other: abs(other.expected_ms - rule.expected_ms)).name]
        placed[rule.name] = Placement(
            placed[rule.name].latency_ms, min(placed[rule.name].confidence, anchor.confidence)
        )
    return placed
