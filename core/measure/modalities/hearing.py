"""Wave V and the verdict at each level of a threshold search."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from core.dsp.between_samples import sample_at, voltage_at
from core.measure.curves import blurred
from core.measure.delay import delay_ms_of
from core.measure.detection.noise import noise_rows
from core.measure.detection.presence import obstacle_to_absence
from core.measure.detection.sequential import detection_window_ms
from core.measure.hearing.clear_response import decide, figures_text, gap_uv
from core.measure.hearing.tone_artifact import Span, artifact_spans_ms, without_artifact
from core.measure.markers.evoked import general_evidence, leading_rule, mark_evoked
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.review import UNCONFIRMED, Status
from core.study import Marker, Study, Verdict
from core.trace import ResponseKey, Trace

# A protocol's latencies are those of loud clicks. The first four only guide the search for the wave.
_LATER_MS_PER_OCTAVE = 0.9  # A low tone travels farther along the cochlea.
_AS_A_CLICK_HZ = 4000  # A click's response comes mostly from about here.
_LATER_MS_PER_DB = 0.025  # Wave V's usual slope against level.
_LOUD_DB = 70  # The level, in dB nHL, at which a protocol gives its typical latencies.
_TROUGH_WITHIN_GAPS = 4  # Of the usual time from the wave to its trough, which near threshold is a slow one.
_TROUGH_BLUR_MS = 0.15  # Keeps one noisy sample from being the bottom.
_DEEP_ENOUGH = 0.75  # Of the deepest fall. A nearer trough that is as deep as this keeps the marker.
_LATEST_ARTIFACT_MS = 3.5  # A microphonic or a following response has begun by then, so a later burst is mistimed.
_OPPOSITE = {"rarefaction": "condensation", "condensation": "rarefaction"}

Found = tuple[Verdict, list[Marker]]


def _expecting(study: Study, series: Sequence[Response]) -> Study:
    """With the markers looked for where this sound, at the loudest of these levels, puts them."""
    given, loudest = series[0].key.presentation, max(series, key=lambda response: response.key.level or 0)
    travel_ms = quiet_ms = 0.0
    if given.frequency_hz and not given.chirp:
        travel_ms = _LATER_MS_PER_OCTAVE * min(max(math.log2(_AS_A_CLICK_HZ / given.frequency_hz), 0), 4)
    if loudest.key.level is not None and "nHL" in loudest.mean.level_unit:
        quiet_ms = _LATER_MS_PER_DB * min(max(_LOUD_DB - loudest.key.level, 0), _LOUD_DB)
    if (lead := leading_rule(study.protocol.markers)) is None or not (travel_ms or quiet_ms):
        return study

    def moved(rule: MarkerRule) -> MarkerRule:
        broader_ms = max(rule.expected_ms - lead.expected_ms, 0) * travel_ms / 2
        window_ms = rule.window_ms[0] + travel_ms / 2, rule.window_ms[1] + travel_ms
        typical_ms = min(rule.expected_ms + travel_ms + quiet_ms + broader_ms, window_ms[1])
        return replace(rule, window_ms=window_ms, typical_ms=typical_ms)

    return replace(study, protocol=replace(study.protocol, markers=tuple(map(moved, study.protocol.markers))))


def _fall_uv(mean: Trace, from_ms: float, to_ms: float) -> float:
    return (voltage_at(mean, from_ms) or 0.0) - (voltage_at(mean, to_ms) or 0.0)


def _with_trough(study: Study, response: Response, markers: list[Marker]) -> tuple[list[Marker], float | None]:
    """The markers with the trough at the bottom of the wave's fall, and the size of that fall."""
    key, mean, rules = response.key, response.mean, study.protocol.markers_for(response.key)
    placed = {marker.name: marker for marker in (*markers, *study.markers) if marker.response == key}
    lead = leading_rule(rules)
    if lead is None or (wave := placed.get(lead.name)) is None or wave.latency_ms is None:
        return markers, None
    rule = next((r for r in rules if r.kind != lead.kind and r.expected_ms > lead.expected_ms), None)
    gap_ms = rule.expected_ms - lead.expected_ms if rule else 1.0
    after = mean.between(wave.latency_ms + mean.step_ms, wave.latency_ms + _TROUGH_WITHIN_GAPS * gap_ms)
    if after.stop <= after.start:
        return markers, None
    sign = 1 if lead.kind == "positive" else -1
    smooth = replace(mean, samples=sign * blurred(mean.samples, _TROUGH_BLUR_MS / mean.step_ms))
    trough_ms = float(mean.times_ms[after][smooth.samples[after].argmin()])
    picked = placed.get(rule.name) if rule else None
    if picked and picked.latency_ms is not None:
        deep_uv = _DEEP_ENOUGH * _fall_uv(smooth, wave.latency_ms, trough_ms)
        if picked.by_person or _fall_uv(smooth, wave.latency_ms, picked.latency_ms) >= deep_uv:
            return markers, sign * _fall_uv(mean, wave.latency_ms, picked.latency_ms)
    if (size_uv := sign * _fall_uv(mean, wave.latency_ms, trough_ms)) <= 0:
        return markers, None
    if rule:
        others = [marker for marker in markers if marker.name != rule.name]
        markers = [*others, Marker(key, rule.name, trough_ms, confidence=wave.confidence)]
    return markers, size_uv


def _doubted(marker: Marker) -> Marker:
    return replace(marker, confidence=min(marker.confidence, UNCONFIRMED))


def _is_within(marker: Marker, span_ms: Span | None) -> bool:
    return span_ms is not None and marker.latency_ms is not None and marker.latency_ms <= span_ms[1]


def _mistimed(study: Study, spans: Mapping[ResponseKey, Span]) -> str:
    for key, (from_ms, _) in spans.items():
        if from_ms - delay_ms_of(study, key) > _LATEST_ARTIFACT_MS:
            return f"the tone's artifact begins only at {from_ms:.0f} ms, so every latency may be that much too long"
    return ""


def _repeats(study: Study, response: Response) -> bool:
    """Likeness to a louder level is not enough. Over the many looks of a search, noise has it now and then."""
    rows = noise_rows(response)
    return not (study.protocol.sweep.clear_gaps and len(rows)) or general_evidence(study, response, rows).worth_marking


def _could_show_absence(study: Study, response: Response) -> bool:
    (from_ms, to_ms), delay_ms = detection_window_ms(study.protocol, response.key), delay_ms_of(study, response.key)
    return not obstacle_to_absence(response.mean, (from_ms + delay_ms, to_ms + delay_ms))


def _mark_series(study: Study, series: Sequence[Response]) -> Iterator[Found]:
    study = _expecting(study, series)
    spans = artifact_spans_ms(series)
    judged = {r.key: without_artifact(r, span) if (span := spans.get(r.key)) else r for r in series}
    found = sorted(mark_evoked(study, list(judged.values())), key=lambda pair: pair[0].response.level or 0)
    is_above_a_clear_one, mistimed = False, _mistimed(study, spans)
    for tested, markers in found:
        key, span_ms = tested.response, spans.get(tested.response)
        markers, size_uv = _with_trough(study, judged[key], list(markers))
        gap = gap_uv(judged[key], span_ms)
        status, why = decide(study.protocol.sweep, tested.status, size_uv, gap)
        if status is Status.PRESENT and not _repeats(study, judged[key]):
            status, why = Status.INCONCLUSIVE, "a clear response needs runs that agree"
        if status is Status.ABSENT and why and not _could_show_absence(study, judged[key]):
            status, why = tested.status, ""
        if tested.status is Status.PRESENT and why and is_above_a_clear_one:
            status, why = Status.PRESENT, f"{why}, but a quieter level has one"
        if status is not tested.status and study.verdict(key) is None:
            markers = [_doubted(marker) for marker in markers if marker.latency_ms is not None]
            if status is Status.ABSENT:
                markers = [Marker(key, rule.name, None) for rule in study.protocol.markers_for(key)]
        markers = [_doubted(marker) if mistimed or _is_within(marker, span_ms) else marker for marker in markers]
        left_out = span_ms and f"stimulus artifact left out from {max(span_ms[0], 0):.1f} to {span_ms[1]:.1f} ms"
        evidence = "; ".join(filter(None, (figures_text(size_uv, gap), tested.evidence, left_out, mistimed, why)))
        verdict = Verdict(key, status, evidence)
        if key.level is not None:
            is_above_a_clear_one |= (study.verdict(key) or verdict).status is Status.PRESENT
        yield verdict, [] if key.presentation.clamped else markers


def _without_microphonic(response: Response, by_key: Mapping[ResponseKey, Response]) -> Response:
    """Less what inverts with the polarity, where both were recorded: a long microphonic would pass for a wave."""
    key, polarity = response.key, _OPPOSITE.get(response.key.presentation.polarity)
    other = by_key.get(replace(key, presentation=replace(key.presentation, polarity=polarity))) if polarity else None
    if other is None:
        return response

    def less(trace: Trace) -> Trace:
        inverting = (sample_at(response.mean, trace.times_ms) - sample_at(other.mean, trace.times_ms)) / 2
        halves, sweeps = (None if rows is None else rows - inverting for rows in (trace.halves, trace.single_sweeps))
        return replace(trace, samples=trace.samples - inverting, halves=halves, single_sweeps=sweeps)

    return Response(key, tuple(map(less, response.replicates)))


def mark_search(study: Study, responses: Sequence[Response]) -> Iterator[Found]:
    series: dict[tuple[ResponseKey, str], list[Response]] = {}
    by_key = {response.key: response for response in responses}
    for response in responses:
        own = series.setdefault((response.key.series, response.mean.level_unit), [])
        own.append(_without_microphonic(response, by_key))
    for own in series.values():
        yield from _mark_series(study, own)


METHODS = {"abr": mark_search}
