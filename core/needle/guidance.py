"""What a laboratory knows about needle examinations: muscles to sample, risks, and limits of motor unit potentials."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.reference.sets import VERIFICATION_TEXTS, Verification

NEEDLE_DETAIL, NEEDLES = "Needle", ("concentric", "monopolar")  # Among a study's details.
WANTED_UNITS = 20
_ALLOWED_OUTLIERS = 2


@dataclass(frozen=True, kw_only=True)
class MuscleList:
    title: str
    words: tuple[str, ...] = ()  # One of which in the examination's question suggests it.
    muscles: tuple[str, ...]
    source: str


@dataclass(frozen=True, kw_only=True)
class Bleeding:
    advice: str
    deep_advice: str
    deep_muscles: tuple[str, ...]
    source: str


@dataclass(frozen=True, kw_only=True)
class OutlierLimits:
    muscle: str
    amplitude_uv: tuple[float, float]
    duration_ms: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class UnitLimits:
    source: str
    verification: Verification
    needle: str
    caveat: str = ""  # Why they may not hold here. A judgement by them is then doubtful.
    muscles: tuple[OutlierLimits, ...]

    @property
    def citation(self) -> str:
        origin = f"{self.source}; {self.needle} needle; {VERIFICATION_TEXTS[self.verification]}"
        return f"Limits of motor unit potentials: {origin}. {self.caveat}".strip()

    def of(self, muscle: str, needle: str) -> OutlierLimits | None:
        """None for another kind of needle; `needle` is empty if it was not stated."""
        own = (limits for limits in self.muscles if limits.muscle == muscle and needle in ("", self.needle))
        return next(own, None)


@dataclass(frozen=True, kw_only=True)
class NeedleGuidance:
    lists: tuple[MuscleList, ...]
    bleeding: Bleeding
    unit_limits: UnitLimits

    def lists_for(self, question: str) -> list[MuscleList]:
        return [each for each in self.lists if any(word in question.casefold() for word in each.words)]

    def lists_matching(self, typed: str) -> list[MuscleList]:
        def is_begun(word: str, each: MuscleList) -> bool:
            return any(part.startswith(word) for part in each.title.casefold().split())

        return [each for each in self.lists if all(is_begun(word, each) for word in typed.casefold().split())]


@dataclass(frozen=True)
class Outliers:
    """Among the first twenty values, for which the limits were made."""

    below: int
    above: int

    @classmethod
    def among(cls, values: Sequence[float], limits: tuple[float, float], decimals: int) -> "Outliers":
        rounded = [round(value, decimals) for value in values[:WANTED_UNITS]]
        return cls(sum(value < limits[0] for value in rounded), sum(value > limits[1] for value in rounded))

    @property
    def is_low(self) -> bool:
        return self.below > _ALLOWED_OUTLIERS

    @property
    def is_high(self) -> bool:
        return self.above > _ALLOWED_OUTLIERS
