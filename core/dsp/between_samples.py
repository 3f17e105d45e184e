"""Reading a trace at times that fall between its samples."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from core.trace import Samples, Trace

_Level = TypeVar("_Level", float, Samples)


def _cubic(a: _Level, b: _Level, c: _Level, d: _Level, x: _Level) -> _Level:
    """Cubic convolution (Keys 1981): exact at samples, and unlike a chord it does not shave peaks."""
    return b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))


def sample_at(trace: Trace, times_ms: ArrayLike) -> Samples:
    last = len(trace.samples) - 1
    position = np.clip((np.asarray(times_ms, dtype=np.float64) - trace.start_ms) / trace.step_ms, 0, last)
    index = np.minimum(position.astype(int), last - 1)
    x = position - index
    b, c = trace.samples[index], trace.samples[index + 1]
    a = np.where(index > 0, trace.samples[np.maximum(index - 1, 0)], 2 * b - c)
    d = np.where(index < last - 1, trace.samples[np.minimum(index + 2, last)], 2 * c - b)
    return np.asarray(_cubic(a, b, c, d, x))


def one_sample_at(trace: Trace, time_ms: float) -> float:
    """`sample_at` for one time, in plain floats, which are many times faster than arrays of one."""
    index, x = divmod((time_ms - trace.start_ms) / trace.step_ms, 1)
    if not 0 < index < len(trace.samples) - 2:
        return float(sample_at(trace, time_ms))
    a, b, c, d = map(float, trace.samples[int(index) - 1 : int(index) + 3])
    return _cubic(a, b, c, d, float(x))


def voltage_at(trace: Trace, time_ms: float) -> float | None:
    """None outside the recorded stretch."""
    return one_sample_at(trace, time_ms) if trace.start_ms - 1e-9 <= time_ms <= trace.end_ms + 1e-9 else None


def vertex_ms(trace: Trace, index: int) -> float:
    """Time of the turning point at a sample, from the parabola through it and its neighbours."""
    shift = 0.0
    if 0 < index < len(trace.samples) - 1:
        before, here, after = trace.samples[index - 1 : index + 2]
        if curvature := before - 2 * here + after:
            shift = float(np.clip(0.5 * (before - after) / curvature, -0.5, 0.5))
    return trace.start_ms + (index + shift) * trace.step_ms


def turning_points(values: Samples) -> list[int]:
    """Indices of the local maxima; the middle of a flat top."""
    slopes = np.sign(np.diff(values))
    moving = np.flatnonzero(slopes)
    tops = np.flatnonzero((slopes[moving[:-1]] > 0) & (slopes[moving[1:]] < 0))
    return [int(index) for index in (moving[tops] + 1 + moving[tops + 1]) // 2]


def area_uv_ms(trace: Trace, from_ms: float, to_ms: float, baseline_uv: float) -> float:
    """Rectified area between the trace and a level."""
    inner = trace.times_ms[trace.between(from_ms, to_ms)]
    times_ms = np.concatenate([[from_ms], inner, [to_ms]])
    return float(np.trapezoid(np.abs(sample_at(trace, times_ms) - baseline_uv), times_ms))
