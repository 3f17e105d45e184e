"""Values across tests: differences between nerves, their sum, ratios and the central conduction time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from core.conduction.readings import Reading, last_test, named_test, reading_of
from core.measure.values.from_markers import resting_on
from core.patient import Patient, fold
from core.reference.judging import circumstances_of, judge_value
from core.reference.sets import ReferenceSet
from core.results import Lack, Value
from core.summary.examined import Examined, Tested
from core.trace import Side

SIDES = (Side.LEFT, Side.RIGHT, None)
_TURN_MS = 1.0  # That an impulse takes to come back out of the motor neuron.


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """`of` holds "protocol/value" names. The largest is a value of its own test, and keeps that one's limit.

    A central time takes the F-waves of whichever nerve was recorded from the same muscle.
    """

    name: str
    label: str
    kind: Literal["largest", "sum", "difference", "ratio", "central-time"]
    of: tuple[str, ...]
    unit: str = "ms"
    decimals: int = 1
    either_side: bool = False  # The second value may come from the other side, where this one lacks it.

    @property
    def operands(self) -> list[tuple[str, str]]:
        return [(protocol, name) for protocol, _, name in (operand.partition("/") for operand in self.of)]

    @property
    def protocols(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(protocol for protocol, _ in self.operands))


@dataclass(frozen=True, eq=False)
class Compared(Reading):
    rule: Comparison
    source: str = ""  # Of its limit, where no test of its own has given that.

    @property
    def name(self) -> str:
        return self.rule.name

    @property
    def protocols(self) -> tuple[str, ...]:
        return self.rule.protocols


def _muscles(tested: Tested, side: Side | None) -> set[str]:
    return {fold(trace.channel) for trace in tested.study.included_traces if trace.side == side}


def _central_parts(rule: Comparison, examined: Examined, side: Side | None) -> list[Reading | None]:
    protocol, name = rule.operands[0]
    cortex = last_test(examined, side, lambda own: own.name.partition("+")[0] == protocol)
    late = (t for t in reversed(examined.tests) if t.study.protocol.modality == "f-wave")
    nerve = next((t for t in late if cortex and _muscles(t, side) & _muscles(cortex, side) - {""}), None)
    return [reading_of(cortex, side, name), reading_of(nerve, side, "f_minimum"), reading_of(nerve, side, "m_latency")]


def _parts(rule: Comparison, examined: Examined, side: Side | None) -> list[Reading | None]:
    if rule.kind == "central-time":
        return _central_parts(rule, examined, side)
    parts = [reading_of(named_test(examined, side, protocol), side, name) for protocol, name in rule.operands]
    if rule.either_side and side and parts[-1] is None:
        protocol, name = rule.operands[-1]
        parts[-1] = reading_of(named_test(examined, side.opposite, protocol), side.opposite, name)
    return parts


def _number(rule: Comparison, numbers: Sequence[float]) -> float | None:
    if rule.kind == "sum":  # Of the parts as they are printed, so that a reader's own sum agrees.
        return sum(round(number, rule.decimals) for number in numbers)
    if rule.kind == "central-time":
        cortex_ms, f_ms, m_ms = numbers
        return cortex_ms - (f_ms + m_ms - _TURN_MS) / 2
    if rule.kind == "ratio":
        return numbers[0] / numbers[1] if numbers[1] > 0 else None
    return numbers[0] - numbers[1]


def _combined(
    rule: Comparison, parts: Sequence[Reading], patient: Patient | None, sets: Sequence[ReferenceSet]
) -> Compared:
    first, numbers = parts[0], [part.number for part in parts if part.number is not None]
    value = Value(_number(rule, numbers) if len(numbers) == len(parts) else None, rule.unit, rule.label, rule.decimals)
    if any(part.value.bound for part in parts):
        value = replace(value, value=None, reason="clipped", lack=Lack.INCONCLUSIVE)
    elif value.number is None:
        lacking = next((part.value for part in parts if part.value.number is None), Value(None, reason="undefined"))
        value = replace(value, reason=lacking.reason, lack=lacking.lack)
    measured = replace(resting_on(value, [part.measured for part in parts]), markers=first.measured.markers)
    names = {part.tested.study.protocol.name for part in parts}
    own = [found for found in sets if found.in_use and names & set(found.protocols)]
    # The limit must hold for each of the tests: one cold hand, or another muscle, withholds it.
    givens = [circumstances_of(part.tested.study, patient, part.side, part.measured) for part in parts]
    judged = [judge_value(rule.name, first.side, measured, given, own) for given in givens]
    judgement, source = min(judged, key=lambda pair: (pair[0].has_limit, not pair[0].caveat))
    return Compared(first.tested, measured, judgement, rule, source and f"{rule.label}. {source}")


def _largest(rule: Comparison, parts: Sequence[Reading]) -> Compared:
    """An absent response comes before any number, which could only make the nerve look better than it is."""
    chosen = max(parts, key=lambda part: (part.measured.absent, part.number is not None, part.number or 0))
    measured = replace(chosen.measured, value=replace(chosen.value, label=rule.label))
    return Compared(chosen.tested, measured, chosen.judgement, rule)


def values_across(
    examined: Examined, patient: Patient | None, rules: Sequence[Comparison], sets: Sequence[ReferenceSet]
) -> Iterator[Compared]:
    """Those whose tests have been done."""
    for rule in rules:
        for side in SIDES:
            parts = _parts(rule, examined, side)
            done = [part for part in parts if part]
            if rule.kind == "largest" and done:
                yield _largest(rule, done)
            elif done and len(done) == len(parts):
                yield _combined(rule, done, patient, sets)
