"""Smoothing and turning points for the pickers, in numpy alone so that marking starts at once."""

import math

import numpy as np

from core.dsp.between_samples import turning_points
from core.trace import Samples


def blurred(values: Samples, sigma_samples: float) -> Samples:
    """Gaussian smoothing along the last axis, which neither rings nor moves a symmetric peak."""
    length = values.shape[-1]
    reach = min(math.ceil(3.5 * sigma_samples), length - 1)
    if sigma_samples < 0.3 or not reach:
        return values
    if values.ndim > 1:
        return np.array([blurred(row, sigma_samples) for row in values])
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_samples) ** 2)
    # Mirrored through the end points, so that a slope runs on instead of turning into a peak.
    padded = np.concatenate([2 * values[0] - values[reach:0:-1], values, 2 * values[-1] - values[-2 : -reach - 2 : -1]])
    return np.convolve(padded, kernel / kernel.sum(), "valid")


def vertex(values: Samples, index: int) -> float:
    """The turning point near a sample, in samples, from the parabola through it and its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, here, after = values[index - 1 : index + 2].tolist()
    curvature = before - 2 * here + after
    return index + (min(max(0.5 * (before - after) / curvature, -0.5), 0.5) if curvature else 0.0)


def swings(values: Samples, least: float) -> list[int]:
    """The ends of the alternating rises and falls that are at least that large."""
    points = sorted({0, len(values) - 1, *turning_points(values), *turning_points(-values)})
    ends: list[int] = []
    low = high = direction = 0
    for index in points:
        high = index if values[index] > values[high] else high
        low = index if values[index] < values[low] else low
        if direction <= 0 and values[index] - values[low] >= least:
            ends.append(low)
            direction, high = 1, index
        elif direction >= 0 and values[high] - values[index] >= least:
            ends.append(high)
            direction, low = -1, index
    return [*ends, high if direction > 0 else low] if ends else []


def without_trend(values: Samples, degree: int = 1) -> Samples:
    """Less the best-fitting polynomial along the last axis."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, values.shape[-1]), degree + 1))[0]
    return np.asarray(values - values @ basis @ basis.T)
