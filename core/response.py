"""Replicates of one channel, site, side and level, taken together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.dsp.between_samples import sample_at
from core.errors import DawsonError
from core.study import Study
from core.trace import ResponseKey, Samples, Side, Trace

_SIDE_ORDER = {Side.LEFT: 0, Side.RIGHT: 1, None: 2}


def on_common_times(traces: Sequence[Trace]) -> tuple[Trace, Samples]:
    """The traces as rows over the time they share, and a trace that carries that time base."""
    finest = max(traces, key=lambda trace: trace.rate_hz)
    shared = finest.between(max(t.start_ms for t in traces), min(t.end_ms for t in traces))
    times_ms = finest.times_ms[shared]
    if len(times_ms) < 2:
        raise DawsonError("These traces cover different stretches of time, so they cannot be combined.")
    rows = [
        t.samples[shared] if (t.rate_hz, t.start_ms) == (finest.rate_hz, finest.start_ms) else sample_at(t, times_ms)
        for t in traces
    ]
    base = replace(finest, samples=finest.samples[shared], start_ms=float(times_ms[0]), halves=None, single_sweeps=None)
    return base, np.array(rows)


def sweep_weights(traces: Sequence[Trace]) -> Samples:
    """Each average's share of all the sweeps; equal shares unless every count is known."""
    counts = np.array([trace.acquisition.sweeps or 0 for trace in traces], dtype=np.float64)
    weights = counts if counts.all() else np.ones(len(traces))
    return weights / float(weights.sum())


@dataclass(frozen=True, eq=False)
class Response:
    key: ResponseKey
    replicates: tuple[Trace, ...]

    @cached_property
    def mean(self) -> Trace:
        """The sweep-weighted mean, on which markers and cursors measure."""
        if len(self.replicates) == 1:
            return self.replicates[0]
        base, rows = on_common_times(self.replicates)
        return replace(base, samples=sweep_weights(self.replicates) @ rows, label=self.label)

    @cached_property
    def alternate_means(self) -> tuple[Trace, ...]:
        """Of the odd and of the even replicates."""
        return tuple(Response(self.key, own).mean for own in (self.replicates[::2], self.replicates[1::2]) if own)

    @property
    def row_label(self) -> str:
        """The label without the side."""
        key, first = self.key, self.replicates[0]
        level = "" if key.level is None else f"{key.level:g} {first.level_unit}".strip()
        number = "" if key.sequence is None else f"#{key.sequence}"
        parts = key.site, key.channel, key.presentation.label, number, level
        return " · ".join(part for part in dict.fromkeys(parts) if part)

    @property
    def label(self) -> str:
        side = self.key.side.capitalize() if self.key.side else ""
        return f"{side} {self.row_label}".strip() or self.replicates[0].label or "Trace"


def responses_of(study: Study) -> tuple[Response, ...]:
    """The included responses: left before right, then in the protocol's order, loudest first."""
    groups: dict[ResponseKey, list[Trace]] = {}
    for trace in study.included_traces:
        if not trace.control:
            groups.setdefault(trace.key, []).append(trace)
    # Traces that were left out count too, so that a processed one takes the row of its source.
    sites = [*(step.site for step in study.protocol.steps), *(trace.site for trace in study.traces)]
    channels = [*(channel.name for channel in study.protocol.channels), *(trace.channel for trace in study.traces)]

    def order(key: ResponseKey) -> tuple[Any, ...]:
        place = sites.index(key.site), channels.index(key.channel)
        return _SIDE_ORDER[key.side], *place, key.presentation.order, key.sequence or 0, -(key.level or 0)

    return tuple(Response(key, tuple(groups[key])) for key in sorted(groups, key=order))
