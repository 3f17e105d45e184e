"""Responses along the sensory pathway, from the stimulated nerve to the cortex."""

import re
from typing import ClassVar

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.compound import Volley
from core.simulation.model import Latencies
from core.simulation.nerve import Nerve, recruited
from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.waves import Wave, WaveModel
from core.trace import Samples

# The small fast waves on the scalp response, in ms from N20 and with their signs.
_RIPPLES = (
    (-5.5, -1), (-4.0, 1), (-3.1, -1), (-2.3, 1), (-1.7, -1), (-0.9, 1), (-0.2, -1), (0.2, 1), (0.8, -1), (1.4, 1),
)  # fmt: skip
_TO_ERB = 0.35  # Shares of the height, from the wrist or ankle.
_TO_KNEE = 0.23


class Somatosensory(WaveModel):
    places: ClassVar[dict[str, str]] = {
        "scalp": r"^(CP[cz34]|C[34z])|scalp|cort",
        "spine": r"^(C[25-7]S?|Cv\d|T1\d|L\d)\b|neck|cerv|lumb|spin",
        "nerve": r"^(EPi?|PF)\b|erb|poplit|^knee",
    }
    artifact_uv_per_ma = 1.5
    _level_over_threshold = 1.4

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.nerve = Nerve(patient, setup.protocol.nerve, self.side)
        self.threshold = round(self.in_stimulus_unit(self.nerve.threshold_ma(self.stimulus.pulse_ms)), 1)
        self.sclerosis = patient.lesion(Condition.MULTIPLE_SCLEROSIS, self.side)
        white_uv = amplifier_noise_uv(self.sweep.rate_hz)
        self.background = Background(eeg_uv=8, white_uv=white_uv, muscle_uv=1.8, mains_uv=1.5)
        leads = [lead for channel in self.montage for lead in (channel.active, channel.reference)]
        if leads and all(re.fullmatch(r"CP?[ciz34]'?", lead) for lead in leads):
            # Neighbours on the crown share their EEG and lie over no muscle. Roberts (1984) found what 1024 sweeps
            # leave of the noise 30 dB below the response.
            self.background = Background(eeg_uv=2.5, white_uv=white_uv, muscle_uv=0.35, mains_uv=1.5)

    def bedside(self) -> Bedside:
        return Bedside(
            distance_mm=self.nerve.length_mm(self.nerve.anatomy.to_cord),
            temperature_c=self.patient.temperature_c,
            threshold=self.threshold,
            level=round(self._level_over_threshold * self.threshold, 1),
        )

    def excited(self, pulse: Pulse) -> float:
        """Sensory fibres answer well below the motor threshold. 1 is the share at the usual level."""
        usual = recruited(self._level_over_threshold, 0.4, 1.7)
        return recruited(pulse.level / self.threshold, 0.4, 1.7) / usual

    def waves(self, pulse: Pulse, place: str) -> list[Wave]:
        fibres = self.excited(pulse) * self.nerve.sensory_fibres
        if not fibres:
            return []
        central = fibres**0.25 * 0.6**self.sclerosis  # The brain makes much of a small volley.
        return (self._from_leg if self.nerve.anatomy.leg else self._from_arm)(fibres, central)[place]

    def _trait(self, name: str, mean: float, sd: float) -> float:
        return self.patient.trait(name, mean, sd, self.side, sd / 3)

    def _travel_ms(self, share_of_height: float, metres_per_s: float) -> float:
        """The trunk stays warm, so only part of the way feels a cold limb."""
        speed: float = metres_per_s * self.nerve.speed * self.nerve.cooling**0.4
        return self.nerve.length_mm(share_of_height) / speed

    def erb_ms(self) -> float:
        return 1.3 + self._travel_ms(_TO_ERB, 70)

    def _from_arm(self, fibres: float, central: float) -> dict[str, list[Wave]]:
        size, erb = self.nerve.size, self.erb_ms()
        neck = erb + self._trait("N9-N13", 3.3, 0.22)
        cortex = neck + self._trait("N13-N20", 5.7, 0.35) + 4.5 * self.sclerosis
        erb_uv, neck_uv = fibres * size("N9", 3.6, 0.3), fibres**0.5 * size("N13", 2.1, 0.2) * 0.75**self.sclerosis
        cortex_uv, wide = central * size("N20", 1.7, 0.28), 1 + 0.3 * self.sclerosis
        fall = self._trait("N20-P25", 4.8, 0.6) * wide
        scatter_ms = self.patient.rng("ripples", self.side).normal(0, 0.06 + 0.5 * self.sclerosis, len(_RIPPLES))
        ripple_uv = central * size("ripples", 0.14, 0.2) * 0.6**self.sclerosis
        ripples = [
            Wave("", cortex + after_ms + shift_ms, sign * ripple_uv, 0.22)
            for (after_ms, sign), shift_ms in zip(_RIPPLES, scatter_ms, strict=True)
        ]
        return {
            "nerve": [
                Wave("", erb - 1.3, 0.3 * erb_uv, 0.45),
                Wave("N9", erb, -erb_uv, 0.55),
                Wave("P11", erb + 1.7, 0.5 * erb_uv, 0.8),
            ],
            "spine": [
                Wave("", erb - 0.3, 0.25 * neck_uv, 0.6),
                Wave("N11", neck - 1.8, -0.35 * neck_uv, 0.55),
                Wave("N13", neck, -neck_uv, 0.85),
                Wave("", neck + 4.5, 0.4 * neck_uv, 2.0),
            ],
            "scalp": [
                Wave("P14", neck + 1.1 + self.sclerosis, central * size("P14", 0.55, 0.2), 0.75),
                Wave("N20", cortex, -cortex_uv, 1.3 * wide),
                Wave("P25", cortex + fall, cortex_uv * self.patient.size("P25", 1.15, 0.2, self.side), 1.8 * wide),
                Wave("N35", cortex + fall + 9, -0.55 * cortex_uv, 3.2),
                Wave("P45", cortex + fall + 20, 0.55 * cortex_uv, 5.0),
                *ripples,
            ],
        }

    def _from_leg(self, fibres: float, central: float) -> dict[str, list[Wave]]:
        size = self.nerve.size
        knee = 1.2 + self._travel_ms(_TO_KNEE, 52)
        lumbar = knee + 2.2 + self._travel_ms(self.nerve.anatomy.to_cord - _TO_KNEE, 57)
        cortex = lumbar + self._trait("N22-P37", 16.8, 1.0) * (self.patient.height_cm / 170) + 11 * self.sclerosis
        knee_uv, lumbar_uv = fibres * size("N8", 2.2, 0.3), fibres**0.5 * size("N22", 1.1, 0.25)
        cortex_uv, wide = central * size("P37", 1.7, 0.28), 1 + 0.3 * self.sclerosis
        fall = self._trait("P37-N45", 8.6, 0.8) * wide
        return {
            "nerve": [
                Wave("", knee - 1.4, 0.3 * knee_uv, 0.5),
                Wave("N8", knee, -knee_uv, 0.65),
                Wave("", knee + 2, 0.45 * knee_uv, 0.95),
            ],
            "spine": [
                Wave("", lumbar - 3.8, 0.2 * lumbar_uv, 1.2),
                Wave("N22", lumbar, -lumbar_uv, 1.6),
                Wave("", lumbar + 7, 0.35 * lumbar_uv, 3.5),
            ],
            "scalp": [
                Wave("N34", cortex - 5.5 * wide, -0.25 * cortex_uv, 1.9),
                Wave("P37", cortex, cortex_uv, 2.5 * wide),
                Wave("N45", cortex + fall, -cortex_uv * self.patient.size("N45", 0.9, 0.2, self.side), 3.2 * wide),
                Wave("P60", cortex + fall + 12, 0.65 * cortex_uv, 4.8),
                Wave("N75", cortex + fall + 28, -0.5 * cortex_uv, 7.5),
            ],
        }


class FourSites(Somatosensory):
    """The median nerve at motor threshold, with the sizes and speeds that Ramakrishnan (1989) found."""

    _level_over_threshold = 1.0
    _SITES = ("digit", "elbow", "erb", "scalp")

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        sites = [step.site for step in setup.protocol.steps]
        by_order = self._SITES[min(sites.index(setup.step.site), 3) if setup.step.site in sites else 0]
        self._site = next((site for site in self._SITES if site in setup.step.site.casefold()), by_order)
        if self._site in ("digit", "elbow"):
            self.background = Background(white_uv=self.background.white_uv, muscle_uv=1.2, mains_uv=2)

    def _distance_mm(self) -> float | None:
        share = {"digit": 0.077, "elbow": 0.175, "erb": _TO_ERB}.get(self._site)
        return None if share is None else self.nerve.length_mm(share)

    def bedside(self) -> Bedside:
        return Bedside(
            distance_mm=self._distance_mm(),
            temperature_c=self.patient.temperature_c,
            threshold=self.threshold,
            level=self.threshold,
        )

    def erb_ms(self) -> float:
        return 0.6 + self._travel_ms(_TO_ERB, 73)  # Young adults, whose N19 comes at 18.4 ms.

    def _volley(self, pulse: Pulse, distance_mm: float) -> Volley:
        nerve = self.nerve
        if self._site == "digit":
            onset_ms = distance_mm / (67 * nerve.speed) + nerve.distal_sensory_delay_ms
            duration_ms, amplitude_uv = 1.35, nerve.size("digit", 31, 0.28) * nerve.distal_sensory_fibres
        elif self._site == "elbow":
            onset_ms = distance_mm / (75.5 * nerve.speed)
            duration_ms, amplitude_uv = 1.5, nerve.size("elbow", 11, 0.24) * nerve.sensory_fibres
        else:
            onset_ms = self._travel_ms(_TO_ERB, 73)
            duration_ms, amplitude_uv = 2.3, nerve.size("N9", 4.6, 0.3) * nerve.sensory_fibres**0.45
        return Volley(
            onset_ms=onset_ms,
            duration_ms=duration_ms * nerve.cooling,
            amplitude_uv=amplitude_uv * self.excited(pulse),
            spread_ms=0.1 * onset_ms,
        )

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        if (distance_mm := self._distance_mm()) is None:
            return super().evoke(pulse, times_ms, rng)
        return np.tile(self._volley(pulse, distance_mm).samples(times_ms), (len(self.channels), 1))

    def latencies(self, pulse: Pulse) -> Latencies:
        if (distance_mm := self._distance_mm()) is None:
            return super().latencies(pulse)
        volley = self._volley(pulse, distance_mm)
        return {name: {r.name: volley.latency_ms(r) for r in self.rules(name, pulse)} for name in self.channels}


MODELS = {"sep": Somatosensory, "four-site": FourSites}
