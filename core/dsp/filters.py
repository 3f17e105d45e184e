"""Zero-phase filters along the last axis. scipy.signal is imported late: it is slow to load."""

import numpy as np

from core.errors import DawsonError
from core.trace import Samples

_NOTCH_QUALITY = 10.0


def band_pass(values: Samples, rate_hz: float, low_hz: float | None, high_hz: float | None) -> Samples:
    """Second-order Butterworth run both ways, so 6 dB down at each edge. None leaves an edge open."""
    from scipy import signal

    for edge in (low_hz, high_hz):
        if edge is not None and not 0 < edge < rate_hz / 2:
            raise DawsonError(f"A filter edge must lie between 0 and {rate_hz / 2:g} Hz, not at {edge:g} Hz.")
    if low_hz and high_hz and low_hz >= high_hz:
        raise DawsonError("The low cut must be below the high cut.")
    for edge, kind in ((low_hz, "highpass"), (high_hz, "lowpass")):
        if edge:
            sections = signal.butter(2, edge, kind, fs=rate_hz, output="sos")
            # A sweep is short beside the filter's memory; an even mirror adds no step at its ends.
            padding = min(values.shape[-1] - 1, round(3 * rate_hz / edge))
            values = np.asarray(signal.sosfiltfilt(sections, values, padtype="even", padlen=padding))
    return values


def notch(values: Samples, rate_hz: float, mains_hz: float) -> Samples:
    """Remove the mains frequency.

    A recursive notch needs many cycles to settle, so on a short sweep the best-fitting sine is
    subtracted instead. Under two cycles, hum cannot be told from the response.
    """
    from scipy import signal

    length = values.shape[-1]
    cycles = length * mains_hz / rate_hz
    if not 0 < mains_hz < rate_hz / 2:
        raise DawsonError(f"The notch must lie between 0 and {rate_hz / 2:g} Hz.")
    if cycles < 2 - 1e-9:
        raise DawsonError(f"A {mains_hz:g} Hz notch needs a sweep of at least {2000 / mains_hz:.0f} ms.")
    phase = 2 * np.pi * mains_hz * np.arange(length) / rate_hz
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones(length)])
    weights = np.linalg.lstsq(basis, values.T, rcond=None)[0]
    cleaned = np.asarray(values - (basis[:, :2] @ weights[:2]).T)
    if cycles < 10 * _NOTCH_QUALITY:
        return cleaned
    return np.asarray(signal.filtfilt(*signal.iirnotch(mains_hz, _NOTCH_QUALITY, fs=rate_hz), cleaned))


def smooth(values: Samples, passes: int = 1) -> Samples:
    """Three-point moving average, with the edge samples repeated."""
    for _ in range(passes):
        padded = np.concatenate([values[..., :1], values, values[..., -1:]], axis=-1)
        values = (padded[..., :-2] + padded[..., 1:-1] + padded[..., 2:]) / 3
    return values
