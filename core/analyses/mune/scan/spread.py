"""The threshold spread that a scan itself shows, however much its units overlap.

The scatter gives only the product of unit size and spread. The mean curve tells them apart: each unit leaves a step in
it that is as wide as the spread. Taking the units for a shot noise makes the scan a Gaussian process.
"""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import ndtr

from core.analyses.mune.scan.curve import STEADY_BELOW, Curve
from core.trace import Samples

_TRIED = np.linspace(-0.9, 0.9, 10)  # Logarithms of the spread over the assumed one.
_BETWEEN_NERVES = 0.25  # SD of that logarithm before the scan is seen.
_BIN_SPREADS, _SMOOTHING_SPREADS, _MOST_BINS = 0.3, 1.5, 250


def _log_likelihoods(curve: Curve, assumed: float) -> Samples | None:
    start, top = curve.log_stimulus_at(np.array([0.005, STEADY_BELOW]))
    used = (curve.log_stimulus > start - 2 * assumed) & (curve.log_stimulus < top)
    if used.sum() < 20:
        return None
    x, noise_uv2 = curve.log_stimulus[used], curve.noise_between(*curve.noise_uv) ** 2
    step = max(_BIN_SPREADS * assumed, float(np.ptp(x)) / _MOST_BINS)
    thresholds = np.arange(x[0] - 4 * assumed, x[-1] + 4 * assumed, step)
    near = np.exp(-0.5 * ((thresholds[:, None] - curve.log_stimulus) / (_SMOOTHING_SPREADS * assumed)) ** 2)
    excess_uv2 = near @ np.maximum(curve.scatter_uv2 - noise_uv2, 0) / (near.sum(axis=1) + 1e-9)
    _, bins, counts = np.unique(((x - x[0]) / step).astype(int), return_inverse=True, return_counts=True)
    levels, means_uv, floor_uv2 = (
        np.bincount(bins, own) / counts for own in (x, curve.amplitude_uv[used] - curve.maximum_uv / 2, noise_uv2[used])
    )
    reach = max((float(curve.log_stimulus_at(0.995)) - start) / 4, 3 * assumed)
    trend = (curve.maximum_uv / 2) ** 2 * np.exp(-0.5 * ((levels[:, None] - levels) / reach) ** 2)
    found = []
    for spread in assumed * np.exp(_TRIED):
        firing = ndtr((levels[:, None] - thresholds) / spread)
        squares_uv2 = excess_uv2 * math.sqrt(math.pi) / spread * step  # Σa² of the units at each threshold.
        scatter_uv2 = ((firing * (1 - firing)) @ squares_uv2 + floor_uv2) / counts
        factor = cho_factor((firing * squares_uv2) @ firing.T + trend + np.diag(scatter_uv2), lower=True)
        found.append(-0.5 * means_uv @ cho_solve(factor, means_uv) - np.log(np.diag(factor[0])).sum())
    return np.array(found)


def fitted_spread(curve: Curve, assumed: float) -> tuple[float, float]:
    """The spread, and the SD of its logarithm."""
    if (log_likelihoods := _log_likelihoods(curve, assumed)) is None:
        return assumed, _BETWEEN_NERVES
    logs = np.linspace(_TRIED[0], _TRIED[-1], 73)
    log_posterior = np.interp(logs, _TRIED, log_likelihoods) - 0.5 * (logs / _BETWEEN_NERVES) ** 2
    weights = np.exp(log_posterior - log_posterior.max())
    mean = float(np.average(logs, weights=weights))
    return assumed * math.exp(mean), math.sqrt(float(np.average((logs - mean) ** 2, weights=weights)))
