"""The response to pattern reversal."""

from core.acquisition.source import Bedside, Pulse
from core.simulation.background import Background
from core.simulation.patient import Condition
from core.simulation.waves import Wave, WaveModel

_BIFID_SHARE = 0.2  # Of demyelinated optic nerves.


class PatternReversal(WaveModel):
    background = Background(eeg_uv=9, white_uv=0.4, muscle_uv=2, mains_uv=3)

    def bedside(self) -> Bedside:
        return Bedside(level=self.stimulus.level or 100.0)

    def waves(self, pulse: Pulse, place: str) -> list[Wave]:
        patient, side = self.patient, self.side
        neuritis = patient.lesion(Condition.MULTIPLE_SCLEROSIS, side)
        contrast = min(pulse.level / 100, 1) if self.stimulus.unit == "%" else 1.0
        small_checks_ms = 8 * max(1 - (self.stimulus.check_deg or 1), 0)
        peak = patient.trait("P100", 98, 4.2, side, 1.1) + 0.25 * max(patient.age_years - 60, 0)
        peak += 34 * neuritis + small_checks_ms + 15 * (1 - contrast)
        wide = 1 + 0.25 * neuritis
        size_uv = patient.size("VEP", 8.5, 0.28, side) * contrast**0.4 * 0.7**neuritis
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


MODELS = {"vep": PatternReversal}
