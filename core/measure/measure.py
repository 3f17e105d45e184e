"""Values from a study's markers."""

from core.dsp.between_samples import voltage_at
from core.measure.measurements import (
    MeasuredMarker,
    MeasuredResponse,
    MeasuredSide,
    Measurements,
    SideValue,
    Status,
)
from core.protocol.measuring import ValueRule
from core.response import Response, responses_of
from core.results import Value
from core.study import Study

_UNITS = {"latency": "ms", "interval": "ms", "amplitude": "µV", "velocity": "m/s"}


def _measured(study: Study, response: Response) -> MeasuredResponse:
    markers = {}
    for rule in study.protocol.markers_for(response.key):
        if marker := study.marker(response.key, rule.name):
            amplitude = None if marker.latency_ms is None else voltage_at(response.mean, marker.latency_ms)
            markers[rule.name] = MeasuredMarker(marker.latency_ms, amplitude, marker.by_person, marker.confidence)
    verdict = study.verdict(response.key)
    return MeasuredResponse(
        key=response.key,
        label=response.label,
        status=verdict.status if verdict else Status.INCONCLUSIVE,
        evidence=verdict.evidence if verdict else "",
        markers=markers,
    )


def _side_value(study: Study, rule: ValueRule, responses: list[MeasuredResponse]) -> SideValue:
    unit, label = rule.unit or _UNITS[rule.kind], rule.label or rule.name
    found = []
    for operand in rule.of:
        site, _, name = operand.rpartition("/")
        response = next((r for r in responses if site in ("", r.key.site) and name in r.markers), None)
        if response is None:
            return SideValue(Value(None, unit, label, reason="not marked"))
        found.append((response.key, name, response.markers[name]))
    basis = tuple((key, name) for key, name, _ in found)
    by_person = any(marker.by_person for *_, marker in found)
    times = [marker.latency_ms for *_, marker in found if marker.latency_ms is not None]
    if len(times) < len(found):
        return SideValue(Value(None, unit, label, reason="absent"), basis, by_person, absent=True)
    number = times[-1] - (times[0] if len(times) > 1 else 0)
    if rule.kind == "amplitude":
        first, second = (marker.amplitude_uv or 0 for *_, marker in found)
        number = abs(second - first) / (1000 if unit == "mV" else 1)
    elif rule.kind == "velocity":
        key = found[-1][0]
        distance_mm = study.conditions_of(key.side).distances_mm.get(key.site)
        if not distance_mm or number <= 0:
            return SideValue(Value(None, unit, label, reason="no distance"), basis, by_person)
        number = distance_mm / number
    return SideValue(Value(number, unit, label, 1 if rule.kind == "velocity" else 2), basis, by_person)


def measure(study: Study) -> Measurements:
    """Fast enough to run on every marker move: it reads markers and never searches for them."""
    responses = [_measured(study, response) for response in responses_of(study)]
    sides = []
    for side in dict.fromkeys(response.key.side for response in responses):
        own = [response for response in responses if response.key.side == side]
        sides.append(
            MeasuredSide(
                side,
                {
                    r.name: _side_value(study, r, own)
                    for r in study.protocol.values
                    if r.kind in _UNITS and not r.series and (r.kind != "amplitude" or len(r.of) == 2)
                },
            )
        )
    return Measurements(responses=tuple(responses), sides=tuple(sides))
