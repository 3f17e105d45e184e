"""A muscle's motor units. Each fires or not at every stimulus, so alternation arises by itself."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Samples, Side

_MEAN_AREA_UV_MS = 350.0
_AREA_CV = 0.6
_LOSS_PER_SEVERITY = {Condition.MOTOR_NEURON_DISEASE: 1.7, Condition.AXONAL_NEUROPATHY: 0.8}  # In log units.
_ADOPTED_SHARE = 0.65  # Of a dead unit's fibres, which a survivor takes over.


@dataclass(frozen=True, eq=False, kw_only=True)
class MotorUnitPool:
    thresholds: Samples
    areas_uv_ms: Samples
    centres_ms: Samples
    widths_ms: Samples
    spread: float = 0.0165  # Standard deviation of each threshold from pulse to pulse, as a fraction of it.

    @classmethod
    def drawn(
        cls, rng: np.random.Generator, count: int, median_threshold: float, threshold_log_sd: float
    ) -> "MotorUnitPool":
        area_log_variance = np.log1p(_AREA_CV**2)
        return cls(
            thresholds=median_threshold * rng.lognormal(0, threshold_log_sd, count),
            areas_uv_ms=_MEAN_AREA_UV_MS * rng.lognormal(-area_log_variance / 2, np.sqrt(area_log_variance), count),
            centres_ms=rng.normal(11, 0.7, count),
            widths_ms=2 * rng.lognormal(0, 0.15, count),
        )

    def __len__(self) -> int:
        return len(self.thresholds)

    def after_loss(self, survivors: int, rng: np.random.Generator) -> "MotorUnitPool":
        """Units die one by one, last first, and each leaves some of its fibres to a unit that is still alive."""
        areas_uv_ms = self.areas_uv_ms.copy()
        for dead in range(len(self) - 1, survivors - 1, -1):
            areas_uv_ms[rng.integers(dead)] += _ADOPTED_SHARE * areas_uv_ms[dead]
        return replace(
            self,
            thresholds=self.thresholds[:survivors],
            areas_uv_ms=areas_uv_ms[:survivors],
            centres_ms=self.centres_ms[:survivors],
            widths_ms=self.widths_ms[:survivors],
        )

    def potentials_uv(self, times_ms: Samples) -> Samples:
        """Units × times, biphasic and negative first."""
        phase = (times_ms - self.centres_ms[:, None]) / self.widths_ms[:, None]
        return np.asarray((self.areas_uv_ms / (2 * self.widths_ms))[:, None] * phase * np.exp(-(phase**2) / 2))

    def fired(self, level: float, rng: np.random.Generator) -> Samples:
        """1 for each unit that answers this pulse and 0 for the rest."""
        chances = ndtr((level / self.thresholds - 1) / self.spread) if self.spread else level >= self.thresholds
        return np.asarray(rng.random(len(self)) < chances, dtype=np.float64)


def pool_of(patient: SimulatedPatient, muscle: str, side: Side | None) -> MotorUnitPool:
    """Thresholds are in mA. The same muscle has the same units in every test, and loses them in the same order."""
    rng = patient.rng("motor units", muscle, side)
    count = round(patient.size(f"motor units {muscle}", 130, 0.15, side))
    pool = MotorUnitPool.drawn(rng, count, patient.size(f"axon threshold {muscle}", 10, 0.12, side), 0.22)
    loss = sum(rate * patient.lesion(condition, side) for condition, rate in _LOSS_PER_SEVERITY.items())
    return pool.after_loss(max(round(count * np.exp(-loss)), 1), rng)
