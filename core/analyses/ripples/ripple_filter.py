"""The zero-phase ripple filter and the Dispersion Figure, on epochs of 1000 samples (Roberts 1984, §2.2, §4.2)."""

from typing import Literal

import numpy as np

from core.errors import DawsonError
from core.trace import Samples

Window = Literal["blackman", "flat-top"]
RATE_HZ = 50_000.0
EPOCH_SAMPLES = 1000
BAND_HZ = (300.0, 2500.0)
DISPERSION_BAND_HZ = (1000.0, 2500.0)
WINDOWED = slice(9, 960)
_POINTS = 1024
_DISPERSION_BINS = slice(21, 52)
_FLAT_TOP_TAPER = 0.1


def _window(kind: Window) -> Samples:
    length = WINDOWED.stop - WINDOWED.start
    if kind == "blackman":
        return np.asarray(np.blackman(length))
    taper = round(_FLAT_TOP_TAPER * length)
    rise = np.blackman(2 * taper + 1)[:taper]
    return np.concatenate([rise, np.ones(length - 2 * taper), rise[::-1]])


def _transform(epoch: Samples, window: Window) -> np.typing.NDArray[np.complex128]:
    padded = np.zeros(_POINTS)
    padded[WINDOWED] = (epoch[WINDOWED] - epoch[WINDOWED].mean()) * _window(window)
    return np.fft.rfft(padded)


def gains(low_hz: float, high_hz: float, rate_hz: float = RATE_HZ) -> Samples:
    """A sharp lower edge, and half a Blackman window as the upper one."""
    if not 0 <= low_hz < high_hz < rate_hz / 2:
        raise DawsonError(f"The band must run upward and stay below {rate_hz / 2:g} Hz, not {low_hz:g}–{high_hz:g} Hz.")
    low, high = round(low_hz * _POINTS / rate_hz), round(high_hz * _POINTS / rate_hz)
    width = (high + 1 - low) // 4
    gain = np.zeros(_POINTS)
    if width <= 1:
        gain[low : high + 1] = 1
    else:
        knee, taper = high - width // 8, np.blackman(width)[width // 2 :]
        gain[low:knee] = 1
        gain[knee : knee + len(taper)] = np.maximum(taper, 0)
    return gain[: _POINTS // 2 + 1]


def ripple_filter(
    epoch: Samples, band_hz: tuple[float, float] = BAND_HZ, window: Window = "blackman", rate_hz: float = RATE_HZ
) -> Samples:
    """The window is never divided out, so under Blackman's amplitudes shrink away from sample 484."""
    return np.fft.irfft(_transform(epoch, window) * gains(*band_hz, rate_hz))[:EPOCH_SAMPLES]


def power_bins(epoch: Samples) -> tuple[Samples, Samples]:
    """Frequencies in Hz, and the power in each bin of an unfiltered epoch at 50 kHz."""
    return np.fft.rfftfreq(_POINTS, 1 / RATE_HZ).astype(np.float64), np.abs(_transform(epoch, "blackman")) ** 2


def dispersion_figure(epoch: Samples, beside: Samples | None = None) -> float:
    """Power at 1000–2500 Hz over the largest bin, which is that of `beside` if given (for a noise estimate)."""
    reference = epoch if beside is None else beside
    if not np.ptp(reference[WINDOWED]):
        raise DawsonError("The trace is flat, so it has no Dispersion Figure; check the recording.")
    return float(power_bins(epoch)[1][_DISPERSION_BINS].sum() / power_bins(reference)[1].max())
