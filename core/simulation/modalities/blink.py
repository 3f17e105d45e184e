"""The blink reflex: in by the trigeminal nerve, out by the facial nerve of each side."""

import math

import numpy as np

from core.acquisition.source import Bedside, Pulse, Setup
from core.simulation.background import Background, amplifier_noise_uv
from core.simulation.compound import Volley
from core.simulation.model import Latencies, ResponseModel
from core.simulation.nerve import Nerve, recruited
from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Samples, Side

_AFFERENT_MS, _EFFERENT_MS = 2.5, 5.0  # Of the nerves, in health.
_LATE_LENGTH_MS, _LATE_UNITS = 35.0, 16
_LESION_ON_LATE = 2.4  # A weakened volley crosses the many synapses of the late response later still.


class Blink(ResponseModel):
    artifact_uv_per_ma = 20.0

    def __init__(self, patient: SimulatedPatient, setup: Setup) -> None:
        super().__init__(patient, setup)
        self.background = Background(white_uv=amplifier_noise_uv(self.sweep.rate_hz), muscle_uv=1.5, mains_uv=1.0)
        self._stimulated = self.side or Side.RIGHT
        self._afferent = Nerve(patient, "trigeminal", self._stimulated)
        self._threshold = self.in_stimulus_unit(patient.size("blink threshold", 3.5, 0.2, self.side))
        self._given = 0

    def bedside(self) -> Bedside:
        return Bedside(threshold=round(self._threshold, 1), level=math.ceil(3.5 * self._threshold))

    def _wave(self, name: str, *, crossed: bool, pulse: Pulse) -> tuple[float, float]:
        """Its shortest latency and its size."""
        patient, is_early = self.patient, name == "R1"
        efferent = Nerve(
            patient, "facial", self._stimulated.opposite if crossed else self._stimulated, "orbicularis oculi"
        )
        central_ms = (
            patient.trait("R1", 3.0, 0.4, self.side, 0.1) if is_early else patient.trait("R2", 22.5, 2, self.side, 0.5)
        )
        delay_ms = self._afferent.lesion_delay_ms + efferent.lesion_delay_ms
        delay_ms += _AFFERENT_MS * (1 / self._afferent.speed - 1) + _EFFERENT_MS * (1 / efferent.speed - 1)
        plaque_ms = 4 * patient.lesion(Condition.MULTIPLE_SCLEROSIS, self._stimulated) * is_early
        latency_ms = _AFFERENT_MS + central_ms + _EFFERENT_MS + plaque_ms + crossed
        latency_ms += delay_ms * (1 if is_early or delay_ms < 0 else _LESION_ON_LATE)
        size_uv = patient.size(f"{name} size", 300, 0.25, self.side) * recruited(pulse.level / self._threshold, 0.9, 3)
        return latency_ms, size_uv * math.sqrt(efferent.motor_fibres * efferent.unblocked)

    def _volleys(self, row: int, pulse: Pulse) -> dict[str, list[Volley]]:
        rng, volleys = self.patient.rng("blink", self.side, row, self._given), {}
        for name in ("R2c",) if row else ("R1", "R2"):
            onset_ms, size_uv = self._wave(name[:2], crossed=bool(row), pulse=pulse)
            if name == "R1":
                volleys[name] = [Volley(onset_ms=onset_ms + rng.uniform(0, 0.5), duration_ms=2.5, amplitude_uv=size_uv)]
                continue
            lags_ms = rng.uniform(0, 3) + np.append(
                0, np.linspace(2, _LATE_LENGTH_MS, _LATE_UNITS) + rng.uniform(-1, 1, _LATE_UNITS)
            )
            volleys[name] = [
                Volley(
                    onset_ms=onset_ms + lag_ms,
                    duration_ms=rng.uniform(1.2, 2.5),
                    amplitude_uv=size_uv * rng.choice([-1, 1]) * rng.uniform(0.4, 0.9) * (1 - lag_ms / 60),
                )
                for lag_ms in lags_ms
            ]
        return volleys

    def evoke(self, pulse: Pulse, times_ms: Samples, rng: np.random.Generator) -> Samples:
        self._given += 1
        rows = (self._volleys(row, pulse).values() for row in range(len(self.channels)))
        return np.array([sum(volley.samples(times_ms) for wave in row for volley in wave) for row in rows])

    def latencies(self, pulse: Pulse) -> Latencies:
        return {
            channel: {
                name: own[0].onset_ms if own[0].amplitude_uv else None
                for name, own in self._volleys(row, pulse).items()
            }
            for row, channel in enumerate(self.channels)
        }


MODELS = {"blink": Blink}
