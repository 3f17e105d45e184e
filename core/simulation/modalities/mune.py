"""The responses of a motor-unit pool, for incremental counting and the CMAP scan."""

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.simulation.background import Background
from core.simulation.model import ResponseModel
from core.simulation.mune_pool import pool_of
from core.simulation.patient import SimulatedPatient
from core.trace import Samples


class MotorUnits(ResponseModel):
    background = Background(white_uv=2.5, muscle_uv=1.5, mains_uv=4.0)
    artifact_uv_per_ma = 30.0

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.pool = pool_of(patient, self.channels[0], self.side)
        self._potentials_uv = self.pool.potentials_uv(self.times_ms())

    def bedside(self) -> Bedside:
        lowest, highest = (self.in_stimulus_unit(float(ma)) for ma in np.sort(self.pool.thresholds)[[0, -1]])
        return Bedside(
            temperature_c=self.patient.temperature_c, threshold=round(lowest, 1), level=round(1.15 * highest, 1)
        )

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        response_uv = self.pool.fired(self.milliamperes(pulse.level), rng) @ self._potentials_uv
        return np.tile(response_uv, (len(self.channels), 1))


MODELS = {"cmap-scan": MotorUnits, "motor-unit-count": MotorUnits}
