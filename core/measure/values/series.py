"""One value from many responses: a threshold, a maximum, a persistence, a decrement."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from core.measure.bursts.motor_evoked import is_contracting
from core.measure.values.from_markers import Marked, bounded, resting_on, rule_named, unit_of, value_of
from core.measure.values.thresholds import Bracket, bracket_of
from core.protocol import Protocol
from core.protocol.measuring import ValueRule
from core.results import Lack
from core.review import SideValue
from core.trace import ResponseKey

Readings = Mapping[ResponseKey, Mapping[str, SideValue]]  # The values of each response.
_MOST_UNJUDGED = 0.2  # Of the sweeps; with more, a persistence is doubtful.
_THRESHOLD_UV, _THRESHOLD_TRIALS = 50.0, 5  # Of a motor threshold, by the IFCN's rule.
_FOURTH, _FIFTH = 3, 4  # Places after the first of a train.


def series_of(protocol: Protocol, site: str, name: str, marked: Sequence[Marked], readings: Readings) -> list[Marked]:
    """The responses of the first site and channel that have the value."""
    own = [each for each in marked if name in readings[each.key] and site in ("", protocol.place_of(each.key)[0])]
    return [each for each in own if (each.key.site, each.key.channel) == (own[0].key.site, own[0].key.channel)]


def level_bracket(series: Sequence[Marked]) -> Bracket:
    return bracket_of({each.key.level: each.measured.status for each in series if each.key.level is not None})


def _threshold(protocol: Protocol, rule: ValueRule, series: Sequence[Marked], parts: Sequence[SideValue]) -> SideValue:
    levelled = [each for each in series if each.key.level is not None and not each.key.presentation.clamped]
    if len({(each.key.presentation, each.response.mean.level_unit) for each in levelled}) > 1:
        return SideValue(replace(value_of(protocol, rule, None, "one for each stimulus"), unit=""))
    if len(levelled) < 2:
        return SideValue(value_of(protocol, rule, None, "needs several levels"))
    by_person, bracket = any(each.measured.by_person for each in levelled), level_bracket(levelled)
    if (found := next((each for each in levelled if each.key.level == bracket.level), None)) is None:
        return SideValue(value_of(protocol, rule, None, Lack.INCONCLUSIVE), parts[0].markers, by_person)
    level, markers = found.key.level or 0.0, parts[series.index(found)].markers
    unit = found.response.mean.level_unit or protocol.stimulus.unit.partition(" ")[0]
    if bracket.relation == ">":
        reason = f"no response at {level:g} {unit}".strip()
        return SideValue(value_of(protocol, rule, None, reason), markers, by_person, absent=True)
    value = replace(value_of(protocol, rule, level), unit=unit, decimals=0 if float(level).is_integer() else 1)
    value = replace(value, bound="≤" if bracket.relation == "≤" else "")
    faults = found.measured.faults
    return SideValue(value, markers, by_person, doubtful=bool(bracket.conflicts or faults), faults=faults)


def _change(protocol: Protocol, rule: ValueRule, first: SideValue, later: SideValue) -> SideValue:
    """In percent of the first, and positive for the way that the rule names."""
    start, then = first.value.number, 0.0 if later.absent else later.value.number
    rise = 100 * (then - start) / start if start and then is not None else None
    number = -rise if rise and rule.kind == "decrement" else rise
    lacking = later.value if start else first.value
    value = value_of(protocol, rule, number, lacking.lack or lacking.reason)
    return resting_on(bounded(value, first.value, later.value, rising=rule.kind == "decrement"), [first, later])


def _decrement(protocol: Protocol, rule: ValueRule, series: Sequence[Marked], parts: Sequence[SideValue]) -> SideValue:
    """From the first to the fourth. Where the fourth was lost the fifth stands in, with doubt."""
    first = series[0].key.sequence or 0
    by_place = {(each.key.sequence or 0) - first: part for each, part in zip(series, parts, strict=True)}
    if _FOURTH in by_place:
        return _change(protocol, rule, parts[0], by_place[_FOURTH])
    if _FIFTH in by_place:
        return replace(_change(protocol, rule, parts[0], by_place[_FIFTH]), doubtful=True)
    return resting_on(value_of(protocol, rule, None, "needs four responses"), parts[:1])


def _increment(protocol: Protocol, rule: ValueRule, parts: Sequence[SideValue]) -> SideValue:
    """From the first to the largest of the others."""
    if len(parts) < 2:
        return resting_on(value_of(protocol, rule, None, "only one response"), parts)
    return _change(protocol, rule, parts[0], max(parts[1:], key=lambda part: part.value.number or 0))


def _motor_threshold(protocol: Protocol, rule: ValueRule, marked: Sequence[Marked], readings: Readings) -> SideValue:
    """The weakest stimulus that gives 50 µV in at least five trials and half of them, at rest (Groppa et al., 2012)."""
    site, name = rule.operands[0]
    series = series_of(protocol, site, name, marked, readings)
    series = series or series_of(protocol, protocol.place_of(ResponseKey())[0], name, marked, readings)
    by_level: dict[float, list[SideValue]] = {}
    for each in series:
        if each.key.level and not is_contracting(each.response.mean):
            by_level.setdefault(each.key.level, []).append(readings[each.key][name])
    if len(by_level) < 2:
        return SideValue(value_of(protocol, rule, None, Lack.NOT_TESTED))
    least = _THRESHOLD_UV / (1000 if unit_of(protocol, name) == "mV" else 1)
    answers = {level: sum((part.value.number or 0) >= least for part in parts) for level, parts in by_level.items()}
    enough = [level for level, count in answers.items() if count >= max(_THRESHOLD_TRIALS, len(by_level[level]) / 2)]
    if not enough:
        return SideValue(value_of(protocol, rule, None, "no intensity has given five responses"))
    level = min(enough)
    failed = [other for other, parts in by_level.items() if other < level and 2 * answers[other] < len(parts)]
    is_bracketed = any(len(by_level[other]) - answers[other] >= _THRESHOLD_TRIALS for other in failed)
    unit = series[0].response.mean.level_unit or protocol.stimulus.unit
    value = replace(value_of(protocol, rule, level), unit=unit, decimals=0, bound="" if is_bracketed else "≤")
    return resting_on(value, [part for part in by_level[level] if (part.value.number or 0) >= least])


def _persistence(protocol: Protocol, rule: ValueRule, parts: Sequence[SideValue]) -> SideValue:
    found = sum(part.value.number is not None for part in parts)
    unjudged = [part for part in parts if part.doubtful or (part.value.number is None and not part.absent)]
    number = 100 * found / len(parts) if found or len(unjudged) < len(parts) else None
    value = replace(value_of(protocol, rule, number, Lack.INCONCLUSIVE), decimals=0)
    return replace(
        resting_on(value, parts), doubtful=number is not None and len(unjudged) > _MOST_UNJUDGED * len(parts)
    )


def from_series(protocol: Protocol, rule: ValueRule, marked: Sequence[Marked], readings: Readings) -> SideValue:
    if rule.kind == "motor_threshold":
        return _motor_threshold(protocol, rule, marked, readings)
    site, name = rule.operands[0]
    if not (series := series_of(protocol, site, name, marked, readings)):
        return SideValue(value_of(protocol, rule, None, Lack.NOT_TESTED))
    parts = [readings[each.key][name] for each in series]
    if rule.kind == "threshold":
        return _threshold(protocol, rule, series, parts)
    if rule.kind == "decrement":
        return _decrement(protocol, rule, series, parts)
    if rule.kind == "increment":
        return _increment(protocol, rule, parts)
    if rule.kind == "persistence":
        return _persistence(protocol, rule, parts)
    ranked = [readings[each.key].get(rule.operands[-1][1], part) for each, part in zip(series, parts, strict=True)]
    numbers = {n: number for n, part in enumerate(ranked) if (number := part.value.number) is not None}
    if protocol.pools_trials:  # They include the weak stimuli of finding the intensity, which must not decide.
        clipped = {n for n in numbers if rule.kind == "maximum" and ranked[n].value.bound}  # Still at least that large.
        numbers = {n: number for n, number in numbers.items() if n in clipped or not ranked[n].doubtful} or numbers
    if not numbers and protocol.modality == "mep" and rule_named(protocol, name).kind == "interval":
        return SideValue(value_of(protocol, rule, None, Lack.NOT_TESTED))  # A muscle at rest has no silent period.
    if rule.kind != "first" and not numbers:
        # Absent only if no sweep could be hiding it.
        absent = sum(not part.absent for part in ranked) <= _MOST_UNJUDGED * len(ranked)
        value = value_of(protocol, rule, None, Lack.ABSENT if absent else Lack.INCONCLUSIVE)
        return replace(resting_on(value, parts), absent=absent, doubtful=False)
    if rule.kind == "mean":
        counted = [parts[n] for n in numbers]
        doubtful = sum(part.doubtful for part in counted) > _MOST_UNJUDGED * len(counted)
        return replace(resting_on(value_of(protocol, rule, fmean(numbers.values())), counted), doubtful=doubtful)
    least, most = (pick(numbers, key=numbers.__getitem__, default=0) for pick in (min, max))
    if rule.kind == "spread":
        spread = numbers[most] - numbers[least] if len(numbers) > 1 else None
        return resting_on(value_of(protocol, rule, spread, "only one response"), [parts[least], parts[most]])
    chosen = parts[0 if rule.kind == "first" else least if rule.kind == "minimum" else most]
    value = value_of(protocol, rule, chosen.value.number, chosen.value.reason)
    return resting_on(replace(value, bound=chosen.value.bound), [chosen])
