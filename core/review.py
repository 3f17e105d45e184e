"""What measuring a study gives, and how a clinician reads it: against limits, with flags and draft findings."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

from core.caution import Caution, Fault
from core.results import Lack, Plot, Table, Value
from core.trace import ResponseKey, Side

Aspect = Literal["value", "side-difference", "side-ratio"]

Missing = Literal["", "age", "sex", "height", "weight", "distance"]
Flag = Literal["", "high", "low", "absent"]
FLAG_SYMBOLS: dict[Flag, str] = {"high": " ▲", "low": " ▼", "absent": " !", "": ""}


DOUBTFUL_BELOW = 0.5


UNCONFIRMED = 0.45  # The most confidence that a marker has on a response that failed its test.


class Status(StrEnum):
    PRESENT = "present"
    ABSENT = "absent"
    INCONCLUSIVE = "inconclusive"


class Remedy(StrEnum):
    """What the program can do about a doubt, if asked."""

    INVERT = "invert"
    LEAVE_OUT = "leave-out"
    SWAP_SITES = "swap-sites"
    ENTER_DISTANCE = "enter-distance"


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """A fault that was found, and what it puts in doubt: markers of its responses, or else `values` of their side."""

    fault: Fault
    responses: tuple[ResponseKey, ...]
    problem: str  # A sentence that begins with the place.
    advice: str
    subject: str  # By which it is settled.
    markers: tuple[str, ...] | None = None  # None for all of them.
    values: tuple[str, ...] = ()
    remedy: Remedy | None = None
    traces: tuple[str, ...] = ()  # The IDs of those that the remedy acts on.
    settled: bool = False

    @property
    def caution(self) -> Caution:
        return Caution(f"{self.problem} {self.advice}", self.fault.value, self.subject)


@dataclass(frozen=True)
class MeasuredMarker:
    latency_ms: float | None  # None where the wave is absent.
    amplitude_uv: float | None
    by_person: bool = False
    confidence: float = 1.0
    faults: tuple[Fault, ...] = ()  # Open ones. Placing a marker does not mend the signal under it.

    @property
    def unsure(self) -> bool:
        """Of its place, which a person has yet to confirm."""
        return not self.by_person and self.confidence < DOUBTFUL_BELOW

    @property
    def doubtful(self) -> bool:
        return self.unsure or bool(self.faults)


@dataclass(frozen=True, kw_only=True)
class MeasuredResponse:
    key: ResponseKey
    label: str
    status: Status
    evidence: str = ""
    by_person: bool = False  # Of the status.
    markers: dict[str, MeasuredMarker] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()  # Open ones.


@dataclass(frozen=True)
class SideValue:
    """A protocol value on one side, and what it rests on."""

    value: Value
    markers: tuple[tuple[ResponseKey, str], ...] = ()
    by_person: bool = False
    doubtful: bool = False
    absent: bool = False  # A wave that it needs is absent from an adequate recording.
    faults: tuple[Fault, ...] = ()  # Why it is doubtful, where that is more than an unsure marker.
    impossible: bool = False  # No body gives it, so it is never judged.

    @property
    def doubt_text(self) -> str:
        """Empty where there is no doubt."""
        if self.faults:
            return f"doubtful: {', '.join(fault.words for fault in self.faults)}"
        return "a marker is doubtful" if self.doubtful else ""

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
    warnings: tuple[Caution, ...] = ()  # With those of the open doubts.
    doubts: tuple[Doubt, ...] = ()  # Open and settled.

    @property
    def open_doubts(self) -> list[Doubt]:
        return [doubt for doubt in self.doubts if not doubt.settled]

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
    missing: Missing = ""  # What must be entered before there can be a limit.
    doubtful: bool = False  # The number is, and with it the flag or the lack of one.
    caveat: str = ""  # A departure from the set's technique that could explain the flag, or hide one.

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
