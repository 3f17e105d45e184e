"""The model behind a scan: units that fire independently, each with a threshold that wavers."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from core.trace import Samples

# Sizes are the smallest size plus an exponential excess. Before the scan is seen, the logarithm of the mean excess
# follows a Student t, whose heavy tails leave room for the very large units of reinnervation.
_USUAL_EXCESS_UV = 80.0
_EXCESS_LOG_SCALE = 0.7
_EXCESS_FREEDOM = 3
EXCESSES_UV = np.geomspace(1, 50_000, 1200)
EXCESS_LOG_PRIOR = (
    -(_EXCESS_FREEDOM + 1)
    / 2
    * np.log1p((np.log(EXCESSES_UV / _USUAL_EXCESS_UV) / _EXCESS_LOG_SCALE) ** 2 / _EXCESS_FREEDOM)
)


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    spread: float = 0.0165  # Standard deviation of an axon's threshold, as a fraction of it.
    smallest_uv: float = 25.0
    fits_spread: bool = False  # Even where the units overlap.


@dataclass(frozen=True, eq=False)
class Pool:
    log_thresholds: Samples
    sizes_uv: Samples
    spreads: Samples

    def firing(self, log_stimulus: Samples) -> Samples:
        """Probabilities, stimuli × units."""
        return np.asarray(ndtr((log_stimulus[:, None] - self.log_thresholds) / self.spreads))

    def scan_uv(self, log_stimulus: Samples, noise_uv: Samples, random: np.random.Generator) -> Samples:
        """One scan such as this pool would give."""
        firing = self.firing(log_stimulus)
        return np.asarray((random.random(firing.shape) < firing) @ self.sizes_uv + random.normal(0, noise_uv))
