"""The band-pass of `filters`, for long stretches: its response applied to their spectrum.

Loading scipy.signal takes longer than filtering minutes of a recording in this way.
"""

from functools import lru_cache

import numpy as np

from core.trace import Samples

_SETTLING_CYCLES = 3  # Of the lowest edge; what remains of a transient is then about 1e-6.


def settling_samples(rate_hz: float, low_hz: float | None, high_hz: float | None) -> int:
    lowest_hz = low_hz or high_hz
    return round(_SETTLING_CYCLES * rate_hz / lowest_hz) + 64 if lowest_hz else 0


@lru_cache(maxsize=2)
def _gain(length: int, rate_hz: float, low_hz: float | None, high_hz: float | None) -> Samples:
    """Of a digital second-order Butterworth filter, squared for running both ways."""
    warped = np.tan(np.pi * np.fft.rfftfreq(length)) ** 4
    gain = np.ones(len(warped))
    if low_hz:
        gain *= warped / (warped + np.tan(np.pi * low_hz / rate_hz) ** 4)
    if high_hz:
        gain /= 1 + warped / np.tan(np.pi * high_hz / rate_hz) ** 4
    return gain


def band_pass_long(values: Samples, rate_hz: float, low_hz: float | None, high_hz: float | None) -> Samples:
    """The ends are mirrored. Edges must lie below half the rate."""
    before = min(settling_samples(rate_hz, low_hz, high_hz), 4 * len(values))
    needed = len(values) + 2 * before
    power = 1 << (needed - 1).bit_length()
    length = next(n for n in (power * 9 // 16, power * 5 // 8, power * 3 // 4, power) if n >= needed)  # Fast lengths.
    spectrum = np.fft.rfft(np.pad(values, (before, length - before - len(values)), "reflect"))
    spectrum *= _gain(length, rate_hz, low_hz, high_hz)
    return np.fft.irfft(spectrum, length)[before : before + len(values)]
