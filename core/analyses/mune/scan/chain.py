"""A reversible-jump Markov chain over pools (Green 1995). Every move keeps the summed size at the scan's maximum."""

import math
from collections.abc import Sequence
from functools import lru_cache
from random import Random

import numpy as np
from scipy.special import logsumexp

from core.analyses.mune.scan.curve import Curve
from core.analyses.mune.scan.likelihood import Likelihood, Unit
from core.analyses.mune.scan.pool import EXCESS_LOG_PRIOR, EXCESSES_UV, Assumptions, Pool

_SPREAD_LOG_SD = 0.3  # How much the spread differs from axon to axon.
_NEIGHBOURHOOD = 1.5  # In spreads: how far apart the thresholds of units that trade or merge usually are.


class Chain:
    def __init__(self, curve: Curve, assumed: Assumptions, count: int) -> None:
        self._curve, self._assumed = curve, assumed
        self._random = Random(0)  # The same scan always gives the same count.
        self._near = _NEIGHBOURHOOD * assumed.spread
        thresholds = curve.log_stimulus_at(np.linspace(0.01, 0.99, 50))
        self._centre, self._width = float(thresholds.mean()), 1.3 * float(thresholds.std()) + assumed.spread
        self.units = self._along_the_curve(count)
        self._likelihood = Likelihood(curve, self.units, assumed.spread, terms=4)

    @property
    def pool(self) -> Pool:
        return Pool(*np.array(sorted(self.units)).T)

    def focus(self, terms: int) -> None:
        self._likelihood = Likelihood(self._curve, self.units, self._assumed.spread, terms)

    def step(self, *, change_count: bool) -> None:
        moves = (self._shift, self._trade, self._trade, self._swap, self._split, self._merge)
        self._random.choice(moves if change_count else moves[:-2])()

    def _along_the_curve(self, count: int) -> list[Unit]:
        """Sizes with the assumed distribution, in random order, at thresholds that reproduce the rise."""
        total_uv = self._curve.maximum_uv
        smallest_uv = min(self._assumed.smallest_uv, total_uv / count)
        excesses = -np.log((np.arange(count) + 0.5) / count)
        sizes_uv = smallest_uv + excesses * (total_uv - count * smallest_uv) / excesses.sum()
        sizes_uv = sizes_uv[self._random.sample(range(count), count)]
        thresholds = self._curve.log_stimulus_at((np.cumsum(sizes_uv) - sizes_uv / 2) / total_uv)
        return [Unit(float(t), float(a), self._assumed.spread) for t, a in zip(thresholds, sizes_uv, strict=True)]

    def _consider(self, old: Sequence[Unit], new: Sequence[Unit], log_odds: float = 0.0) -> None:
        log_odds += sum(map(self._log_threshold_prior, new)) - sum(map(self._log_threshold_prior, old))
        change = self._likelihood.try_change(old, new)
        if change.gain + log_odds > -self._random.expovariate(1):
            self._likelihood.accept(change)
            for unit in old:
                self.units.remove(unit)
            self.units += new

    def _log_threshold_prior(self, unit: Unit) -> float:
        return _log_normal(unit.log_threshold - self._centre, self._width)

    def _any_spread(self) -> float:
        return self._assumed.spread * self._random.lognormvariate(0, _SPREAD_LOG_SD)

    def _neighbours(self, unit: Unit, units: Sequence[Unit]) -> list[float]:
        """How likely each of the units is to be picked as the partner of one."""
        distances = ((other.log_threshold - unit.log_threshold) / self._near for other in units)
        return [(other is not unit) / (1 + distance**4) for other, distance in zip(units, distances, strict=True)]

    def _pair(self) -> tuple[Unit, Unit]:
        first = self._random.choice(self.units)
        return first, self._random.choices(self.units, self._neighbours(first, self.units))[0]

    def _log_pairing(self, first: Unit, second: Unit, units: Sequence[Unit]) -> float:
        return math.log(self._neighbours(first, [second])[0] / sum(self._neighbours(first, units)))

    def _shift(self) -> None:
        unit = self._random.choice(self.units)
        threshold = self._random.gauss(unit.log_threshold, self._assumed.spread * self._random.choice((0.2, 0.7)))
        spread = self._any_spread() if self._random.random() < 0.4 else unit.spread
        self._consider([unit], [Unit(threshold, unit.size_uv, spread)])

    def _trade(self) -> None:
        if len(self.units) > 1:
            first, second = self._pair()
            scale_uv = (first.size_uv + second.size_uv) * self._random.choice((0.01, 0.04, 0.2))
            self._resize(first, second, self._random.gauss(0, scale_uv))

    def _swap(self) -> None:
        if len(self.units) > 1:
            first, second = self._pair()
            self._resize(first, second, second.size_uv - first.size_uv)

    def _resize(self, first: Unit, second: Unit, gain_uv: float) -> None:
        new = first._replace(size_uv=first.size_uv + gain_uv), second._replace(size_uv=second.size_uv - gain_uv)
        if min(unit.size_uv for unit in new) >= self._assumed.smallest_uv:
            self._consider([first, second], new)

    def _split(self) -> None:
        whole, smallest_uv = self._random.choice(self.units), self._assumed.smallest_uv
        if whole.size_uv <= 2 * smallest_uv:
            return
        share = self._random.uniform(smallest_uv, whole.size_uv - smallest_uv) / whole.size_uv
        gap = self._random.gauss(0, self._near)
        first = Unit(whole.log_threshold + gap * (1 - share), whole.size_uv * share, whole.spread)
        second = Unit(whole.log_threshold - gap * share, whole.size_uv * (1 - share), self._any_spread())
        after = [*(unit for unit in self.units if unit is not whole), first, second]
        self._consider([whole], [first, second], self._log_split_odds(first, second, after))

    def _merge(self) -> None:
        if len(self.units) == 1:
            return
        first, second = self._pair()
        size_uv = first.size_uv + second.size_uv
        threshold = (first.log_threshold * first.size_uv + second.log_threshold * second.size_uv) / size_uv
        whole = Unit(threshold, size_uv, first.spread)
        self._consider([first, second], [whole], -self._log_split_odds(first, second, self.units))

    def _log_split_odds(self, first: Unit, second: Unit, after: Sequence[Unit]) -> float:
        """The ratio of priors and of proposals for the split that makes these two units."""
        total_uv, smallest_uv, count = self._curve.maximum_uv, self._assumed.smallest_uv, len(after) - 1
        prior = _log_count_prior(count + 1, total_uv, smallest_uv) - _log_count_prior(count, total_uv, smallest_uv)
        room_uv = max(first.size_uv + second.size_uv - 2 * smallest_uv, 1e-9)
        gap = _log_normal(first.log_threshold - second.log_threshold, self._near)
        return prior + math.log(count * room_uv) + self._log_pairing(first, second, after) - gap


def _log_normal(value: float, sd: float) -> float:
    return -0.5 * (value / sd) ** 2 - math.log(sd * math.sqrt(math.tau))


@lru_cache(maxsize=256)
def _log_count_prior(count: int, total_uv: float, smallest_uv: float) -> float:
    """Of the count (each doubling equally likely) and of any sizes with that sum, whatever their mean excess."""
    log_sizes = -count * np.log(EXCESSES_UV) - (total_uv - count * smallest_uv) / EXCESSES_UV
    return float(logsumexp(EXCESS_LOG_PRIOR + log_sizes)) - math.log(count)
