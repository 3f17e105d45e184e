"""What the firing times say of a train: a motor unit fires fairly evenly, and by itself."""

import numpy as np

from core.analyses.emg.decomposition.spikes import Indices
from core.trace import Samples

SHORTEST_INTERVAL_MS = 20.0
_LONGEST_INTERVAL_MS = 400.0
_UNSEEN_MS = 6.0  # A template is used once in a burst.
_USUAL_SPREAD = 0.25  # Of an interval's logarithm.


def usual_interval_ms(times_ms: Samples) -> float | None:
    """The middle of the commonest intervals, which missed discharges and pauses do not lengthen."""
    intervals = np.diff(times_ms)
    logs = np.sort(np.log(intervals[(intervals >= SHORTEST_INTERVAL_MS) & (intervals <= _LONGEST_INTERVAL_MS)]))
    if len(logs) < 2:
        return None
    ends = np.searchsorted(logs, logs + 2 * _USUAL_SPREAD)
    first = int((ends - np.arange(len(logs))).argmax())
    return float(np.exp(np.median(logs[first : ends[first]])))


def successions(times_ms: Samples) -> int:
    """How many intervals are near the usual one."""
    if (usual_ms := usual_interval_ms(times_ms)) is None:
        return 0
    return int(np.sum(np.abs(np.log(np.diff(times_ms).clip(1e-3) / usual_ms)) <= 1.2 * _USUAL_SPREAD))


def regular_share(times_ms: Samples) -> float:
    return successions(times_ms) / max(len(times_ms) - 1, 1)


def is_clockwork(times_ms: Samples) -> bool:
    """More even than the will can drive a unit: a fibrillation, a repetitive discharge or the mains."""
    intervals = np.diff(times_ms)
    usual_ms = usual_interval_ms(times_ms) or float(np.median(intervals))
    single = intervals[np.abs(intervals / usual_ms - 1) < 0.5]
    if len(single) < 6:
        return False
    scatter_ms, change_ms = np.median(np.abs(single - np.median(single))), np.median(np.abs(np.diff(single)))
    return bool(scatter_ms < 0.03 * usual_ms or change_ms < 0.04 * usual_ms)  # The second allows for a drift.


def crowding(times_ms: Samples) -> float:
    """How often a discharge comes too soon after another: near 0 for one unit, and near 1 for chance."""
    if (usual_ms := usual_interval_ms(times_ms)) is None:
        return 1.0

    def pairs_per_ms(from_ms: float, to_ms: float) -> float:
        pairs = np.searchsorted(times_ms, times_ms + to_ms) - np.searchsorted(times_ms, times_ms + from_ms)
        return float(pairs.sum()) / (to_ms - from_ms)

    soon_ms = max(0.55 * usual_ms, SHORTEST_INTERVAL_MS)
    return pairs_per_ms(_UNSEEN_MS, soon_ms) / (pairs_per_ms(soon_ms, soon_ms + usual_ms) or 1e-9)


def lags_ms(times_ms: Samples, others_ms: Samples) -> Samples:
    """From the nearest of the others to each time."""
    after = np.searchsorted(others_ms, times_ms).clip(max=len(others_ms) - 1)
    to_next, to_last = times_ms - others_ms[after], times_ms - others_ms[(after - 1).clip(0)]
    return np.asarray(np.where(np.abs(to_next) < np.abs(to_last), to_next, to_last))


def follows(times_ms: Samples, leader_ms: Samples) -> bool:
    """At a fixed delay, as a late spike or a satellite of the same potential does."""
    lags = np.sort(lags_ms(times_ms, leader_ms))
    lags = lags[np.abs(lags) < 2 * SHORTEST_INTERVAL_MS]
    locked = np.searchsorted(lags, lags + 0.8) - np.arange(len(lags))
    return bool(locked.max(initial=0) >= max(0.4 * len(times_ms), 4))


def take_turns(first_ms: Samples, second_ms: Samples, fewest: int) -> bool:
    """The two make one train: each fires only where the other has left a gap, at least `fewest` times."""
    fewer_ms, more_ms = sorted((first_ms, second_ms), key=len)
    if (usual_ms := usual_interval_ms(np.sort(np.concatenate([first_ms, second_ms])))) is None:
        return False
    lags = np.abs(lags_ms(fewer_ms, more_ms)) / usual_ms
    nearby = lags[lags < 1.5]
    return len(nearby) >= fewest and bool(np.sum(nearby < 0.55) <= 0.15 * len(nearby))


def without_intruders(times_ms: Samples, misfits: Samples) -> Indices:
    """Which discharges stay: of two that come too close together, the one that fits worse goes."""
    shortest_ms = 0.4 * (usual_interval_ms(times_ms) or 0)
    kept: list[int] = []
    for n, time_ms in enumerate(times_ms.tolist()):
        if not kept or time_ms - times_ms[kept[-1]] >= shortest_ms:
            kept.append(n)
        elif misfits[n] < misfits[kept[-1]]:
            kept[-1] = n
    return np.array(kept, dtype=np.intp)
