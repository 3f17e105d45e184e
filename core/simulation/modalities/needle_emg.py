"""What a needle meets at one site: motor units recruited by size, and whatever fires by itself."""

import math
from dataclasses import dataclass, field

import numpy as np

from core.acquisition.source import Setup
from core.anatomy.muscles import effort_of
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.model import ResponseModel
from core.simulation.muscle import muscle_state
from core.simulation.needle_potentials import SPIKE_MS, Shapes
from core.simulation.needle_scores import FEWEST_UNITS
from core.simulation.patient import SimulatedPatient
from core.trace import Samples

_HEALTHY_UNITS = 18
_FIRST_THRESHOLD = 0.025
_SLIGHT_EFFORT = 0.055
_SWELL_S = 6.0  # A strong effort rises and falls over this time.
_RESTING_POLL_S = 0.05
_INSERTION_S = 0.15  # How long a healthy muscle answers the needle's movement.


@dataclass
class Generator:
    """A motor unit, or a fibre that fires by itself."""

    variants: Samples  # Of its potential, one of which each discharge takes.
    threshold: float = 0.0  # The effort at which it is recruited.
    own_hz: float = 0.0  # Of spontaneous activity, which ignores effort.
    irregularity: float = 0.15
    next_s: float = 0.0
    until_s: float = math.inf
    is_near: bool = True
    discharges_ms: list[float] = field(default_factory=list)  # The truth so far.


class NeedleEmg(ResponseModel):
    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.background = Background(white_uv=3 * amplifier_noise_uv(self.sweep.rate_hz), muscle_uv=1, mains_uv=2)
        self._state, self._asked = muscle_state(patient, setup.muscle, self.side), effort_of(setup.step.site)
        self._usable = self._state.axons * (1 - self._state.blocked)
        rng = patient.rng("needle", self.side, setup.muscle, setup.needle_site)
        shapes = Shapes(self.sweep.rate_hz, rng)
        self.units = self._motor_units(shapes, rng)
        self.spontaneous = self._spontaneous(shapes, rng)
        self._generators = [*self.units, *self.spontaneous]
        for generator in self._generators:
            generator.next_s = rng.uniform(0, 1 / (generator.own_hz or 8))
        self._tail = np.zeros(shapes.fibrillation().shape[1])

    def _motor_units(self, shapes: Shapes, rng: np.random.Generator) -> list[Generator]:
        """Surviving units adopt the orphaned fibres and grow; in a myopathy each has lost fibres."""
        state = self._state
        if self._usable < FEWEST_UNITS:
            return []
        count = math.ceil(_HEALTHY_UNITS * self._usable)
        median_uv = 430 * (1 + 4.5 * state.reinnervation**1.5) * (1 - 0.62 * state.myopathy)
        units = []
        for threshold in np.geomspace(_FIRST_THRESHOLD, 0.8, count) * rng.uniform(0.85, 1.15, count):
            size_uv = median_uv * (threshold / _FIRST_THRESHOLD) ** 0.28 * rng.lognormal(0, 0.4)
            units.append(Generator(shapes.motor_unit(size_uv, state), threshold))
            far = shapes.motor_unit(min(0.09 * size_uv, 90), state, is_near=False)
            units.append(Generator(far, 1.1 * threshold, is_near=False))
        return units

    def _spontaneous(self, shapes: Shapes, rng: np.random.Generator) -> list[Generator]:
        state = self._state
        fibres = (shapes.fibrillation, shapes.positive_wave)
        count = int(10 * state.denervation**1.5 + rng.random()) if state.denervation > 0.1 else 0
        found = [Generator(fibres[n % 2](), own_hz=rng.uniform(2, 11), irregularity=0.02) for n in range(count)]
        if state.fasciculations_hz:
            found.append(Generator(shapes.motor_unit(900, state), own_hz=state.fasciculations_hz, irregularity=0.9))
        if self._asked != "rest" or not self.setup.needle_site:
            return found
        # The needle has just been moved.
        until_s = _INSERTION_S * (1 + 8 * state.denervation)
        found += [Generator(fibres[n % 2](), own_hz=60, irregularity=0.5, until_s=until_s) for n in range(4)]
        if self.setup.needle_site > 1 and rng.random() < 0.1:
            found.append(Generator(shapes.end_plate_spike(), own_hz=20, irregularity=0.8))
        elif max(state.reinnervation, state.myopathy) > 0.6 and rng.random() < 0.2:
            group = shapes.group_of_spikes()
            found.append(Generator(group, own_hz=rng.uniform(15, 50), irregularity=0.002, until_s=rng.uniform(3, 8)))
        return found

    def _effort(self, time_s: float) -> float:
        if self._asked == "strong":
            return float(0.65 - 0.35 * np.cos(2 * np.pi * time_s / _SWELL_S))
        # Weak units must be recruited early for the same force.
        return 0.0 if self._asked == "rest" else _SLIGHT_EFFORT * (1 + 1.2 * self._state.myopathy)

    def _rate_hz(self, generator: Generator) -> float:
        if generator.own_hz:
            return generator.own_hz if generator.next_s < generator.until_s else 0.0
        excess = self._effort(generator.next_s) - generator.threshold
        haste = min(self._usable**-0.45, 2.4)  # Few units must fire faster for the same force.
        return max(7 + 24 * excess**0.7, 9.5 * haste - 2.5) if excess > 0 else 0.0

    def ongoing(self, first_sample: int, count: int, rng: np.random.Generator) -> Samples:
        rate_hz, signal = self.sweep.rate_hz, np.concatenate([self._tail, np.zeros(count)])
        # Always the earliest discharge next, so that the draws do not depend on the size of the blocks.
        while self._generators:
            generator = min(self._generators, key=lambda generator: generator.next_s)
            if (start := int(generator.next_s * rate_hz) - first_sample) >= count:
                break
            if firing_hz := self._rate_hz(generator):
                potential = generator.variants[rng.integers(len(generator.variants))]
                signal[start : start + len(potential)] += potential * rng.normal(1, 0.02)
                generator.discharges_ms.append(1000 * (first_sample + start) / rate_hz + SPIKE_MS)
                generator.next_s += rng.lognormal(0, generator.irregularity) / firing_hz
            else:
                generator.next_s += _RESTING_POLL_S
        self._tail = signal[count:]
        return np.tile(signal[:count], (len(self.channels), 1))


MODELS = {"emg": NeedleEmg}
