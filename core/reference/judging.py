"""A study's values against the limits that hold for its patient."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from core.measure.delay import delay_ms_of
from core.measure.measure import measure
from core.patient import Patient
from core.reference import departures
from core.reference.choosing import Choice, Circumstances, assumptions, choose, unit_factor
from core.reference.departures import Departure
from core.reference.findings import draft_findings
from core.reference.printed import as_shown, flag_of, side_difference, side_ratio
from core.reference.results_table import results_table
from core.reference.sets import Limit, ReferenceSet
from core.results import Value
from core.review import Aspect, Flag, Judgement, Measurements, NormalRange, Review, SideValue
from core.study import Study
from core.trace import Side

_IMPOSSIBLE = "the value is impossible"


@dataclass(frozen=True)
class _Case:
    judgement: Judgement
    choice: Choice
    given: Circumstances


def circumstances_of(study: Study, patient: Patient | None, side: Side | None, measured: SideValue) -> Circumstances:
    keys, conditions = [key for key, _ in measured.markers], study.conditions_of(side)
    sites = [key.site or next((step.site for step in study.protocol.steps), "") for key in keys]
    wanted, step = set(keys), study.protocol.step_for(sites[-1] if sites else "")
    return Circumstances(
        age_years=study.hearing.corrected_years(patient.age_years(study.recorded_at.date())) if patient else None,
        sex=patient.sex if patient else None,
        height_cm=patient.height_cm if patient else None,
        weight_kg=patient.weight_kg if patient else None,
        traces=tuple(
            t for t in study.included_traces if not t.control and (t.key in wanted if keys else t.side == side)
        ),
        distance_mm=conditions.distances_mm.get(sites[-1]) if sites else None,
        temperature_c=conditions.temperature_c,
        check_deg=((step.stimulus if step else None) or study.protocol.stimulus).check_deg,
        simulated=study.simulated,
    )


def _bounds(choice: Choice, value: Value, given: Circumstances) -> tuple[float | None, float | None]:
    if (limit := choice.limit) is None:
        return None, None
    factor = unit_factor(limit.unit, value.unit) or 1
    low, high = (limit.moved(bound, given.age_years, given.height_cm) for bound in (limit.low, limit.high))
    low, high = (None if bound is None else as_shown(bound * factor, value.decimals) for bound in (low, high))
    return low, high


def _z(limit: Limit, shown: float, value: Value, given: Circumstances) -> float | None:
    mean = limit.moved(limit.mean, given.age_years, given.height_cm)
    if mean is None or not limit.sd or value.bound or (limit.log and shown <= 0):
        return None
    number = shown / (unit_factor(limit.unit, value.unit) or 1)
    return (math.log(number / mean) if limit.log else number - mean) / limit.sd


def _against(bare: Judgement, value: Value, choice: Choice, given: Circumstances) -> Judgement:
    if (limit := choice.limit) is None or choice.origin is None:
        return replace(bare, reason=choice.reason, missing=choice.missing)
    low, high = _bounds(choice, value, given)
    judged = replace(bare, low=low, high=high, reference=choice.origin.title)
    if bare.number is None:
        return judged
    shown = as_shown(bare.number, value.decimals)
    flag = flag_of(shown, low, high)
    caveat = departures.caveat(list(choice.departures), shown, low, high)
    # The true value lies beyond a bound, so a bound proves a flag on that side only.
    toward, limit_ahead = ("high", high) if value.bound == "≥" else ("low", low)
    if value.bound and flag != toward and (flag or limit_ahead is not None):
        flag, caveat = "", "it is only a bound"
    return replace(judged, z=_z(limit, shown, value, given), flag=flag, caveat=caveat)


def _judged(bare: Judgement, value: Value, choice: Choice, given: Circumstances) -> _Case:
    """However far the technique departs from a set's, a value that this cannot explain keeps its flag."""
    if choice.distant:
        judgement = _against(bare, value, choice.distant, given)
        if judgement.flag in ("high", "low") and not judgement.caveat:
            return _Case(judgement, choice.distant, given)
    return _Case(_against(bare, value, choice, given), choice, given)


def _case(bare: Judgement, measured: SideValue, given: Circumstances, sets: Sequence[ReferenceSet]) -> _Case:
    bare = replace(bare, number=measured.value.number, doubtful=measured.doubtful)
    choice = choose(sets, bare.name, bare.of, measured.value.unit, given)
    if measured.impossible:
        choice = Choice(reason=_IMPOSSIBLE if choice.limit or choice.reason else "")
    return _judged(bare, measured.value, choice, given)


def judge_value(
    name: str,
    side: Side | None,
    measured: SideValue,
    given: Circumstances,
    sets: Sequence[ReferenceSet],
    of: Aspect = "value",
) -> tuple[Judgement, str]:
    """One that is no value of a single study, with the line that says where its limit comes from, if it has one."""
    case = _case(Judgement(name=name, side=side, of=of), measured, given, sets)
    return case.judgement, next(iter(_limit_lines([case])), "")


def _lacks_obligate_wave(study: Study, measurements: Measurements, measured: SideValue) -> bool:
    for key, name in measured.markers if measured.absent else ():
        marker = response.markers.get(name) if (response := measurements.of(key)) else None
        is_obligate = any(rule.obligate and rule.name == name for rule in study.protocol.markers_for(key))
        if is_obligate and (marker is None or marker.latency_ms is None):
            return True
    return False


def _unlike_sides(values: Sequence[Value], cases: Sequence[_Case], is_latency: bool) -> Iterator[Departure]:
    """What the two recordings did not share, as shifts of the side difference."""
    left, right = (case.given for case in cases)
    unit, numbers = values[0].unit, [value.number or 0.0 for value in values]
    sign = 1 if numbers[0] >= numbers[1] else -1
    if left.temperature_c is not None and right.temperature_c is not None:
        colder_c = right.temperature_c - left.temperature_c
        if abs(colder_c) > departures.SIDES_TOLERANCE_C:
            text = f"the unequal temperatures ({left.temperature_c:g} and {right.temperature_c:g} °C)"
            yield Departure(text, sign * departures.shift_by_cold(unit, min(numbers), colder_c))
    left_mm, right_mm = left.distance_mm, right.distance_mm
    if is_latency and left_mm and right_mm and abs(left_mm - right_mm) > departures.DISTANCE_TOLERANCE_MM:
        text = f"the unequal distances ({left_mm:g} and {right_mm:g} mm)"
        yield Departure(text, sign * departures.shift_by_distance(unit, min(numbers), left_mm, right_mm))


def _between_sides(
    name: str, sides: Sequence[SideValue], cases: Sequence[_Case], sets: Sequence[ReferenceSet]
) -> Iterator[_Case]:
    """A limit between the sides needs both sides to fit its set."""
    values = [side.value for side in sides]
    difference, ratio = side_difference(*sides), side_ratio(*sides)
    aspects: dict[Aspect, Value] = {"side-difference": difference, "side-ratio": ratio}
    for of, value in aspects.items():
        choices = [choose(sets, name, of, value.unit, case.given) for case in cases]
        choices = [choice.distant or choice for choice in choices]  # What both sides share cancels between them.
        choice = next((choice for choice in choices if choice.limit is None), choices[0])
        unlike = _unlike_sides(values, cases, cases[0].given.kind == "latency") if of == "side-difference" else ()
        if choice.limit or choice.reason:
            number = None if value.number is None else abs(value.number)
            bare = Judgement(name=name, side=None, of=of, number=number, doubtful=value.doubtful)
            yield _judged(bare, value, replace(choice, departures=tuple(unlike)), cases[0].given)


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
    delay_ms = delay_ms_of(study, key)
    yield NormalRange(key, name, from_ms + delay_ms, judgement.high + delay_ms)


def _limit_lines(cases: Sequence[_Case]) -> list[str]:
    used: dict[ReferenceSet, list[_Case]] = {}
    for case in cases:
        if case.choice.origin:
            used.setdefault(case.choice.origin, []).append(case)
    lines = []
    for origin, own in used.items():
        assumed = dict.fromkeys(text for case in own for text in assumptions(origin, case.given))
        despite = dict.fromkeys(departure.text for case in own for departure in case.choice.departures)
        parts = [f"Limits: {origin.citation}", origin.technique.rstrip(".")]
        if assumed:
            parts.append(f"Assumed, since not recorded: {' and '.join(assumed)}")
        if despite:
            parts.append(f"Applied despite {' and '.join(despite)}")
        lines.append(" ".join(f"{part}." for part in parts if part))
    return lines


def _sources(study: Study, measurements: Measurements, cases: Sequence[_Case], labels: dict[str, str]) -> list[str]:
    lines = _limit_lines(cases)
    refused: dict[str, dict[str, None]] = {}
    for case in cases:
        if case.choice.reason and case.choice.reason != _IMPOSSIBLE:
            refused.setdefault(case.choice.reason, {})[labels[case.judgement.name]] = None
    is_whole = not lines and len(refused) == 1
    for reason, names in refused.items():
        lines.append(f"No reference{'' if is_whole else ' for ' + ', '.join(names)}: {reason}.")
    if cases and not lines:
        lines.append("No reference: no set of limits in use covers this test.")
    before = [f"Reviewed and accepted: {doubt.problem}" for doubt in measurements.doubts if doubt.settled]
    if cleaned := dict.fromkeys(trace.label for trace in study.included_traces if trace.cleaned):
        before.append(f"Measured after stimulus artifact removal: {'; '.join(cleaned)}.")
    if study.earphone_delay_ms:
        whose = "a display" if study.protocol.stimulus.kind == "checkerboard" else "an earphone"
        before.append(f"Latencies are less {whose} delay of {study.earphone_delay_ms:g} ms, which the traces include.")
    return [*before, *lines]


def judge(study: Study, patient: Patient | None = None, sets: Sequence[ReferenceSet] = ()) -> Review:
    """`sets` are those for the study's protocol, in the order in which to try them."""
    measurements = measure(study)
    cases: dict[tuple[str, Side | None], _Case] = {}
    ranges: list[NormalRange] = []
    kinds = {rule.name: rule.kind for rule in study.protocol.values}
    for side in measurements.sides:
        for name, measured in side.values.items():
            given = circumstances_of(study, patient, side.side, measured)
            flag: Flag = "absent" if _lacks_obligate_wave(study, measurements, measured) else ""
            bare = Judgement(name=name, side=side.side, flag=flag)
            case = _case(bare, measured, replace(given, kind=kinds.get(name, "")), sets)
            cases[name, side.side] = case
            ranges += _normal_range(study, measured, case)
    values = {(name, side.side): own for side in measurements.sides for name, own in side.values.items()}
    labels = {name: own.value.label or name for (name, _), own in values.items()}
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
        sources=tuple(_sources(study, measurements, every_case, labels)),
    )
