"""A sensory volley passing an array of electrodes, under a stimulus artifact that differs a little between them."""

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.analyses.artifact.geometry import MODALITY, Geometry
from core.analyses.artifact.model import ArtifactShape, nerve_response, stimulus_artifacts
from core.anatomy import array_positions
from core.recording import Dataset
from core.simulation.background import Background
from core.simulation.model import ResponseModel
from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Samples

_FIRST_POSITION_MM = 185.0
_ARTIFACT_TO_RESPONSE = 20  # Yazdani (2006), section 5.2.
_USUAL_MA = 6.0
_SLOWING_PER_DEGREE = 0.03
# The share of velocity and of size that a plain case keeps.
_LESIONS = {
    Condition.CARPAL_TUNNEL: (0.7, 0.5),
    Condition.AXONAL_NEUROPATHY: (0.9, 0.3),
    Condition.LEPROUS_NEUROPATHY: (0.75, 0.4),
}


class NerveArray(ResponseModel):
    background = Background(white_uv=2.5, muscle_uv=1.5, mains_uv=2.0)
    steady = True

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        if not self.montage:
            self.channels = tuple(Geometry().names)
        self._places = [setup.step.site or channel for channel in self.channels]
        self._first_mm = setup.step.distance_mm or _FIRST_POSITION_MM
        self._threshold_ma = patient.size("array threshold", 2.2, 0.1, self.side)
        self._healthy_uv = self._size_uv = patient.size("array response", 12, 0.2, self.side)
        self.velocity_m_s = patient.trait("array velocity", 56, 3.5, self.side, 1.0)
        self.velocity_m_s *= 1 + _SLOWING_PER_DEGREE * (patient.temperature_c - 33)
        for condition, (velocity, size) in _LESIONS.items():
            self.velocity_m_s *= velocity ** patient.lesion(condition, self.side)
            self._size_uv *= size ** patient.lesion(condition, self.side)

    def bedside(self) -> Bedside:
        return Bedside(
            distance_mm=self._first_mm,
            temperature_c=self.patient.temperature_c,
            threshold=round(self.in_stimulus_unit(self._threshold_ma), 1),
            level=self.stimulus.level or self.in_stimulus_unit(_USUAL_MA),
        )

    def _response_uv(self, level: float, times_ms: Samples) -> Samples:
        offsets_mm = [array_positions.distance_in(place) for place in self._places]
        recruited = np.clip((self.milliamperes(level) / self._threshold_ma - 1) / 1.2, 0, 1)
        rows = nerve_response(times_ms, self._first_mm + np.array([mm or 0 for mm in offsets_mm]), self.velocity_m_s)
        on_nerve = np.array([[place != array_positions.OFF_NERVE] for place in self._places])
        return np.asarray(self._size_uv * recruited * on_nerve * rows * (times_ms >= 0))

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        return self._response_uv(pulse.level, times_ms)

    def artifact(self, pulse: Pulse, times_ms: Samples) -> Samples:
        def varied(name: str, spread: float) -> list[float]:
            return [self.patient.size(f"array {name} {place}", 1, spread, self.side) for place in self._places]

        shapes = [ArtifactShape(tail=0.1 * tail) for tail in varied("tail", 0.01)]
        fading = np.exp([-0.004 * (array_positions.distance_in(place) or 0) for place in self._places])
        size_uv = _ARTIFACT_TO_RESPONSE * self._healthy_uv * self.milliamperes(pulse.level) / _USUAL_MA
        return np.asarray(size_uv * (fading * varied("gain", 0.03))[:, None] * stimulus_artifacts(times_ms, shapes))

    def truth(self, level: float, times_ms: Samples) -> Dataset:
        """The response alone at each position, against which a cleaned trace is scored."""
        return Dataset(
            kind=array_positions.TRUE_RESPONSE,
            label="True response (µV)",
            columns={
                array_positions.TIME_COLUMN: times_ms,
                **dict(zip(self._places, self._response_uv(level, times_ms), strict=True)),
            },
            side=self.side,
            simulated=True,
            details={"level": str(level)},
        )


MODELS = {MODALITY: NerveArray}
