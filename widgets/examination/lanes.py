"""Laying a run's traces and its input out for the live view."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.protocol import Protocol
from core.protocol.recording import Sweep
from core.trace import Samples, Trace
from core.view import DIVISIONS, View, step_125
from widgets.examination.live_view import Curve, Lane

_FINEST_UV = 0.01
_MOST_EARLIER = 12  # Curves behind the latest in one lane.
_SHRINK_BELOW = 0.7  # Of the next finer gain, so that the gain does not flicker between two steps.


class Gains:
    """Gains that follow the size of what is drawn."""

    def __init__(self) -> None:
        self._last: dict[str, float] = {}

    def fitting(self, name: str, peak_uv: float, lanes: int, finest_uv: float = _FINEST_UV) -> float:
        needed = max(peak_uv / (DIVISIONS / 2 / lanes), _FINEST_UV) if math.isfinite(peak_uv) else finest_uv
        gain, last = max(step_125(needed), finest_uv), self._last.get(name, 0.0)
        self._last[name] = last if gain < last and needed > _SHRINK_BELOW * step_125(last, -1) else gain
        return self._last[name]


def input_lanes(samples: Samples, channels: Sequence[str], rate_hz: float, gains: Gains) -> tuple[list[Lane], float]:
    """With their common gain, which ignores a rare stimulus artifact."""
    spread = np.nan_to_num(np.abs(samples[:, :: max(samples.shape[1] // 200, 1)]))
    peak_uv = 2 * float(np.quantile(spread, 0.95)) if spread.size else 0.0
    lanes = [Lane(name, [Curve(row, 0, 1000 / rate_hz)]) for name, row in zip(channels, samples, strict=True)]
    return lanes, gains.fitting("input", peak_uv, len(lanes), finest_uv=1.0)


def _curves(latest: Trace, earlier: Sequence[Trace], *, halves: bool) -> list[Curve]:
    curves = [Curve(trace.samples, trace.start_ms, trace.step_ms, "earlier") for trace in earlier[-_MOST_EARLIER:]]
    if halves and latest.halves is not None:
        curves += [Curve(half, latest.start_ms, latest.step_ms, "faint") for half in latest.halves]
    return [*curves, Curve(latest.samples, latest.start_ms, latest.step_ms)]


def _peak_uv(trace: Trace, from_ms: float) -> float:
    return float(np.abs(trace.samples[trace.between(from_ms, trace.end_ms)]).max(initial=0))


def sweep_lanes(
    protocol: Protocol, rules: Sweep, traces: Sequence[Trace], gains: Gains, *, gain_steps: int, halves: bool
) -> tuple[list[Lane], View]:
    """A lane for each site and channel, with the last of its traces in front. Late responses get a lane each."""
    display, split_ms = protocol.display, protocol.display.split_ms
    start_ms = rules.start_ms if rules.arm_delay else max(display.start_ms, rules.start_ms)
    view = View(
        uv_per_div=display.uv_per_div, ms_per_div=display.ms_per_div, start_ms=start_ms, negative_up=display.negative_up
    )
    if split_ms and display.split_uv_per_div and any(trace.sequence for trace in traces):
        gain = step_125(display.uv_per_div * 2, -gain_steps)
        rows = list({trace.sequence: trace for trace in traces if trace.channel == traces[0].channel}.values())
        lanes = []
        for trace in rows:
            samples = np.where(trace.times_ms < split_ms, gain / display.split_uv_per_div / 2, 1) * trace.samples
            lanes.append(Lane(str(trace.sequence), [Curve(samples, trace.start_ms, trace.step_ms)]))
        return [*lanes, *[Lane("", [])] * (rules.count - len(lanes))], replace(view, uv_per_div=gain)
    groups: dict[str, list[Trace]] = {}
    several_sites = len({trace.site for trace in traces}) > 1
    for trace in traces:
        groups.setdefault(f"{trace.site} {trace.channel}" if several_sites else trace.channel, []).append(trace)
    peaks = {name: max(_peak_uv(t, max(rules.artifact_ms, start_ms)) for t in own) for name, own in groups.items()}
    shared = gains.fitting("", max(peaks.values(), default=0), len(groups) or 1, display.uv_per_div)
    lanes = []
    for name, own in groups.items():
        gain_of_own = (
            None if display.shared_gain else step_125(gains.fitting(name, peaks[name], len(groups)), -gain_steps)
        )
        lanes.append(Lane(name, _curves(own[-1], own[:-1], halves=halves), gain_of_own))
    return lanes, replace(view, uv_per_div=step_125(shared, -gain_steps))
