"""Values from a study's markers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from core.caution import distinct
from core.dsp.between_samples import voltage_at
from core.measure.quality.doubts import in_doubt, signal_doubts, spread, value_doubts
from core.measure.values.cautions import cautions_of
from core.measure.values.from_markers import Marked, from_markers, from_values, of_one_response, unit_of
from core.measure.values.series import Readings, from_series
from core.measure.values.series_views import series_plots, series_table
from core.processing.operations import is_combination, lineage
from core.protocol.measuring import OF_MARKERS, OF_SERIES, waves_of
from core.response import Response, responses_of
from core.results import Value
from core.review import MeasuredMarker, MeasuredResponse, MeasuredSide, Measurements, SideValue, Status
from core.study import Marker, Study, Verdict
from core.trace import ResponseKey

__all__ = ["measure", "unit_of"]


def _verdict(study: Study, key: ResponseKey, markers: Mapping[str, MeasuredMarker]) -> Verdict:
    """A person's markers overrule the automatic verdict where they plainly contradict it."""
    verdict = study.verdict(key) or Verdict(key, Status.INCONCLUSIVE)
    obligate = [markers.get(rule.name) for rule in study.protocol.markers_for(key) if rule.obligate]
    if verdict.by_person or not obligate:
        return verdict
    placed = [marker.latency_ms is not None for marker in obligate if marker and marker.by_person]
    if verdict.status is Status.ABSENT and any(placed):
        return Verdict(key, Status.PRESENT, f"marked by a person; the test found none: {verdict.evidence}", True)
    all_denied = len(placed) == len(obligate) and not any(placed)
    if verdict.status is not Status.ABSENT and all_denied and len(waves_of(study.protocol.markers_for(key))) == 1:
        return Verdict(key, Status.ABSENT, "set absent by a person", True)
    return verdict


def _marked(study: Study, response: Response, placed: Mapping[tuple[ResponseKey, str], Marker]) -> Marked:
    markers = {}
    for rule in study.protocol.markers_for(response.key):
        if marker := placed.get((response.key, rule.name)):
            amplitude_uv = None if marker.latency_ms is None else voltage_at(response.mean, marker.latency_ms)
            if marker.latency_ms is None or amplitude_uv is not None:  # Nothing is read outside the recording.
                markers[rule.name] = MeasuredMarker(
                    marker.latency_ms, amplitude_uv, marker.by_person, marker.confidence
                )
    verdict = _verdict(study, response.key, markers)
    for wave in waves_of(study.protocol.markers_for(response.key)):
        onset = markers.get(wave[0].name) if wave[0].kind == "onset" else None
        if verdict.status is Status.ABSENT or (onset and onset.latency_ms is None):
            # What is left of a wave that a person has denied is not measured.
            found = (r.name for r in wave if (m := markers.get(r.name)) and not m.by_person)
            markers |= dict.fromkeys(found, MeasuredMarker(None, None))
    measured = MeasuredResponse(
        key=response.key,
        label=response.label,
        status=verdict.status,
        evidence=verdict.evidence,
        by_person=verdict.by_person,
        markers=markers,
    )
    return Marked(response, measured)


def _side_values(study: Study, marked: Sequence[Marked], readings: Readings) -> dict[str, SideValue]:
    values: dict[str, SideValue] = {}
    for rule in (rule for rule in study.protocol.values if not rule.series):
        if rule.kind in OF_MARKERS:
            values[rule.name] = from_markers(study, rule, marked)
        elif rule.kind in OF_SERIES:
            values[rule.name] = from_series(study.protocol, rule, marked, readings)
        else:
            values[rule.name] = from_values(study, rule, values)
    return values


def _own_values(marked: Marked, readings: Readings, sides: Sequence[MeasuredSide]) -> dict[str, Value]:
    """Where one is also the side's value, it has whatever doubt that one has."""
    of_side = next((side.values for side in sides if side.side == marked.key.side), {})
    return {
        name: of_side[name].value if name in of_side and of_side[name].markers == own.markers else own.value
        for name, own in readings[marked.key].items()
    }


def _joins_sides(study: Study, marked: Marked) -> bool:
    """A sum or mean of left and right is no side of the patient, so no limit may judge it."""
    if marked.key.side is not None or not any(trace.side for trace in study.included_traces):
        return False
    return is_combination(lineage(study, marked.response.replicates[0])[-1])


def measure(study: Study) -> Measurements:
    """Fast enough to run on every marker move: it never searches for markers, and checks each trace only once."""
    protocol, placed = study.protocol, {(marker.response, marker.name): marker for marker in study.markers}
    marked = [_marked(study, response, placed) for response in responses_of(study)]
    doubts = signal_doubts(study, marked)
    marked = [in_doubt(study, each, doubts) for each in marked]
    readings = {each.key: of_one_response(study, each) for each in marked}
    sides = []
    for side in dict.fromkeys(each.key.side for each in marked if not _joins_sides(study, each)):
        own = [each for each in marked if each.key.side == side]
        values = _side_values(study, own, readings)
        doubts += value_doubts(study, own, values)
        of_side = [doubt for doubt in doubts if any(key.side == side for key in doubt.responses)]
        sides.append(MeasuredSide(side, spread(study, values, of_side)))
    marked = [in_doubt(study, each, doubts) for each in marked]
    is_series = bool(marked) and any(rule.series for rule in protocol.values)
    return Measurements(
        responses=tuple(replace(each.measured, values=_own_values(each, readings, sides)) for each in marked),
        sides=tuple(sides),
        tables=(series_table(protocol, marked, readings),) if is_series else (),
        plots=tuple(series_plots(protocol, marked, readings)) if is_series else (),
        warnings=distinct([*(doubt.caution for doubt in doubts if not doubt.settled), *cautions_of(study, marked)]),
        doubts=tuple(doubts),
    )
