"""The scores of a needle examination."""

from dataclasses import dataclass

from core.trace import Side


@dataclass(frozen=True, kw_only=True)
class MuscleScore:
    muscle: str
    side: Side | None
