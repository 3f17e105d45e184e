"""Mains hum, fitted to the baseline while the response is set aside as outliers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.measure.curves import quantile
from core.measure.detection.noise import noise_rows
from core.measure.quality.samples import Span
from core.measure.remembered import remembered
from core.measure.settings import checks as settings
from core.measure.settings import compound
from core.response import Response
from core.trace import Samples, Trace

_ROUNDS = 7  # Of reweighting, by when the fit has settled.
_FEWEST_POINTS = 16  # Twice the unknowns.
_USUAL_PAIR = [1, 3]  # The third harmonic is usually the strongest.
_HIGHEST_TONE = 450  # In Hz for bins of 1 ms: just under half their rate.


@dataclass(frozen=True)
class Hum:
    mains_hz: float
    tones_hz: tuple[float, ...]
    weights_uv: tuple[float, ...]  # Of their cosines, then of their sines.

    def at(self, times_ms: Samples) -> Samples:
        return np.asarray(_waves(times_ms, self.tones_hz) @ self.weights_uv)

    @property
    def size_uv(self) -> float:
        """Peak to peak."""
        return float(np.ptp(self.at(np.linspace(0, 1000 / self.mains_hz, 60, dtype=np.float64))))


def _waves(times_ms: Samples, tones_hz: Sequence[float]) -> Samples:
    phases = np.outer(times_ms, tones_hz) * (math.tau / 1000)
    return np.hstack([np.cos(phases), np.sin(phases)])


@dataclass(frozen=True)
class Search:
    from_ms: float  # When the stimulus artifact is over.
    response_ms: Span
    smallest_uv: float
    is_brief: bool


@dataclass(frozen=True)
class _Grid:
    """The times of the bins, and how they are compared."""

    first_ms: float
    step_ms: float
    count: int
    from_ms: float  # The stimulus artifact lasts until then.
    is_brief: bool  # The response is, so that no slow wave of its own can pass for hum.

    @property
    def length_class(self) -> int:
        periods = self.count * self.step_ms * min(settings.MAINS_HZ) / 1000
        return sum(periods >= bound for bound in settings.HUM_PERIODS)

    @property
    def times_ms(self) -> Samples:
        return self.first_ms + self.step_ms * np.arange(self.count, dtype=np.float64)

    def compared(self, rows: Samples) -> Samples:
        """Without the artifact. A short sweep holds too little hum to afford taking differences."""
        times_ms = self.times_ms
        usable = (times_ms < compound.AT_REST_UNTIL_MS) | (times_ms >= self.from_ms + self.step_ms / 2)
        if not self.length_class:
            return np.asarray(rows[usable])
        lag = max(1, round(settings.HUM_LAG_MS / self.step_ms))
        return np.asarray((rows[lag:] - rows[:-lag])[usable[lag:] & usable[:-lag]])


@dataclass(frozen=True, eq=False)
class _Models:
    """Each mains frequency as one tone at a time, with its third harmonic, and with them all."""

    tones_hz: list[tuple[float, tuple[float, ...]]]
    designs: Samples  # Models × points × waves. Those of tones that a model lacks are zeros; the last is a constant.


@lru_cache(maxsize=32)
def _models(grid: _Grid) -> _Models:
    harmonics = [n for n in settings.HARMONICS if n * max(settings.MAINS_HZ) < _HIGHEST_TONE / grid.step_ms]
    choices = [[n] for n in harmonics] + [_USUAL_PAIR] + ([harmonics] if grid.length_class else [])
    names, designs = [], []
    for hz in settings.MAINS_HZ:
        tones_hz = tuple(n * hz for n in harmonics)
        waves = grid.compared(_waves(grid.times_ms, tones_hz))
        for choice in choices:
            names.append((hz, tones_hz))
            designs.append(np.column_stack([waves * np.tile(np.isin(harmonics, choice), 2), np.ones(len(waves))]))
    return _Models(names, np.array(designs))


def _fitted(designs: Samples, values: Samples) -> Samples:
    """The weights of each design, with Cauchy's loss."""
    rank, turned = int(settings.HUM_COVERED * len(values)), designs.transpose(0, 2, 1)
    left = np.tile(np.abs(values - quantile(values)), (len(designs), 1))
    ridge = 1e-6 * np.eye(designs.shape[2])
    for _ in range(_ROUNDS):
        scale = 2 * np.partition(left, rank)[:, rank, np.newaxis] + 1e-12
        weighted = turned / (1 + (left / scale) ** 2)[:, np.newaxis]
        weights = np.linalg.solve(weighted @ designs + ridge, (weighted @ values)[..., np.newaxis])
        left = np.abs(values - (designs @ weights)[..., 0])
    return np.asarray(weights[..., 0])


def _by_stretch(rows: Samples, length: int) -> Samples:
    """The mean of every run of so many points."""
    sums = np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
    return np.asarray((sums[:, length:] - sums[:, :-length]) / length)


def _misfits(grid: _Grid, designs: Samples, weights: Samples, values: Samples) -> Samples:
    """What each model leaves where it fits best, as a share of its hum. Infinite for one that is ruled out.

    Any one period of any wave is a sum of harmonics, so a model with them all must fit for longer.
    """
    hums = (designs[..., :-1] @ weights[:, :-1, np.newaxis])[..., 0]
    powers = np.mean(hums**2, axis=1) + 1e-30
    length = min(max(round(settings.HUM_STRETCH_MS / grid.step_ms), 2), len(values) // 2)
    left = np.sort(_by_stretch((values - hums - weights[:, -1:]) ** 2, length), axis=1)
    tones = np.minimum(np.count_nonzero(weights[:, :-1], axis=1) // 2, 3) - 1
    points = (
        np.take(settings.HUM_SEEN_PERIODS[2 if grid.length_class else 0 if grid.is_brief else 1], tones)
        * 1000
        / min(settings.MAINS_HZ)
        / grid.step_ms
        - length
    )
    ranks = np.maximum(points, settings.HUM_COVERED * left.shape[1]).astype(int)
    misfits = np.sqrt(left[np.arange(len(left)), np.minimum(ranks, left.shape[1] - 1)] / powers)
    own, seen = _by_stretch(hums**2, length), _by_stretch((values - weights[:, -1:]) ** 2, length)
    pauses = np.mean((seen < settings.HUM_QUIET**2 * own) & (own > powers[:, np.newaxis] / 2), axis=1)
    return np.where((ranks >= left.shape[1]) | (pauses * own.shape[1] > length / 2), np.inf, misfits)


def _hum_in(trace: Trace, samples: Samples, search: Search) -> Hum | None:
    stride = max(1, round(settings.HUM_BIN_MS / trace.step_ms))
    count = min(len(samples), round(settings.HUM_LONGEST_MS / trace.step_ms)) // stride
    grid = _Grid(
        trace.start_ms + (stride - 1) / 2 * trace.step_ms,
        stride * trace.step_ms,
        count,
        search.from_ms,
        search.is_brief,
    )
    response = trace.samples[trace.between(*search.response_ms)]
    if count < _FEWEST_POINTS or not len(response):
        return None
    least_uv = search.smallest_uv * (1 if grid.length_class else settings.HUM_SHORT_OVER_SMALLEST)
    least_uv = max(least_uv, settings.HUM_SHARE * float(np.ptp(response)))
    binned = samples[: count * stride].reshape(count, stride).mean(axis=1)
    half_period = math.ceil(500 / min(settings.MAINS_HZ) / grid.step_ms)
    if 2 * np.ptp(binned[-half_period - 1 :]) < least_uv:  # Hum that matters swings more in any half period.
        return None
    if len(values := grid.compared(binned)) < _FEWEST_POINTS:
        return None
    if 6 * quantile(np.abs(values - quantile(values))) < least_uv:  # Such hum alone would move the trace more.
        return None
    if max(settings.MAINS_HZ) >= _HIGHEST_TONE / grid.step_ms:
        return None
    models = _models(grid)
    weights = _fitted(models.designs, values)
    misfits = _misfits(grid, models.designs, weights, values)
    best = int(misfits.argmin())
    hum = Hum(*models.tones_hz[best], tuple(weights[best, :-1].tolist()))
    return hum if misfits[best] <= settings.HUM_MISFIT[grid.length_class] and hum.size_uv > least_uv else None


@remembered
def hum_of(lone: Sequence[Trace], search: Search) -> Hum | None:
    """That of one trace, if it is large enough to matter to the response."""
    return _hum_in(lone[0], lone[0].samples, search)


@remembered
def hum_between(runs: Sequence[Trace], search: Search) -> Hum | None:
    """That in which the runs or halves differ. It shows even where the response fills the sweep."""
    response = Response(runs[0].key, tuple(runs))
    rows = noise_rows(response)
    row = rows[np.square(rows).sum(axis=1).argmax()] if len(rows) else None
    return None if row is None else _hum_in(response.mean, row, search)


@remembered
def hum_in_train(pair: Sequence[Trace], search: Search) -> Hum | None:
    """Likewise from one sweep of a train to the next."""
    one, other = pair
    is_alike = (one.start_ms, one.rate_hz, len(one.samples)) == (other.start_ms, other.rate_hz, len(other.samples))
    return _hum_in(one, (one.samples - other.samples) / 2, search) if is_alike else None
