"""Left against right for each nerve: the difference in latency, and the loss of amplitude in percent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from core.conduction.readings import Reading, named_test, reading_of
from core.patient import Patient
from core.protocol.conduction import is_routine, site_values
from core.reference.judging import judge
from core.reference.printed import loss_percent, side_difference, side_ratio
from core.reference.sets import ReferenceSet
from core.review import Judgement
from core.study import Study
from core.summary.examined import Examined, Tested
from core.trace import Side


@dataclass(frozen=True, eq=False)
class Difference:
    """`worse` is the longer or the smaller side, and `size` is in ms or in percent of the larger side."""

    size: float
    worse: Reading
    other: Reading
    limit: float | None
    flagged: bool

    @property
    def doubtful(self) -> bool:
        return self.worse.measured.doubtful or self.other.measured.doubtful


@dataclass(frozen=True, eq=False)
class BothSides:
    tested: Tested
    latency: Difference | None
    amplitude: Difference | None
    is_joined: bool  # From two studies, neither of which has spoken of the other side.


def _joined(left: Study, right: Study) -> Study:
    halves = ((left, Side.LEFT), (right, Side.RIGHT))
    return replace(
        right,
        traces=tuple(t for study, side in halves for t in study.traces if t.side is side),
        markers=tuple(m for study, side in halves for m in study.markers if m.response.side is side),
        verdicts=tuple(v for study, side in halves for v in study.verdicts if v.response.side is side),
        conditions=tuple(study.conditions_of(side) for study, side in halves),
        settled=(*left.settled, *right.settled),
    )


def _between(tested: Tested, name: str, of: str) -> Judgement:
    own = (j for j in tested.review.judgements if (j.name, j.of) == (name, of))
    return next(own, Judgement(name=name, side=None))


def _latency(pair: Sequence[Reading], judgement: Judgement) -> Difference | None:
    shorter, longer = sorted(pair, key=lambda reading: reading.number or 0)
    if shorter.number is None or longer.number is None:
        return None
    return Difference(
        abs(side_difference(longer.measured, shorter.measured).number or 0),
        longer,
        shorter,
        judgement.high,
        bool(judgement.flag),
    )


def _loss(pair: Sequence[Reading], judgement: Judgement) -> Difference | None:
    smaller, larger = sorted(pair, key=lambda reading: reading.number or 0)
    if not larger.number or (smaller.number is None and not smaller.measured.absent):
        return None
    loss = loss_percent(side_ratio(smaller.measured, larger.measured).number or 0)
    limit = None if judgement.low is None else loss_percent(judgement.low)
    return Difference(loss, smaller, larger, limit, bool(judgement.flag) or (limit is not None and loss == 100))


def side_differences(examined: Examined, patient: Patient | None, sets: Sequence[ReferenceSet]) -> Iterator[BothSides]:
    """At the distal site, and only where both sides were recorded from the same place."""
    for name in dict.fromkeys(t.study.protocol.name for t in examined.tests if is_routine(t.study.protocol)):
        left, right = (named_test(examined, side, name) for side in Side)
        if left is None or right is None:
            continue
        both, protocol = right, right.study.protocol
        if left is not right:
            study, own = _joined(left.study, right.study), [s for s in sets if s.in_use and name in s.protocols]
            both = Tested(study, judge(study, patient, own), right.title)
        names = site_values(protocol, next((step.site for step in protocol.steps if not step.optional), ""))
        found = {}
        for quantity, of, measure in (("latency", "side-difference", _latency), ("amplitude", "side-ratio", _loss)):
            value = names.get(quantity, "")
            pair = list(filter(None, (reading_of(left, Side.LEFT, value), reading_of(right, Side.RIGHT, value))))
            if len(pair) == 2 and len({key.channel for own in pair for key, _ in own.measured.markers}) == 1:
                found[quantity] = measure(pair, _between(both, value, of))
        if any(found.values()):
            yield BothSides(both, found.get("latency"), found.get("amplitude"), left is not right)
