"""N35, P50 and N95 of the pattern electroretinogram (Bach et al. 2013).

Its runs drift by more than its waves are high, so only a top with a trough on either side counts as P50.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.dsp.between_samples import turning_points
from core.measure.curves import blurred, vertex, without_trend
from core.measure.detection.noise import noise_rows
from core.measure.detection.presence import obstacle_to_absence
from core.measure.markers.evoked import mark_evoked
from core.measure.settings.peaks import NOT_REPLICATED
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.results import number_text
from core.review import UNCONFIRMED, Status
from core.study import Marker, Study, Verdict
from core.trace import Samples, Trace

_BLUR_MS = 4.2  # Halves the power at about 45 Hz.
_DRIFT_MS = 25.0  # What is slower than a blur of this width is not noise that could pass for P50.
_MAINS_HZ = 50.0, 60.0  # Whichever fits better is taken out.
_SMALLEST_UV = 0.5  # Where the protocol gives none: a quarter of a small normal P50.
# The lesser of P50's rise and fall, in multiples of the noise's RMS.
_MARKED_OVER_NOISE = 2.5  # From here it is offered for review, as doubtful.
_PRESENT_OVER_NOISE = 6.0  # Differences of real runs reach this in under 2 % of pairs.
_SEEN_OVER_NOISE = 2.5  # The smallest response would have been marked, so none can be hiding.
_LONE_RUN_NOISE = 1.5  # Times its ripple, whose narrower band holds less of the noise.
_LARGEST_SLOW_WAVE = 3.0  # Of the smallest response. A larger swing may be an N95 without its P50.

Found = tuple[Verdict, list[Marker]]


def _smoothed(rows: Samples, trace: Trace) -> Samples:
    """Without mains hum, which is fitted to the quick part alone so that the waves do not bend it."""
    turns = 2 * np.pi * np.outer(_MAINS_HZ, trace.times_ms / 1000)
    hums, width = np.vstack([np.sin(turns), np.cos(turns)]), _BLUR_MS / trace.step_ms
    quick_hums, quick = hums - blurred(hums, 2 * width), rows - blurred(rows, 2 * width)
    fits = [np.linalg.lstsq(quick_hums[pair].T, quick.T, rcond=None)[0].T @ hums[pair] for pair in ([0, 2], [1, 3])]
    once = blurred(rows - max(fits, key=lambda fit: float(np.sum(fit**2))), width)
    return 2 * once - blurred(
        once, width
    )  # Giving back what the blur took from the waves keeps a lopsided top in place.


@dataclass(frozen=True)
class _Complex:
    places: tuple[float, float, float]  # Of the three waves, in samples.
    rise_uv: float
    fall_uv: float
    trough_is_open: bool  # The trace was still falling at the end of the last wave's window.


def _complex_at(smooth: Samples, top: int, before: slice, after: slice) -> _Complex | None:
    early, late = smooth[before.start : min(before.stop, top)], smooth[max(after.start, top) : after.stop]
    if not (len(early) and len(late)):
        return None
    first, last = before.start + int(early.argmin()), after.stop - len(late) + int(late.argmin())
    troughs = [index for index in turning_points(-smooth) if after.stop - len(late) <= index < after.stop]
    is_open = last == after.stop - 1
    if is_open and troughs:
        last = min(troughs, key=lambda index: smooth[index])
    nearest_fall_uv = smooth[top] - smooth[top : after.stop].min()
    places = vertex(-smooth, first), vertex(smooth, top), vertex(-smooth, last)
    return _Complex(places, float(smooth[top] - smooth[first]), float(nearest_fall_uv), is_open)


def _noise_uv(mean: Trace, smooth: Samples, rows: Samples, around_top: slice) -> float:
    """From the difference between runs; for a lone one, from its own ripple away from P50."""
    width = _DRIFT_MS / mean.step_ms
    if len(rows):
        rows = _smoothed(rows[:6], mean)
        return float(np.sqrt(np.mean((rows - blurred(rows, width)) ** 2)))
    ripple = np.delete(smooth - blurred(smooth, width / 2.5), np.arange(len(smooth))[around_top])
    return _LONE_RUN_NOISE * float(np.sqrt(np.mean(ripple**2))) if len(ripple) else np.inf


def _mark(study: Study, response: Response, rules: Sequence[MarkerRule]) -> Found:
    key, mean, delay_ms = response.key, response.mean, study.earphone_delay_ms
    before, within, after = (mean.between(r.window_ms[0] + delay_ms, r.window_ms[1] + delay_ms) for r in rules)
    whole_ms = rules[0].window_ms[0] + delay_ms, rules[2].window_ms[1] + delay_ms
    if min(part.stop - part.start for part in (before, within, after)) < 3:
        return Verdict(key, Status.INCONCLUSIVE, "the sweep does not cover the time of the response"), []
    smooth, rows = _smoothed(mean.samples[np.newaxis], mean)[0], noise_rows(response)
    tops = [index for index in turning_points(smooth) if within.start <= index < within.stop]
    placed, is_placed = study.marker(key, rules[1].name), False
    if placed and placed.latency_ms is not None:
        tops, is_placed = [int(np.abs(mean.times_ms - placed.latency_ms).argmin())], True
    complexes = [found for top in tops if (found := _complex_at(smooth, top, before, after))]
    found = max(complexes, key=lambda each: each.rise_uv + each.fall_uv, default=None)
    noise_uv = _noise_uv(mean, smooth, rows, slice(before.start, after.start))
    size_uv, smallest_uv = min(found.rise_uv, found.fall_uv) if found else 0.0, rules[1].smallest_uv or _SMALLEST_UV
    evidence = f"{rules[1].name} stands {max(size_uv, 0):.2f} µV above its troughs; noise {number_text(noise_uv, 2)} µV"
    evidence += "" if len(rows) else ", judged from the one run; record a second"
    status, stands_out = Status.INCONCLUSIVE, size_uv >= max(smallest_uv, _PRESENT_OVER_NOISE * noise_uv)
    if stands_out and len(rows):
        status = Status.PRESENT
    elif size_uv < smallest_uv and len(rows) and _SEEN_OVER_NOISE * noise_uv <= smallest_uv:
        swing_uv = float(np.ptp(without_trend(smooth[mean.between(*whole_ms)])))
        if swing_uv <= _LARGEST_SLOW_WAVE * smallest_uv and not obstacle_to_absence(mean, whole_ms):
            status = Status.ABSENT
    verdict, decided = Verdict(key, status, evidence), study.verdict(key)
    if (decided or verdict).status is Status.ABSENT and not is_placed:
        return verdict, [Marker(key, rule.name, None) for rule in rules]
    is_wanted = is_placed or (decided or verdict).status is Status.PRESENT
    if found is None or not (is_wanted or size_uv >= max(smallest_uv, _MARKED_OVER_NOISE * noise_uv)):
        return verdict, []
    sure = 1.0 if status is Status.PRESENT or is_placed else NOT_REPLICATED if stands_out else UNCONFIRMED
    confidences = sure, sure, UNCONFIRMED if found.trough_is_open else sure
    return verdict, [
        Marker(key, rule.name, mean.start_ms + place * mean.step_ms, confidence=confidence)
        for rule, place, confidence in zip(rules, found.places, confidences, strict=True)
    ]


def _is_retinal(rules: Sequence[MarkerRule]) -> bool:
    return [rule.kind for rule in rules] == ["negative", "positive", "negative"] and rules[1].name == "P50"


def mark_retina(study: Study, responses: Sequence[Response]) -> Iterator[Found]:
    """A cortical channel beside it is marked as any evoked potential is."""
    others = []
    for response in responses:
        if _is_retinal(rules := study.protocol.markers_for(response.key)):
            yield _mark(study, response, rules)
        else:
            others.append(response)
    yield from mark_evoked(study, others)


METHODS = {"perg": mark_retina}
