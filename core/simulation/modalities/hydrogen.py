"""An animal's spinal cord taking up hydrogen and clearing it, after the results of Kamath (1987), chapter 9."""

import numpy as np

from core.acquisition.source import Bedside, Setup
from core.analyses.blood_flow.recorder import GasChanges
from core.analyses.blood_flow.trials import COOLED, MODALITY, REWARMED, SADDLE, SITES, word_in
from core.simulation.background import Background
from core.simulation.model import ResponseModel
from core.simulation.patient import SimulatedPatient
from core.trace import Samples

TIMETABLE = GasChanges(hydrogen_min=1.0, air_min=14.0)  # The simulated animal's gases change by themselves.
_WARM_C, _COOLED_C = 34.5, 16.0
_UPTAKE_MIN = 2.5
_ARTERIAL_MIN = 0.3


class HydrogenClearance(ResponseModel):
    background = Background(white_uv=70.0)

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self._condition = setup.step.site.casefold()
        self._under_saddle = [word_in(channel.active, SITES) == SADDLE for channel in self.montage] or [False]
        # In ml/min/100 g.
        self.flows = np.array([*map(self._flow, self.channels, self._under_saddle)])
        self._trial_flows: Samples | None = None

    def _flow(self, electrode: str, under_saddle: bool) -> float:
        patient = self.patient
        baseline = patient.size(f"cord flow {electrode}", 12.0 if under_saddle else 7.9, 0.15)
        changes = {COOLED: (0.5 if under_saddle else 1.0, 0.08), REWARMED: (1.0, 0.06)}
        change = changes.get(self._condition, (1.0, 0.0))
        return baseline * patient.size(f"cord flow {self._condition} {under_saddle}", *change)

    def bedside(self) -> Bedside:
        """The temperature is the saddle's."""
        return Bedside(temperature_c=_COOLED_C if self._condition == COOLED else _WARM_C)

    def ongoing(self, first_sample: int, count: int, rng: np.random.Generator) -> Samples:
        if self._trial_flows is None:
            self._trial_flows = self.flows * rng.normal(1, 0.025, len(self.flows))
            celsius = np.where(self._under_saddle, self.bedside().temperature_c or _WARM_C, _WARM_C)
            gains = [self.patient.size(f"gain {name}", 1000, 0.12) for name in self.channels]
            self._plateaus_uv = (gains * (13.7 + 1.18 * celsius))[:, None]  # The published electrode test.
            self._zeros_uv = np.array([[self.patient.size(f"zero {name}", 3000, 0.3)] for name in self.channels])
        minutes = (first_sample + np.arange(count)) / self.sweep.rate_hz / 60
        hydrogen_min, air_min = TIMETABLE.hydrogen_min or 0, TIMETABLE.air_min or 0
        taken_up = 1 - np.exp(-np.clip(minutes - hydrogen_min, 0, air_min - hydrogen_min) / _UPTAKE_MIN)
        on_air, rates = np.maximum(minutes - air_min, 0), self._trial_flows[:, None] / 100
        # The tissue follows the arteries, which take about a minute to clear.
        lag = rates * _ARTERIAL_MIN
        left = (np.exp(-rates * on_air) - lag * np.exp(-on_air / _ARTERIAL_MIN)) / (1 - lag)
        return np.asarray(self._zeros_uv + self._plateaus_uv * taken_up * left)


MODELS = {MODALITY: HydrogenClearance}
