"""Two time and two voltage cursors on one response."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.dsp.between_samples import area_uv_ms, turning_points, vertex_ms, voltage_at
from core.trace import Trace

Feature = Literal["peak", "trough", "onset"]
Pair = tuple[float, float]
_ONSET_SHARE = 0.05  # Of the deflection's height.
_RIPPLE_SHARE = 0.01  # Of the trace's swing: smaller turning points are noise on a slope.


@dataclass(frozen=True)
class Readout:
    """Each triple is cursor 1, cursor 2 and their difference; None lies outside the recording."""

    times_ms: tuple[float, float, float]
    trace_uv: tuple[float | None, float | None, float | None]
    levels_uv: tuple[float, float, float]
    area_uv_ms: float | None
    velocity_m_s: float | None


@dataclass(frozen=True, kw_only=True)
class Cursors:
    times_ms: Pair = (0.0, 0.0)
    levels_uv: Pair = (0.0, 0.0)
    active: int = 0  # 0 and 1 are the time cursors, 2 and 3 the voltage cursors.
    zero_time: int | None = None  # The cursor of the pair from which readings are taken.
    zero_level: int | None = None
    distance_mm: float | None = None

    @property
    def on_time(self) -> bool:
        return self.active < 2

    @property
    def position(self) -> float:
        return (*self.times_ms, *self.levels_uv)[self.active]

    def moved_to(self, position: float) -> "Cursors":
        first, second = self.times_ms if self.on_time else self.levels_uv
        pair = (first, position) if self.active % 2 else (position, second)
        return replace(self, times_ms=pair) if self.on_time else replace(self, levels_uv=pair)

    def zero_toggled(self) -> "Cursors":
        index = self.active % 2
        if self.on_time:
            return replace(self, zero_time=None if self.zero_time == index else index)
        return replace(self, zero_level=None if self.zero_level == index else index)

    def read(self, trace: Trace) -> Readout:
        """The area is rectified, between the trace and its level at the earlier cursor."""
        first, second = (voltage_at(trace, time_ms) for time_ms in self.times_ms)
        early_ms, late_ms = sorted(self.times_ms)
        trace_uv: tuple[float | None, float | None, float | None] = (first, second, None)
        area = None
        if first is not None and second is not None:
            trace_uv = _relative((first, second), self.zero_time)
            area = area_uv_ms(trace, early_ms, late_ms, first if self.times_ms[0] == early_ms else second)
        velocity = self.distance_mm / (late_ms - early_ms) if self.distance_mm and late_ms > early_ms else None
        times_ms, levels_uv = _relative(self.times_ms, self.zero_time), _relative(self.levels_uv, self.zero_level)
        return Readout(times_ms, trace_uv, levels_uv, area, velocity)


def _relative(pair: Pair, zero: int | None) -> tuple[float, float, float]:
    origin = 0 if zero is None else pair[zero]
    return pair[0] - origin, pair[1] - origin, pair[1] - pair[0]


def snap_ms(trace: Trace, near_ms: float, feature: Feature, *, negative_up: bool, reach_ms: float) -> float | None:
    """A peak points up on the screen. The onset is where the largest deflection in reach leaves its foot."""
    upright = -trace.samples if negative_up != (feature == "trough") else trace.samples
    times_ms = trace.times_ms
    if feature == "onset":
        window = trace.between(near_ms - reach_ms / 2, near_ms + 2 * reach_ms)
        if window.stop - window.start < 3:
            return None
        swing = np.abs(upright[window] - upright[window.start])
        # The first large deflection, not a larger opposite phase after it.
        top = next((i for i in turning_points(swing) if swing[i] >= swing.max() / 2), int(swing.argmax()))
        rising = upright[window] * np.sign(upright[window][top] - upright[window.start])
        if top == 0:
            return None
        foot = float(rising[:top].min())
        level = foot + _ONSET_SHARE * (rising[top] - foot)
        last = int(np.flatnonzero(rising[:top] <= level)[-1])
        share = (level - rising[last]) / (rising[last + 1] - rising[last])
        return float(times_ms[window.start + last] + share * trace.step_ms)
    span = max(round(reach_ms / 5 / trace.step_ms), 1)
    ripple = _RIPPLE_SHARE * float(np.ptp(upright))
    tops = [
        index
        for index in turning_points(upright)
        if abs(times_ms[index] - near_ms) <= reach_ms
        and upright[index] >= (around := upright[max(index - span, 0) : index + span + 1]).max()
        and upright[index] - around.min() >= ripple / 10
    ]
    return vertex_ms(trace, min(tops, key=lambda index: abs(times_ms[index] - near_ms))) if tops else None
