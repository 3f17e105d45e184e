"""Brainstem responses to clicks and tone bursts, and the cortical responses to an oddball sequence."""

import re

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.protocol.recording import Channel
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.waves import Wave, WaveModel
from core.trace import Samples, Side

_USUAL_SENSATION_DB = 65.0
_CONDUCTIVE_DB = 40.0
_ATTENUATION_DB = {"air": 60.0, "bone": 10.0}  # From inserts or a vibrator to the other cochlea.
_PIP_DB_PER_OCTAVE, _CHIRP_DB = 4.0, 5.0  # Low pips need more level than a click, and chirps less than pips.
_MATURING_YEARS = 0.55
_ASLEEP = 0.4  # An infant's noise against a resting adult's.
_MICROPHONIC_HZ = 1400.0
_FUSED_SHARE = 0.2  # Of ears, in which wave IV is a shoulder on wave V.


class _Hearing(WaveModel):
    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.neuroma = patient.lesion(Condition.ACOUSTIC_NEUROMA, self.side)
        self.sclerosis = patient.lesion(Condition.MULTIPLE_SCLEROSIS, self.side)
        self.conductive_db = _CONDUCTIVE_DB * patient.lesion(Condition.CONDUCTIVE_LOSS, self.side)
        self.threshold_db = self._cochlea_db(self.side) + round(self.conductive_db) * (self.stimulus.route == "air")

    def _cochlea_db(self, side: Side | None) -> float:
        """The threshold behind the middle ear."""
        patient, hz = self.patient, self.stimulus.frequency_hz
        healthy_db = patient.trait("hearing", 7, 3, side, 1.5) + 0.2 * max(patient.age_years - 50, 0)
        lost_db = 35 * patient.lesion(Condition.HEARING_LOSS, side) + 10 * patient.lesion(
            Condition.ACOUSTIC_NEUROMA, side
        )
        if hz and self.stimulus.kind == "tone":
            healthy_db += 5 + _PIP_DB_PER_OCTAVE * max(np.log2(4000 / hz), 0) - _CHIRP_DB * self.stimulus.chirp
        return float(max(1, round(healthy_db + lost_db)))

    def sensation_db(self, pulse: Pulse) -> float:
        return pulse.level if "SL" in self.stimulus.unit else pulse.level - self.threshold_db

    def crossed_db(self, pulse: Pulse) -> float:
        """How far above its threshold the other cochlea hears it, through the skull and over any masking."""
        stimulus = self.stimulus
        if self.side is None or "SL" in stimulus.unit:
            return -np.inf
        arriving_db = pulse.level - _ATTENUATION_DB[stimulus.route]
        if stimulus.masking_db is not None and pulse.level + stimulus.masking_db >= arriving_db:
            return -np.inf
        return arriving_db - self._cochlea_db(self.side.opposite)

    def bedside(self) -> Bedside:
        return Bedside(threshold=self.threshold_db, level=self.stimulus.level or 70.0)


class Brainstem(_Hearing):
    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        white_uv = amplifier_noise_uv(self.sweep.rate_hz)
        self.immaturity = float(np.exp(-patient.age_years / _MATURING_YEARS)) if patient.age_years < 3 else 0.0
        self.neuropathy = patient.lesion(Condition.AUDITORY_NEUROPATHY, self.side)
        calm = _ASLEEP if self.immaturity else 1.0
        # With a low cut of 30 Hz, as for tones, a patient who is awake would leave too much noise for any threshold.
        slow = 0.25 if (self.sweep.low_cut_hz or 100) < 100 else 1.0
        self.background = Background(
            eeg_uv=10 * calm * slow, white_uv=white_uv * calm, muscle_uv=1.8 * calm, mains_uv=2 * calm * slow
        )

    def artifact(self, pulse: Pulse, times_ms: Samples) -> Samples:
        """A tone induces a copy of itself, and a vibrator a larger one than an earphone."""
        if self.stimulus.kind != "tone" or not (hz := self.stimulus.frequency_hz):
            return super().artifact(pulse, times_ms)
        cycles = times_ms * hz / 1000
        burst = np.sin(np.pi / 2 * np.clip(np.minimum(cycles, 5 - cycles) / 2, 0, 1)) ** 2 * np.sin(2 * np.pi * cycles)
        size_uv = 0.3 * 10 ** ((pulse.level - (45 if self.stimulus.route == "bone" else 85)) / 20)
        return np.tile(pulse.polarity * size_uv * burst, (len(self.channels), 1))

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        if self.setup.presentation.clamped:
            return np.zeros((len(self.channels), len(times_ms)))
        response = super().evoke(pulse, times_ms, rng)
        if not self.setup.presentation.polarity or (over_db := self.sensation_db(pulse) - 45) <= 0:
            return response
        # The hair cells' own potential. It rings on where no nerve response damps it.
        since_ms = np.maximum(times_ms - 0.35, 0)
        ringing = np.sin(2 * np.pi * _MICROPHONIC_HZ * since_ms / 1000) * np.exp(-since_ms / (0.6 + self.neuropathy))
        return np.asarray(response + pulse.polarity * min(over_db / 100, 0.4) * (1 + self.neuropathy) * ringing)

    def place_of(self, channel: Channel) -> tuple[str, int]:
        opposite = re.search(r"\b[AM]c\b|contra", f"{channel.active} {channel.reference} {channel.name}", re.IGNORECASE)
        return "opposite" if opposite else "same", -1 if channel.reference.casefold() == "cz" else 1

    def waves(self, pulse: Pulse, place: str) -> list[Wave]:
        own_db = -np.inf if self.neuropathy else self.sensation_db(pulse)
        if (sensation_db := max(own_db, self.crossed_db(pulse))) < 0:
            return []
        patient, side = self.patient, self.side
        quieter = max(_USUAL_SENSATION_DB - sensation_db, -20)
        travel_ms = 1.2 * max(np.log2(4000 / hz), 0) if (hz := self.stimulus.frequency_hz) else 0.0
        first = patient.trait("I", 1.55, 0.09, side, 0.03) + 0.012 * quieter + 0.00042 * max(quieter, 0) ** 2
        travel_ms *= 0.3 if self.stimulus.chirp else 1.0
        first += 0.2 * self.immaturity
        first += travel_ms + 0.015 * (1 + pulse.polarity)  # Rarefaction excites the nerve a little sooner.
        fast = 0.004 * max(self.stimulus.rate_hz - 10, 0)
        third = (
            first + patient.trait("I-III", 2.15, 0.11, side, 0.04) + 1.0 * self.neuroma + 0.3 * self.sclerosis + fast
        )
        fifth = (
            third + patient.trait("III-V", 1.87, 0.11, side, 0.04) + 0.2 * self.neuroma + 0.9 * self.sclerosis + fast
        )
        third, fifth = third + 0.6 * self.immaturity, fifth + 0.95 * self.immaturity
        fused = patient.rng("IV fused", side).random() < _FUSED_SHARE
        fourth = fifth - (0.45 if fused else patient.trait("IV-V", 0.72, 0.04, side, 0.02))
        wide = 1 + max(quieter, 0) / 90 + 0.25 * travel_ms
        early = float(np.clip((sensation_db - 20) / 45, 0, 1.2))  # Only wave V outlasts a quiet stimulus.
        middle = float(np.clip((sensation_db - 10) / 55, 0, 1.1)) * 0.6**self.neuroma
        late = (0.35 + 0.65 * min(sensation_db / _USUAL_SENSATION_DB, 1.1)) * 0.65**self.neuroma * 0.55**self.sclerosis
        late *= 1.4 if self.stimulus.chirp else 1.0
        if place == "opposite":
            early, middle, fourth, fifth = 0.0, 0.5 * middle, fourth - 0.08, fifth + 0.1

        def size(name: str, median_uv: float) -> float:
            return patient.size(f"wave {name}", median_uv, 0.18, side) * patient.size("brainstem", 1, 0.15)

        # The slow wave under IV and V holds half the power (Kamath 1987, Table 5.2). It needs no close synchrony.
        slow_uv = late / 0.6**self.sclerosis * size("slow", 0.1)
        return [
            Wave("", fifth - 0.7, slow_uv, 1.2),
            Wave("", fifth + 2.8, -0.8 * slow_uv, 1.5),
            Wave("I", first, early * size("I", 0.24), 0.17 * wide),
            Wave("I'", first + 0.52 * wide, -early * size("I", 0.15), 0.2 * wide),
            Wave("II", first + 0.53 * (third - first), early * size("II", 0.12) * 0.6**self.neuroma, 0.17 * wide),
            Wave("", third - 0.5 * wide, -middle * 0.06, 0.18 * wide),
            Wave("III", third, middle * size("III", 0.24), 0.2 * wide),
            Wave("III'", third + 0.55 * wide, -middle * size("III", 0.11), 0.2 * wide),
            Wave("IV", fourth, min(early + middle, 1) * late * size("IV", 0.17), 0.18 * wide),
            Wave("V", fifth, late * size("V", 0.33), 0.23 * wide),
            Wave("V'", fifth + 0.85 * wide, -late * size("V", 0.27), 0.38 * wide),
            Wave("VI", fifth + 1.65 * wide, middle * late * size("VI", 0.1), 0.27 * wide),
            Wave("", fifth + 2.6 * wide, -late * 0.07, 0.6 * wide),
        ]


class Oddball(_Hearing):
    background = Background(eeg_uv=10, white_uv=0.3, muscle_uv=2, mains_uv=3)

    def _is_target(self, pulse: Pulse) -> bool:
        shares = self.class_shares()
        rare = min(shares, key=shares.__getitem__) if shares else "target"
        return (pulse.label or self.setup.step.site).casefold() == rare.casefold()

    def waves(self, pulse: Pulse, place: str) -> list[Wave]:
        if (sensation_db := self.sensation_db(pulse)) < 0:
            return []
        patient, heard = self.patient, min(0.4 + sensation_db / 80, 1.1)
        first = patient.trait("N100", 98, 7) + 0.3 * max(50 - sensation_db, 0)
        second = first + patient.trait("P200", 76, 7)
        waves = [
            Wave("N100", first, -heard * patient.size("N100 size", 6, 0.2), 19),
            Wave("P200", second, heard * patient.size("P200 size", 5, 0.2), 24),
        ]
        if not self._is_target(pulse):
            return waves
        slowing = patient.lesion(Condition.MULTIPLE_SCLEROSIS, None)
        third = patient.trait("P300", 325, 16) + 1.2 * (patient.age_years - 40) + 70 * slowing
        third = max(third, second + 115)
        size_uv = patient.size("P300 size", 13, 0.22) * 0.7**slowing
        return [
            *waves,
            Wave("N200", second + 0.4 * (third - second), -patient.size("N200 size", 6, 0.2), 21),
            Wave("P300", third, size_uv, 42),
            Wave("", third + 115, 0.25 * size_uv, 75),
        ]


MODELS = {"baep": Brainstem, "abr": Brainstem, "p300": Oddball}
