"""The last seconds of a free-running signal, from which clips are kept."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.acquisition.collector import Answer, Collector, Tally
from core.trace import Samples, Trace

_LOOK_BACK_S = 30.0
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
        while self._held - self._blocks[0].shape[1] >= _LOOK_BACK_S * self.layout.rate_hz:
            self._held -= self._blocks.popleft().shape[1]
        self._listener(samples[0], self.layout.rate_hz)

    @property
    def held_s(self) -> float:
        return self._held / self.layout.rate_hz

    def latest(self, duration_s: float) -> Samples:
        """Channels × samples; fewer while there are not yet so many."""
        wanted, blocks, found = round(duration_s * self.layout.rate_hz), [], 0
        for block in reversed(self._blocks):
            blocks.append(block)
            if (found := found + block.shape[1]) >= wanted:
                break
        return np.concatenate([np.empty((len(self.layout.channels), 0)), *blocks[::-1]], axis=1)[
            :, max(found - wanted, 0) :
        ]

    def held(self) -> tuple[Trace, ...]:
        """All that it holds, as a trace for each channel timed from its beginning; none if that is next to nothing."""
        rows = self.latest(self.held_s) if self.held_s >= _SHORTEST_S else ()
        return tuple(replace(self.layout.trace(n, row, level=None), start_ms=0.0) for n, row in enumerate(rows))

    def take(self, answer: Answer) -> None:
        """Nothing is stimulated, so a trigger means nothing here."""

    def wanted(self) -> float:
        return math.inf

    def tally(self) -> Tally:
        return Tally()

    def traces(self) -> tuple[Trace, ...]:
        return ()
