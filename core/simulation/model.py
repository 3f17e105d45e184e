"""How a simulated patient answers one set-up. Each modality has a subclass in `modalities`."""

from typing import ClassVar

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup, Stimulator
from core.protocol.measuring import MarkerRule
from core.protocol.recording import LIGHT_KINDS
from core.simulation.background import Background
from core.simulation.patient import SimulatedPatient
from core.trace import ResponseKey, Samples

Latencies = dict[str, dict[str, float | None]]  # By channel and marker; None where the wave is absent.

_LIMITS = {"mA": (100.0, 10.0), "V": (250.0, 25.0), "%": (100.0, 100.0)}  # Highest level and largest step.
_SOUND_LIMITS = (110.0, 20.0)
_VOLTS_PER_MA = 5.0


class ResponseModel:
    """On its own, a patient in whom the stimulus evokes nothing."""

    background: Background = Background(eeg_uv=8.0, white_uv=1.0, muscle_uv=2.0, mains_uv=2.0)
    steady: ClassVar[bool] = False  # Equal pulses evoke equal responses, so one can be reused.
    artifact_uv_per_ma: float = 3.0

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        protocol, step = setup.protocol, setup.step
        self.patient, self.setup, self.side = patient, setup, setup.side
        self.stimulus = step.stimulus or protocol.stimulus
        self.sweep = step.sweep or protocol.sweep
        self.montage = tuple(c for c in protocol.channels if not step.channels or c.name in step.channels)
        self.channels = tuple(channel.name for channel in self.montage) or ("",)

    @property
    def stimulator(self) -> Stimulator | None:
        if self.stimulus.kind == "none":
            return None
        unit = self.stimulus.unit
        kind = self.stimulus.kind
        usual = {"electrical": _LIMITS["mA"], **dict.fromkeys(LIGHT_KINDS, _LIMITS["%"])}.get(kind, _SOUND_LIMITS)
        highest, step = _LIMITS.get(unit, usual)
        return Stimulator(unit=unit, max_level=highest, max_step=step, may_jump=True)

    @property
    def duration_ms(self) -> float:
        """How long after a stimulus its response is computed."""
        return 1.3 * max(self.sweep.start_ms + self.sweep.length_ms, self.sweep.length_ms)

    def bedside(self) -> Bedside:
        """What the operator would measure or find by trial."""
        return Bedside(distance_mm=self.setup.step.distance_mm, level=self.stimulus.level)

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        """The response in µV, channels × times. Times run evenly from the stimulus."""
        return np.zeros((len(self.channels), len(times_ms)))

    def ongoing(self, first_sample: int, count: int, rng: np.random.Generator) -> Samples | None:
        """Activity that needs no stimulus, channels × count. It is asked for in order."""
        return None

    def artifact(self, pulse: Pulse, times_ms: Samples) -> Samples:
        """What the stimulator itself induces: the pulse and, after a shock, the skin's discharge."""
        width_ms = max(self.stimulus.pulse_ms or 0.1, 1000 / self.sweep.rate_hz)
        during = times_ms < width_ms - 1e-9
        if self.stimulus.kind == "electrical":
            decay_ms = self.patient.size("artifact decay", 0.3, 0.25, self.side)
            tail = -0.25 * np.exp(-np.maximum(times_ms - width_ms, 0) / decay_ms)
            size_uv = self.patient.size(f"artifact {self.setup.step.site}", self.artifact_uv_per_ma, 0.3, self.side)
            shape: Samples = size_uv * self.milliamperes(pulse.level) * np.where(during, 1.0, tail)
        elif self.stimulus.kind == "click":
            shape = np.where(during, pulse.polarity * 0.5 * 10 ** ((pulse.level - 80) / 20), 0.0)
        else:
            shape = np.zeros(len(times_ms))
        return np.tile(shape, (len(self.channels), 1))

    def latencies(self, pulse: Pulse) -> Latencies:
        """The truth about the last response evoked by this pulse."""
        return {}

    def series(self) -> list[float]:
        """The levels at which a complete study records this step, in order."""
        level = self.bedside().level
        return list(self.stimulus.levels) or [1.0 if level is None else level]

    def polarity(self, number: int | None = None) -> int:
        """Of the pulse with that number. Without one, of the average, in which alternate polarities cancel."""
        if self.stimulus.polarity == "alternating":
            return 0 if number is None else 1 - 2 * (number % 2)
        return -1 if self.stimulus.polarity == "rarefaction" else 1

    def class_shares(self) -> dict[str, float]:
        """How often each class of an oddball sequence comes; empty for other stimuli."""
        total = sum(item.probability for item in self.stimulus.classes)
        return {item.name: item.probability / total for item in self.stimulus.classes}

    def rules(self, channel: str, pulse: Pulse) -> tuple[MarkerRule, ...]:
        return self.setup.protocol.markers_for(ResponseKey(self.side, pulse.label or self.setup.step.site, channel))

    def milliamperes(self, level: float) -> float:
        return level / _VOLTS_PER_MA if self.stimulus.unit == "V" else level

    def in_stimulus_unit(self, milliamperes: float) -> float:
        return milliamperes * _VOLTS_PER_MA if self.stimulus.unit == "V" else milliamperes

    def times_ms(self) -> Samples:
        """The times at which responses are computed."""
        count = max(2, round(self.duration_ms * self.sweep.rate_hz / 1000))
        return np.arange(count, dtype=np.float64) * 1000 / self.sweep.rate_hz
