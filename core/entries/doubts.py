"""A doubt that a person has looked at and put aside."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SettledDoubt:
    code: str
    subject: str
