"""What measuring a study gives."""

from dataclasses import dataclass, field
from enum import StrEnum

from core.results import Plot, Table, Value
from core.trace import ResponseKey, Side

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
    warnings: tuple[str, ...] = ()

    def of(self, key: ResponseKey) -> MeasuredResponse | None:
        return next((response for response in self.responses if response.key == key), None)
