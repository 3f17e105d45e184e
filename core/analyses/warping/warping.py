"""Time warping that maximises a penalised correlation, with free end points (Roberts 1984, §3.2, Appendix 3).

This is not the distance that DTW libraries minimise. The score is Σ a[w[t]]·b[t] less a penalty for every
departure from unit slope, and the cost is its reciprocal, in µV⁻².
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.trace import Samples

PENALTY_UV2 = 0.0075
POINTS, FIRST_SAMPLE, STRIDE = 100, 200, 6
_HIGHEST_STEP = 4
_BATCH = 96  # Pairs at a time: the working arrays then stay in the processor's cache.


def decimated(filtered: Samples) -> Samples:
    """The central 12 ms of a filtered epoch as 100 points without their mean. Never normalised."""
    points = filtered[FIRST_SAMPLE : FIRST_SAMPLE + POINTS * STRIDE : STRIDE]
    return np.asarray(points - points.mean())


@dataclass(frozen=True, eq=False)
class Warp:
    score_uv2: float
    path: Samples  # For each point of the template, the index in the wave; NaN before entry and after exit.

    @property
    def cost(self) -> float:
        return 1 / self.score_uv2 if self.score_uv2 > 0 else math.inf

    def of_points(self, wave: Samples) -> Samples:
        """The decimated wave on the template's time; zero where the path is undefined."""
        defined = np.isfinite(self.path)
        return np.where(defined, wave[np.where(defined, self.path, 0).astype(int)], 0.0)

    def of_epoch(self, epoch: Samples) -> Samples:
        """The same for a whole epoch, filtered or not."""
        defined = np.flatnonzero(np.isfinite(self.path))
        samples = np.arange(len(epoch))
        knots, targets = FIRST_SAMPLE + STRIDE * defined, FIRST_SAMPLE + STRIDE * self.path[defined]
        places = np.interp(samples, knots, targets, left=np.nan, right=np.nan)
        return np.asarray(np.nan_to_num(np.interp(places, samples, epoch)))


def _columns(waves: Samples, templates: Samples, penalty: float) -> Iterator[tuple[Samples, NDArray[np.bool_]]]:
    """The recursion for many pairs at once, from the last template point back to the first.

    Both arguments are points × pairs. Yields the best score onward from each row, and whether it starts with a
    flat step; the next turn overwrites both.
    """
    before = np.cumsum(waves, axis=0) - waves  # A jump from i to j collects before[j] − before[i].
    best, run_penalty = np.zeros_like(waves), np.zeros_like(waves)
    collected, landing, jump, trial = (np.empty_like(waves) for _ in range(4))
    stays = np.empty(waves.shape, dtype=bool)
    near_top = slice(-_HIGHEST_STEP, None)
    for point in templates[::-1]:
        np.multiply(before, point, out=collected)
        np.add(best, collected, out=landing)
        jump[:-1], jump[-1] = landing[1:], -np.inf
        for height in range(2, _HIGHEST_STEP + 1):
            np.subtract(landing[height:], penalty * (height - 1) ** 2, out=trial[:-height])
            np.maximum(jump[:-height], trial[:-height], out=jump[:-height])
        jump -= collected
        best += np.multiply(waves, point, out=trial)
        best -= run_penalty
        best -= penalty
        np.greater_equal(best, jump, out=stays)
        np.maximum(best, jump, out=best)
        stays[near_top] &= best[near_top] >= 0
        yield best, stays
        np.maximum(best[near_top], 0, out=best[near_top])  # Near the top a path may leave rather than lose.
        run_penalty += 2 * penalty
        run_penalty *= stays


def cost_matrix(waves: Samples, templates: Samples, penalty: float = PENALTY_UV2) -> Samples:
    """The cost of warping each wave (row) to each template (column)."""
    wave_of, template_of = np.divmod(np.arange(len(waves) * len(templates)), len(templates))
    scores = np.zeros(len(wave_of))
    for first in range(0, len(scores), _BATCH):
        pairs = slice(first, first + _BATCH)
        columns = _columns(waves[wave_of[pairs]].T.copy(), templates[template_of[pairs]].T.copy(), penalty)
        for best, _ in columns:
            np.maximum(scores[pairs], best[0], out=scores[pairs])
        np.maximum(scores[pairs], best.max(axis=0), out=scores[pairs])
    costs = np.divide(1, scores, out=np.full(len(scores), np.inf), where=scores > 0)
    return np.asarray(costs.reshape(len(waves), len(templates)))


def warp(wave: Samples, template: Samples, penalty: float = PENALTY_UV2) -> Warp:
    """Always the patient's wave to the template: the recursion is not quite symmetric."""
    count = len(wave)
    best, stays = np.zeros((count + 1, count)), np.zeros((count, count), dtype=bool)
    for point, (column, flat) in zip(
        reversed(range(count)), _columns(wave[:, None], template[:, None], penalty), strict=True
    ):
        best[point], stays[point] = column[:, 0], flat[:, 0]
    leaves = (best < 0) & (np.arange(count) >= count - _HIGHEST_STEP)
    best[leaves] = 0
    entry, row = 0, int(best[0].argmax())
    if best[:count, 0].max() > best[0, row]:
        entry, row = int(best[:count, 0].argmax()), 0
    score, path = float(best[entry, row]), np.full(count, np.nan)
    for point in range(entry, count):
        path[point] = row
        if leaves[point, row]:
            break
        if not stays[point, row]:
            onward = best[point + 1, row + 1 : row + 1 + _HIGHEST_STEP]
            collected = template[point] * np.cumsum(wave[row : row + len(onward)])
            row += 1 + int((collected - penalty * np.arange(len(onward)) ** 2 + onward).argmax())
    return Warp(score, path)
