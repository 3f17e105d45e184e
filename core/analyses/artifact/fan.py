"""The two-dimensional fan (velocity) filter of Yazdani (2006), chapter 3."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from core.analysis import Progress, no_progress
from core.trace import Samples, read_only

PUBLISHED_PASSES = 200
PUBLISHED_CUTOFFS_M_S = 250.0, 330.0  # For the subjects and for the simulation.
_GRID = 1001
_TIME_LAGS = 50


@lru_cache(maxsize=8)
def fan_kernel(channels: int) -> Samples:
    """(2·channels − 1) × 101 weights that pass waves slower than one channel a sample."""
    frequencies = np.arange(_GRID) - _GRID // 2
    passed = (np.abs(frequencies)[None, :] < np.abs(frequencies)[:, None]).astype(np.float64)

    def cosines(most: int) -> Samples:
        return np.cos(2 * np.pi * np.outer(np.arange(-most, most + 1), frequencies) / _GRID)

    # The fan is even in both axes, so its inverse transform is a sum of cosines at the few lags kept.
    ideal = cosines(channels - 1) @ passed @ cosines(_TIME_LAGS).T / _GRID**2
    return read_only(ideal * np.hamming(2 * _TIME_LAGS + 1))


def fan_filter(rows: Samples, passes: int, progress: Progress = no_progress) -> Samples:
    """Channels × samples, convolved with the kernel and cropped to size at every pass."""
    from scipy import fft

    channels, length = rows.shape
    size = fft.next_fast_len(max(length, _TIME_LAGS + 1) + _TIME_LAGS, real=True)
    centred = np.roll(np.pad(fan_kernel(channels), ((0, 0), (0, size - 2 * _TIME_LAGS - 1))), -_TIME_LAGS, axis=1)
    # Along the nerve the convolution is one small real matrix a frequency.
    lags = np.subtract.outer(np.arange(channels), np.arange(channels)) + channels - 1
    mixing = np.ascontiguousarray(fft.rfft(centred).real.T[:, lags])
    columns = rows.T
    for done in range(passes):
        progress(done / passes)
        spectrum = np.ascontiguousarray(fft.rfft(columns, size, axis=0))
        mixed = mixing @ spectrum.view(np.float64).reshape(-1, channels, 2)
        columns = fft.irfft(mixed.view(np.complex128)[..., 0], size, axis=0)[:length]
    return np.ascontiguousarray(columns.T)


def usual_cutoff_m_s(spacing_mm: float, rate_hz: float) -> float:
    """That of the rate as recorded if it is within the published range, or else the nearer end of that range."""
    low, high = PUBLISHED_CUTOFFS_M_S
    return min(max(spacing_mm * rate_hz / 1000, low), high)


def velocity_filter(
    rows: Samples, rate_hz: float, spacing_mm: float, cutoff_m_s: float, passes: int, progress: Progress = no_progress
) -> Samples:
    """The cut-off is spacing × rate, so the rows are filtered at the rate that gives it and brought back."""
    ratio = Fraction(1000 * cutoff_m_s / spacing_mm / rate_hz).limit_denominator(200)
    if ratio == 1:
        return fan_filter(rows, passes, progress)
    from scipy.signal import resample_poly

    filtered = fan_filter(resample_poly(rows, ratio.numerator, ratio.denominator, axis=1), passes, progress)
    return np.asarray(resample_poly(filtered, ratio.denominator, ratio.numerator, axis=1)[:, : rows.shape[1]])
