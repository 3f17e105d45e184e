"""Markers and verdicts of motor evoked potentials, sweep by sweep."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from core.measure.bursts.motor_evoked import Evoked, find_evoked, silent_end_ms
from core.measure.detection.presence import obstacle_to_absence
from core.measure.markers.compound_presence import size_text, smallest_uv_of
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.review import UNCONFIRMED, Status
from core.study import Marker, Study, Verdict

# The response's size over the background's, both peak to peak.
_CLEAR, _SUGGESTIVE = 3.0, 2.0
_SUGGESTIVE_SIZE = 0.3  # Of the smallest response that counts.
_STRAY_MS = 3.0  # Contraction or a stronger stimulus brings a response forward by about this much at most.


def _verdict(response: Response, rules: Sequence[MarkerRule], evoked: Evoked | None) -> tuple[Status, str, float]:
    """With its evidence, and the confidence of its markers: zero for none."""
    obstacle, smallest_uv = obstacle_to_absence(response.mean, rules[0].window_ms), smallest_uv_of(rules)
    if evoked is None:
        return Status.INCONCLUSIVE, obstacle or "the sweep does not cover the time of the response", 0.0
    text = f"{size_text(evoked.size_uv)} peak to peak, background {size_text(evoked.noise_uv)}"
    if evoked.size_uv >= max(smallest_uv, _CLEAR * evoked.noise_uv):
        return Status.PRESENT, text, 1.0
    if evoked.size_uv >= max(_SUGGESTIVE_SIZE * smallest_uv, _SUGGESTIVE * evoked.noise_uv):
        return Status.INCONCLUSIVE, text, UNCONFIRMED
    if evoked.size_uv >= max(smallest_uv, evoked.noise_uv) and silent_end_ms(response.mean, evoked):
        return Status.INCONCLUSIVE, f"{text}; a silent period follows", UNCONFIRMED
    if obstacle or evoked.size_uv >= smallest_uv:
        return Status.INCONCLUSIVE, f"{text}; {obstacle or 'the background could hide a response'}", 0.0
    return Status.ABSENT, text, 0.0


def _latency_ms(response: Response, rule: MarkerRule, evoked: Evoked) -> float | None:
    if rule.kind == "offset":
        return silent_end_ms(response.mean, evoked)
    return {"onset": evoked.onset_ms, "negative": evoked.lowest_ms, "positive": evoked.highest_ms}[rule.kind]


def _earliest_ms(found: Sequence[Evoked | None]) -> float:
    """Before which an onset disagrees with the others of its series. The shortest one is reported, so it matters."""
    onsets_ms = [each.onset_ms for each in found if each and each.size_uv >= _CLEAR * each.noise_uv]
    return median(onsets_ms) - _STRAY_MS if len(onsets_ms) >= 3 else -math.inf


def _mark_series(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    if not (rules := study.protocol.markers_for(responses[0].key)):
        return
    found = [find_evoked(response.mean, rules[0].window_ms) for response in responses]
    earliest_ms = _earliest_ms(found)
    for response, evoked in zip(responses, found, strict=True):
        if evoked and evoked.onset_ms < earliest_ms:
            evoked = find_evoked(response.mean, rules[0].window_ms, strictness=2)
        key, (status, evidence, confidence) = response.key, _verdict(response, rules, evoked)
        if evoked and confidence and evoked.onset_ms < earliest_ms:
            evidence, confidence = f"{evidence}; it begins well before the others", UNCONFIRMED
        shown = decided.status if (decided := study.verdict(key)) else status
        if shown is not status:
            confidence = UNCONFIRMED
        markers = []
        if shown is Status.ABSENT:
            markers = [Marker(key, rule.name, None) for rule in rules if rule.kind != "offset"]
        elif evoked and confidence:
            placed = ((rule.name, _latency_ms(response, rule, evoked)) for rule in rules)
            markers = [Marker(key, name, at_ms, confidence=confidence) for name, at_ms in placed if at_ms is not None]
        yield Verdict(key, status, evidence), markers


def mark_motor_evoked(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    series: dict[tuple[str, str], list[Response]] = {}
    for response in responses:
        series.setdefault((response.key.site, response.key.channel), []).append(response)
    for own in series.values():
        yield from _mark_series(study, own)


METHODS = {"mep": mark_motor_evoked}
