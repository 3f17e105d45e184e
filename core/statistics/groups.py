"""Summaries of a group, and tests of the difference between two."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Summary:
    count: int
    mean: float
    deviation: float

    @classmethod
    def of(cls, values: ArrayLike, *, lost_degrees: int = 1) -> "Summary":
        """The theses divide by n, which is `lost_degrees=0`."""
        numbers = np.asarray(values, dtype=np.float64)
        return cls(len(numbers), float(numbers.mean()), float(numbers.std(ddof=lost_degrees)))

    def upper_limit(self, deviations: float) -> float:
        return self.mean + deviations * self.deviation


def student_t(one: Summary, other: Summary) -> tuple[float, float] | None:
    """Pooled t of `one` less `other`, and its two-sided p. None if neither group varies."""
    from scipy.special import stdtr

    freedom = one.count + other.count - 2
    variance = sum((group.count - 1) * group.deviation**2 for group in (one, other)) / freedom
    if variance <= (1e-12 * max(abs(one.mean), abs(other.mean))) ** 2:
        return None
    t = (one.mean - other.mean) / math.sqrt(variance * (1 / one.count + 1 / other.count))
    return t, float(2 * stdtr(freedom, -abs(t)))


def f_probability(f: float, first_freedom: int, second_freedom: int) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(first_freedom, second_freedom, f))


def chi_square_limit(freedom: int, beyond: float = 0.05) -> float:
    """The squared distance that so large a share of a Gaussian group exceeds."""
    from scipy.special import chdtri

    return float(chdtri(freedom, beyond))
