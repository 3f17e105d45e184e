"""Relating a stream's time stamps to its sample numbers, despite jitter, drift and lost samples."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from core.acquisition.source import SourceError
from core.trace import Samples

_SETTLING_S = 0.5  # Until the jitter is known, only a jump of more than `_SURE_GAP_S` is a gap.
_SURE_GAP_S = 0.1
_JITTER_FACTOR = 3.0
_LONGEST_GAP_S = 1e6
_CLOCK_RESET_S = 1.0
_POINT_EVERY_S = 0.1
_POINTS_FITTED = 300
_LONGEST_STALL_S = 30.0
_CATCHING_UP_S = 0.3  # Of samples after a jump, over which a late reader is seen to catch up.
_DRIFT_FROM_S = 5.0  # Over a shorter stretch, jitter would pass for drift.


@dataclass
class _Stretch:
    """Samples without a gap. A point is a sum of samples' nominal times, the sum of their lags, and their count."""

    first_stamp: float
    points: deque[Samples] = field(default_factory=lambda: deque(maxlen=_POINTS_FITTED))


class SampleClock:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._stretches: deque[_Stretch] = deque(maxlen=8)
        self._next_sample = 0
        self._jitter_s = 0.0
        self.last_stamp = -np.inf

    @property
    def _tolerance_s(self) -> float:
        settling = self._next_sample < _SETTLING_S * self._rate_hz
        return max(0.75 / self._rate_hz, _JITTER_FACTOR * self._jitter_s, _SURE_GAP_S * settling)

    def steadied(self, stamps: Samples, *, is_last: bool = False) -> Samples:
        """The stamps without the lateness of a program that stalled and caught up, as far as that can be told yet.

        After a stall the stamps fall back into line, and after a loss they stay late.
        """
        period_s, window = 1 / self._rate_hz, max(round(_CATCHING_UP_S * self._rate_hz), 2)
        nominal_s = period_s * np.arange(len(stamps) + 1)
        lags_s = np.r_[self.last_stamp if self._stretches else stamps[0] - period_s, stamps] - nominal_s
        tolerance_s, is_last = self._tolerance_s, is_last or nominal_s[-1] > _LONGEST_STALL_S
        for jump in (np.flatnonzero(np.diff(lags_s) > tolerance_s) + 1).tolist():
            before_s, later_s = lags_s[jump - 1], lags_s[jump:]
            if later_s[0] - before_s <= tolerance_s:
                continue
            if len(back := np.flatnonzero(later_s - before_s <= tolerance_s)):
                later_s[: back[0]] = max(later_s[back[0]], before_s)
            elif is_last or (len(later_s) > window and later_s[-1] > later_s[-window] - _CATCHING_UP_S / 4):
                later_s[:] = np.minimum.accumulate(later_s[::-1])[::-1]
            else:
                return np.asarray((lags_s + nominal_s)[1:jump])
        return np.asarray((lags_s + nominal_s)[1:])

    def place(self, stamps: Samples) -> list[tuple[int, slice]]:
        """Splits the new samples at gaps. Gives each part with the number of its first sample."""
        period_s = 1 / self._rate_hz
        before = self.last_stamp if self._stretches else stamps[0] - period_s
        excess_s = np.diff(stamps, prepend=before) - period_s
        if excess_s.min() < -_CLOCK_RESET_S:
            raise SourceError("The stream's clock jumped backwards. Restart the amplifier's program.")
        if excess_s.max() > _LONGEST_GAP_S:
            raise SourceError("The stream's clock jumped by days. Restart the amplifier's program.")
        # A loss only ever lengthens a step, so the steps that are too short show the jitter alone.
        self._jitter_s = max(self._jitter_s, -float(excess_s.min()))
        gaps = np.flatnonzero(excess_s > self._tolerance_s).tolist()
        parts = []
        starts = sorted({0, *gaps})
        for start, stop in zip(starts, [*starts[1:], len(stamps)], strict=True):
            if start in gaps or not self._stretches:
                self._next_sample += round(excess_s[start] * self._rate_hz)
                self._stretches.append(_Stretch(float(stamps[start])))
            parts.append((self._next_sample, slice(start, stop)))
            self._note(stamps[start:stop])
        self.last_stamp = float(stamps[-1])
        return parts

    def _note(self, stamps: Samples) -> None:
        nominal_s = (self._next_sample + np.arange(len(stamps))) / self._rate_hz
        sums = np.array([nominal_s.sum(), (stamps - nominal_s).sum(), len(stamps)])
        points = self._stretches[-1].points
        if points and points[-1][2] < _POINT_EVERY_S * self._rate_hz:
            points[-1] += sums
        else:
            points.append(sums)
        self._next_sample += len(stamps)

    def sample_at(self, stamp: float) -> int | None:
        """The sample nearest to a time on the stream's clock; None before the first."""
        stretch = next((s for s in reversed(self._stretches) if s.first_stamp <= stamp), None)
        if stretch is None:
            return None
        times_s, lags_s, counts = np.array(stretch.points).T
        mean_time_s, mean_lag_s = times_s.sum() / counts.sum(), lags_s.sum() / counts.sum()
        spread_s, drift = times_s / counts - mean_time_s, 0.0
        if np.ptp(spread_s) > _DRIFT_FROM_S:
            drift = np.sum(counts * spread_s * (lags_s / counts - mean_lag_s)) / np.sum(counts * spread_s**2)
        return round(float(mean_time_s + (stamp - mean_lag_s - mean_time_s) / (1 + drift)) * self._rate_hz)
