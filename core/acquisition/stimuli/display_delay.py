"""How long after its trigger a screen changes, measured with a photodiode in place of the patient."""

from dataclasses import dataclass, replace

import numpy as np

from core.acquisition.collector import Answer, Collector, Tally
from core.acquisition.source import Setup
from core.errors import DawsonError
from core.protocol import Protocol
from core.protocol.recording import Step, Sweep
from core.trace import Samples, Trace

LONGEST_MS = 100.0
_CHANGES, _FEWEST_SEEN = 20, 15
_STEP_OVER_NOISE = 8.0
_WIDEST_SCATTER_MS = 10.0  # A frame of a 60 Hz screen scatters an unsynchronised trigger by 5 ms.
_SWEEP = Sweep(start_ms=-30, length_ms=30 + LONGEST_MS + 20, rate_hz=2000, count=_CHANGES)


@dataclass(frozen=True)
class DisplayDelay:
    median_ms: float
    scatter_ms: float  # Standard deviation.
    count: int


def photodiode_setup(protocol: Protocol) -> Setup:
    """The protocol's own stimulus, recorded unfiltered on its first channel."""
    step = Step(channels=tuple(channel.name for channel in protocol.channels[:1]), sweep=_SWEEP)
    return Setup(protocol=replace(protocol, modality="photodiode"), step=step, side=None)


def change_ms(times_ms: Samples, values: Samples) -> float | None:
    """When the light is halfway through its change, in either direction. None if it does not change."""
    before = values[times_ms < -1]
    if not np.isfinite(values).all() or len(before) < 3:
        return None
    early_ms = times_ms[times_ms < -1]
    slope, offset = np.polyfit(early_ms, before, 1)
    noise_uv = float(np.std(before - slope * early_ms - offset))
    moved = np.abs(values - np.median(before[len(before) // 2 :]))
    if (step_uv := float(moved.max())) <= _STEP_OVER_NOISE * max(noise_uv, float(np.ptp(before)) / 4):
        return None
    if not (crossing := int(np.argmax(moved >= step_uv / 2))):
        return None
    return float(np.interp(step_uv / 2, moved[crossing - 1 : crossing + 1], times_ms[crossing - 1 : crossing + 1]))


class DelayCollector(Collector):
    """Nothing of it is stored."""

    def __init__(self) -> None:
        self._changes_ms: list[float | None] = []

    def take(self, answer: Answer) -> None:
        self._changes_ms.append(change_ms(self.layout.times_ms, answer.samples[0]))

    def wanted(self) -> float:
        return _CHANGES - len(self._changes_ms)

    def tally(self) -> Tally:
        return Tally(accepted=len(self._changes_ms), planned=_CHANGES)

    def traces(self) -> tuple[Trace, ...]:
        return ()

    def delay(self) -> DisplayDelay:
        seen = [ms for ms in self._changes_ms if ms is not None]
        if len(seen) < _FEWEST_SEEN:
            raise DawsonError(
                f"The light was seen to change only {len(seen)} of {_CHANGES} times. "
                "Hold the photodiode against one check, and connect it to the first channel."
            )
        median_ms, scatter_ms = float(np.median(seen)), float(np.std(seen, ddof=1))
        if scatter_ms > _WIDEST_SCATTER_MS or median_ms > LONGEST_MS:
            raise DawsonError(
                f"The delay is {median_ms:.0f} ms and scatters by {scatter_ms:.0f} ms, which is too much to correct. "
                "Trigger the amplifier from the photodiode instead."
            )
        return DisplayDelay(round(max(median_ms, 0.0), 1), scatter_ms, len(seen))
