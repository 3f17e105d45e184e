"""The scores of a needle examination. None is a column that was not examined, which never counts as normal."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from core.errors import FieldError
from core.trace import Samples, Side, read_only


class Insertional(StrEnum):
    DECREASED = "decreased"
    NORMAL = "normal"
    INCREASED = "increased"


class Discharge(StrEnum):
    COMPLEX_REPETITIVE = "complex repetitive"
    MYOTONIC = "myotonic"
    MYOKYMIC = "myokymic"
    NEUROMYOTONIC = "neuromyotonic"
    CRAMP = "cramp"


class Stability(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"


class Recruitment(StrEnum):
    EARLY = "early"
    NORMAL = "normal"
    MILDLY_REDUCED = "mildly reduced"
    MODERATELY_REDUCED = "moderately reduced"
    SEVERELY_REDUCED = "severely reduced"
    NO_UNITS = "no units"


class Activation(StrEnum):
    FULL = "full"
    REDUCED = "reduced"  # By pain, effort or a central lesion: it says nothing of the motor units.


class Interference(StrEnum):
    FULL = "full"
    REDUCED = "reduced"
    DISCRETE = "discrete"
    SINGLE_UNIT = "single unit"


class Pattern(StrEnum):
    """What the scores of one muscle add up to."""

    NOT_EXAMINED = "not examined"
    INCOMPLETE = "incomplete"  # Nothing abnormal, but not enough was scored to call it normal.
    NORMAL = "normal"
    NEUROGENIC = "neurogenic"
    MYOPATHIC = "myopathic"
    MIXED = "mixed"  # Signs of both, as in early reinnervation or a long-standing myopathy.
    NONSPECIFIC = "nonspecific"  # Abnormal in a way that either can cause, such as fibrillations alone.


NORMAL: dict[str, Any] = {
    "insertional": Insertional.NORMAL,
    "fibrillations": 0,
    "positive_waves": 0,
    "fasciculations": 0,
    "discharges": (),
    "amplitude": 0,
    "duration": 0,
    "polyphasia": 0,
    "stability": Stability.STABLE,
    "recruitment": Recruitment.NORMAL,
    "activation": Activation.FULL,
    "interference": Interference.FULL,
}
GRADES = {
    "fibrillations": range(5),
    "positive_waves": range(5),
    "fasciculations": range(5),
    "amplitude": range(-3, 4),
    "duration": range(-3, 4),
    "polyphasia": range(4),
}
AT_REST = ("insertional", "fibrillations", "positive_waves", "fasciculations", "discharges")
OF_UNITS = ("amplitude", "duration", "polyphasia", "stability")
_REDUCED = (Recruitment.MILDLY_REDUCED, Recruitment.MODERATELY_REDUCED, Recruitment.SEVERELY_REDUCED)


class UnitDoubt(StrEnum):
    IRREGULAR = "irregular"  # Its firing does not prove it to be one unit.
    SPARSE = "sparse"  # Too few or too slow discharges to tell it from spontaneous activity.
    NOISY = "noisy"  # The baseline hides where it begins and ends.


@dataclass(frozen=True, eq=False, kw_only=True)
class MotorUnit:
    """The potential of one motor unit at one site of the needle. Its markers are in ms from its spike."""

    clip: str  # The ID of the trace in which it was found.
    discharges_ms: Samples  # From that trace's first sample.
    template: Samples  # µV from the baseline.
    rate_hz: float  # Of the template.
    start_ms: float
    onset_ms: float
    end_ms: float
    by_person: bool = False  # A person has placed a marker.
    doubt: UnitDoubt | None = None
    included: bool = True

    def __post_init__(self) -> None:
        for name in ("discharges_ms", "template"):
            object.__setattr__(self, name, read_only(getattr(self, name)))
        last_ms = self.start_ms + (len(self.template) - 1) * 1000 / self.rate_hz
        if not self.start_ms <= self.onset_ms < self.end_ms <= last_ms:
            raise FieldError("onset_ms", "A potential must begin before it ends, and both within its template.")


@dataclass(frozen=True, kw_only=True)
class MuscleScore:
    muscle: str  # Its name in the anatomy, or as it was typed.
    side: Side | None
    insertional: Insertional | None = None
    fibrillations: int | None = None
    positive_waves: int | None = None
    fasciculations: int | None = None
    discharges: tuple[Discharge, ...] | None = None
    amplitude: int | None = None  # Of the motor unit potentials, as are the next three.
    duration: int | None = None
    polyphasia: int | None = None
    stability: Stability | None = None
    recruitment: Recruitment | None = None
    activation: Activation | None = None
    interference: Interference | None = None
    comment: str = ""
    units: tuple[MotorUnit, ...] = ()
    simulated: bool = False  # Scored on the simulated patient.

    def __post_init__(self) -> None:
        if not self.muscle.strip():
            raise FieldError("muscle", "A muscle needs a name.")
        for column, grades in GRADES.items():
            if (grade := getattr(self, column)) is not None and grade not in grades:
                raise FieldError(column, f"The grade of {column} runs from {grades[0]} to {grades[-1]}, not {grade}.")

    @property
    def key(self) -> tuple[str, Side | None]:
        return self.muscle, self.side

    def otherwise_normal(self) -> "MuscleScore":
        """With every blank column normal, except those that the other scores rule out."""
        blank = {column for column in NORMAL if getattr(self, column) is None}
        if self.recruitment is Recruitment.NO_UNITS:
            blank &= set(AT_REST)
        if self.recruitment in _REDUCED or self.activation is Activation.REDUCED:
            blank.discard("interference")
        return replace(self, **{column: NORMAL[column] for column in blank})

    @property
    def denervated(self) -> bool:
        """Fibres fire by themselves, as they do when they have lost their nerve or are split by a myopathy."""
        return bool(self.fibrillations or self.positive_waves)

    @property
    def reinnervated(self) -> bool:
        return (self.duration or 0) > 0 or (self.amplitude or 0) > 0

    @property
    def pattern(self) -> Pattern:
        scored = {column for column in NORMAL if getattr(self, column) is not None}
        if not scored:
            return Pattern.NOT_EXAMINED
        unusual = {column for column in scored if getattr(self, column) != NORMAL[column]} - {"activation"}
        lost_units = self.recruitment in _REDUCED or self.recruitment is Recruitment.NO_UNITS
        if self.activation is Activation.REDUCED:
            unusual.discard("interference")
            if self.recruitment is Recruitment.NO_UNITS:  # Nobody can tell whether there are any to recruit.
                lost_units = False
                unusual.discard("recruitment")
                scored.discard("recruitment")
        neurogenic = self.reinnervated or lost_units
        myopathic = (self.duration or 0) < 0 or (self.amplitude or 0) < 0 or self.recruitment is Recruitment.EARLY
        if neurogenic:
            return Pattern.MIXED if myopathic else Pattern.NEUROGENIC
        if myopathic:
            return Pattern.MYOPATHIC
        if unusual:
            return Pattern.NONSPECIFIC
        return Pattern.NORMAL if {"fibrillations", "duration", "recruitment"} <= scored else Pattern.INCOMPLETE

    @property
    def abnormal(self) -> bool | None:
        """None while it is unknown."""
        if self.pattern in (Pattern.NOT_EXAMINED, Pattern.INCOMPLETE):
            return None
        return self.pattern is not Pattern.NORMAL


def with_muscle(scores: tuple[MuscleScore, ...], muscle: str, side: Side | None) -> tuple[MuscleScore, ...]:
    """With a blank row for it, unless it has a row."""
    if any(score.key == (muscle, side) for score in scores):
        return scores
    return (*scores, MuscleScore(muscle=muscle, side=side))
