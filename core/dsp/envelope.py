"""A long signal thinned for drawing: its lowest and highest value in each column of pixels."""

import math

import numpy as np

from core.recording import Signal
from core.trace import Samples

_FEWEST_A_COLUMN = 2  # With fewer, the samples themselves are drawn.


class Envelope:
    """Columns are counted from the start of the recording, so that nothing shimmers as the page moves.

    The last page is kept, and only the columns that have come into sight are read.
    """

    def __init__(self, signal: Signal, column_s: float) -> None:
        self.signal, self._a_column = signal, column_s * signal.rate_hz
        self._first, self._kept = 0, np.empty((0, 2))

    def _read(self, first: int, stop: int) -> Samples:
        if stop <= first:
            return np.empty((0, 2))
        edges = (np.arange(first, stop + 1) * self._a_column).astype(np.int64)
        values, starts = self.signal.read(int(edges[0]), int(edges[-1])), edges[:-1] - edges[0]
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        if np.isnan(low).any():  # These pass over a missing sample, but are slower.
            low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        return np.column_stack([low, high])

    def points(self, first: int, count: int) -> tuple[Samples, Samples]:
        """A line through `count` columns: positions in columns from `first`, and values, NaN where missing."""
        if self._a_column < _FEWEST_A_COLUMN:
            start = math.floor(first * self._a_column)
            values = self.signal.read(start, math.ceil((first + count) * self._a_column) + 1)
            return (start + np.arange(len(values), dtype=np.float64)) / self._a_column - first, values
        stop = max(min(first + count, math.floor((self.signal.length - 1) / self._a_column) + 1), first)
        low, high = max(first, self._first), min(stop, self._first + len(self._kept))
        if low < high:
            kept = self._kept[low - self._first : high - self._first]
            self._kept = np.concatenate([self._read(first, low), kept, self._read(high, stop)])
        else:
            self._kept = self._read(first, stop)
        self._first, values = first, self._kept.copy()
        downward = slice(first % 2, None, 2)  # Going up and down in turn halves the length of the line.
        values[downward] = values[downward, ::-1].copy()
        return np.repeat(np.arange(len(values), dtype=np.float64), 2), values.ravel()
