"""Shapes that recur among the spikes."""

import numpy as np

from core.analyses.emg.decomposition.spikes import FINE, HALF, Indices, windows
from core.trace import Samples

FEWEST_DISCHARGES = 5
_COMPARED = 16  # Samples on either side of a spike.
_SHIFTS = np.arange(-8 * FINE, 8 * FINE + 1, 2)
_VARIATION = 0.06  # Of a potential's energy, by which its discharges may differ besides noise.
_MOST_COMPARED = 900


def recurring_shapes(fine: Samples, spikes: Indices, noise_uv: float, most: int) -> list[Samples]:
    """The median of each dense group, the most crowded first, on the fine time base."""
    centres = FINE * spikes[:: len(spikes) // _MOST_COMPARED + 1]
    if len(centres) < FEWEST_DISCHARGES:
        return []
    distances, shifts = _distances(fine, centres)
    energies = (windows(fine, centres, _COMPARED, FINE) ** 2).sum(axis=1)
    noise = 2 * _COMPARED * noise_uv**2
    allowed = np.minimum(2.5 * noise + _VARIATION * energies, 0.5 * energies)[:, np.newaxis]
    near, related = distances < allowed, distances < 1.5 * allowed
    free, shapes = np.ones(len(centres), dtype=bool), list[Samples]()
    while len(shapes) < most:
        counts = near[:, free].sum(axis=1) * free
        if counts[seed := int(counts.argmax())] < FEWEST_DISCHARGES:
            break
        members = np.flatnonzero(near[seed] & free)
        shapes.append(np.median(windows(fine, centres[members] + shifts[seed, members], HALF), axis=0))
        free &= ~related[seed] & (near[members].mean(axis=0) < 0.3)
    return shapes


def _distances(fine: Samples, centres: Indices) -> tuple[Samples, Indices]:
    """Squared, between each spike (rows) and each other at its best shift, and that shift."""
    fixed = windows(fine, centres, _COMPARED, FINE).astype(np.float32)
    best = np.full((len(centres), len(centres)), np.inf, dtype=np.float32)
    shifts = np.zeros(best.shape, dtype=np.int8)
    for shift in _SHIFTS:
        moved = windows(fine, centres + shift, _COMPARED, FINE).astype(np.float32)
        distances = fixed @ (-2 * moved.T)
        distances += (moved**2).sum(axis=1)
        np.copyto(shifts, shift, where=distances < best, casting="unsafe")
        np.minimum(best, distances, out=best)
    return best + (fixed**2).sum(axis=1, dtype=np.float64)[:, np.newaxis], shifts.astype(np.intp)
