"""An amplifier together with the computer's own screen or sound, as one source that drives its stimulus."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from core.acquisition.source import (
    Bedside,
    Block,
    Capabilities,
    Pulse,
    Setup,
    Source,
    SourceError,
    Stimulator,
    Stream,
    Trigger,
)

_CLOCK_DRIFT = 2e-4  # The most by which the amplifier's clock is taken to run slow.
_LONGEST_LAG_S = 0.3  # Between the computer's idea of a stimulus and its recorded copy.
_JITTER_S = 0.05
_FORGOTTEN_AFTER_S = 1.0


class Presenter(ABC):
    """A screen or a sound output. Times are those of `time.monotonic`; any thread may call."""

    name: str

    @abstractmethod
    def stimulator(self, setup: Setup) -> Stimulator: ...

    @abstractmethod
    def open(self, setup: Setup) -> None: ...

    @abstractmethod
    def schedule(self, time_s: float, pulse: Pulse) -> None: ...

    @abstractmethod
    def given(self) -> list[tuple[float, Pulse]]:
        """What has been presented since the last call, and when. Raises if the output has failed."""

    @abstractmethod
    def halt(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def bedside(self, setup: Setup) -> Bedside:
        return Bedside()


class StimulatedSource(Source):
    """With `recorded_copy` the amplifier's triggers time the sweeps; without, the computer's clock does."""

    def __init__(
        self,
        amplifier: Source,
        presenter: Presenter,
        *,
        recorded_copy: bool,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.name = f"{amplifier.name} with {presenter.name}"
        self._amplifier, self._presenter, self._recorded_copy, self._clock = amplifier, presenter, recorded_copy, clock
        self._rate_hz = self._interval_s = 1.0
        self._zero_at: float | None = None  # When sample 0 was taken, by the computer's clock.
        self._awaited: deque[tuple[float, Pulse]] = deque()  # Presented, with times on the sample clock.
        self._lag_s: float | None = None

    def capabilities(self, setup: Setup) -> Capabilities:
        own = self._amplifier.capabilities(setup)
        calibrated = self._recorded_copy and own.latency_calibrated
        return replace(own, stimulator=self._presenter.stimulator(setup), latency_calibrated=calibrated)

    def bedside(self, setup: Setup) -> Bedside:
        return self._presenter.bedside(setup)

    def impedances_kohm(self, setup: Setup) -> dict[str, float]:
        return self._amplifier.impedances_kohm(setup)

    def set_range(self, full_scale_uv: float) -> None:
        self._amplifier.set_range(full_scale_uv)

    def start(self, setup: Setup) -> Stream:
        self._zero_at = self._lag_s = None
        self._awaited.clear()
        try:
            self._presenter.open(setup)
            stream = self._amplifier.start(setup)
        except BaseException:
            self._presenter.close()
            raise
        self._rate_hz = stream.rate_hz
        self._interval_s = 1 / (setup.step.stimulus or setup.protocol.stimulus).rate_hz
        return stream

    def stimulate(self, pulse: Pulse) -> None:
        if self._zero_at is None:
            raise SourceError("No stimulus can be given before the amplifier delivers.")
        self._presenter.schedule(self._zero_at + pulse.at_s, pulse)

    def read(self, timeout_s: float) -> Block | None:
        if (block := self._amplifier.read(timeout_s)) is None:
            return None
        end_s = (block.first_sample + block.samples.shape[1]) / self._rate_hz
        if count := block.samples.shape[1]:
            # Samples only ever arrive late, so the earliest estimate is the best.
            estimate = self._clock() - end_s
            drifted = estimate if self._zero_at is None else self._zero_at + _CLOCK_DRIFT * count / self._rate_hz
            self._zero_at = min(estimate, drifted)
        given = [(time_s - (self._zero_at or 0), pulse) for time_s, pulse in self._presenter.given()]
        if not self._recorded_copy:
            return replace(block, triggers=tuple(_trigger(round(s * self._rate_hz), pulse) for s, pulse in given))
        self._awaited.extend(given)
        named = [(trigger.sample, self._pulse_behind(trigger.sample / self._rate_hz)) for trigger in block.triggers]
        while self._awaited and self._awaited[0][0] < end_s - _FORGOTTEN_AFTER_S:
            self._awaited.popleft()
            self._lag_s = None
        return replace(block, triggers=tuple(_trigger(sample, pulse) for sample, pulse in named if pulse))

    def _pulse_behind(self, time_s: float) -> Pulse | None:
        """The first copy gives the lag. Later ones must keep it, so that a stray trigger is not averaged."""
        steady_s = min(_JITTER_S, 0.4 * self._interval_s)
        lag_s, within_s = (0.0, _LONGEST_LAG_S) if self._lag_s is None else (self._lag_s, steady_s)
        for place, (given_s, pulse) in enumerate(self._awaited):
            if abs(time_s - given_s - lag_s) <= within_s:
                for _ in range(place + 1):
                    self._awaited.popleft()
                self._lag_s = time_s - given_s
                return pulse
        return None

    def halt(self) -> None:
        self._presenter.halt()

    def stop(self) -> None:
        try:
            self._presenter.close()
        finally:
            self._amplifier.stop()

    def close(self) -> None:
        self.stop()
        self._amplifier.close()


def _trigger(sample: int, pulse: Pulse) -> Trigger:
    return Trigger(sample=sample, label=pulse.label, level=pulse.level, polarity=pulse.polarity)
