"""Least-squares separation of a travelling response from an artifact that does not travel. Experimental."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.trace import Samples

VELOCITY_RANGE_M_S = 20.0, 100.0
_SCAN_STEP_M_S = 2.0
_MOST_PATTERNS = 4
_REGULARISATION = 0.01
_HIGHEST_HZ = 12_000
_MOST_DECAY = 2.0  # Nepers from the middle of the array to its end.
Spectra = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Separation:
    response: Samples  # At offset zero.
    velocity_m_s: float  # Negative if the wave runs from the last position to the first.
    patterns: int  # Artifact patterns across the array that were projected out.
    remainder: Samples  # Positions × samples without those patterns.
    explained: Samples  # The part of the remainder that the travelling wave accounts for.


def _artifact_patterns(early: Samples) -> Samples:
    vectors, sizes, _ = np.linalg.svd(early, full_matrices=False)
    count = np.count_nonzero(sizes > max(3 * np.median(sizes), 0.001 * sizes[0]))
    return np.asarray(vectors[:, : np.clip(count, 1, _MOST_PATTERNS)])


def separate(rows: Samples, rate_hz: float, offsets_mm: Samples, early_samples: int) -> Separation:
    """`rows` is positions × samples, of which the first `early_samples` hold no response."""
    from scipy import fft, optimize

    length, size = rows.shape[1], 2 * rows.shape[1]
    patterns = _artifact_patterns(rows[:, :early_samples])
    projector = np.eye(len(rows)) - patterns @ patterns.T
    remainder = projector @ rows
    frequencies_khz = fft.rfftfreq(size, 1000 / rate_hz)
    frequencies_khz = frequencies_khz[frequencies_khz <= _HIGHEST_HZ / 1000]
    spectra = fft.rfft(remainder, size)[:, : len(frequencies_khz)]
    phases = -2j * np.pi * np.outer(offsets_mm, frequencies_khz)
    places = offsets_mm / np.abs(offsets_mm).max()

    def fit(velocity_m_s: float, decay: float) -> tuple[Spectra, Spectra, float]:
        """The response's spectrum, its pattern across the array, and the energy that it explains."""
        gains = np.exp(-decay * places)
        seen = projector @ (gains[:, None] * np.exp(phases / velocity_m_s))
        match = np.sum(seen.conj() * spectra, axis=0)
        weight = np.sum(seen.real**2 + seen.imag**2, axis=0) + _REGULARISATION * np.sum(gains**2)
        return match / weight, seen, float(np.sum(np.abs(match) ** 2 / weight))

    slowest, fastest = VELOCITY_RANGE_M_S
    speeds = np.arange(slowest, fastest + 1, _SCAN_STEP_M_S)
    energy, start = max((fit(velocity, 0)[2], velocity) for velocity in (*-speeds, *speeds))
    direction = np.sign(start)
    inward = _SCAN_STEP_M_S if abs(start) < fastest else -_SCAN_STEP_M_S
    speed, decay = optimize.minimize(
        lambda guess: -fit(direction * guess[0], guess[1])[2] / (energy or 1),
        [abs(start), 0],
        method="Nelder-Mead",
        bounds=[VELOCITY_RANGE_M_S, (-_MOST_DECAY, _MOST_DECAY)],
        options={"initial_simplex": [[abs(start), 0], [abs(start) + inward, 0], [abs(start), 0.2]], "xatol": 2e-3},
    ).x
    spectrum, seen, _ = fit(direction * speed, decay)
    return Separation(
        response=fft.irfft(spectrum, size)[:length],
        velocity_m_s=float(direction * speed),
        patterns=patterns.shape[1],
        remainder=remainder,
        explained=fft.irfft(seen * spectrum, size)[:, :length],
    )
