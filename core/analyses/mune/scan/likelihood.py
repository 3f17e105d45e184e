"""The probability of each point of a scan under a pool, summed over every combination of units that may have fired.

The sum is a product of characteristic functions, so changing a unit costs one multiplication and one division.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from core.analyses.mune.scan.curve import Curve
from core.trace import Samples

_REACH = 3.7  # Further than this many spreads from its threshold, a unit is certain to fire or not to.
_STRAY_SHARE = 0.003  # Of points that no pool explains.
_GAIN_WOBBLE = 0.002  # No real response repeats more exactly than this fraction of itself.
_MOST_ROWS = 200  # Within reach of one unit. A finer scan is thinned, which bounds the time that a fit takes.
_LAST_FREQUENCY = 3.2  # In reciprocal noise deviations; the terms beyond it are below 1 %.


class Unit(NamedTuple):
    log_threshold: float
    size_uv: float
    spread: float


@dataclass(frozen=True, eq=False)
class Change:
    gain: float  # In log likelihood.
    rows: slice
    terms: NDArray[np.complex128]
    log_densities: Samples


class Likelihood:
    """Amplitudes are blurred as far as `terms` frequencies require, so few terms give a coarse, smooth view."""

    def __init__(self, curve: Curve, units: Sequence[Unit], spread: float, terms: int) -> None:
        x = curve.log_stimulus
        within_reach = x.searchsorted(x + 2 * _REACH * spread) - np.arange(len(x))
        used = slice(None, None, math.ceil(float(np.quantile(within_reach, 0.9)) / _MOST_ROWS))
        self._x = x[used]
        # Densities repeat with this period, which is wider than the spread of amplitudes at any one stimulus.
        period_uv = max(3 * float(np.quantile(np.abs(np.diff(curve.amplitude_uv)), 0.995)), 30 * curve.plateau_sd_uv)
        resolution_uv = _LAST_FREQUENCY * period_uv / (math.tau * terms)
        noise_uv = np.hypot(curve.noise_between(curve.noise_uv[0], curve.plateau_sd_uv), _GAIN_WOBBLE * curve.rise_uv)
        noise_uv = np.maximum(noise_uv, resolution_uv)[used]
        terms = math.ceil(terms * resolution_uv / noise_uv.min())
        self._frequencies = 1j * math.tau / period_uv * np.arange(1, terms + 1)
        blur = 0.5 * np.outer(noise_uv, self._frequencies.imag) ** 2
        self._terms = np.exp(-blur - np.outer(curve.amplitude_uv[used], self._frequencies))
        for unit in units:
            self._terms *= self._factor([unit], self._x)
        self._log_densities = _log_densities(self._terms)

    def try_change(self, old: Sequence[Unit], new: Sequence[Unit]) -> Change:
        """One or two units in place of one or two others of the same summed size."""
        low = min(unit.log_threshold - _REACH * unit.spread for unit in (*old, *new))
        high = max(unit.log_threshold + _REACH * unit.spread for unit in (*old, *new))
        rows = slice(*self._x.searchsorted((low, high)))
        terms = self._factor(new, self._x[rows])
        terms /= self._factor(old, self._x[rows])
        terms *= self._terms[rows]
        log_densities = _log_densities(terms)
        return Change(float((log_densities - self._log_densities[rows]).sum()), rows, terms, log_densities)

    def accept(self, change: Change) -> None:
        self._terms[change.rows] = change.terms
        self._log_densities[change.rows] = change.log_densities

    def _factor(self, units: Sequence[Unit], x: Samples) -> NDArray[np.complex128]:
        """The product of 1 + p·(exp(iωa) − 1) over the units, multiplied out so that it is one matrix product."""
        chances = np.ones((2 ** len(units), len(x)))
        turns = np.ones((len(chances), len(self._frequencies)), dtype=np.complex128)
        for index, unit in enumerate(units):
            done = 2**index
            chances[done : 2 * done] = chances[:done] * ndtr((x - unit.log_threshold) / unit.spread)
            turns[done : 2 * done] = turns[:done] * (np.exp(self._frequencies * unit.size_uv) - 1)
        return (chances.T @ turns.view(np.float64)).view(np.complex128)


def _log_densities(terms: NDArray[np.complex128]) -> Samples:
    return np.asarray(np.log(np.maximum(1 + 2 * terms.real.sum(axis=1), 0) + _STRAY_SHARE))
