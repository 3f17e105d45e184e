"""RMS and turns/amplitude of an interference pattern (Willison 1964)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.trace import Samples

TURN_UV = 100.0


@dataclass(frozen=True, kw_only=True)
class Activity:
    rms_uv: float  # About the mean, so that an offset does not count.
    peak_to_peak_uv: float
    turns_per_s: float
    amplitude_uv: float | None  # The mean from one turn to the next; None without two turns.


def turns_in(samples: Samples, threshold_uv: float = TURN_UV) -> NDArray[np.intp]:
    """Indices of the reversals that the signal both reaches and leaves by at least the threshold."""
    steps = np.diff(samples)
    moving = np.flatnonzero(steps)
    reversals = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    places = np.concatenate([[0], reversals, [len(samples) - 1]])
    turns: list[int] = []
    direction, extreme_at = 0, 0
    low = high = extreme = float(samples[0])
    for place, value in zip(places.tolist(), samples[places].tolist(), strict=True):
        if not direction:  # Until the first full swing, nothing has been reached by one.
            low, high = min(low, value), max(high, value)
            if high - low >= threshold_uv:
                direction, extreme, extreme_at = 1 if value == high else -1, value, place
        elif (value - extreme) * direction > 0:
            extreme, extreme_at = value, place
        elif (extreme - value) * direction >= threshold_uv:
            turns.append(extreme_at)
            direction, extreme, extreme_at = -direction, value, place
    return np.array(turns, dtype=np.intp)


def _activity(samples: Samples, turns: NDArray[np.intp], part: slice, rate_hz: float) -> Activity:
    """A swing belongs to the part in which it ends."""
    first, last = np.searchsorted(turns, [part.start, part.stop]).tolist()
    swings = np.abs(np.diff(samples[turns[max(first - 1, 0) : last]]))
    values = samples[part]
    return Activity(
        rms_uv=float(values.std()),
        peak_to_peak_uv=float(np.ptp(values)),
        turns_per_s=(last - first) * rate_hz / len(values),
        amplitude_uv=float(swings.mean()) if len(swings) else None,
    )


def activity_of(samples: Samples, rate_hz: float, threshold_uv: float = TURN_UV) -> Activity:
    return _activity(samples, turns_in(samples, threshold_uv), slice(0, len(samples)), rate_hz)


def epochs_of(samples: Samples, rate_hz: float, epoch_ms: float, threshold_uv: float = TURN_UV) -> list[Activity]:
    """Of each whole epoch. Turns are found first, so that none is lost at a boundary."""
    turns, length = turns_in(samples, threshold_uv), max(round(epoch_ms * rate_hz / 1000), 2)
    starts = range(0, len(samples) - length + 1, length)
    return [_activity(samples, turns, slice(start, start + length), rate_hz) for start in starts]
