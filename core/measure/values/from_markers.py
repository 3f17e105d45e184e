"""A protocol's values from markers, and from other values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.caution import Fault
from core.dsp.between_samples import one_sample_at, sample_at
from core.measure.delay import delay_ms_of
from core.measure.remembered import remembered
from core.protocol import Protocol
from core.protocol.measuring import OF_MARKERS, ValueRule
from core.response import Response
from core.results import Lack, Value
from core.review import MeasuredMarker, MeasuredResponse, SideValue, Status
from core.study import Study
from core.trace import ResponseKey, Trace

_UNITS = {
    **dict.fromkeys(("latency", "interval"), "ms"),
    **dict.fromkeys(("drop", "increase", "persistence", "decrement", "increment"), "%"),
    **dict.fromkeys(("ratio", "terminal_index"), ""),
    "amplitude": "µV",
    "area": "µV·ms",
    "velocity": "m/s",
}
# Fine enough that rounding does not decide a flag against limits that are published to a tenth or a whole.
_DECIMALS = {"ms": 2, "m/s": 1, "%": 1, "": 2, "mV": 2, "mV·ms": 1}
_LONG_SWEEP_MS = 200  # Latencies of slow responses are given to a tenth of a millisecond.
_SMALL_UV_PER_DIV = 10  # Below this gain, microvolts are given to a hundredth.
_OUT_OF_ORDER = "markers out of order"


@dataclass(frozen=True, eq=False)
class Marked:
    """A response with its markers and verdict."""

    response: Response
    measured: MeasuredResponse
    clipped_ms: tuple[tuple[float, float], ...] = ()

    @property
    def key(self) -> ResponseKey:
        return self.response.key


def rule_named(protocol: Protocol, name: str) -> ValueRule:
    return next(rule for rule in protocol.values if rule.name == name)


def unit_of(protocol: Protocol, value_name: str) -> str:
    rule = rule_named(protocol, value_name)
    if rule.kind in ("threshold", "motor_threshold"):
        return protocol.stimulus.unit
    return rule.unit or _UNITS[rule.kind] if rule.kind in _UNITS else unit_of(protocol, rule.operands[0][1])


def _decimals(protocol: Protocol, unit: str) -> int | None:
    """The same wherever a value is printed, since it is judged as it is printed."""
    if unit == "ms" and protocol.sweep.length_ms >= _LONG_SWEEP_MS:
        return 1
    if unit.startswith("µV"):
        return 2 if protocol.display.uv_per_div < _SMALL_UV_PER_DIV else 1
    return _DECIMALS.get(unit)


def value_of(protocol: Protocol, rule: ValueRule, number: float | None, reason: str = "") -> Value:
    unit = unit_of(protocol, rule.name)
    decimals = _decimals(protocol, unit) if rule.decimals is None else rule.decimals
    value = Value(number, unit, rule.label or rule.name, decimals)
    if number is not None:
        return value
    return replace(value, reason=str(reason), lack=reason if isinstance(reason, Lack) else None)


def resting_on(value: Value, parts: Sequence[SideValue]) -> SideValue:
    if value.lack is Lack.NOT_TESTED:
        return SideValue(value)
    return SideValue(
        value,
        tuple(dict.fromkeys(marker for part in parts for marker in part.markers)),
        by_person=any(part.by_person for part in parts),
        doubtful=any(part.doubtful for part in parts),
        absent=value.value is None and any(part.absent for part in parts),
        faults=tuple(dict.fromkeys(fault for part in parts for fault in part.faults)),
        impossible=any(part.impossible for part in parts),
    )


def _distance_mm(study: Study, key: ResponseKey) -> float | None:
    return study.conditions_of(key.side).distances_mm.get(study.protocol.place_of(key)[0])


def _velocity(study: Study, rule: ValueRule, keys: Sequence[ResponseKey], times_ms: Sequence[float]) -> float | str:
    far_mm = _distance_mm(study, keys[-1])
    near_mm = _distance_mm(study, keys[0]) if rule.from_stimulus and len(keys) > 1 else 0.0
    if far_mm is None or near_mm is None:
        return "no distance"
    if far_mm <= near_mm:
        return "distances out of order"
    travel_ms = times_ms[-1] - (times_ms[0] if len(times_ms) > 1 else 0)
    return (far_mm - near_mm) / travel_ms if travel_ms > 0 else _OUT_OF_ORDER


def _amplitude_uv(traces: Sequence[Trace], times_ms: Sequence[float]) -> float | str:
    """From the level before the stimulus, from another marker, or from the line that joins two others."""
    levels = [one_sample_at(trace, time_ms) for trace, time_ms in zip(traces, times_ms, strict=True)]
    if len(levels) == 1:
        before = traces[0].samples[traces[0].between(traces[0].start_ms, -traces[0].step_ms)]
        return abs(levels[0] - (float(before.mean()) if len(before) else 0.0))
    if len(levels) == 2:
        return abs(levels[1] - levels[0])
    if not times_ms[0] < times_ms[1] < times_ms[2]:
        return _OUT_OF_ORDER
    return abs(levels[1] - float(np.interp(times_ms[1], times_ms[::2], levels[::2])))


@remembered
def _area_uv_ms(lone: Sequence[Trace], from_ms: float, to_ms: float) -> float | str:
    """On the main side of the line that joins the two markers."""
    if to_ms <= from_ms:
        return _OUT_OF_ORDER
    trace = lone[0]
    times_ms = np.concatenate([[from_ms], trace.times_ms[trace.between(from_ms, to_ms)], [to_ms]])
    levels = sample_at(trace, times_ms)
    above = levels - np.interp(times_ms, times_ms[[0, -1]], levels[[0, -1]])
    return max(float(np.trapezoid(np.maximum(sign * above, 0), times_ms)) for sign in (1, -1))


def _read(study: Study, rule: ValueRule, owners: Sequence[Marked], times_ms: Sequence[float]) -> float | str:
    """The number, or why there is none."""
    if rule.kind == "latency":
        return times_ms[0] - delay_ms_of(study, owners[0].key)
    if rule.kind == "interval":
        return times_ms[1] - times_ms[0] if times_ms[1] > times_ms[0] else _OUT_OF_ORDER
    if rule.kind == "velocity":
        return _velocity(study, rule, [owner.key for owner in owners], times_ms)
    traces = [owner.response.mean for owner in owners]
    size = _area_uv_ms(traces[:1], *times_ms) if rule.kind == "area" else _amplitude_uv(traces, times_ms)
    return size / 1000 if rule.unit.startswith("mV") and not isinstance(size, str) else size


def owner_of(protocol: Protocol, site: str, name: str, marked: Sequence[Marked]) -> Marked | None:
    """The first response that should have the marker: the protocol's own channel, at the strongest stimulus."""
    for each in marked:
        at_site = site in ("", protocol.place_of(each.key)[0])
        if (
            at_site
            and not each.key.presentation.clamped
            and any(rule.name == name for rule in protocol.markers_for(each.key))
        ):
            return each
    return None


def _is_clipped(owner: Marked, times_ms: Sequence[float]) -> bool:
    step_ms = owner.response.mean.step_ms
    return any(first - step_ms <= max(times_ms) and min(times_ms) <= last + step_ms for first, last in owner.clipped_ms)


def from_markers(study: Study, rule: ValueRule, marked: Sequence[Marked]) -> SideValue:
    protocol, operands = study.protocol, rule.operands
    found: list[tuple[Marked, str, MeasuredMarker | None]] = []
    for site, name in operands:
        if (owner := owner_of(protocol, site, name, marked)) is None:
            return SideValue(value_of(protocol, rule, None, Lack.NOT_TESTED))
        found.append((owner, name, owner.measured.markers.get(name)))
    if len(found) == 3 and ((end := found[2][2]) is None or end.latency_ms is None):
        found.pop()  # A potential that has not ended within the sweep is measured from its onset alone.
    markers = [marker for *_, marker in found if marker]
    times_ms = [marker.latency_ms for marker in markers if marker.latency_ms is not None]
    absent = len(times_ms) < len(markers)
    if len(times_ms) == len(found):
        read = _read(study, rule, [owner for owner, *_ in found], times_ms)
    else:
        unsure = any(not marker and owner.measured.status is Status.INCONCLUSIVE for owner, _, marker in found)
        read = Lack.ABSENT if absent else Lack.INCONCLUSIVE if unsure else "not marked"
    value = value_of(protocol, rule, None, read) if isinstance(read, str) else value_of(protocol, rule, read)
    faults = [fault for marker in markers for fault in marker.faults]
    if value.number is not None and rule.kind in ("amplitude", "area") and _is_clipped(found[0][0], times_ms):
        value = replace(value, bound="≥")
        faults += [fault for fault in found[0][0].measured.faults if fault is Fault.CLIPPING]
    return SideValue(
        value,
        tuple((owner.key, name) for owner, name, _ in found),
        by_person=any(marker.by_person for marker in markers),
        doubtful=bool(faults) or any(marker.doubtful for marker in markers),
        absent=absent,
        faults=tuple(dict.fromkeys(faults)),
    )


def _combined(study: Study, rule: ValueRule, first: float, second: float, parts: Sequence[SideValue]) -> float | str:
    if rule.equal_distances:
        distances_mm = {_distance_mm(study, key) for part in parts for key, _ in part.markers}
        if None in distances_mm or len(distances_mm) > 1:
            return "no distance" if None in distances_mm else "distances differ"
    if rule.kind == "difference":
        return first - second
    if rule.kind == "terminal_index":
        if not parts[1].markers or (distance_mm := _distance_mm(study, parts[1].markers[0][0])) is None:
            return "no distance"
        first, second = distance_mm, first * second
    if rule.kind in ("drop", "increase"):
        first, second = 100 * (first - second) * (1 if rule.kind == "drop" else -1), first
    return first / second if second > 0 else "undefined"


def bounded(value: Value, first: Value, second: Value, *, rising: bool) -> Value:
    """A value made of two that may be clipped. `rising` says that it grows with the first and falls with the second."""
    if value.number is None or not (first.bound or second.bound):
        return value
    if first.bound and second.bound:
        return replace(value, value=None, reason="both clipped", lack=Lack.INCONCLUSIVE)
    is_least = (first.bound == "≥" or second.bound == "≤") == rising
    return replace(value, bound="≥" if is_least else "≤")


def from_values(study: Study, rule: ValueRule, earlier: Mapping[str, SideValue]) -> SideValue:
    parts = [earlier[name] for _, name in rule.operands]
    first, second = (part.value for part in parts)
    if first.number is None or second.number is None:
        lacking = next((part.value for part in parts if part.absent), first if first.number is None else second)
        return resting_on(value_of(study.protocol, rule, None, lacking.lack or lacking.reason), parts)
    if first.unit.startswith("mV") != second.unit.startswith("mV") and "V" in first.unit and "V" in second.unit:
        second = replace(second, value=second.number * (0.001 if first.unit.startswith("mV") else 1000))
    number = _combined(study, rule, first.number, second.number or 0.0, parts)
    if isinstance(number, str):
        return resting_on(value_of(study.protocol, rule, None, number), parts)
    return resting_on(
        bounded(value_of(study.protocol, rule, number), first, second, rising=rule.kind != "increase"), parts
    )


def of_one_response(study: Study, marked: Marked) -> dict[str, SideValue]:
    """The values whose markers all lie on this response."""
    rules = (rule for rule in study.protocol.values if rule.kind in OF_MARKERS)
    values = {rule.name: from_markers(study, rule, [marked]) for rule in rules}
    return {name: value for name, value in values.items() if value.markers}
