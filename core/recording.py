"""What a file holds, before it belongs to a patient."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import Literal

from core.patient import NamedPatient, Sex
from core.trace import Samples, Side, Trace, read_only

MICROVOLTS = "µV"
UNCALIBRATED = "uncalibrated"  # In place of a unit.
CODE = "code"  # Likewise, for a channel of trigger codes.
ARCHIVE_SUFFIX = ".dawson"  # Of whole studies, which are not read as a recording.
MENDED = "mended"  # A caution's code. Its subject says what was wrong with the file; only its figures vary.
OVERRULED = "overruled"  # Another. Its subject is the option that won against the file.
LONGEST_SWEEP_S = 10.0  # Anything longer is a continuous recording.


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Recorded numbers that are not a waveform, such as a CMAP scan. Column names carry units."""

    kind: str
    label: str
    columns: dict[str, Samples]
    side: Side | None = None
    simulated: bool = False
    included: bool = True  # False for a run that is kept but not analysed.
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

    @property
    def duration_s(self) -> float:
        return self.length / self.rate_hz


@dataclass(frozen=True)
class Event:
    time_s: float  # On the sample clock: sample index / rate.
    label: str
    channel: str = ""  # The one in which it was found, if it is a trigger pulse or code.


@dataclass(frozen=True)
class Gap:
    """The samples either side of `time_s` were recorded `duration_s` apart."""

    time_s: float
    duration_s: float  # 0 if the file does not say.


@dataclass(frozen=True)
class Stretch:
    from_s: float
    to_s: float
    label: str = ""
    stimulus_s: float | None = None  # May come before the stretch.
    channel: str = ""  # Empty for all.


@dataclass(frozen=True, eq=False)
class Continuous:
    signals: tuple[Signal, ...]
    events: tuple[Event, ...] = ()
    gaps: tuple[Gap, ...] = ()
    bad: tuple[Stretch, ...] = ()  # Marked as not to be averaged.
    sweeps: tuple[Stretch, ...] = ()  # Where the file is a row of sweeps or averages.

    @property
    def duration_s(self) -> float:
        return max((signal.duration_s for signal in self.signals), default=0.0)

    @cached_property
    def event_counts(self) -> dict[str, int]:
        """The most frequent first."""
        return dict(Counter(event.label for event in self.events).most_common())

    @cached_property
    def trigger_channels(self) -> set[str]:
        return {event.channel for event in self.events} - {""}

    @property
    def needs_cutting(self) -> bool:
        """Too long to be a sweep, and not made of sweeps either."""
        return self.duration_s > LONGEST_SWEEP_S and not self.sweeps


@dataclass(frozen=True, kw_only=True)
class Selection:
    """What to take from a recording. None leaves a setting to the protocol."""

    channels: tuple[str, ...] = ()  # Names, or “A-B” for a derivation. Empty for the protocol's, else all.
    triggers: dict[str, str] = field(default_factory=dict)  # Event or channel name → the average that it joins.
    epoch_ms: tuple[float, float] | None = None
    band_hz: tuple[float, float] | None = None  # 0 leaves an edge open.
    reject_uv: float | None = None  # 0 rejects nothing.
    span_s: tuple[float, float] | None = None  # The part of a continuous recording to use.
    # Those of one side, site and level: as their names show, replicates, channels, or sweeps yet to be averaged.
    traces_are: Literal["auto", "runs", "channels", "sweeps"] = "auto"
    start_ms: float | None = None  # Of a signal that is taken whole.
    side: Side | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    format: str
    traces: tuple[Trace, ...] = ()
    datasets: tuple[Dataset, ...] = ()
    continuous: Continuous | None = None
    selection: Selection = field(default_factory=Selection)
    warnings: tuple[str, ...] = ()
    suggested_protocol: str = ""
    patient_name: str = ""
    patient_identifier: str = ""
    patient_birth_date: date | None = None
    patient_sex: Sex | None = None
    recorded_at: datetime | None = None
    file_name: str = ""
    folder_name: str = ""
    fingerprint: str = ""  # SHA-256 of the content, to notice a second import.
    simulated: bool = False  # The file says so of itself.
    # The names of each muscle that it speaks of, by the channel or label that does; under "" for the whole file.
    muscles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def choosing(self, selection: Selection) -> "Recording":
        """With what the user wants of it."""
        if selection.start_ms is None:
            selection = replace(selection, start_ms=self.selection.start_ms)
        return replace(self, selection=selection)

    @property
    def named_patient(self) -> NamedPatient | None:
        if not (self.patient_identifier or self.patient_name or self.patient_birth_date):
            return None
        return NamedPatient(
            origin=self.file_name,
            identifier=self.patient_identifier,
            name=self.patient_name,
            birth_date=self.patient_birth_date,
        )
