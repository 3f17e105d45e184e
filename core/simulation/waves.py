"""Evoked potentials as sums of named waves, each seen by some electrodes."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core.acquisition.source import Pulse
from core.protocol.measuring import MarkerRule
from core.protocol.recording import Channel
from core.simulation.model import Latencies, ResponseModel
from core.trace import Samples

_FADED_SHARE = 0.15


@dataclass(frozen=True)
class Wave:
    name: str  # Empty for one that nobody marks.
    latency_ms: float
    amplitude_uv: float
    width_ms: float  # Standard deviation of its bell shape.


def summed(waves: list[Wave], times_ms: Samples) -> Samples:
    total = np.zeros(len(times_ms))
    for wave in waves:
        total += wave.amplitude_uv * np.exp(-0.5 * ((times_ms - wave.latency_ms) / wave.width_ms) ** 2)
    return total


def _peak_ms(waves: list[Wave], rule: MarkerRule) -> float | None:
    """Neighbours pull a peak aside, so the truth is read from the sum. A shoulder keeps its own latency."""
    wave = next((w for name in (rule.name, *rule.aliases) for w in waves if w.name == name), None)
    if wave is None or not wave.amplitude_uv:
        return None
    times_ms = wave.latency_ms + wave.width_ms * np.linspace(-1.2, 1.2, 241, dtype=np.float64)
    top = int((np.sign(wave.amplitude_uv) * summed(waves, times_ms)).argmax())
    return float(times_ms[top]) if 0 < top < len(times_ms) - 1 else wave.latency_ms


class WaveModel(ResponseModel, ABC):
    steady = True
    # Recording places, with patterns of the electrode names that lie there. The first serves unknown montages.
    places: ClassVar[dict[str, str]] = {"scalp": ""}

    @abstractmethod
    def waves(self, pulse: Pulse, place: str) -> list[Wave]: ...

    def place_of(self, channel: Channel) -> tuple[str, int]:
        """Where the channel records, and -1 if that place is wired to its reference input."""
        for electrode, sign in ((channel.active, 1), (channel.reference, -1), (channel.name, 1)):
            for place, pattern in self.places.items():
                if pattern and re.search(pattern, electrode, re.IGNORECASE):
                    return place, sign
        return next(iter(self.places)), 1

    def _by_channel(self, pulse: Pulse) -> dict[str, tuple[list[Wave], int]]:
        places = {channel.name: self.place_of(channel) for channel in self.montage or (Channel(name=""),)}
        return {name: (self.waves(pulse, place), sign) for name, (place, sign) in places.items()}

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        fade = np.clip((1 - times_ms / self.duration_ms) / _FADED_SHARE, 0, 1)  # No step where computing ends.
        return np.array([sign * fade * summed(waves, times_ms) for waves, sign in self._by_channel(pulse).values()])

    def latencies(self, pulse: Pulse) -> Latencies:
        return {
            name: {rule.name: _peak_ms(waves, rule) for rule in self.rules(name, pulse)}
            for name, (waves, _) in self._by_channel(pulse).items()
        }
