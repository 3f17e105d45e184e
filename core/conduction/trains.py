"""Repetitive stimulation read as a series round exercise: decrement, repair, exhaustion and increment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from core.conduction.readings import Reading, doubt_text, reading_of
from core.protocol import Exercise, Protocol
from core.reference.printed import broken_limit
from core.results import Value
from core.summary.examined import Tested
from core.trace import Side

EFFORT_S, AFTER_EFFORT_S = "Effort (s)", "After the effort (s)"  # Details of a train, as the clock gave them.
CHANGE_POINTS = 5.0  # Of decrement. Two trains at rest differ by less; Dawson's own choice.
_EXHAUSTED_FROM_S = 60.0  # It shows from one to four minutes after the effort.
_IRREGULAR = 0.05  # Of the first response: a true decrement never rises by this much before the fourth.
_PSEUDOFACILITATION_PERCENT = 10.0  # An area that changes by less has not changed.


def clock_text(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole} s" if whole < 60 else f"{whole // 60}:{whole % 60:02d} min"


@dataclass(frozen=True, eq=False, kw_only=True)
class Train:
    site: str
    exercise: Exercise | None
    amplitudes: tuple[Value, ...]  # Of its responses, in order.
    decrement: Reading | None = None
    area_decrement: Reading | None = None
    increment: Reading | None = None  # Within a fast train, or of the first response over that at rest.
    area_increment: Reading | None = None
    effort_s: float | None = None  # As timed.
    after_s: float | None = None

    @property
    def timing(self) -> str:
        if self.effort_s is not None and self.after_s is not None:
            return f"{clock_text(self.after_s)} after {self.effort_s:.0f} s of effort"
        return "not timed" if self.exercise else ""

    @property
    def elapsed_s(self) -> float | None:
        """Since the effort: by the clock, or else as planned."""
        return self.after_s if self.after_s is not None or not self.exercise else self.exercise.after_s

    @property
    def percent(self) -> float | None:
        """The decrement as it is printed."""
        return None if not self.decrement or self.decrement.number is None else round(self.decrement.number, 1)

    @property
    def is_abnormal(self) -> bool:
        return self.decrement is not None and self.decrement.judgement.flag == "high"

    @property
    def is_irregular(self) -> bool:
        sizes = [value.number or 0 for value in self.amplitudes[:4]]
        return any(later - earlier > _IRREGULAR * sizes[0] for earlier, later in pairwise(sizes))


def _value_names(protocol: Protocol, site: str) -> dict[str, str]:
    """By the field of `Train` that each fills."""
    kinds = {rule.name: rule.kind for rule in protocol.values if rule.series}
    firsts = {rule.name for rule in protocol.values if rule.kind == "first" and rule.operands[0][0] == site}
    names: dict[str, str] = {}
    for rule in protocol.values:
        own_site, operand = rule.operands[-1]
        if rule.kind in ("decrement", "increment") and (own_site or protocol.steps[0].site) == site:
            names.setdefault(f"area_{rule.kind}" if kinds[operand] == "area" else rule.kind, rule.name)
        elif rule.kind == "increase" and operand in firsts:
            names.setdefault("increment", rule.name)
    return names


def has_trains(protocol: Protocol) -> bool:
    return protocol.modality == "repetitive" and any(_value_names(protocol, step.site) for step in protocol.steps)


def trains_of(tested: Tested, side: Side | None) -> list[Train]:
    """Those that were recorded, in the protocol's order."""
    study, trains = tested.study, []
    size = next((rule.name for rule in study.protocol.values if rule.series and rule.kind == "amplitude"), "")
    for step in study.protocol.steps:
        own = [r for r in tested.review.measurements.responses if (r.key.side, r.key.site) == (side, step.site)]
        if not (own := [r for r in own if r.key.channel == own[0].key.channel and size in r.values]):
            continue
        details = next(t.acquisition.details for t in study.included_traces if t.key == own[0].key)
        readings = {field: reading_of(tested, side, n) for field, n in _value_names(study.protocol, step.site).items()}
        trains.append(
            Train(
                site=step.site,
                exercise=study.protocol.exercise_before(step.site),
                amplitudes=tuple(response.values[size] for response in own),
                effort_s=float(details[EFFORT_S]) if EFFORT_S in details else None,
                after_s=float(details[AFTER_EFFORT_S]) if AFTER_EFFORT_S in details else None,
                **readings,
            )
        )
    return trains


@dataclass(frozen=True, eq=False)
class Course:
    """How the decrement went from rest through exercise."""

    rest: Train | None
    repaired: Train | None
    exhausted: Train | None


def course_of(trains: Sequence[Train]) -> Course:
    measured = [train for train in trains if train.percent is not None]
    rest = next((train for train in measured if train.elapsed_s is None and "exercise" not in train.site), None)
    if rest is None or rest.percent is None:
        return Course(None, None, None)
    after = [train for train in measured if train is not rest and (train.exercise or "exercise" in train.site)]
    early, late = ([t for t in after if ((t.elapsed_s or 0) >= _EXHAUSTED_FROM_S) == own] for own in (False, True))
    repaired = (train for train in early if round(rest.percent - (train.percent or 0), 1) >= CHANGE_POINTS)
    most = max(late, key=lambda train: train.percent or 0, default=None)
    is_deeper = most and round((most.percent or 0) - rest.percent, 1) >= CHANGE_POINTS
    return Course(
        rest,
        next(repaired, None) if rest.is_abnormal else None,
        most if most and most.is_abnormal and is_deeper else None,
    )


def _when(train: Train) -> str:
    if train.after_s is not None:
        return train.timing
    if train.exercise and train.exercise.after_s:
        return f"{train.site} after exercise"
    return train.site.lower() if train.site.startswith("After") else f"at {train.site.lower()}"


def _beyond(reading: Reading) -> str:
    return f"{reading.value}, {broken_limit(reading.judgement, reading.value)}"


def sentences(trains: Sequence[Train]) -> Iterator[str]:
    """What is abnormal, and what exercise did to it."""
    course = course_of(trains)
    for train in trains:
        decrement, when = train.decrement, _when(train)
        if all(value.number is None for value in train.amplitudes):
            yield f"{train.site}: {train.amplitudes[0].text}."
        elif decrement and train is course.repaired:
            extent = "partly repaired" if train.is_abnormal else "repaired"
            yield f"It is {extent} {when}, to {decrement.value}{doubt_text(decrement)}."
        elif decrement and train is course.exhausted:
            yield f"Exhaustion: {when} the decrement deepens to {decrement.value}{doubt_text(decrement)}."
        elif decrement and train.is_abnormal and (train is course.rest or not _is_told(course)):
            yield f"Decrement {when}: {_beyond(decrement)}{doubt_text(decrement)}."
        if (increment := train.increment) and increment.judgement.flag:
            place = "in the fast train" if decrement is None else when
            yield f"Increment {place}: {_beyond(increment)}{doubt_text(increment)}."


def _is_told(course: Course) -> bool:
    """Further trains beyond the limit then add nothing that the table does not show."""
    return bool(course.exhausted or (course.rest and course.rest.is_abnormal))


def cautions(trains: Sequence[Train]) -> Iterator[str]:
    if irregular := [train.site for train in trains if train.is_abnormal and train.is_irregular]:
        yield f"The decrement is not smooth ({', '.join(irregular)}), as when the limb or the stimulator moves."
    at_rest = [train.percent for train in trains if train.site.startswith("Rest") and train.percent is not None]
    if at_rest and max(at_rest) - min(at_rest) > CHANGE_POINTS:
        yield f"The decrement at rest does not repeat: {' and '.join(f'{percent:g} %' for percent in at_rest)}."
    for train in trains:
        size, area = (own.number if own else None for own in (train.increment, train.area_increment))
        if size is not None and area is not None and area < _PSEUDOFACILITATION_PERCENT < size:
            yield f"The amplitude rises by {size:.0f} % while the area does not: pseudofacilitation."
