"""The columns of the needle table: how each grade is written, and the key that gives it."""

from dataclasses import dataclass, replace
from typing import Any

from core.entries.needle import (
    NORMAL,
    Activation,
    Discharge,
    Insertional,
    Interference,
    MuscleScore,
    Recruitment,
    Stability,
)
from core.results import MINUS, Cell


@dataclass(frozen=True)
class Grade:
    key: str  # 0 is normal in every column.
    value: Any
    text: str  # In the table.
    meaning: str


@dataclass(frozen=True)
class Column:
    field: str
    heading: str
    title: str
    grades: tuple[Grade, ...]  # In the order of the scale.

    def held(self, score: MuscleScore) -> list[Grade]:
        """One grade, or several kinds of discharge; none if it was not examined."""
        value = getattr(score, self.field)
        values = value if isinstance(value, tuple) and value else (value,)
        return [grade for grade in self.grades if grade.value in values]

    def cell(self, score: MuscleScore) -> Cell:
        held = self.held(score)
        is_unusual = bool(held) and getattr(score, self.field) != NORMAL[self.field]
        hint = ", ".join(grade.meaning for grade in held)
        return Cell(" ".join(grade.text for grade in held), "flag" if is_unusual else "", hint)

    def graded(self, score: MuscleScore, grade: Grade | None) -> MuscleScore:
        """None makes it blank. A kind of discharge is added, or taken away again."""
        value: Any = grade.value if grade else None
        if isinstance(value, Discharge):
            chosen = set(score.discharges or ()) ^ {value}
            value = tuple(kind for kind in Discharge if kind in chosen)
        return replace(score, **{self.field: value})


def _pluses(*meanings: str, normal: str = "0") -> tuple[Grade, ...]:
    return tuple(Grade(str(n), n, f"{n}+" if n else normal, meaning) for n, meaning in enumerate(meanings))


def _signed(lower: str, higher: str) -> tuple[Grade, ...]:
    degrees = {1: "slightly", 2: "moderately", 3: "very"}
    return (
        *(Grade(f"-{n}", -n, f"{MINUS}{n}", f"{degrees[n]} {lower}") for n in (3, 2, 1)),
        Grade("0", 0, "N", "normal"),
        *(Grade(str(n), n, f"+{n}", f"{degrees[n]} {higher}") for n in (1, 2, 3)),
    )


def _worded(*rows: tuple[str, Any, str]) -> tuple[Grade, ...]:
    return tuple(Grade(key, value, text, str(value or "none")) for key, value, text in rows)


_DENERVATION = _pluses("none", "in two areas", "in three or more", "many, in all", "filling the baseline")
COLUMNS = (
    Column(
        "insertional",
        "Ins",
        "insertional activity",
        _worded(("-1", Insertional.DECREASED, "↓"), ("0", Insertional.NORMAL, "N"), ("1", Insertional.INCREASED, "↑")),
    ),
    Column("fibrillations", "Fib", "fibrillations", _DENERVATION),
    Column("positive_waves", "PSW", "positive waves", _DENERVATION),
    Column("fasciculations", "Fasc", "fasciculations", _pluses("none", "few", "moderate", "many", "profuse")),
    Column(
        "discharges",
        "Other",
        "other discharges",
        _worded(
            ("0", (), "0"),
            ("1", Discharge.COMPLEX_REPETITIVE, "CRD"),
            ("2", Discharge.MYOTONIC, "Myot"),
            ("3", Discharge.MYOKYMIC, "Myok"),
            ("4", Discharge.NEUROMYOTONIC, "NMT"),
            ("5", Discharge.CRAMP, "Cramp"),
        ),
    ),
    Column("amplitude", "Amp", "unit amplitude", _signed("small", "large")),
    Column("duration", "Dur", "unit duration", _signed("short", "long")),
    Column("polyphasia", "Poly", "polyphasia", _pluses("normal", "slight", "moderate", "marked", normal="N")),
    Column("stability", "Stab", "stability", _worded(("0", Stability.STABLE, "N"), ("1", Stability.UNSTABLE, "Unst"))),
    Column(
        "recruitment",
        "Recr",
        "recruitment",
        _worded(
            ("-1", Recruitment.EARLY, "Early"),
            ("0", Recruitment.NORMAL, "N"),
            ("1", Recruitment.MILDLY_REDUCED, "↓"),
            ("2", Recruitment.MODERATELY_REDUCED, "↓↓"),
            ("3", Recruitment.SEVERELY_REDUCED, "↓↓↓"),
            ("4", Recruitment.NO_UNITS, "None"),
        ),
    ),
    Column("activation", "Act", "activation", _worded(("0", Activation.FULL, "N"), ("1", Activation.REDUCED, "↓"))),
    Column(
        "interference",
        "IP",
        "interference pattern",
        _worded(
            ("0", Interference.FULL, "N"),
            ("1", Interference.REDUCED, "↓"),
            ("2", Interference.DISCRETE, "Discr"),
            ("3", Interference.SINGLE_UNIT, "Single"),
        ),
    ),
)
