"""The motor units near a needle, recruited by size as effort rises."""

from dataclasses import dataclass

import numpy as np

from core.acquisition.source import Setup
from core.anatomy.muscles import effort_of
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.model import ResponseModel
from core.simulation.nerve import Nerve
from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Samples

_HEALTHY_UNITS = 16
_POTENTIAL_MS = 30.0
_SLIGHT_EFFORT = 0.055
_SWELL_S = 6.0  # A strong effort rises and falls over this time.
_RESTING_POLL_S = 0.05


@dataclass
class _Unit:
    potential: Samples
    threshold: float = 0.0  # The effort at which it is recruited.
    own_hz: float = 0.0  # Of spontaneous activity, which ignores effort.
    irregularity: float = 0.15
    next_s: float = 0.0


class NeedleEmg(ResponseModel):
    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.background = Background(white_uv=3 * amplifier_noise_uv(self.sweep.rate_hz), muscle_uv=1, mains_uv=2)
        rng, self._asked = patient.rng("needle", self.side, setup.protocol.nerve), effort_of(setup.step.site)
        surviving = Nerve(patient, setup.protocol.nerve or "tibial", self.side).motor_fibres
        self._haste = surviving**-0.15  # Few units must fire faster for the same force.
        self._instability = 0.02 + 0.25 * patient.lesion(Condition.MYASTHENIA, self.side)
        # Surviving units adopt the orphaned fibres, and become larger and more ragged.
        thresholds = np.geomspace(0.025, 0.8, max(round(_HEALTHY_UNITS * surviving), 2))
        sizes_uv = 520 * (thresholds / 0.025) ** 0.28 * rng.lognormal(0, 0.3, len(thresholds)) / surviving**0.8
        self._units = [
            _Unit(self._potential(size_uv, 0.55 / surviving**0.6, rng), threshold)
            for threshold, size_uv in zip(thresholds, sizes_uv, strict=True)
        ]
        for _ in range(round(4 * (1 - surviving))):  # Fibrillations of denervated fibres.
            fibrillation = self._potential(rng.uniform(60, 200), 0.0, rng)
            self._units.append(_Unit(fibrillation, own_hz=rng.uniform(2, 9), irregularity=0.03))
        if patient.lesion(Condition.MOTOR_NEURON_DISEASE, self.side):  # Fasciculations.
            self._units.append(_Unit(self._units[0].potential, own_hz=0.5, irregularity=0.9))
        for unit in self._units:
            unit.next_s = rng.uniform(0, 1 / (unit.own_hz or 8))
        self._tail = np.zeros(len(self._units[0].potential))

    def _potential(self, peak_to_peak_uv: float, scatter_ms: float, rng: np.random.Generator) -> Samples:
        """The spikes of the nearest fibres, on the slow wave of the many that lie further off."""
        times_ms = np.arange(max(round(_POTENTIAL_MS * self.sweep.rate_hz / 1000), 2)) * 1000 / self.sweep.rate_hz

        def spike(at_ms: float, width_ms: float) -> Samples:
            x = (times_ms - _POTENTIAL_MS / 2 - at_ms) / width_ms
            return np.asarray((x * x - 1 - 0.8 * x) * np.exp(-0.5 * x * x))

        shape = spike(0, rng.uniform(0.25, 0.4))
        if scatter_ms:
            shape += 0.4 * spike(0, rng.uniform(1.2, 1.8) * (1 + 0.3 * scatter_ms))
            for _ in range(4):
                shape += rng.uniform(0.15, 0.6) * spike(rng.normal(0, scatter_ms), rng.uniform(0.25, 0.55))
        return np.asarray(shape * peak_to_peak_uv / (np.ptp(shape) or 1))

    def _effort(self, time_s: float) -> float:
        if self._asked == "strong":
            return float(0.65 - 0.35 * np.cos(2 * np.pi * time_s / _SWELL_S))
        return 0.0 if self._asked == "rest" else _SLIGHT_EFFORT

    def _rate_hz(self, unit: _Unit) -> float:
        excess = self._effort(unit.next_s) - unit.threshold
        return unit.own_hz or (self._haste * (7 + 24 * excess**0.7) if excess > 0 else 0.0)

    def ongoing(self, first_sample: int, count: int, rng: np.random.Generator) -> Samples:
        rate_hz, signal = self.sweep.rate_hz, np.concatenate([self._tail, np.zeros(count)])
        # Always the earliest discharge next, so that the draws do not depend on the size of the blocks.
        while True:
            unit = min(self._units, key=lambda unit: unit.next_s)
            if (start := int(unit.next_s * rate_hz) - first_sample) >= count:
                break
            if firing_hz := self._rate_hz(unit):
                signal[start : start + len(unit.potential)] += unit.potential * rng.normal(1, self._instability)
            unit.next_s += rng.lognormal(0, unit.irregularity) / firing_hz if firing_hz else _RESTING_POLL_S
        self._tail = signal[count:]
        return np.tile(signal[:count], (len(self.channels), 1))


MODELS = {"emg": NeedleEmg}
