"""A doubt that a person has looked at and put aside."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, kw_only=True)
class SettledDoubt:
    code: str
    subject: str  # Follows from the samples or the number in doubt, so that a new recording is doubted afresh.
    by: str = ""
    at: datetime | None = None
