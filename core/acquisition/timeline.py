"""Time-stamped samples and markers, as Lab Streaming Layer gives them, put on one count of samples."""

from collections import deque
from collections.abc import Iterable
from heapq import heappop, heappush

import numpy as np

from core.acquisition.sample_clock import SampleClock
from core.acquisition.source import Trigger
from core.trace import Samples

_SAME_STAMP_S = 1e-7  # Far below any sampling interval, and above the rounding of a stamp.
_REMEMBERED_S = 5.0
_OVERLAP_S = 0.1  # By which a late chunk's stamps may reach into those of the next.


class Timeline:
    """A marker that bears a sample's own stamp is put on that sample, and any other by the smoothed clock.

    The makers' programs stamp a marker and its chunk from one reading of the clock, whose jitter so cancels.
    """

    def __init__(self, rate_hz: float) -> None:
        self._clock, self._rate_hz = SampleClock(rate_hz), rate_hz
        self._held: tuple[Samples, Samples] | None = None  # Values and stamps after a jump that may be a stall.
        self._recent: deque[tuple[int, Samples]] = deque()  # A first sample, and the stamps as they came.
        self._waiting: list[tuple[float, str]] = []  # A heap, the earliest first.
        self._are_stamps_shared: bool | None = None

    def add_samples(self, values: Samples, stamps: Samples, *, is_last: bool = False) -> list[tuple[int, Samples]]:
        """Takes channels × samples. Gives the unbroken parts that are settled, each with its first sample's number."""
        if self._held:
            values, stamps = np.hstack([self._held[0], values]), np.r_[self._held[1], stamps]
        steady = self._clock.steadied(stamps, is_last=is_last)
        self._held = (values[:, len(steady) :], stamps[len(steady) :]) if len(steady) < len(stamps) else None
        parts = self._clock.place(steady) if len(steady) else []
        while parts and self._recent and parts[0][0] - self._recent[0][0] > _REMEMBERED_S * self._rate_hz:
            self._recent.popleft()
        self._recent.extend((first, stamps[part]) for first, part in parts)
        return [(first, values[:, part]) for first, part in parts]

    def add_markers(self, markers: Iterable[tuple[float, str]]) -> None:
        """Each with its time on the samples' clock."""
        for marker in markers:
            heappush(self._waiting, marker)

    def _sample_stamped(self, stamp: float) -> int | None:
        for first, stamps in reversed(self._recent):
            if len(same := np.flatnonzero(np.abs(stamps - stamp) < _SAME_STAMP_S)):
                return first + int(same[0])
            if stamps[-1] < stamp - _OVERLAP_S:
                break
        return None

    def triggers(self, *, is_last: bool = False) -> list[Trigger]:
        """The markers whose samples have come."""
        due = []
        while self._waiting:
            stamp, label = self._waiting[0]
            if (sample := self._sample_stamped(stamp)) is not None:
                self._are_stamps_shared = True
            else:
                patience_s = 0.0 if is_last or self._are_stamps_shared is False else _OVERLAP_S
                if stamp > self._clock.last_stamp - patience_s:
                    break
                sample = self._clock.sample_at(stamp)
                self._are_stamps_shared = bool(self._are_stamps_shared) if sample is not None else None
            heappop(self._waiting)
            due += [] if sample is None else [Trigger(sample=sample, label=label)]
        return due
