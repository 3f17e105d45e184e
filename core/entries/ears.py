"""What a hearing threshold depends on besides the recording."""

from dataclasses import dataclass
from enum import StrEnum

from core.errors import FieldError

GESTATION_WEEKS = (22.0, 44.0)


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
