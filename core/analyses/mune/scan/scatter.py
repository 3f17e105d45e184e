"""The count from the scatter of a scan, which works however much the units overlap.

A unit of size a that fires with probability p adds a²p(1 − p) to the variance. Over the logarithm of the stimulus
that integrates to a²·spread/√π, so the scatter gives Σa² while the maximum gives Σa.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from core.analyses.mune.scan.curve import STEADY_BELOW, Curve
from core.analyses.mune.scan.pool import EXCESS_LOG_PRIOR, EXCESSES_UV, Assumptions

RANGE_QUANTILES = (0.05, 0.5, 0.95)
_SPREAD_DOUBT = 0.15  # Allowance for a nerve whose threshold spread differs from the assumed one.
_FADE = 0.025  # Of the logarithm of the stimulus. A sharp end would cut a unit's scatter from its step.
_SIZE_SAMPLING_VARIANCE = 0.8  # Of log(Σa²/Σa) about what the mean size implies, times the number of units.


@dataclass(frozen=True)
class Count:
    low: int
    best: int
    high: int


def count_from_scatter(curve: Curve, assumed: Assumptions, spread_doubt: float = _SPREAD_DOUBT) -> Count:
    weighted_size_uv, relative_error = _weighted_size(curve, assumed)
    means_uv = assumed.smallest_uv + EXCESSES_UV
    counts = curve.maximum_uv / means_uv
    variance = relative_error**2 + spread_doubt**2 + _SIZE_SAMPLING_VARIANCE / np.maximum(counts, 1)
    misfit = np.log(weighted_size_uv / (means_uv + EXCESSES_UV**2 / means_uv))
    log_posterior = EXCESS_LOG_PRIOR - 0.5 * (misfit**2 / variance + np.log(variance))
    cumulative = np.cumsum(np.exp(log_posterior - log_posterior.max()))
    high, best, low = np.interp(RANGE_QUANTILES, cumulative / cumulative[-1], counts)
    return Count(max(math.floor(low), 1), max(round(best), 1), max(math.ceil(high), 1))


def _weighted_size(curve: Curve, assumed: Assumptions) -> tuple[float, float]:
    """Σa²/Σa and its relative standard error."""
    x = curve.log_stimulus
    first, last = curve.log_stimulus_at(np.array([0.002, STEADY_BELOW]))
    rising = (x >= first - 2 * assumed.spread) * ndtr((last - x) / _FADE)
    levels, level_of, repeats = np.unique(x, return_inverse=True, return_counts=True)
    widths = rising * (np.gradient(levels) / repeats)[level_of]
    excess_uv2 = curve.scatter_uv2 - curve.noise_between(*curve.noise_uv) ** 2
    scale = math.sqrt(math.pi) / assumed.spread / max(float(rising @ np.gradient(curve.rise_uv)), curve.maximum_uv / 4)
    size_uv = max(scale * float(excess_uv2 @ widths), assumed.smallest_uv / 2)
    error_uv = scale * math.sqrt(2 * float(np.sum((uniform_filter1d(curve.scatter_uv2, 21) * widths) ** 2)))
    return size_uv, min(error_uv / size_uv, 1.0)
