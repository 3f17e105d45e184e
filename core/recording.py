"""What a file holds, before it belongs to a patient."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from core.trace import Samples, Side, Trace, read_only


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Recorded numbers that are not a waveform, such as a CMAP scan. Column names carry units."""

    kind: str
    label: str
    columns: dict[str, Samples]
    side: Side | None = None
    simulated: bool = False
    details: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", {name: read_only(c) for name, c in self.columns.items()})


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel of a continuous recording, read on demand because it may not fit in memory."""

    label: str
    unit: str  # "µV" for every voltage.
    rate_hz: float
    length: int
    read: Callable[[int, int], Samples]  # Samples from start up to stop; NaN where missing.


@dataclass(frozen=True)
class Event:
    time_s: float  # On the sample clock: sample index / rate.
    label: str


@dataclass(frozen=True)
class Gap:
    """The samples either side of `time_s` were recorded `duration_s` apart."""

    time_s: float
    duration_s: float


@dataclass(frozen=True, eq=False)
class Continuous:
    signals: tuple[Signal, ...]
    events: tuple[Event, ...] = ()
    gaps: tuple[Gap, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    format: str
    traces: tuple[Trace, ...] = ()
    datasets: tuple[Dataset, ...] = ()
    continuous: Continuous | None = None
    warnings: tuple[str, ...] = ()
    suggested_protocol: str = ""
    patient_name: str = ""
    patient_identifier: str = ""
    recorded_at: datetime | None = None
    file_name: str = ""
    fingerprint: str = ""  # SHA-256 of the file, to notice a second import.
