"""The band-pass of `filters`, for long stretches: its response applied to their spectrum.

Loading scipy.signal takes longer than filtering minutes of a recording in this way.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from core.trace import Samples

_SETTLING_CYCLES = 3  # Of the lowest edge; what remains of a transient is then about 1e-6.


def settling_samples(rate_hz: float, low_hz: float | None, high_hz: float | None) -> int:
    lowest_hz = low_hz or high_hz
    return round(_SETTLING_CYCLES * rate_hz / lowest_hz) + 64 if lowest_hz else 0


@lru_cache(maxsize=2)
def _gain(length: int, rate_hz: float, low_hz: float | None, high_hz: float | None) -> NDArray[np.complex128]:
    """Of a digital second-order Butterworth filter, squared for running both ways."""
    warped = np.tan(np.pi * np.fft.rfftfreq(length)) ** 4
    gain = np.ones(len(warped))
    if low_hz:
        gain *= warped / (warped + np.tan(np.pi * low_hz / rate_hz) ** 4)
    if high_hz:
        gain /= 1 + warped / np.tan(np.pi * high_hz / rate_hz) ** 4
    return gain.astype(np.complex128)  # Which a spectrum is multiplied by without conversion.


def fast_length(needed: int) -> int:
    power = 1 << (needed - 1).bit_length()
    return next(n for n in (power * 9 // 16, power * 5 // 8, power * 3 // 4, power) if n >= needed)


def band_pass_long(
    values: Samples, rate_hz: float, low_hz: float | None, high_hz: float | None, *, has_margins: bool = False
) -> Samples:
    """Edges must lie below half the rate. The ends are mirrored, unless they are margins that will not be used."""
    before = 0 if has_margins else min(settling_samples(rate_hz, low_hz, high_hz), 4 * len(values))
    length = fast_length(len(values) + 2 * before)
    after = length - before - len(values)
    spectrum = np.fft.rfft(np.pad(values, (before, after), "reflect") if before or after else values)
    spectrum *= _gain(length, rate_hz, low_hz, high_hz)
    return np.fft.irfft(spectrum, length)[before : before + len(values)]
