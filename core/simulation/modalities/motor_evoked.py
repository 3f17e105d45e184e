"""Magnetic stimulation of the cortex and of the roots."""

import math

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup, Stimulator
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.compound import Volley
from core.simulation.model import Latencies, ResponseModel
from core.simulation.nerve import Nerve
from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Samples

_CONTRACTION_UV = 60.0  # RMS.
_PROXIMAL_SPEED = 1.08
_ROOT_MS = {False: 1.0, True: 3.0}  # From the cord to where the coil excites the root, in the arm and in the leg.
_AT_REST_MS = 2.0  # The motor neurons then need a later volley to fire.
_TRIAL_SD = 0.06  # Of the threshold, from one stimulus to the next.


def _muscle_noise(count: int, rate_hz: float, rng: np.random.Generator) -> Samples:
    """Of RMS 1, in the band of a surface recording."""
    x = np.arange(-round(0.006 * rate_hz), round(0.006 * rate_hz) + 1) / (0.0015 * rate_hz)
    shape = x * np.exp(-(x**2) / 2)
    return np.convolve(rng.standard_normal(count + len(x) - 1), shape / np.linalg.norm(shape), "valid")


class MotorEvoked(ResponseModel):
    """The muscle works slightly unless the step's name says that it is at rest, or that the root is stimulated."""

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.background = Background(white_uv=amplifier_noise_uv(self.sweep.rate_hz), muscle_uv=1.5, mains_uv=1.0)
        self._nerve, site = (
            Nerve(patient, setup.protocol.nerve, self.side, self.channels[0]),
            setup.step.site.casefold(),
        )
        self._at_root, self._works = "root" in site, "root" not in site and "rest" not in site
        self._plaque = patient.lesion(Condition.MULTIPLE_SCLEROSIS, self.side)
        usual = 35 if self._at_root else 55 if self._nerve.anatomy.leg else 42
        self._threshold = patient.size("motor threshold", usual, 0.1, self.side) * (0.8 if self._works else 1)
        self._given, self._pulse_at, self._evoked_until = 0, -1, (0, 0)

    @property
    def stimulator(self) -> Stimulator | None:
        return Stimulator(unit=self.stimulus.unit, max_level=100.0, max_step=100.0, may_jump=True)

    def bedside(self) -> Bedside:
        aim = 1.6 if self._works or self._at_root else 1.1
        return Bedside(threshold=round(self._threshold), level=min(math.ceil(aim * self._threshold), 98))

    def _volley(self, pulse: Pulse) -> Volley:
        nerve, leg, rng = self._nerve, self._nerve.anatomy.leg, self.patient.rng("MEP", self.side, self._given)
        onset_ms = nerve.distal_motor_ms(nerve.anatomy.distal_mm) + nerve.lesion_delay_ms
        onset_ms += nerve.length_mm(nerve.anatomy.to_cord) / nerve.motor_m_s / _PROXIMAL_SPEED
        if self._at_root:
            onset_ms -= _ROOT_MS[leg]
        else:
            onset_ms += self.patient.trait("central time", 12.0 if leg else 5.7, 0.45, self.side, 0.15)
            onset_ms += self._plaque * (12 if leg else 7) + _AT_REST_MS * (not self._works) + rng.uniform(0, 1)
        excess = pulse.level / (self._threshold * rng.normal(1, _TRIAL_SD)) - 1
        share = 0.0 if excess < 0 else 0.012 + (0.45 if self._works or self._at_root else 0.2) * min(excess / 0.6, 1)
        return Volley(
            onset_ms=onset_ms,
            duration_ms=nerve.anatomy.cmap_ms,
            amplitude_uv=nerve.cmap_uv * nerve.unblocked * share * 0.5**self._plaque * rng.lognormal(0, 0.15),
            spread_ms=1.5 + 3 * self._plaque,
        )

    def _silent_end_ms(self, pulse: Pulse) -> float | None:
        if not self._works or not (volley := self._volley(pulse)).amplitude_uv:
            return None
        usual_ms = self.patient.trait("silent period", 120, 15) * min(pulse.level / self._threshold / 1.6, 1.3)
        return volley.onset_ms + usual_ms + self.patient.rng("silence", self._given).normal(0, 6)

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        self._given, self._pulse_at = self._given + 1, round(pulse.at_s * self.sweep.rate_hz)
        volley, end_ms = self._volley(pulse), self._silent_end_ms(pulse)
        samples = volley.samples(times_ms)
        if self._works:
            is_working = (times_ms < volley.onset_ms) | (times_ms >= (end_ms or 0))
            samples += _CONTRACTION_UV * is_working * _muscle_noise(len(times_ms), self.sweep.rate_hz, rng)
        return np.tile(samples, (len(self.channels), 1))

    def ongoing(self, first_sample: int, count: int, rng: np.random.Generator) -> Samples | None:
        """The contraction between stimuli. While a response lasts, that holds it, with its silence."""
        if not self._works:
            return None
        if self._pulse_at >= 0:
            is_streamed = 0 <= self._pulse_at - first_sample < count
            start = self._pulse_at if is_streamed else first_sample
            self._pulse_at, self._evoked_until = -1, (start, start + len(self.times_ms()))
        places = np.arange(first_sample, first_sample + count)
        is_free = (places < self._evoked_until[0]) | (places >= self._evoked_until[1])
        return np.tile(
            _CONTRACTION_UV * is_free * _muscle_noise(count, self.sweep.rate_hz, rng), (len(self.channels), 1)
        )

    def artifact(self, pulse: Pulse, times_ms: Samples) -> Samples:
        return np.tile(4 * pulse.level * np.exp(-times_ms / 0.3), (len(self.channels), 1))

    def latencies(self, pulse: Pulse) -> Latencies:
        volley = self._volley(pulse)
        return {
            channel: {
                rule.name: volley.latency_ms(rule) for rule in self.rules(channel, pulse) if rule.kind != "offset"
            }
            for channel in self.channels
        }


MODELS = {"mep": MotorEvoked}
