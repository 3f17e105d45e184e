"""Motor and sensory conduction, late responses and repetitive stimulation."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.protocol.measuring import MarkerRule
from core.protocol.recording import Step
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.compound import Volley
from core.simulation.model import Latencies, ResponseModel
from core.simulation.nerve import Nerve, recruited
from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Samples

_MAXIMAL_OVER_THRESHOLD = 2.8
_SUPRAMAXIMAL = 1.2
_SMALLEST_SNAP_UV = 1.5
_LATE_FROM_MS = 15.0  # A marker whose window opens later belongs to the F-wave or H-reflex.
_RESTED_AFTER_S = 2.0
# The share of the full decrement that each response of a slow train shows; it recovers a little after the fifth.
_TRAIN_SHAPE = (0.0, 0.55, 0.85, 1.0, 1.0, 0.96, 0.91, 0.87, 0.84, 0.82)
_FAST_HZ, _BRIEF_EFFORT_S = 10.0, 20.0
_SINCE_EFFORT_S = (0, 30, 60, 120, 180, 240, 600)
_REPAIR_THEN_EXHAUSTION = (0.4, 0.75, 1.0, 1.35, 1.45, 1.25, 1.0)


class _Conduction(ResponseModel, ABC):
    steady: ClassVar[bool] = True
    _usual_distal_mm: float | None = None  # None for the muscle's own.
    _depth = 1.0  # Scales the threshold.

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.nerve = Nerve(patient, setup.step.nerve or setup.protocol.nerve, self.side, self.channels[0])
        self.background = Background(white_uv=amplifier_noise_uv(self.sweep.rate_hz), muscle_uv=1.0, mains_uv=1.0)
        steps = self._steps_along_nerve()
        *earlier_mm, self.position_mm = positions_mm = self._positions_mm(steps)
        # The stretch next to the target ends at the first site, or at the muscle's own if that is nearer.
        distal_end_mm = positions_mm[0] if steps[0].distance_mm else min(positions_mm[0], self.nerve.distal_position_mm)
        self.distal_mm = steps[0].distance_mm or self._usual_distal_mm or self.nerve.anatomy.distal_mm
        self.distal_mm = max(self.distal_mm + min(self.position_mm - distal_end_mm, 0), 5)
        self.proximal_mm = max(self.position_mm - distal_end_mm, 0)
        from_others_mm = (abs(self.position_mm - other) for other in earlier_mm if other != self.position_mm)
        self._measured_mm = min(from_others_mm, default=self.distal_mm + self.proximal_mm)
        threshold_ma = self.nerve.threshold_ma(self.stimulus.pulse_ms, self._depth * (1.4 if self.proximal_mm else 1))
        limit = self.stimulator.max_level if self.stimulator else math.inf
        self.threshold = min(self.in_stimulus_unit(threshold_ma), limit / (_MAXIMAL_OVER_THRESHOLD * 1.25))

    def _steps_along_nerve(self) -> list[Step]:
        """From the first on this nerve up to this one."""
        own = self.setup.step
        steps = [step for step in self.setup.protocol.steps if step.nerve == own.nerve]
        index = next((i for i, step in enumerate(steps) if step.site == own.site), 0)
        return [*steps[:index], own]

    def _positions_mm(self, steps: list[Step]) -> list[float]:
        """By its standard distance from the site before, by its name, or else one usual segment further up."""
        positions: list[float] = []
        for index, step in enumerate(steps):
            named = (self.nerve.position_mm(words) for words in (step.site, step.stimulate_at))
            position = next((each for each in named if each is not None), None)
            if not positions:
                position = self.nerve.distal_position_mm if position is None else position
            elif position is None or (step.distance_mm and position >= positions[0]):
                position = positions[-1] + (step.distance_mm or self.nerve.segment_mm(index - 1))
            positions.append(position)
        return positions

    def bedside(self) -> Bedside:
        return Bedside(
            distance_mm=self._measured_mm,
            temperature_c=self.patient.temperature_c,
            threshold=round(self.threshold, 1),
            level=math.ceil(self.threshold * _MAXIMAL_OVER_THRESHOLD * _SUPRAMAXIMAL),
        )

    def excited(self, pulse: Pulse) -> float:
        return recruited(pulse.level / self.threshold, 0.95, _MAXIMAL_OVER_THRESHOLD)

    @abstractmethod
    def direct(self, pulse: Pulse) -> Volley: ...

    def late(self, pulse: Pulse) -> Volley | None:
        return None

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        volleys = filter(None, (self.direct(pulse), self.late(pulse)))
        return np.tile(sum(volley.samples(times_ms) for volley in volleys), (len(self.channels), 1))

    def latencies(self, pulse: Pulse) -> Latencies:
        direct, late = self.direct(pulse), self.late(pulse)

        def latency_ms(rule: MarkerRule) -> float | None:
            return (late if late and rule.window_ms[0] >= _LATE_FROM_MS else direct).latency_ms(rule)

        return {name: {rule.name: latency_ms(rule) for rule in self.rules(name, pulse)} for name in self.channels}


class Sensory(_Conduction):
    _usual_distal_mm = 140.0
    _depth = 0.6
    artifact_uv_per_ma = 3.0

    def direct(self, pulse: Pulse) -> Volley:
        nerve = self.nerve
        runs_up_to_wrist = "wrist" in self.channels[0].casefold()
        delay_ms = nerve.sensory_delay_ms(0 if runs_up_to_wrist else self.position_mm)
        onset_ms = (self.distal_mm + self.proximal_mm) / nerve.sensory_m_s + delay_ms
        full_uv = nerve.size("SNAP", nerve.anatomy.snap_uv, 0.28) * nerve.distal_sensory_fibres * nerve.cooling
        return Volley(
            onset_ms=onset_ms,
            duration_ms=self.patient.trait("SNAP duration", 1.25, 0.08) * nerve.cooling**1.5,
            amplitude_uv=full_uv * self.excited(pulse) if full_uv >= _SMALLEST_SNAP_UV else 0.0,
            spread_ms=0.14 * onset_ms + 0.3 * delay_ms,
            damping=self.patient.size("SNAP shape", 0.55, 0.2, self.side),
        )


class Motor(_Conduction):
    artifact_uv_per_ma = 40.0

    def direct(self, pulse: Pulse) -> Volley:
        nerve, anatomy, patient, at_mm = self.nerve, self.nerve.anatomy, self.patient, self.position_mm
        block = nerve.block if self.proximal_mm else 0.0  # It lies just above the distal site.
        travel_ms = self.proximal_mm / nerve.motor_m_s + 1.6 * block
        focal_ms = nerve.focal_delay_ms(nerve.distal_position_mm, at_mm)
        share = 0.4**block * nerve.unblocked_from(at_mm) * nerve.carried(at_mm, self.setup.step.site)
        spread_ms = 0.8 + 0.22 * travel_ms + 0.8 * block + nerve.demyelination * (1.5 + 0.3 * travel_ms)
        return Volley(
            onset_ms=nerve.distal_motor_ms(self.distal_mm) + travel_ms + focal_ms,
            duration_ms=anatomy.cmap_ms * patient.size(f"{nerve.name} duration", 0.92, 0.08, self.side) * nerve.cooling,
            amplitude_uv=nerve.cmap_uv * share * self.excited(pulse),
            spread_ms=spread_ms + nerve.injury.harm.spread_ms * nerve.injury.strength * nerve.crossed(at_mm),
            damping=patient.size(f"{nerve.name} shape", 0.72, 0.18, self.side),
        )


class _OneSite(Motor):
    """Every step stimulates at the same place."""

    def _steps_along_nerve(self) -> list[Step]:
        return [self.setup.step]


class FWaves(_OneSite):
    """A different few motor neurons fire back after each stimulus that excites the whole nerve."""

    steady = False
    _given = 0

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        self._given += self.excited(pulse) == 1
        return super().evoke(pulse, times_ms, rng)

    def late(self, pulse: Pulse) -> Volley:
        nerve, direct = self.nerve, self.direct(pulse)
        rng = self.patient.rng("F-wave", nerve.name, self.side, self._given)
        usual = {"fibular": 0.6, "tibial": 0.98}.get(nerve.name, 0.85)
        chance = usual * nerve.motor_fibres**0.4 * 0.5**nerve.block * nerve.unblocked
        fires = rng.random() < chance and self.excited(pulse) == 1
        loop_ms = 2 * nerve.length_mm(nerve.anatomy.to_cord) / (1.08 * nerve.motor_m_s * nerve.cooling**0.4)
        slower_ms = rng.beta(1.4, 2.5) * loop_ms * (0.15 + 0.1 * nerve.block)
        return Volley(
            onset_ms=direct.onset_ms + loop_ms + 1 + 4 * nerve.block + 2 * nerve.lesion_delay_ms + slower_ms,
            duration_ms=rng.uniform(2.5, 4.8),
            amplitude_uv=rng.choice([1, 1, -1]) * 220 * rng.lognormal(0, 0.4) if fires else 0.0,
            spread_ms=rng.uniform(0, 2),
            damping=rng.uniform(0.25, 0.6),
        )


class Recruitment(_OneSite):
    """The reflex appears first, and is then cancelled by the motor volley that runs up the nerve."""

    _usual_distal_mm = 170.0
    _depth = 2.5

    def series(self) -> list[float]:
        levels = self.threshold * np.geomspace(0.6, _MAXIMAL_OVER_THRESHOLD * 1.15, max(self.sweep.count, 2))
        return list(self.stimulus.levels) or [round(float(level), 1) for level in levels]

    def late(self, pulse: Pulse) -> Volley:
        nerve, maximal = self.nerve, self.direct(replace(pulse, level=math.inf))
        brisk = 1.4 ** self.patient.lesion(Condition.MOTOR_NEURON_DISEASE, self.side)
        share = min(self.patient.size("H/M", 0.5, 0.22, self.side) * brisk, 0.9) * nerve.sensory_fibres
        share *= nerve.injury.left(nerve.injury.harm.motor_axons)  # The muscle's afferents run beside its motor fibres.
        share *= recruited(pulse.level / self.threshold, 0.68, 1.2) * (1 - self.excited(pulse)) ** 3
        loop_ms = 2 * nerve.length_mm(0.39) / (56 * nerve.speed * nerve.cooling**0.4)
        amplitude_uv = maximal.amplitude_uv * share if share > 0.005 else 0.0
        late_ms = loop_ms + 4 * nerve.block + 2 * nerve.lesion_delay_ms
        return replace(maximal, onset_ms=maximal.onset_ms + late_ms, amplitude_uv=amplitude_uv)


class Repetitive(_OneSite):
    """A pause or a change of level begins a new train."""

    steady = False
    _place = 0
    _last: Pulse | None = None

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        last, self._last = self._last, pulse
        goes_on = last is not None and last.level == pulse.level and pulse.at_s - last.at_s < _RESTED_AFTER_S
        self._place = self._place + 1 if goes_on else 0
        return super().evoke(pulse, times_ms, rng) * rng.normal(1, 0.004)

    def _after_effort(self) -> tuple[float, float]:
        """What scales the decrement, and how much of a failing release is made good."""
        site = self.setup.step.site
        exercise = self.setup.protocol.exercise_before(site)
        if exercise is None:
            return (0.4, 0.9) if "exercise" in site.casefold() else (1.0, 0.0)
        is_long = exercise.effort_s > _BRIEF_EFFORT_S
        scale = np.interp(exercise.after_s, _SINCE_EFFORT_S, _REPAIR_THEN_EXHAUSTION)
        return float(scale if is_long else min(scale, 1)), (0.5 if is_long else 0.9) * math.exp(-exercise.after_s / 20)

    def direct(self, pulse: Pulse) -> Volley:
        lesion, nerve, volley = self.patient.lesion, self.nerve, super().direct(pulse)
        is_proximal = nerve.anatomy.reach < 0.2  # Myasthenia shows best in the face and shoulder.
        decrement = (0.34 if is_proximal else 0.27) * lesion(Condition.MYASTHENIA, self.side) / nerve.cooling**2
        decrement += 0.01 + 0.07 * lesion(Condition.MOTOR_NEURON_DISEASE, self.side)
        decrement += 0.25 * lesion(Condition.LAMBERT_EATON, self.side)
        scale, facilitation = self._after_effort()
        synchrony = 1.0
        if self.stimulus.rate_hz >= _FAST_HZ:  # Calcium builds up, and the fibres fire more nearly together.
            built_up = 1 - math.exp(-self._place / 10)
            scale, facilitation, synchrony = 0.5, 0.9 * built_up, 1 + 0.15 * built_up
        share = 1 - min(decrement * scale, 0.9) * _TRAIN_SHAPE[min(self._place, len(_TRAIN_SHAPE) - 1)]
        share *= nerve.transmitted**-facilitation
        amplitude_uv = volley.amplitude_uv * share * synchrony
        return replace(volley, amplitude_uv=amplitude_uv, duration_ms=volley.duration_ms / synchrony)


MODELS = {"motor": Motor, "sensory": Sensory, "f-wave": FWaves, "recruitment": Recruitment, "repetitive": Repetitive}
