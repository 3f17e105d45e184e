"""A source's blocks, checked, filtered and cut into sweeps."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from core.acquisition.averager import sweep_offsets
from core.acquisition.source import Block, Source, SourceError, Stream, Trigger
from core.acquisition.sweeps import AmplifierFilter, Cutter
from core.protocol.recording import Sweep
from core.trace import Samples

_CLIPPING_SHARE = 0.999  # Of full scale.
_HEADROOM = 2.0


class Intake:
    def __init__(self, source: Source, stream: Stream, rules: Sweep) -> None:
        if not (math.isfinite(stream.rate_hz) and stream.rate_hz > 0 and stream.channels):
            raise SourceError(f"{source.name} offers no channels at a regular sampling rate.")
        self._source, self._channels, self._filtered = source, len(stream.channels), stream.filtered
        self.rate_hz, self.full_scale_uv = stream.rate_hz, stream.full_scale_uv
        self.filter = AmplifierFilter(stream.rate_hz, rules.low_cut_hz, rules.high_cut_hz)
        offsets = sweep_offsets(rules, stream.rate_hz)
        self.times_ms: Samples = np.array(offsets, dtype=np.float64) * 1000 / stream.rate_hz
        # Below the channels, one row whose bits say which of them were at full scale.
        self._cutter = Cutter(self._channels + 1, offsets, stream.rate_hz)
        self._bits = 2 ** (np.arange(self._channels, dtype=np.int64) % 52)[:, np.newaxis]
        self.raw_peak_uv = self.peak_uv = self.missing_s = 0.0
        self.gaps = 0
        self.clipped_at_s = -math.inf
        self.spoiled = False  # The source has delivered something that is not a number.

    @property
    def now_s(self) -> float:
        return self._cutter.next_sample / self.rate_hz

    def add(self, block: Block) -> Samples:
        """Returns the block filtered, up to its first sample that is not a number."""
        raw = np.asarray(block.samples, dtype=np.float64)
        if not raw.size:
            return np.empty((self._channels, 0))
        if raw.ndim != 2 or len(raw) != self._channels:
            raise SourceError(f"{self._source.name} changed its number of channels.")
        if (missing := block.first_sample - self._cutter.next_sample) < 0:
            raise SourceError(f"{self._source.name} went back in time.")
        if missing:
            self.gaps, self.missing_s = self.gaps + 1, self.missing_s + missing / self.rate_hz
            self.filter.restart()
        if not (finite := np.isfinite(raw).all(axis=0)).all():
            raw, self.spoiled = raw[:, : int(finite.argmin())], True
        filtered, clipped = raw if self._filtered else self.filter(raw), np.zeros((1, raw.shape[1]))
        raw_peak_uv = float(np.abs(raw).max(initial=0))
        if self.full_scale_uv and raw_peak_uv >= (limit_uv := _CLIPPING_SHARE * self.full_scale_uv):
            clipped[0] = np.bitwise_or.reduce((np.abs(raw) >= limit_uv) * self._bits, axis=0)
            self.clipped_at_s = self.now_s
        self.raw_peak_uv = max(self.raw_peak_uv, raw_peak_uv)
        self.peak_uv = max(self.peak_uv, float(np.abs(filtered).max(initial=0)))
        self._cutter.append(np.concatenate([filtered, clipped]), block.first_sample)
        return filtered

    def expect(self, trigger: Trigger) -> None:
        self._cutter.waiting.append(trigger)

    @property
    def expected(self) -> int:
        """Sweeps whose stimulus has been given but whose samples are not all in."""
        return len(self._cutter.waiting)

    def sweeps(self) -> Iterator[tuple[Trigger, Samples, NDArray[np.bool_]]]:
        """Each trigger that is due, with its samples and which of them are clipped."""
        for trigger, rows in self._cutter.cut():
            rows = np.full((self._channels + 1, len(self.times_ms)), np.nan) if rows is None else rows
            yield trigger, rows[:-1], (np.nan_to_num(rows[-1]).astype(np.int64) & self._bits) > 0

    def latest(self, duration_s: float) -> Samples:
        return self._cutter.latest(round(duration_s * self.rate_hz))[:-1]

    def fit_range(self, ranges_uv: tuple[float, ...], expected_uv: float) -> None:
        """Automatic gain: the smallest range with headroom for the input so far and the expected response."""
        needed_uv = _HEADROOM * self.raw_peak_uv + expected_uv
        self._set_range(min((r for r in ranges_uv if r >= needed_uv), default=max(ranges_uv)))

    def widen_range(self, ranges_uv: tuple[float, ...]) -> None:
        if wider := [r for r in ranges_uv if r > (self.full_scale_uv or math.inf)]:
            self._set_range(min(wider))

    def _set_range(self, full_scale_uv: float) -> None:
        self._source.set_range(full_scale_uv)
        self.full_scale_uv = full_scale_uv
