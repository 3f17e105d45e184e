"""A patient under monitoring, in whom each step of the protocol has the responses of its own modality."""

from dataclasses import replace

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.monitoring.responses import MONITORING, kind_of
from core.simulation.background import Background
from core.simulation.modalities.auditory import Brainstem
from core.simulation.modalities.somatosensory import Somatosensory
from core.simulation.model import Latencies, ResponseModel
from core.simulation.patient import SimulatedPatient
from core.simulation.waves import Wave, summed
from core.trace import Samples

_MOTOR_THRESHOLD_MA, _USUAL_MOTOR_MA = 24.0, 36.0
_PHASES = ((3.0, -0.5), (6.0, 0.45), (9.5, -0.3), (14.0, 0.15))  # In ms from the onset, and as shares of the size.


class _Muscles(ResponseModel):
    """Answering a transcranial stimulus, each at the time that the protocol expects."""

    background = Background(white_uv=1.0, muscle_uv=1.0, mains_uv=1.0)

    def bedside(self) -> Bedside:
        return Bedside(level=self.in_stimulus_unit(_USUAL_MOTOR_MA))

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        above = (self.milliamperes(pulse.level) - _MOTOR_THRESHOLD_MA) / (_USUAL_MOTOR_MA - _MOTOR_THRESHOLD_MA)
        rows = np.zeros((len(self.channels), len(times_ms)))
        for row, name in zip(rows, self.channels, strict=True):
            if rules := self.rules(name, pulse):
                size_uv = float(np.clip(above, 0, 1.5)) * self.patient.size(f"motor {name}", 600, 0.4, self.side)
                waves = [Wave("", rules[0].expected_ms + ms, share * size_uv, 1.4) for ms, share in _PHASES]
                row += summed(waves, times_ms)
        return rows


class UnderMonitoring(ResponseModel):
    steady = True

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        kind = kind_of(setup.protocol, setup.step.site)
        protocol = replace(setup.protocol, modality=kind, nerve=setup.step.nerve or setup.protocol.nerve)
        models: dict[str, type[ResponseModel]] = {"baep": Brainstem, "sep": Somatosensory, "motor": _Muscles}
        self._own = models[kind](patient, replace(setup, protocol=protocol))
        self.background = self._own.background

    def bedside(self) -> Bedside:
        return self._own.bedside()

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        return self._own.evoke(pulse, times_ms, rng)

    def artifact(self, pulse: Pulse, times_ms: Samples) -> Samples:
        return self._own.artifact(pulse, times_ms)

    def latencies(self, pulse: Pulse) -> Latencies:
        return self._own.latencies(pulse)


MODELS = {MONITORING: UnderMonitoring}
