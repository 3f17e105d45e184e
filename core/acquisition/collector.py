"""What a run hands its sweeps to. A kind of test is a subclass of `Collector`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from core.acquisition.source import Setup
from core.protocol.recording import Channel, Stimulus, Sweep
from core.trace import Acquisition, Samples, Trace, new_id


def stimulus_of(setup: Setup) -> Stimulus:
    return setup.step.stimulus or setup.protocol.stimulus


def sweep_of(setup: Setup) -> Sweep:
    return setup.step.sweep or setup.protocol.sweep


def channels_of(setup: Setup) -> tuple[Channel, ...]:
    return tuple(c for c in setup.protocol.channels if not setup.step.channels or c.name in setup.step.channels)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """What a run turned out to deliver."""

    setup: Setup
    channels: tuple[str, ...]
    rate_hz: float
    times_ms: Samples
    acquisition: Acquisition  # What is known before the first sweep.
    level_unit: str = ""
    balanced: bool = False  # Sweeps come in two phases that must count equally.
    control: bool = False
    baseline_peak_uv: float = 0.0
    run_id: str = field(default_factory=new_id)

    def trace(
        self, channel: int, samples: Samples, *, level: float | None, site: str | None = None, sequence: int = 0
    ) -> Trace:
        """One sweep or average. Asked for again, it has the same ID, so that it replaces its checkpoint."""
        site = self.setup.step.site if site is None else site
        return Trace(
            samples=samples,
            rate_hz=self.rate_hz,
            start_ms=float(self.times_ms[0]),
            side=self.setup.side,
            site=site,
            channel=self.channels[channel],
            level=level if self.level_unit else None,
            level_unit=self.level_unit if level is not None else "",
            sequence=sequence or None,
            presentation=self.setup.presentation,
            acquisition=replace(self.acquisition, sweeps=1),
            control=self.control,
            id=f"{self.run_id[:24]}-{self._site_number(site)}-{channel}-{sequence}",
        )

    def _site_number(self, site: str) -> int:
        names = [item.name for item in stimulus_of(self.setup).classes]
        return names.index(site) if site in names else 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """The filtered signal around one stimulus."""

    samples: Samples  # Channels × samples in µV; NaN where the source lost some.
    clipped: NDArray[np.bool_]
    level: float | None  # None where nobody has said.
    label: str = ""
    phase: int = 0
    time_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Tally:
    """How far a run has come."""

    accepted: int = 0
    planned: int | None = None
    rejections: dict[str, int] = field(default_factory=dict)
    noise_uv: float | None = None
    confidence: float | None = None  # From 0 to 1, which is a detected response.
    note: str = ""


class Collector(ABC):
    """The run calls it under a lock, so it needs none of its own."""

    layout: Layout
    rest_s: float = 0.0  # Between the pulses that lead up to the level and the first that counts.
    pausable: bool = True  # False for a train, which a pause would spoil.

    def begin(self, layout: Layout) -> None:
        self.layout = layout

    def level(self, dial: float | None, ahead: int) -> float | None:
        """The level of the next pulse, which has `ahead` unanswered ones before it."""
        return dial

    def ready(self) -> bool:
        """While False, no pulse is given but the run goes on: for a stimulus at each key press."""
        return True

    def giving(self) -> None:  # noqa: B027 (only a collector that is not always ready needs to know)
        """A pulse is about to be queued, whether or not it will count or be answered."""

    def listen(self, samples: Samples, first_sample: int) -> None:  # noqa: B027 (most collectors want only sweeps)
        """Each filtered block of the continuous signal, except during a pause."""

    @abstractmethod
    def take(self, answer: Answer) -> None: ...

    @abstractmethod
    def wanted(self) -> float:
        """How many more stimuli may be given before their answers are in. Zero ends the run; may be infinite."""

    @abstractmethod
    def tally(self) -> Tally: ...

    @abstractmethod
    def traces(self) -> tuple[Trace, ...]:
        """What there is to store."""

    def shown(self) -> tuple[Trace, ...]:
        """What there is to draw. Asked for many times a second."""
        return self.traces()

    def cautions(self) -> tuple[str, ...]:
        return ()
