"""A study's values against the limits that hold for its patient."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from core.measure.measure import measure
from core.patient import Patient
from core.reference.choosing import Choice, Circumstances, assumptions, choose, unit_factor
from core.reference.findings import draft_findings
from core.reference.results_table import results_table
from core.reference.sets import ReferenceSet
from core.results import Value
from core.review import Aspect, Flag, Judgement, Measurements, NormalRange, Review, SideValue
from core.study import Study
from core.trace import Side

_RATIO_DECIMALS = 2


@dataclass(frozen=True)
class _Case:
    judgement: Judgement
    choice: Choice
    given: Circumstances


def circumstances_of(study: Study, patient: Patient | None, side: Side | None, measured: SideValue) -> Circumstances:
    keys, conditions = [key for key, _ in measured.markers], study.conditions_of(side)
    sites = [key.site or next((step.site for step in study.protocol.steps), "") for key in keys]
    wanted = set(keys)
    return Circumstances(
        age_years=patient.age_years(study.recorded_at.date()) if patient else None,
        sex=patient.sex if patient else None,
        height_cm=patient.height_cm if patient else None,
        weight_kg=patient.weight_kg if patient else None,
        traces=tuple(
            t for t in study.included_traces if not t.control and (t.key in wanted if keys else t.side == side)
        ),
        distance_mm=conditions.distances_mm.get(sites[-1]) if sites else None,
        temperature_c=conditions.temperature_c,
        check_deg=study.protocol.stimulus.check_deg,
        simulated=study.simulated,
    )


def _as_shown(number: float, decimals: int | None) -> float:
    """Values and limits are compared as printed, so that 4.70 is never flagged against 4.70."""
    return float(f"{number:.3g}") if decimals is None and abs(number) < 100 else round(number, decimals or 0)


def _judged(bare: Judgement, value: Value, choice: Choice, given: Circumstances) -> _Case:
    if (limit := choice.limit) is None or choice.origin is None:
        return _Case(replace(bare, reason=choice.reason), choice, given)
    factor = unit_factor(limit.unit, value.unit) or 1
    low, high, mean = (limit.moved(n, given.age_years, given.height_cm) for n in (limit.low, limit.high, limit.mean))
    low, high = (None if bound is None else _as_shown(bound * factor, value.decimals) for bound in (low, high))
    flag: Flag = bare.flag
    z = None
    if bare.number is not None:
        shown = _as_shown(bare.number, value.decimals)
        flag = "high" if high is not None and shown > high else "low" if low is not None and shown < low else ""
        if mean is not None and limit.sd and not (limit.log and bare.number <= 0):
            number = bare.number / factor
            z = (math.log(number / mean) if limit.log else number - mean) / limit.sd
    return _Case(replace(bare, low=low, high=high, z=z, flag=flag, reference=choice.origin.title), choice, given)


def _lacks_obligate_wave(study: Study, measurements: Measurements, measured: SideValue) -> bool:
    for key, name in measured.markers if measured.absent else ():
        marker = response.markers.get(name) if (response := measurements.of(key)) else None
        is_obligate = any(rule.obligate and rule.name == name for rule in study.protocol.markers_for(key))
        if is_obligate and (marker is None or marker.latency_ms is None):
            return True
    return False


def _between_sides(
    name: str, values: Sequence[Value], cases: Sequence[_Case], sets: Sequence[ReferenceSet]
) -> Iterator[_Case]:
    """A limit between the sides needs both sides to fit its set."""
    left, right = (value.number for value in values)
    aspects: list[tuple[Aspect, float | None, Value]] = [
        ("side-difference", None if left is None or right is None else abs(left - right), values[0]),
        (
            "side-ratio",
            min(left, right) / max(left, right)
            if left is not None and right is not None and max(left, right) > 0
            else None,
            Value(None, decimals=_RATIO_DECIMALS),
        ),
    ]
    for of, number, shown_as in aspects:
        choices = [choose(sets, name, of, shown_as.unit, case.given) for case in cases]
        choice = next((choice for choice in choices if choice.limit is None), choices[0])
        if choice.limit or choice.reason:
            yield _judged(Judgement(name=name, side=None, of=of, number=number), shown_as, choice, cases[0].given)


def _normal_range(study: Study, measured: SideValue, case: _Case) -> Iterator[NormalRange]:
    """On the scope's time axis, which includes the earphone delay. An open end mirrors the other about the mean."""
    judgement, limit = case.judgement, case.choice.limit
    is_latency = any(rule.name == judgement.name and rule.kind == "latency" for rule in study.protocol.values)
    if not (is_latency and limit and judgement.high is not None and len(measured.markers) == 1):
        return
    key, name = measured.markers[0]
    mean_ms = limit.moved(limit.mean, case.given.age_years, case.given.height_cm)
    earliest_ms = next((rule.window_ms[0] for rule in study.protocol.markers_for(key) if rule.name == name), 0.0)
    from_ms = judgement.low if judgement.low is not None else 2 * mean_ms - judgement.high if mean_ms else earliest_ms
    yield NormalRange(key, name, from_ms + study.earphone_delay_ms, judgement.high + study.earphone_delay_ms)


def _sources(study: Study, cases: Sequence[_Case], labels: dict[str, str]) -> tuple[str, ...]:
    used: dict[ReferenceSet, dict[str, None]] = {}
    refused: dict[str, dict[str, None]] = {}
    for case in cases:
        if origin := case.choice.origin:
            used.setdefault(origin, {}).update(dict.fromkeys(assumptions(origin, case.given)))
        elif case.choice.reason:
            refused.setdefault(case.choice.reason, {})[labels[case.judgement.name]] = None
    lines = []
    for origin, assumed in used.items():
        technique = f" {origin.technique.rstrip('.')}." if origin.technique else ""
        caveat = f" Assumed, since not recorded: {' and '.join(assumed)}." if assumed else ""
        lines.append(f"Limits: {origin.citation}.{technique}{caveat}")
    for reason, names in refused.items():
        lines.append(f"No reference{' for ' + ', '.join(names) if used or len(refused) > 1 else ''}: {reason}.")
    if cases and not lines:
        lines.append("No reference: no set of limits in use covers this test.")
    if cleaned := dict.fromkeys(trace.label for trace in study.included_traces if trace.cleaned):
        lines.insert(0, f"Measured after stimulus artifact removal: {'; '.join(cleaned)}.")
    return tuple(lines)


def judge(study: Study, patient: Patient | None = None, sets: Sequence[ReferenceSet] = ()) -> Review:
    """`sets` are those for the study's protocol, in the order in which to try them."""
    measurements = measure(study)
    cases: dict[tuple[str, Side | None], _Case] = {}
    ranges: list[NormalRange] = []
    for side in measurements.sides:
        for name, measured in side.values.items():
            given = circumstances_of(study, patient, side.side, measured)
            flag: Flag = "absent" if _lacks_obligate_wave(study, measurements, measured) else ""
            bare = Judgement(name=name, side=side.side, number=measured.value.number, flag=flag)
            case = _judged(bare, measured.value, choose(sets, name, "value", measured.value.unit, given), given)
            cases[name, side.side] = case
            ranges += _normal_range(study, measured, case)
    values = {(name, side.side): own.value for side in measurements.sides for name, own in side.values.items()}
    labels = {name: value.label or name for (name, _), value in values.items()}
    every_case = list(cases.values())
    for name in labels:
        if all((name, side) in cases for side in Side):
            every_case += _between_sides(name, [values[name, s] for s in Side], [cases[name, s] for s in Side], sets)
    judgements = tuple(case.judgement for case in every_case)
    return Review(
        measurements=measurements,
        table=results_table(measurements, judgements),
        judgements=judgements,
        ranges=tuple(ranges),
        findings=draft_findings(study.protocol, measurements, judgements),
        sources=_sources(study, every_case, labels),
    )
