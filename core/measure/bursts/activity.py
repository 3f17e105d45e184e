"""Bursts of muscle activity in a single sweep, found by slope, of which a drifting baseline has little."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.measure.curves import blurred
from core.trace import Samples, Trace

_BEFORE_MS = -5.0  # A conditioning pulse, or a filter's ringing, may come this long before the stimulus.
_LEAST_BASELINE_MS = 8.0  # Less says too little of the background.


@dataclass(frozen=True, eq=False)
class Activity:
    trace: Trace
    blur_ms: float

    @cached_property
    def smooth(self) -> Samples:
        return blurred(self.trace.samples, self.blur_ms / self.trace.step_ms)

    @cached_property
    def slope(self) -> Samples:
        """In µV/ms."""
        return np.asarray(np.gradient(self.smooth) / self.trace.step_ms)

    def time_ms(self, index: int) -> float:
        return self.trace.start_ms + index * self.trace.step_ms

    def count(self, ms: float) -> int:
        return max(1, round(ms / self.trace.step_ms))

    def lasts(self, part: slice, ms: float) -> bool:
        return bool(part.stop - part.start >= max(self.count(ms), 4))

    @cached_property
    def before(self) -> slice | None:
        """The part before the stimulus, if the sweep has enough of one."""
        part = self.trace.between(self.trace.start_ms, _BEFORE_MS)
        return part if self.lasts(part, _LEAST_BASELINE_MS) else None

    def envelope(self, slope: Samples, width_ms: float) -> Samples:
        return np.asarray(np.sqrt(np.maximum(blurred(slope**2, width_ms / self.trace.step_ms), 0)))


def stretches(is_active: NDArray[np.bool_], longest_gap: int) -> list[tuple[int, int]]:
    """The first and last index of each active stretch. Shorter gaps than that do not end one."""
    if not len(places := np.flatnonzero(is_active)):
        return []
    breaks = np.flatnonzero(np.diff(places) > longest_gap)
    return list(zip(places[np.append(0, breaks + 1)].tolist(), places[np.append(breaks, -1)].tolist(), strict=True))
