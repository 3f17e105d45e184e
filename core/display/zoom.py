"""Changes of scale, kept to 1-2-5 steps."""

import math
from dataclasses import replace

from core.display.layout import gain_name
from core.trace import ResponseKey
from core.view import DIVISIONS, View, step_125

_GAIN_LIMITS_UV = 1e-3, 1e7
_SWEEP_LIMITS_MS = 0.01, 1e6


def _stepped(value: float, steps: int, limits: tuple[float, float]) -> float:
    return min(max(step_125(value, steps), limits[0]), limits[1])


def with_gain(view: View, steps: int, only: ResponseKey | None = None) -> View:
    """Positive steps make traces taller. `only` changes one site and channel, on both sides alike."""
    if only:
        name = gain_name(only)
        gain = _stepped(view.gains.get(name, view.uv_per_div), -steps, _GAIN_LIMITS_UV)
        return replace(view, gains={n: g for n, g in (view.gains | {name: gain}).items() if g != view.uv_per_div})
    gains = {name: _stepped(gain, -steps, _GAIN_LIMITS_UV) for name, gain in view.gains.items()}
    return replace(view, uv_per_div=_stepped(view.uv_per_div, -steps, _GAIN_LIMITS_UV), gains=gains)


def with_sweep(view: View, steps: int) -> View:
    """Positive steps show more time."""
    return replace(view, ms_per_div=_stepped(view.ms_per_div, steps, _SWEEP_LIMITS_MS))


def panned(view: View, divisions: int) -> View:
    return replace(view, start_ms=round(view.start_ms + divisions * view.ms_per_div, 6))


def zoomed(view: View, one_ms: float, other_ms: float) -> View:
    """The fastest sweep that shows the whole range, starting on a whole division."""
    from_ms, to_ms = sorted((one_ms, other_ms))
    ms_per_div = step_125(max((to_ms - from_ms) / DIVISIONS, _SWEEP_LIMITS_MS[0]))
    while (start_ms := math.floor(from_ms / ms_per_div + 1e-9) * ms_per_div) + DIVISIONS * ms_per_div < to_ms - 1e-9:
        ms_per_div = step_125(ms_per_div, 1)
    return replace(view, ms_per_div=ms_per_div, start_ms=round(start_ms, 6))
