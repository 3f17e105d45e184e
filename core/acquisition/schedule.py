"""When each stimulus is due, and of which kind it is."""

import math

import numpy as np

from core.acquisition.source import Pulse
from core.protocol.recording import Stimulus

_LEADING_STANDARDS = 3  # An oddball sequence must first establish what is usual.


def mains_cancelling_interval_s(rate_hz: float, mains_hz: float) -> float:
    """An odd number of half mains periods, so that hum changes sign from sweep to sweep (Ramakrishnan 1989)."""
    return (math.floor(mains_hz / rate_hz + 1e-9) + 0.5) / mains_hz


def interval_s(stimulus: Stimulus, mains_hz: float, stretch: float = 1.0) -> float:
    rate_hz = stimulus.rate_hz / stretch
    return mains_cancelling_interval_s(rate_hz, mains_hz) if stimulus.cancel_mains else 1 / rate_hz


def arm_delay_ms(wrist_to_c7_mm: float) -> float:
    """Starts a median SEP sweep 4 ms before the expected cervical onset (Roberts 1984)."""
    return 0.015 * wrist_to_c7_mm - 3.0


class Schedule:
    def __init__(self, stimulus: Stimulus, mains_hz: float, first_s: float, rng: np.random.Generator) -> None:
        self._stimulus, self._mains_hz, self._rng = stimulus, mains_hz, rng
        self.next_s = first_s
        self._count = 0
        self._after_rare = False

    def skip_to(self, time_s: float) -> None:
        """Pass over stimuli that are too late to give. They are never bunched together to catch up."""
        if self.next_s < time_s:
            # By whole mains periods, so that hum keeps alternating.
            self.next_s += math.ceil((time_s - self.next_s) * self._mains_hz) / self._mains_hz

    def take(self, level: float) -> Pulse:
        stimulus = self._stimulus
        inverted = self._count % 2 if stimulus.polarity == "alternating" else stimulus.polarity == "rarefaction"
        pulse = Pulse(at_s=self.next_s, level=level, label=self._label(), polarity=-1 if inverted else 1)
        self.next_s += interval_s(stimulus, self._mains_hz, 1 + stimulus.jitter * self._rng.uniform(-1, 1))
        self._count += 1
        return pulse

    def _label(self) -> str:
        """Rare stimuli never follow one another, unless together they are the majority."""
        if not self._stimulus.classes:
            return ""
        usual, *rare = sorted(self._stimulus.classes, key=lambda item: -item.probability)
        apart = usual.probability > 0.5
        if self._count < _LEADING_STANDARDS or (apart and self._after_rare):
            self._after_rare = False
            return usual.name
        chance = self._rng.random() * (usual.probability if apart else 1)
        for item in rare:
            if (chance := chance - item.probability) < 0:
                self._after_rare = True
                return item.name
        return usual.name
