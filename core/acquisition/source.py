"""The interface between Dawson and anything that delivers samples."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from core.errors import DawsonError
from core.protocol import Protocol
from core.protocol.recording import Step
from core.trace import Presentation, Samples, Side


class SourceError(DawsonError):
    """The source is gone, stalled or refused a request."""


@dataclass(frozen=True, kw_only=True)
class Stimulator:
    """A stimulator that the source can drive, and its safety limits."""

    unit: str
    max_level: float
    max_step: float  # The largest rise from one pulse to the next.
    may_jump: bool = False  # It also takes a larger rise, once the operator has confirmed it.


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What a source can do for a set-up. The wizard asks the operator for the rest."""

    stimulator: Stimulator | None = None
    measures_impedance: bool = False
    ranges_uv: tuple[float, ...] = ()  # Full scales that `set_range` accepts, for automatic gain.
    simulated: bool = False
    latency_calibrated: bool = True


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What is about to be recorded."""

    protocol: Protocol
    step: Step
    side: Side | None
    shorted_input: bool = False
    muscle: str = ""  # That a needle is in.
    needle_site: int = 0  # Counts the places in that muscle.
    presentation: Presentation = field(default_factory=Presentation)  # Where one step has several stimuli.


@dataclass(frozen=True, kw_only=True)
class Stream:
    """What the source will deliver; the rate may differ from the protocol's."""

    channels: tuple[str, ...]  # Named as in the protocol.
    rate_hz: float
    full_scale_uv: float | None = None
    filtered: bool = False  # The source has applied the protocol's band itself; otherwise Dawson does.


@dataclass(frozen=True, kw_only=True)
class Pulse:
    at_s: float  # On the sample clock, from `start`; a time already past means at once.
    level: float
    label: str = ""  # The stimulus class, such as "target".
    polarity: int = 1


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A stimulus that was given."""

    sample: int  # Counted from `start`. It may lie in an earlier block.
    label: str = ""
    level: float | None = None
    polarity: int = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    samples: Samples  # Channels × samples in µV; no columns if nothing arrived in time.
    first_sample: int  # Counted from `start`. A jump means that samples were lost.
    triggers: tuple[Trigger, ...] = ()
    warnings: tuple[str, ...] = ()  # Sentences for the study's cautions, each given once.


@dataclass(frozen=True, kw_only=True)
class Bedside:
    """Readings that the wizard offers the operator, where the source can take them."""

    distance_mm: float | None = None  # The distance that the step asks for.
    temperature_c: float | None = None
    threshold: float | None = None  # Motor or hearing threshold, in the stimulus's unit.
    level: float | None = None  # A level that meets the step's aim.


class Source(ABC):
    """Called from one thread at a time, except `halt`, which any thread may call at any time."""

    name: str = "Source"
    # What the user sets up, with the defaults. The constructor is called with these names and the texts typed.
    settings: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def capabilities(self, setup: Setup) -> Capabilities: ...

    @abstractmethod
    def start(self, setup: Setup) -> Stream:
        """Begin delivering from sample 0. May be called again after `stop`."""

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """The samples since the last call, or None when a recording has been played to its end."""

    @abstractmethod
    def stop(self) -> None:
        """Stop stimulating and delivering. Safe to call twice."""

    def stimulate(self, pulse: Pulse) -> None:
        """Queue one pulse. It comes back as a trigger once it has been given."""
        raise SourceError(f"{self.name} cannot drive a stimulator.")

    def halt(self) -> None:  # noqa: B027 (a source without a stimulator has nothing to halt)
        """Drop every queued pulse at once."""

    def impedances_kohm(self, setup: Setup) -> dict[str, float]:
        """By electrode name."""
        raise SourceError(f"{self.name} cannot measure impedance.")

    def set_range(self, full_scale_uv: float) -> None:
        raise SourceError(f"{self.name} has no adjustable gain.")

    def bedside(self, setup: Setup) -> Bedside:
        return Bedside()

    def operator_set(self, level: float) -> None:  # noqa: B027 (only a simulated stimulator has a dial to turn)
        """The operator says that their own stimulator now stands at this level; zero is off."""

    def close(self) -> None:
        """Give up the device, file or window when the test is over."""
        self.stop()
