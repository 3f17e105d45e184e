"""What measuring a study gives, and how a clinician reads it: against limits, with flags and draft findings."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

from core.caution import Caution
from core.results import Lack, Plot, Table, Value
from core.trace import ResponseKey, Side

Aspect = Literal["value", "side-difference", "side-ratio"]


Flag = Literal["", "high", "low", "absent"]
FLAG_SYMBOLS: dict[Flag, str] = {"high": " ▲", "low": " ▼", "absent": " !", "": ""}


DOUBTFUL_BELOW = 0.5


UNCONFIRMED = 0.45  # The most confidence that a marker has on a response that failed its test.


class Status(StrEnum):
    PRESENT = "present"
    ABSENT = "absent"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class MeasuredMarker:
    latency_ms: float | None  # None where the wave is absent.
    amplitude_uv: float | None
    by_person: bool = False
    confidence: float = 1.0

    @property
    def doubtful(self) -> bool:
        return not self.by_person and self.confidence < DOUBTFUL_BELOW


@dataclass(frozen=True, kw_only=True)
class MeasuredResponse:
    key: ResponseKey
    label: str
    status: Status
    evidence: str = ""
    by_person: bool = False  # Of the status.
    markers: dict[str, MeasuredMarker] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class SideValue:
    """A protocol value on one side, and what it rests on."""

    value: Value
    markers: tuple[tuple[ResponseKey, str], ...] = ()
    by_person: bool = False
    doubtful: bool = False
    absent: bool = False  # A wave that it needs is absent from an adequate recording.

    def __post_init__(self) -> None:
        """The value itself knows, so that the doubt goes wherever it does."""
        lack = Lack.ABSENT if self.absent else None if self.value.lack is Lack.ABSENT else self.value.lack
        if (self.value.doubtful, self.value.lack) != (self.doubtful, lack):
            object.__setattr__(self, "value", replace(self.value, doubtful=self.doubtful, lack=lack))


@dataclass(frozen=True)
class MeasuredSide:
    side: Side | None
    values: dict[str, SideValue]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurements:
    responses: tuple[MeasuredResponse, ...] = ()
    sides: tuple[MeasuredSide, ...] = ()
    tables: tuple[Table, ...] = ()  # Response by response, for series.
    plots: tuple[Plot, ...] = ()
    warnings: tuple[Caution, ...] = ()

    @cached_property
    def _by_key(self) -> dict[ResponseKey, MeasuredResponse]:
        return {response.key: response for response in self.responses}

    def of(self, key: ResponseKey) -> MeasuredResponse | None:
        return self._by_key.get(key)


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
