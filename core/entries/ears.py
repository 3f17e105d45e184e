"""What a hearing threshold depends on besides the recording."""

from dataclasses import dataclass
from enum import StrEnum

from core.errors import FieldError

GESTATION_WEEKS = (22.0, 44.0)
_DAYS_A_YEAR = 365.25
TERM_WEEKS = 40
_CORRECTED_UNTIL_YEARS = 2.5


class Earphones(StrEnum):
    INSERT = "insert"
    HEADPHONE = "headphone"


@dataclass(frozen=True, kw_only=True)
class HearingConditions:
    """None is not stated."""

    earphones: Earphones | None = None
    gestation_weeks: float | None = None  # At birth.

    def __post_init__(self) -> None:
        fewest, most = GESTATION_WEEKS
        if self.gestation_weeks is not None and not fewest <= self.gestation_weeks <= most:
            raise FieldError("gestation_weeks", f"The gestation must lie between {fewest:g} and {most:g} weeks.")

    def corrected_years(self, age_years: float | None) -> float | None:
        """An infant's age from the day on which it was due. Unchanged where the gestation is not known."""
        if age_years is None or self.gestation_weeks is None or age_years > _CORRECTED_UNTIL_YEARS:
            return age_years
        return age_years - 7 * (TERM_WEEKS - self.gestation_weeks) / _DAYS_A_YEAR
