"""Logic in which what was not tested is unknown, and a doubt is never lost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, TypeVar

Grade = TypeVar("Grade")


class Truth(IntEnum):
    """In this order, “and” is the least of its parts and “or” the greatest."""

    NO = 0
    DOUBTFUL_NO = 1
    UNKNOWN = 2
    DOUBTFUL_YES = 3
    YES = 4

    @classmethod
    def of(cls, holds: bool | None, *, doubtful: bool = False) -> "Truth":
        if holds is None:
            return cls.UNKNOWN
        if doubtful:
            return cls.DOUBTFUL_YES if holds else cls.DOUBTFUL_NO
        return cls.YES if holds else cls.NO

    @property
    def met(self) -> bool:
        return self > Truth.UNKNOWN

    @property
    def unmet(self) -> bool:
        return self < Truth.UNKNOWN

    @property
    def doubtful(self) -> bool:
        return self in (Truth.DOUBTFUL_NO, Truth.DOUBTFUL_YES)

    @property
    def settled(self) -> bool:
        return self in (Truth.NO, Truth.YES)

    @property
    def opposite(self) -> "Truth":
        return Truth(Truth.YES - self)

    @property
    def words(self) -> str:
        return ("no", "no?", "unknown", "yes?", "yes")[self]


def all_of(truths: Iterable[Truth]) -> Truth:
    return min(truths, default=Truth.YES)


def any_of(truths: Iterable[Truth]) -> Truth:
    return max(truths, default=Truth.NO)


def at_least(count: int, truths: Iterable[Truth]) -> Truth:
    return next(iter(sorted(truths, reverse=True)[count - 1 :]), Truth.NO)


@dataclass(frozen=True)
class Grading(Generic[Grade]):
    possible: tuple[Grade, ...]  # In the order of the rows. More than one while something is unknown.
    doubtful: bool

    @property
    def known(self) -> Grade | None:
        return self.possible[0] if len(self.possible) == 1 else None


def first_that_holds(rows: Sequence[tuple[Grade, Truth]], otherwise: Grade) -> Grading[Grade]:
    possible, doubtful = [], False
    for grade, truth in [*rows, (otherwise, Truth.YES)]:
        doubtful |= truth.doubtful
        if not truth.unmet:
            possible.append(grade)
        if truth.met:
            break
    return Grading(tuple(dict.fromkeys(possible)), doubtful)
