"""A signal on its way from the amplifier's clock to a sound card's."""

import threading

import numpy as np

from core.trace import Samples

_RESERVE_S = 0.06  # Gathered before playing, so that uneven arrival does not crackle like a discharge.
_LONGEST_S = 0.3  # Sound must not lag the needle.


class SignalQueue:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._lock = threading.Lock()
        self._waiting: Samples = np.empty(0)
        self._playing = False
        self._last = self._next_place = 0.0  # The last sample taken in, and the next frame's place after it.

    def add(self, samples: Samples, rate_hz: float) -> None:
        """Full scale is 1."""
        step = rate_hz / self._rate_hz
        places = np.arange(self._next_place, len(samples), step)
        frames = np.interp(places, np.arange(len(samples) + 1), np.concatenate([[self._last], samples]))
        self._last, self._next_place = float(samples[-1]), self._next_place + len(places) * step - len(samples)
        with self._lock:
            self._waiting = np.concatenate([self._waiting, np.clip(frames, -1, 1)])[
                -round(_LONGEST_S * self._rate_hz) :
            ]

    def render(self, count: int) -> Samples:
        with self._lock:
            self._playing = len(self._waiting) >= count + (not self._playing) * _RESERVE_S * self._rate_hz
            if not self._playing:
                return np.zeros(count)
            frames, self._waiting = self._waiting[:count], self._waiting[count:]
        return frames
