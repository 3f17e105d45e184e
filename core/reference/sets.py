"""Reference limits as data, with whom and what they hold for."""

import math
from dataclasses import dataclass, fields
from typing import Literal

from core.errors import FieldError
from core.patient import Sex
from core.review import Aspect

Span = tuple[float, float]  # From the first number up to, but not including, the second.
Verification = Literal["first-hand", "second-hand", "unverified", "own"]
VERIFICATION_TEXTS: dict[Verification, str] = {
    "first-hand": "checked against the source",
    "second-hand": "from a transcription, not checked against the source",
    "unverified": "not verified",
    "own": "this laboratory's own data",
}


def _check_numbers(owner: "Limit | ReferenceSet", spans: tuple[str, ...]) -> None:
    for field in fields(owner):
        if isinstance(number := getattr(owner, field.name), float) and not math.isfinite(number):
            raise FieldError(field.name, f"{field.name} must be a finite number")
    for name in spans:
        if (span := getattr(owner, name)) and not span[0] < span[1]:
            raise FieldError(name, f"{name} must run from a smaller to a larger number")


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The normal range of one protocol value for some patients.

    A side difference is taken without its sign; a side ratio is the smaller side over the larger.
    """

    value: str
    of: Aspect = "value"
    unit: str = ""
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: float | None = None
    log: bool = False  # `mean` is geometric; `sd` and the slopes are of the natural logarithm.
    per_year: float = 0.0  # `low`, `high` and `mean` hold at `at_years` and `at_cm`, and move by these slopes.
    at_years: float = 0.0
    per_cm: float = 0.0
    at_cm: float = 0.0
    sex: Sex | None = None
    ages_years: Span | None = None
    heights_cm: Span | None = None
    bmi: Span | None = None
    distance_mm: float | None = None  # From the stimulus to the recording electrode.
    count: int | None = None  # Of the people behind it.

    def __post_init__(self) -> None:
        _check_numbers(self, ("ages_years", "heights_cm", "bmi"))
        if not self.value.strip():
            raise FieldError("value", "a limit must name its value")
        if self.low is None and self.high is None:
            raise FieldError("high", f"{self.value} needs a lower or an upper limit")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise FieldError("low", f"the lower limit of {self.value} must be below the upper one")
        if self.sd is not None and self.sd <= 0:
            raise FieldError("sd", f"the SD of {self.value} must be above zero")
        if self.log and any(number is not None and number <= 0 for number in (self.low, self.high, self.mean)):
            raise FieldError("log", f"on a log scale, the limits and mean of {self.value} must be above zero")
        if self.mean is not None and not self.holds(self.mean):
            raise FieldError("mean", f"the mean of {self.value} must lie within its limits")

    def holds(self, number: float) -> bool:
        return (self.low is None or number >= self.low) and (self.high is None or number <= self.high)

    @property
    def specificity(self) -> int:
        """Of several limits that fit a patient, the one with the most conditions is used."""
        conditions = (self.sex, self.ages_years, self.heights_cm, self.bmi, self.per_year, self.per_cm)
        return sum(map(bool, conditions))

    def moved(self, number: float | None, age_years: float | None, height_cm: float | None) -> float | None:
        """A limit or the mean, carried along the regression to a patient's age and height."""
        if number is None:
            return None
        shift = self.per_year * ((age_years or 0) - self.at_years) + self.per_cm * ((height_cm or 0) - self.at_cm)
        return number * math.exp(min(shift, 50)) if self.log else number + shift


@dataclass(frozen=True, kw_only=True)
class ReferenceSet:
    title: str  # A laboratory's set takes the place of a shipped one of the same title.
    protocols: tuple[str, ...]
    source: str
    population: str = ""
    technique: str = ""
    verification: Verification = "unverified"
    in_use: bool = True
    simulated: bool = False  # Built from simulated patients, and never applied to a real one.
    ages_years: Span | None = None
    heights_cm: Span | None = None
    levels_db: Span | None = None  # Above hearing threshold.
    stimulus_rates_hz: Span | None = None
    polarity: str = ""
    checks_deg: Span | None = None
    lowest_temperature_c: float | None = None
    limits: tuple[Limit, ...] = ()

    def __post_init__(self) -> None:
        _check_numbers(self, ("ages_years", "heights_cm", "levels_db", "stimulus_rates_hz", "checks_deg"))
        for name, missing in (("title", "a title"), ("source", "its source")):
            if not getattr(self, name).strip():
                raise FieldError(name, f"a reference set needs {missing}")
        if not self.protocols:
            raise FieldError("protocols", "a reference set must name at least one test")

    @property
    def citation(self) -> str:
        origin = "simulated patients" if self.simulated else VERIFICATION_TEXTS[self.verification]
        return "; ".join(part.rstrip(".") for part in (self.source, self.population, origin) if part)
