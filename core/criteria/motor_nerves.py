"""The four motor nerves on each side that the rules for demyelination count, each once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from core.criteria.case import Case, Stretch, Test
from core.criteria.outcome import Evidence, NextTest
from core.criteria.readings import Reading
from core.criteria.truth import Truth, all_of, any_of
from core.trace import Side

NERVES = ("median", "ulnar", "fibular", "tibial")


@dataclass(frozen=True, eq=False)
class MotorNerve:
    case: Case
    name: str
    side: Side

    @cached_property
    def motor(self) -> Test:
        return self.case.test("motor", self.name, self.side)

    @cached_property
    def f_waves(self) -> Test:
        return self.case.test("f-wave", self.name, self.side)

    @cached_property
    def amplitude(self) -> Reading:
        return self.motor["distal_amplitude"]

    def size(self, relation: str, of_limit: float) -> Evidence:
        return self.amplitude.against_limit(relation, of_limit, upper=False)

    def along(self, quantity: str, compare: Callable[[Reading, Stretch | None], Evidence]) -> list[Evidence]:
        """In each stretch away from the places of entrapment."""
        evidence = []
        for stretch in (s for s in self.motor.stretches if not s.is_entrapment_site):
            reading = stretch[quantity]
            if quantity.endswith("drop"):
                reading = self.case.without_anastomosis(stretch, reading)
            evidence.append(compare(reading, stretch))
        return evidence or [compare(self.motor[quantity], None)]

    def slow(self, relation: str, of_limit: float) -> list[Evidence]:
        """A stretch that was added on the spot takes the limit of the first."""
        first = self.motor["velocity"]
        return self.along(
            "velocity", lambda reading, _: reading.against_limit(relation, of_limit, of=first, upper=False)
        )

    def no_f_waves(self, least_of_limit: float) -> Evidence:
        return self.f_waves["f_minimum"].absent().given(self.size("≥", least_of_limit))


def by_size(small: Evidence, usual: Evidence, stricter: Evidence) -> Evidence:
    """A small response must meet the stricter figure, since the loss of its fastest fibres slows it."""
    if stricter.truth.met or small.truth is Truth.YES:
        return stricter
    if small.truth is Truth.NO or usual.truth.unmet:
        return usual
    return replace(
        usual,
        truth=min(usual.truth, small.truth.opposite),
        wanted=usual.wanted if not usual.truth.settled else small.wanted,
    )


def nerves_of(case: Case) -> list[MotorNerve]:
    """All that were tested, and those that are missing on the side with the most."""
    nerves = [MotorNerve(case, name, side) for side in (Side.RIGHT, Side.LEFT) for name in NERVES]
    tested = [nerve for nerve in nerves if nerve.motor.tested]
    if not tested:
        return []
    side = max((Side.RIGHT, Side.LEFT), key=lambda side: sum(nerve.side is side for nerve in tested))
    names = {nerve.name for nerve in tested}
    return [nerve for nerve in nerves if nerve in tested or (nerve.side is side and nerve.name not in names)]


def other_side(case: Case) -> tuple[NextTest, ...]:
    tests = (case.test("motor", name, side) for name in NERVES for side in Side)
    return tuple(wanted for test in tests if not test.tested and (wanted := test.wanted()))


def truth_of(evidence: Iterable[Evidence]) -> Truth:
    return any_of(e.truth for e in evidence)


def with_another(count: int, own: Sequence[Truth], further: Sequence[Truth]) -> Truth:
    """`own` in that many nerves, and `further` in one that is not among them."""
    truths = []
    for index, elsewhere in enumerate(further):
        rest = sorted((truth for n, truth in enumerate(own) if n != index), reverse=True)[:count]
        truths.append(all_of([elsewhere, *rest]) if len(rest) == count else Truth.NO)
    return any_of(truths)


def shown(evidence: Iterable[Evidence]) -> tuple[Evidence, ...]:
    """What is met first; a test that was not done stands once."""
    rows = {(e.label, e.condition if e.origin else ""): e if e.origin else replace(e, condition="") for e in evidence}
    return tuple(sorted(rows.values(), key=lambda e: -e.truth))
