"""Putting a trace on another time base without losing or folding its high frequencies."""

import numpy as np

from core.trace import Samples, Trace

_LOBES = 12


def resampled(trace: Trace, start_ms: float, rate_hz: float, count: int) -> Samples:
    """Windowed-sinc interpolation. Beyond the trace's ends its edge samples are held."""
    places = (start_ms - trace.start_ms) / trace.step_ms + np.arange(count) * (trace.rate_hz / rate_hz)
    last = len(trace.samples) - 1
    nearest = np.rint(places).astype(int)
    stretch = max(trace.rate_hz / rate_hz, 1.0)  # Going down in rate, the kernel is also the anti-alias filter.
    if stretch < 1.001 and np.abs(places - nearest).max() < 1e-3:
        return np.asarray(trace.samples[np.clip(nearest, 0, last)])
    reach = int(np.ceil(_LOBES * stretch))
    neighbours = nearest[:, None] + np.arange(-reach, reach + 1)
    away = (neighbours - places[:, None]) / stretch
    kernel = np.sinc(away) * np.cos(np.pi / 2 * np.clip(away / _LOBES, -1, 1)) ** 2
    return np.asarray((kernel * trace.samples[np.clip(neighbours, 0, last)]).sum(axis=1) / kernel.sum(axis=1))
