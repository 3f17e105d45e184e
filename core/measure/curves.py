"""Smoothing and turning points for the pickers, in numpy alone so that marking starts at once."""

import math
from functools import lru_cache

import numpy as np

from core.trace import Samples, read_only


@lru_cache(maxsize=256)
def _kernel(reach: int, sigma_samples: float) -> Samples:
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_samples) ** 2)
    return read_only(kernel / kernel.sum())


def blurred(values: Samples, sigma_samples: float) -> Samples:
    """Gaussian smoothing along the last axis, which neither rings nor moves a symmetric peak."""
    length = values.shape[-1]
    reach = min(math.ceil(3.5 * sigma_samples), length - 1)
    if sigma_samples < 0.3 or not reach:
        return values
    if values.ndim > 1:
        return np.array([blurred(row, sigma_samples) for row in values])
    # Mirrored through the end points, so that a slope runs on instead of turning into a peak.
    padded = np.concatenate([2 * values[0] - values[reach:0:-1], values, 2 * values[-1] - values[-2 : -reach - 2 : -1]])
    return np.convolve(padded, _kernel(reach, sigma_samples), "valid")


def vertex(values: Samples, index: int) -> float:
    """The turning point near a sample, in samples, from the parabola through it and its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, here, after = values[index - 1 : index + 2].tolist()
    curvature = before - 2 * here + after
    return index + (min(max(0.5 * (before - after) / curvature, -0.5), 0.5) if curvature else 0.0)


def swings(values: Samples, least: float) -> list[int]:
    """The ends of the alternating rises and falls that are at least that large."""
    rising = np.diff(values) > 0
    points = [0, *(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), len(values) - 1]
    ends: list[int] = []
    low = high = direction = 0
    lowest = highest = float(values[0])
    for index, here in zip(points, values[points].tolist(), strict=True):
        if here > highest:
            high, highest = index, here
        if here < lowest:
            low, lowest = index, here
        if direction <= 0 and here - lowest >= least:
            ends.append(low)
            direction, high, highest = 1, index, here
        elif direction >= 0 and highest - here >= least:
            ends.append(high)
            direction, low, lowest = -1, index, here
    return [*ends, high if direction > 0 else low] if ends else []


@lru_cache(maxsize=256)
def polynomials(length: int, degree: int) -> Samples:
    """Orthonormal columns."""
    return read_only(np.linalg.qr(np.vander(np.linspace(-1, 1, length), degree + 1))[0])


def without_trend(values: Samples, degree: int = 1) -> Samples:
    """Less the best-fitting polynomial along the last axis."""
    basis = polynomials(values.shape[-1], degree)
    return np.asarray(values - values @ basis @ basis.T)


def quantile(values: Samples, share: float = 0.5) -> float:
    """The nearest rank, which is found many times faster than numpy's interpolated one."""
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])


def rms(values: Samples) -> float:
    return math.sqrt(float(np.vdot(values, values)) / values.size)
