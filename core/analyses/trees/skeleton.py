"""From a waveform to its skeletal tree: leaves are peaks, and branch points are the valleys between them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core.dsp.filters import smooth
from core.dsp.resampling import resampled
from core.dsp.spectra import tukey_window
from core.errors import DawsonError
from core.trace import Samples, Trace

RATE_HZ, POINTS, LEVELS, SMOOTHING_PASSES = 7500.0, 300, 15, 15
TIMES_MS = np.arange(POINTS) * 1000 / RATE_HZ
_MISSING_MS = 1.0  # So much may be missing at either end, where the window is nearly closed.


def prepared(trace: Trace) -> Samples:
    """0–40 ms with negativity upward, tapered against the stimulus artifact and smoothed."""
    if trace.start_ms > _MISSING_MS or trace.end_ms < TIMES_MS[-1] - _MISSING_MS:
        raise DawsonError(
            f"A skeletal tree needs 0–40 ms, but this trace covers {trace.start_ms:.3g} to {trace.end_ms:.3g} ms."
        )
    upright = -resampled(trace, 0, RATE_HZ, POINTS)
    return smooth((upright - np.median(upright)) * tukey_window(POINTS), SMOOTHING_PASSES)


def quantised(wave: Samples) -> NDArray[np.intp]:
    if wave.max() <= 1e-9:
        raise DawsonError("The trace has no negative peak, so it has no skeletal tree; check its polarity.")
    return np.asarray(np.clip(np.ceil(LEVELS * wave / wave.max() - 1e-9), 1, LEVELS), dtype=np.intp)


@dataclass(frozen=True)
class Node:
    level: int
    start: int  # It spans the points from `start` up to, but without, `stop`.
    stop: int
    sons: tuple[int, ...]
    first: int  # The lowest number in its subtree.


Tree = tuple[Node, ...]  # In postorder, numbered from 0; the root is last.


def tree_of(levels: ArrayLike) -> Tree:
    """The sons of a node are the runs within its span that reach the next level."""
    heights = np.asarray(levels)
    nodes: list[Node] = []

    def grow(level: int, start: int, stop: int) -> int:
        first = len(nodes)
        edges = start + np.flatnonzero(np.diff(heights[start:stop] > level, prepend=False, append=False))
        sons = tuple(grow(level + 1, int(rise), int(fall)) for rise, fall in edges.reshape(-1, 2))
        nodes.append(Node(level, start, stop, sons, first))
        return len(nodes) - 1

    grow(1, 0, len(heights))
    return tuple(nodes)


def peak_count(tree: Tree) -> int:
    return sum(not node.sons for node in tree)
