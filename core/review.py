"""A study's measurements as a clinician reads them: against limits, with flags and draft findings."""

from dataclasses import dataclass
from typing import Literal

from core.measure.measurements import Measurements
from core.reference.sets import Aspect
from core.results import Table
from core.trace import ResponseKey, Side

Flag = Literal["", "high", "low", "absent"]
FLAG_SYMBOLS: dict[Flag, str] = {"high": " ▲", "low": " ▼", "absent": " !", "": ""}


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """One value against its limits, which are in the value's unit. Without limits, `reason` may say why."""

    name: str
    side: Side | None
    of: Aspect = "value"
    number: float | None = None  # The value, the size of the side difference, or the side ratio.
    low: float | None = None
    high: float | None = None
    z: float | None = None
    flag: Flag = ""
    reference: str = ""  # The set's title.
    reason: str = ""

    @property
    def has_limit(self) -> bool:
        return self.low is not None or self.high is not None


@dataclass(frozen=True)
class NormalRange:
    """Where a marker is expected, to be shaded on the scope."""

    response: ResponseKey
    marker: str
    from_ms: float
    to_ms: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Review:
    measurements: Measurements
    table: Table
    judgements: tuple[Judgement, ...] = ()
    ranges: tuple[NormalRange, ...] = ()
    findings: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()  # Where the limits come from, or why there are none.

    def judgement(self, name: str, side: Side | None) -> Judgement:
        found = (j for j in self.judgements if (j.name, j.side, j.of) == (name, side, "value"))
        return next(found, Judgement(name=name, side=side))
