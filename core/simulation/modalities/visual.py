"""The retina's and the cortex's responses to patterns and flashes, and a photodiode's."""

from typing import ClassVar

import numpy as np

from core.acquisition.source import Bedside, Pulse
from core.simulation.background import Background
from core.simulation.model import ResponseModel
from core.simulation.patient import Condition
from core.simulation.waves import Wave, WaveModel
from core.trace import Samples, Side

_BIFID_SHARE = 0.2  # Of demyelinated optic nerves.
_LATERAL_SHARE = 0.6  # Of the midline's response.
_MATURING_YEARS = 0.2


class Visual(WaveModel):
    background = Background(eeg_uv=9, white_uv=0.4, muscle_uv=2, mains_uv=3)
    places: ClassVar[dict[str, str]] = {"midline": "^Oz", "left": "^O1", "right": "^O2", "retina": "cornea|erg"}

    def bedside(self) -> Bedside:
        return Bedside(level=self.stimulus.level or 100.0)

    def waves(self, pulse: Pulse, place: str) -> list[Wave]:
        contrast = min(pulse.level / 100, 1) if self.stimulus.unit == "%" else 1.0
        if place == "retina":
            return self._retina(contrast)
        patient, side = self.patient, self.side
        neuritis, macula = (patient.lesion(c, side) for c in (Condition.MULTIPLE_SCLEROSIS, Condition.MACULOPATHY))
        late_ms = 0.25 * max(patient.age_years - 60, 0) + 34 * neuritis + 15 * (1 - contrast)
        late_ms += 110 * float(np.exp(-patient.age_years / _MATURING_YEARS)) if patient.age_years < 2 else 0.0
        size_uv = patient.size("VEP", 8.5, 0.28, side) * contrast**0.4 * 0.7**neuritis * self._share(place)
        if self.stimulus.kind == "flash":
            return self._flash(late_ms, size_uv)
        late_ms += 8 * max(1 - (self.stimulus.check_deg or 1), 0) + 12 * macula
        size_uv *= 0.55**macula
        return self._onset(late_ms, size_uv) if self.stimulus.onset_ms else self._reversal(late_ms, size_uv, neuritis)

    def _share(self, place: str) -> float:
        """A lesion of the chiasm leaves each eye its uncrossed fibres, whose response lies over the other side."""
        chiasm = min(self.patient.lesion(Condition.CHIASMAL_LESION, None), 1)
        if place == "midline":
            return 1 - 0.4 * chiasm
        return _LATERAL_SHARE * (1 - 0.9 * chiasm if self.side and Side(place) is self.side else 1)

    def _reversal(self, late_ms: float, size_uv: float, neuritis: float) -> list[Wave]:
        patient, side, wide = self.patient, self.side, 1 + 0.25 * neuritis
        peak = patient.trait("P100", 98, 4.2, side, 1.1) + late_ms
        before, after = patient.trait("N75", 27, 2) * wide, patient.trait("N145", 40, 4) * wide
        waves = [
            Wave("N75", peak - before, -size_uv * patient.size("N75 size", 0.45, 0.2, side), 8 * wide),
            Wave("P100", peak, size_uv, 11 * wide),
            Wave("N145", peak + after, -size_uv * patient.size("N145 size", 0.65, 0.2, side), 16 * wide),
            Wave("", peak + after + 60, 0.3 * size_uv, 28),
        ]
        if neuritis > 0.5 and patient.rng("bifid", side).random() < _BIFID_SHARE:
            waves.append(Wave("", peak + 7, -0.4 * size_uv, 4.5))
            waves.append(Wave("", peak + 17, 0.35 * size_uv, 6))
        return waves

    def _onset(self, late_ms: float, size_uv: float) -> list[Wave]:
        second = self.patient.trait("C2", 118, 6, self.side, 1.5) + late_ms
        return [
            Wave("C1", second - 40, 0.7 * size_uv, 12),
            Wave("C2", second, -size_uv, 14),
            Wave("C3", second + 42, 0.8 * size_uv, 17),
            Wave("", (self.stimulus.onset_ms or 0) + second - 10, 0.45 * size_uv, 16),
        ]

    def _flash(self, late_ms: float, size_uv: float) -> list[Wave]:
        peak = self.patient.trait("P2", 120, 9, self.side, 2) + 0.6 * late_ms
        return [
            Wave("", peak - 58, 0.25 * size_uv, 8),
            Wave("N2", peak - 33, -0.7 * size_uv, 11),
            Wave("P2", peak, 1.2 * size_uv, 16),
            Wave("", peak + 55, -0.7 * size_uv, 24),
        ]

    def _retina(self, contrast: float) -> list[Wave]:
        """Disease of the macula takes the whole response, and that of the optic nerve only N95."""
        patient, side = self.patient, self.side
        macula, neuritis = (patient.lesion(c, side) for c in (Condition.MACULOPATHY, Condition.MULTIPLE_SCLEROSIS))
        peak = patient.trait("P50", 52, 2, side, 0.6) + 0.05 * (patient.age_years - 40) + 5 * macula
        size_uv = patient.size("PERG", 3.2, 0.22, side) * contrast * 0.25**macula
        return [
            Wave("N35", peak - 23, -0.25 * size_uv, 6),
            Wave("P50", peak, size_uv, 9),
            Wave("N95", peak + patient.trait("N95", 47, 4), -0.85 * size_uv * 0.35**neuritis, 20),
        ]


class Retina(Visual):
    background = Background(eeg_uv=3, white_uv=0.4, muscle_uv=2, mains_uv=3)
    places: ClassVar[dict[str, str]] = {"retina": "cornea|erg", "midline": "^Oz"}


class Photodiode(ResponseModel):
    """On a screen that changes at once, seen through an amplifier that lets the step die away."""

    background = Background(white_uv=2.0)

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        return np.tile(80.0 * np.exp(-times_ms / 60), (len(self.channels), 1))


MODELS = {"vep": Visual, "perg": Retina, "photodiode": Photodiode}
