"""A travelling nerve response and a stimulus artifact whose true shapes are known.

Geometry and the ratio of their sizes follow Yazdani (2006), chapter 5; the waveforms are Dawson's own.
"""

from dataclasses import dataclass

import numpy as np

from core.trace import Samples

_DEPTH_MM = 5.0
_PAIR_MM = 20.0
_SOURCE_MS = 0.2
_SOURCE_POINTS = 64
_FINE_RATE_HZ = 256_000
_EDGE_MS = 0.05
_PULSE_MS = 0.2
_AMPLIFIER_HZ = 1, 6000


def nerve_response(times_ms: Samples, distances_mm: Samples, velocity_m_s: float = 50.0) -> Samples:
    """Positions × samples seen by a bipolar pair over a single fibre, with a peak of about 1."""
    ages_ms = (np.arange(_SOURCE_POINTS) + 0.5) * _SOURCE_MS / _SOURCE_POINTS
    strengths = np.sin(2 * np.pi * ages_ms / _SOURCE_MS)

    def bipolar(times: Samples, midpoint_mm: float) -> Samples:
        along_mm = midpoint_mm - velocity_m_s * np.subtract.outer(times, ages_ms)
        far, near = (1 / np.hypot(_DEPTH_MM, along_mm + side * _PAIR_MM / 2) for side in (1, -1))
        return np.asarray((far - near) @ strengths)

    peak = np.abs(bipolar(np.linspace(-1, 1, 801), 0)).max()
    return np.array([bipolar(times_ms, distance) for distance in distances_mm]) / float(peak)


@dataclass(frozen=True)
class ArtifactShape:
    """Beside the capacitive spikes at the pulse's edges: the pulse itself, and a discharging tail."""

    resistive: float = 0.0
    tail: float = 0.1
    tail_ms: float = 3.0


def _unscaled(times_ms: Samples, shape: ArtifactShape) -> Samples:
    from scipy import signal

    step_ms = 1000 / _FINE_RATE_HZ
    fine_ms = np.arange(0, max(float(times_ms.max()), 1) + 2 * step_ms, step_ms)
    current = np.interp(fine_ms, np.cumsum([0, _EDGE_MS, _PULSE_MS, _EDGE_MS]), [0, 1, 1, 0])
    charge = signal.lfilter([step_ms], [1, -np.exp(-step_ms / shape.tail_ms)], current) / (_EDGE_MS + _PULSE_MS)
    voltage = _EDGE_MS * np.diff(current, prepend=0) / step_ms + shape.resistive * current + shape.tail * charge
    amplifier = signal.bessel(2, _AMPLIFIER_HZ, "bandpass", norm="mag", fs=_FINE_RATE_HZ, output="sos")
    return np.asarray(np.interp(times_ms, fine_ms, signal.sosfilt(amplifier, voltage), left=0))


def stimulus_artifacts(times_ms: Samples, shapes: list[ArtifactShape]) -> Samples:
    """A row for each shape, on the scale at which the usual shape peaks at 1."""
    peak = np.abs(_unscaled(np.linspace(0, 0.5, 200), ArtifactShape())).max()
    return np.array([_unscaled(times_ms, shape) for shape in shapes]) / float(peak)
