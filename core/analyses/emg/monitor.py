"""The last seconds of a free-running signal, from which stretches are kept."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.acquisition.collector import Answer, Collector, Tally, sweep_of
from core.analyses.emg.level_trigger import TRIGGER_DETAIL
from core.errors import DawsonError
from core.study import Study
from core.trace import Samples, Trace, new_id

_LOOK_BACK_S = 10.0
_SHORTEST_S = 0.1


class Monitor(Collector):
    """It forgets what came before a gap or a freeze, so that no stretch joins two moments."""

    def __init__(self, listener: Callable[[Samples, float], object] = lambda *_: None) -> None:
        self._listener = listener  # Takes the first channel and its rate.
        self._blocks: deque[Samples] = deque()
        self._held = self._next_sample = 0

    def listen(self, samples: Samples, first_sample: int) -> None:
        if first_sample != self._next_sample:
            self._blocks.clear()
            self._held = 0
        self._blocks.append(samples)
        self._held, self._next_sample = self._held + samples.shape[1], first_sample + samples.shape[1]
        while self._held - self._blocks[0].shape[1] >= (_LOOK_BACK_S + self.stretch_s) * self.layout.rate_hz:
            self._held -= self._blocks.popleft().shape[1]
        self._listener(samples[0], self.layout.rate_hz)

    @property
    def held_s(self) -> float:
        return self._held / self.layout.rate_hz

    @property
    def stretch_s(self) -> float:
        return sweep_of(self.layout.setup).length_ms / 1000

    def latest(self, duration_s: float, ago_s: float = 0.0) -> Samples:
        """Channels × samples that end `ago_s` before the last; fewer while there are not yet so many."""
        wanted, skipped = (round(seconds * self.layout.rate_hz) for seconds in (duration_s, ago_s))
        blocks, found = [], 0
        for block in reversed(self._blocks):
            blocks.append(block)
            if (found := found + block.shape[1]) >= wanted + skipped:
                break
        joined = np.concatenate([np.empty((len(self.layout.channels), 0)), *blocks[::-1]], axis=1)
        return joined[:, max(found - skipped - wanted, 0) : max(found - skipped, 0)]

    def around(self, shown_s: float, ago_s: float) -> Samples:
        """One stretch's worth with what is shown in its middle, or as near to that as what is held allows."""
        centred_s = ago_s - max(self.stretch_s - shown_s, 0) / 2
        return self.latest(self.stretch_s, max(min(centred_s, self.held_s - self.stretch_s), 0))

    def stretch(self, shown_s: float, ago_s: float) -> tuple[Trace, ...]:
        """`around` as a trace for each channel, timed from its beginning."""
        if self.held_s < _SHORTEST_S:
            raise DawsonError("There is no signal to keep yet.")
        traces = (self.layout.trace(n, row, level=None) for n, row in enumerate(self.around(shown_s, ago_s)))
        return tuple(replace(trace, start_ms=0.0, id=new_id()) for trace in traces)

    def take(self, answer: Answer) -> None:
        """Nothing is stimulated, so a trigger means nothing here."""

    def wanted(self) -> float:
        return math.inf

    def tally(self) -> Tally:
        return Tally()

    def traces(self) -> tuple[Trace, ...]:
        return ()


def with_stretch(study: Study, traces: Sequence[Trace], site: str, muscle: str, trigger_uv: float) -> Study:
    """The muscle names the channel. Stretches are numbered, since two are never replicates to be averaged."""
    kept = []
    for trace in traces:
        channel = f"{muscle} {trace.channel}" if len(traces) > 1 else muscle
        alike = (t.sequence or 0 for t in study.traces if (t.side, t.site, t.channel) == (trace.side, site, channel))
        number = 1 + max(alike, default=0)
        details = trace.acquisition.details | ({TRIGGER_DETAIL: f"{trigger_uv:g}"} if trigger_uv else {})
        label = f"{(trace.side or '').capitalize()} {channel} · {site} #{number}".strip()
        settings = replace(trace.acquisition, details=details)
        kept.append(replace(trace, site=site, channel=channel, sequence=number, label=label, acquisition=settings))
    return study.with_traces(kept)
