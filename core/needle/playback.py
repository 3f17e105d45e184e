"""A place in a signal that is held still: a clip, or the last seconds before a freeze."""

from dataclasses import dataclass, replace

import numpy as np

from core.needle.muscles import SHOWN_DETAIL
from core.trace import Samples, Trace, new_id


def _length_s(trace: Trace) -> float:
    return len(trace.samples) / trace.rate_hz


def telling_start_s(clip: Trace, shown_s: float) -> float:
    """Where the screen stood when it was kept; or else a stretch more active than most, but no artifact's extreme."""
    last_s = max(_length_s(clip) - shown_s, 0)
    try:
        return min(max(0.0, float(clip.acquisition.details[SHOWN_DETAIL]) / 1000), last_s)
    except (KeyError, ValueError):
        size = max(round(shown_s * clip.rate_hz), 2)
        if len(clip.samples) < 2 * size:
            return 0.0
        activity = clip.samples[: len(clip.samples) // size * size].reshape(-1, size).std(axis=1)
        return int(np.argsort(activity)[round(0.8 * (len(activity) - 1))]) * size / clip.rate_hz


def outline(samples: Samples, columns: int) -> tuple[Samples, Samples]:
    """Places and values of the lowest and highest sample of each column, so that no spike is lost in drawing."""
    size = len(samples) // columns
    if size <= 2:
        return np.arange(len(samples), dtype=np.float64), samples
    starts = np.arange(0, len(samples), size)
    extremes = np.column_stack([np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)])
    extremes[1::2] = extremes[1::2, ::-1]
    return np.repeat(starts, 2).astype(np.float64), extremes.ravel()


@dataclass
class Playback:
    traces: tuple[Trace, ...]  # Channels of one length.
    start_s: float = 0.0  # Of the screen.
    playing_at_s: float | None = None

    @property
    def length_s(self) -> float:
        return _length_s(self.traces[0])

    @property
    def rate_hz(self) -> float:
        return self.traces[0].rate_hz

    def between(self, from_s: float, to_s: float) -> Samples:
        """Channels × samples."""
        first, last = (max(round(seconds * self.rate_hz), 0) for seconds in (from_s, to_s))
        return np.array([trace.samples[first:last] for trace in self.traces])

    def go_to(self, start_s: float, shown_s: float) -> None:
        self.start_s = min(max(start_s, 0.0), max(self.length_s - shown_s, 0.0))
        if self.playing_at_s is not None:
            self.playing_at_s = self.start_s

    def play(self, shown_s: float) -> None:
        """From the screen, or from the beginning if that is the end."""
        is_at_end = self.start_s + shown_s >= self.length_s - 1e-3
        self.playing_at_s = self.start_s = 0.0 if is_at_end else self.start_s

    def advance(self, seconds: float, shown_s: float) -> Samples:
        """Returns what is to be heard meanwhile."""
        if (from_s := self.playing_at_s) is None:
            return np.empty(0)
        to_s = min(from_s + seconds, self.length_s)
        self.start_s = max(to_s - shown_s, self.start_s)
        self.playing_at_s = to_s if to_s < self.length_s else None
        return np.asarray(self.between(from_s, to_s)[0])

    def span_s(self, length_s: float, shown_s: float) -> tuple[float, float]:
        """So long a stretch with the screen in its middle, or as near to that as the ends allow."""
        from_s = min(self.start_s - max(length_s - shown_s, 0) / 2, self.length_s - length_s)
        return max(from_s, 0.0), min(max(from_s, 0.0) + length_s, self.length_s)

    def cut(self, from_s: float, to_s: float) -> tuple[Trace, ...]:
        rows = zip(self.traces, self.between(from_s, to_s), strict=True)
        return tuple(replace(trace, samples=row, start_ms=0.0, id=new_id()) for trace, row in rows)
