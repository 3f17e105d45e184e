"""From a continuous signal, block by block, to filtered sweeps."""

import importlib
from collections.abc import Iterator

import numpy as np

from core.acquisition.source import Trigger
from core.trace import Samples

_HISTORY_S = 3.0  # How late a trigger may be reported.


class AmplifierFilter:
    """Second-order Butterworth edges, 3 dB down and causal like an amplifier's.

    Nothing leaks ahead of a stimulus artifact or an onset, and the output does not depend on
    how the signal is divided into blocks. An edge that the sampling rate cannot hold is left open.
    """

    def __init__(self, rate_hz: float, low_cut_hz: float | None, high_cut_hz: float | None) -> None:
        from scipy import signal

        self.low_cut_hz, self.high_cut_hz = (
            hz if hz and hz < rate_hz / 2 else None for hz in (low_cut_hz, high_cut_hz)
        )
        edges = ((self.low_cut_hz, "highpass"), (self.high_cut_hz, "lowpass"))
        sections = [signal.butter(2, hz, kind, fs=rate_hz, output="sos") for hz, kind in edges if hz]
        self._sections = np.concatenate(sections) if sections else None
        self._state: Samples | None = None

    @staticmethod
    def load() -> None:
        """Takes a second the first time, so it is best done before the signal flows."""
        importlib.import_module("scipy.signal")

    def restart(self) -> None:
        """After a gap."""
        self._state = None

    def __call__(self, samples: Samples) -> Samples:
        """The next channels × samples."""
        from scipy import signal

        if self._sections is None or not samples.size:
            return samples
        if self._state is None:  # As if the first value had always been there, so that an offset makes no step.
            self._state = signal.sosfilt_zi(self._sections)[:, np.newaxis, :] * samples[np.newaxis, :, :1]
        filtered, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        return np.asarray(filtered)


class Cutter:
    """Holds the last few seconds and cuts a sweep for each trigger once its samples are in."""

    def __init__(self, rows: int, offsets: range, rate_hz: float) -> None:
        self._offsets = offsets
        self._history = round(_HISTORY_S * rate_hz) + len(offsets) + max(-offsets.start, 0)
        self._buffer = np.empty((rows, 2 * self._history))
        self._first = self._filled = 0
        self.waiting: list[Trigger] = []

    @property
    def next_sample(self) -> int:
        return self._first + self._filled

    def append(self, samples: Samples, first_sample: int) -> None:
        """Samples that were skipped become NaN, so that a sweep across the gap is known to be incomplete."""
        if (missing := first_sample - self.next_sample) > self._history:
            self._first, self._filled = first_sample, 0
        elif missing > 0:
            samples = np.concatenate([np.full((len(samples), missing), np.nan), samples], axis=1)
        count = samples.shape[1]
        if self._filled + count > self._buffer.shape[1]:
            kept = self._buffer[:, max(self._filled - self._history, 0) : self._filled]
            if self._history + count > self._buffer.shape[1]:
                self._buffer = np.empty((len(samples), 2 * self._history + count))
            self._buffer[:, : kept.shape[1]] = kept
            self._first, self._filled = self.next_sample - kept.shape[1], kept.shape[1]
        self._buffer[:, self._filled : self._filled + count] = samples
        self._filled += count

    def latest(self, count: int) -> Samples:
        return self._buffer[:, max(self._filled - count, 0) : self._filled].copy()

    def cut(self) -> Iterator[tuple[Trigger, Samples | None]]:
        """Each waiting trigger whose time has passed, with its sweep; None if that lies before what is held."""
        while self.waiting and self.waiting[0].sample + self._offsets.stop <= self.next_sample:
            trigger = self.waiting.pop(0)
            start = trigger.sample + self._offsets.start - self._first
            yield trigger, self._buffer[:, start : start + len(self._offsets)].copy() if start >= 0 else None
