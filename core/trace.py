"""A waveform and what is known of its recording."""

import math
import uuid
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core.errors import DawsonError

Samples = NDArray[np.float64]

STIMULUS_FORM = "Stimulus form"  # A detail of an acquisition that the report prints.
OTHER_MUSCLE = "Recorded from"  # One that says that the operator chose another muscle than the protocol's.


class Side(StrEnum):
    LEFT = "left"
    RIGHT = "right"

    @property
    def opposite(self) -> "Side":
        return Side.RIGHT if self is Side.LEFT else Side.LEFT


def read_only(values: ArrayLike) -> Samples:
    """The values as an array that nobody else can write to."""
    array = np.asarray(values, dtype=np.float64)
    if array.flags.writeable or array.base is not None:
        array = array.copy()
        array.flags.writeable = False
    return array


def new_id() -> str:
    return uuid.uuid4().hex


@dataclass(frozen=True, kw_only=True)
class Acquisition:
    """Settings of the recording. None and "" mean that the source did not say."""

    sweeps: int | None = None
    rejected: int | None = None
    low_cut_hz: float | None = None
    high_cut_hz: float | None = None
    notch: bool | None = None
    stimulus: str = ""
    stimulus_rate_hz: float | None = None
    pulse_ms: float | None = None
    polarity: str = ""
    recorded_at: datetime | None = None
    source: str = ""  # The file or device.
    simulated: bool = False
    stimulus_time_known: bool = True  # False until `start_ms` has been related to the stimulus.
    latency_calibrated: bool = True  # False where triggers came from software timing.
    details: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Derivation:
    """How a trace was computed from others."""

    operation: str
    description: str
    sources: tuple[str, ...]
    parameters: dict[str, float | str] = field(default_factory=dict)


def frequency_text(frequency_hz: float) -> str:
    return f"{frequency_hz / 1000:g} kHz" if frequency_hz >= 1000 else f"{frequency_hz:g} Hz"


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """What sets one stimulus apart from another of the same level. Traces that differ in it are never averaged."""

    frequency_hz: float | None = None  # Of a tone pip or a narrow-band chirp; None for a click.
    route: Literal["air", "bone"] = "air"
    chirp: bool = False
    masked: bool = False
    polarity: str = ""  # Only where the polarities are kept apart.
    clamped: bool = False  # The earphone's tube was clamped, so that no sound reached the ear.
    variant: str = ""  # Anything else in which a file's traces differ, in a few words: "dB SPL", "15′ checks".

    @property
    def label(self) -> str:
        """Empty where nothing sets it apart."""
        parts = (
            frequency_text(self.frequency_hz) if self.frequency_hz else "",
            "chirp" if self.chirp else "",
            "bone" if self.route == "bone" else "",
            "masked" if self.masked else "",
            self.polarity,
            "clamped" if self.clamped else "",
            self.variant,
        )
        return " ".join(part for part in parts if part)

    @property
    def order(self) -> tuple[bool, float, bool, bool, bool, str, str]:
        """Air before bone, and clicks before tones of rising frequency."""
        hz = self.frequency_hz or 0
        return self.route == "bone", hz, self.chirp, self.masked, self.clamped, self.polarity, self.variant


@dataclass(frozen=True)
class ResponseKey:
    """Traces with equal keys are replicates of one response."""

    side: Side | None = None
    site: str = ""
    channel: str = ""
    level: float | None = None
    sequence: int | None = None
    presentation: Presentation = Presentation()

    @property
    def series(self) -> "ResponseKey":
        """What the responses of one level series or train have in common."""
        return replace(self, level=None, sequence=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """Evenly spaced samples in µV, polarity as recorded, timed in ms from the stimulus."""

    samples: Samples
    rate_hz: float
    start_ms: float = 0.0
    label: str = ""
    side: Side | None = None
    site: str = ""  # The protocol step: a stimulation site, recording site or stimulus class.
    channel: str = ""
    level: float | None = None
    level_unit: str = ""
    sequence: int | None = None  # Place, from 1, in a series that is measured sweep by sweep.
    presentation: Presentation = Presentation()
    acquisition: Acquisition = field(default_factory=Acquisition)
    halves: Samples | None = None  # Averages of the odd and the even sweeps, 2 × samples.
    single_sweeps: Samples | None = None  # Sweeps × samples.
    sweep_phases: Samples | None = None  # 0 or 1 for each single sweep, where two phases must count equally.
    derivation: Derivation | None = None
    included: bool = True  # Shown, measured and printed.
    control: bool = False  # A stimulator-off or shorted-input run.
    cleaned: bool = False  # A stimulus artifact was taken out of it, or of a trace that it was made from.
    id: str = field(default_factory=new_id)

    def __post_init__(self) -> None:
        name = f"Trace “{self.label}”" if self.label else "A trace"
        if not (math.isfinite(self.rate_hz) and self.rate_hz > 0 and math.isfinite(self.start_ms)):
            raise DawsonError(f"{name} needs a sampling rate above zero and a finite start time.")
        if np.ndim(self.samples) != 1 or len(self.samples) < 2:
            raise DawsonError(f"{name} needs at least two samples.")
        for attribute in ("samples", "halves", "single_sweeps"):
            if (values := getattr(self, attribute)) is None:
                continue
            array = read_only(values)
            if not np.isfinite(array).all():
                raise DawsonError(f"{name} holds values that are not finite numbers.")
            if attribute != "samples" and (array.ndim != 2 or array.shape[1] != len(self.samples)):
                raise DawsonError(f"{name} has sweeps of another length than its average.")
            object.__setattr__(self, attribute, array)

    @property
    def key(self) -> ResponseKey:
        return ResponseKey(self.side, self.site, self.channel, self.level, self.sequence, self.presentation)

    @property
    def step_ms(self) -> float:
        return 1000 / self.rate_hz

    @property
    def end_ms(self) -> float:
        """Time of the last sample."""
        return self.start_ms + (len(self.samples) - 1) * self.step_ms

    @property
    def times_ms(self) -> Samples:
        return self.start_ms + np.arange(len(self.samples), dtype=np.float64) * self.step_ms

    def between(self, from_ms: float, to_ms: float) -> slice:
        """The samples within the range, both ends included."""
        first = math.ceil((from_ms - self.start_ms) / self.step_ms - 1e-6)
        last = math.floor((to_ms - self.start_ms) / self.step_ms + 1e-6)
        return slice(max(first, 0), max(min(last + 1, len(self.samples)), 0))
