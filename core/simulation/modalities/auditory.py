"""Brainstem responses to clicks and tone bursts, and the cortical responses to an oddball sequence."""

import re

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.protocol.recording import Channel
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.waves import Wave, WaveModel

_USUAL_SENSATION_DB = 65.0
_FUSED_SHARE = 0.2  # Of ears, in which wave IV is a shoulder on wave V.


class _Hearing(WaveModel):
    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.hearing_loss = patient.lesion(Condition.HEARING_LOSS, self.side)
        self.neuroma = patient.lesion(Condition.ACOUSTIC_NEUROMA, self.side)
        self.sclerosis = patient.lesion(Condition.MULTIPLE_SCLEROSIS, self.side)
        healthy_db = patient.trait("hearing", 7, 3, self.side, 1.5) + 0.2 * max(patient.age_years - 50, 0)
        self.threshold_db = float(max(1, round(healthy_db + 35 * self.hearing_loss + 10 * self.neuroma)))

    def sensation_db(self, pulse: Pulse) -> float:
        return pulse.level if "SL" in self.stimulus.unit else pulse.level - self.threshold_db

    def bedside(self) -> Bedside:
        return Bedside(threshold=self.threshold_db, level=self.stimulus.level or 70.0)


class Brainstem(_Hearing):
    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        white_uv = amplifier_noise_uv(self.sweep.rate_hz)
        self.background = Background(eeg_uv=10, white_uv=white_uv, muscle_uv=1.8, mains_uv=2)

    def place_of(self, channel: Channel) -> tuple[str, int]:
        opposite = re.search(r"\b[AM]c\b|contra", f"{channel.active} {channel.reference} {channel.name}", re.IGNORECASE)
        return "opposite" if opposite else "same", -1 if channel.reference.casefold() == "cz" else 1

    def waves(self, pulse: Pulse, place: str) -> list[Wave]:
        if (sensation_db := self.sensation_db(pulse)) < 0:
            return []
        patient, side = self.patient, self.side
        quieter = max(_USUAL_SENSATION_DB - sensation_db, -20)
        travel_ms = 1.2 * max(np.log2(4000 / hz), 0) if (hz := self.stimulus.frequency_hz) else 0.0
        first = patient.trait("I", 1.55, 0.09, side, 0.03) + 0.012 * quieter + 0.00042 * max(quieter, 0) ** 2
        first += travel_ms + 0.015 * (1 + pulse.polarity)  # Rarefaction excites the nerve a little sooner.
        fast = 0.004 * max(self.stimulus.rate_hz - 10, 0)
        third = (
            first + patient.trait("I-III", 2.15, 0.11, side, 0.04) + 1.0 * self.neuroma + 0.3 * self.sclerosis + fast
        )
        fifth = (
            third + patient.trait("III-V", 1.87, 0.11, side, 0.04) + 0.2 * self.neuroma + 0.9 * self.sclerosis + fast
        )
        fused = patient.rng("IV fused", side).random() < _FUSED_SHARE
        fourth = fifth - (0.45 if fused else patient.trait("IV-V", 0.72, 0.04, side, 0.02))
        wide = 1 + max(quieter, 0) / 90
        early = float(np.clip((sensation_db - 20) / 45, 0, 1.2))  # Only wave V outlasts a quiet stimulus.
        middle = float(np.clip((sensation_db - 10) / 55, 0, 1.1)) * 0.6**self.neuroma
        late = (0.35 + 0.65 * min(sensation_db / _USUAL_SENSATION_DB, 1.1)) * 0.65**self.neuroma * 0.55**self.sclerosis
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
