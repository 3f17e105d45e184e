"""Three ways from the increments to a count (Jasechko 1987, 3.2.10). They take any one feature, area or peak."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from core.trace import Samples

_Z_90 = 1.645
_UNIT_VARIATION = 0.6  # SD of the units' sizes over their mean.
# Both from simulated pools: the SD of the log count that sorting adds, and the small units that a count of few misses.
_SORTING_ERROR, _HIDDEN_UNITS = 0.1, 1


@dataclass(frozen=True)
class Estimate:
    count: float
    uncertainty: float | None  # Of the fit alone. It is not an interval for the true count.


@dataclass(frozen=True)
class Maximum:
    mean: float
    sd: float


def r_squared(x: Samples, y: Samples) -> float | None:
    if len(x) < 3 or not (np.ptp(x) and np.ptp(y)):
        return None
    return float(np.corrcoef(x, y)[0, 1] ** 2)


def grows_with(x: Samples, y: Samples) -> bool:
    """Whether the correlation is positive and significant at 5 %, two-sided."""
    if (r2 := r_squared(x, y)) is None or np.cov(x, y)[0, 1] <= 0:
        return False
    t = float(stdtrit(len(x) - 2, 0.975))
    return r2 > t**2 / (t**2 + len(x) - 2)


def _by_mean_unit(maximum: Maximum, mean_unit: float, unit_sd: float | None) -> Estimate | None:
    if mean_unit <= 0:
        return None
    count = maximum.mean / mean_unit
    return Estimate(count, None if unit_sd is None else math.hypot(maximum.sd, count * unit_sd) / mean_unit)


def by_largest_increment(ranked: Samples, top_sd: float | None, maximum: Maximum) -> Estimate | None:
    """Method A, after McComas: the largest template holds as many units as there are templates."""
    return _by_mean_unit(maximum, float(ranked[-1]) / len(ranked), None if top_sd is None else top_sd / len(ranked))


def by_average_unit(units: Samples, maximum: Maximum) -> Estimate | None:
    """Method B: `units` are measured on the differences between successive templates."""
    return _by_mean_unit(maximum, float(units.mean()), float(units.std(ddof=1)) if len(units) > 1 else None)


def by_regression(ranked: Samples, maximum: Maximum) -> Estimate | None:
    """Method C: the line of rank on feature, carried on to the maximal response."""
    count, ranks = len(ranked), np.arange(1.0, len(ranked) + 1)
    deviations = ranked - ranked.mean()
    if count < 3 or not (squares := float(deviations @ deviations)):
        return None
    slope, beyond = float(deviations @ ranks) / squares, maximum.mean - float(ranked.mean())
    residuals = ranks - ranks.mean() - slope * deviations
    variance = (1 + 1 / count + beyond**2 / squares) * float(residuals @ residuals) / (count - 2)
    return Estimate(float(ranks.mean()) + slope * beyond, float(stdtrit(count - 2, 0.975)) * math.sqrt(variance))


def true_range(count: float, increments: int) -> tuple[int, int]:
    """Holds the true count nine times in ten: the increments are a small sample, and some are missed or doubled."""
    sampling = _UNIT_VARIATION**2 / increments * max(1 - increments / count, 0)
    reach = _Z_90 * math.sqrt(sampling + _SORTING_ERROR**2)
    return max(math.floor(count * math.exp(-reach)), 1), math.ceil(count * math.exp(reach) + _HIDDEN_UNITS)
