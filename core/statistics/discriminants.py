"""Fisher's linear discriminant and the quadratic Bayes rule, for a normal and an abnormal group."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from core.analysis import parameter
from core.errors import DawsonError, FieldError
from core.trace import Samples, read_only

Method = Literal["fisher", "bayes"]
METHOD_NAMES: dict[Method, str] = {"fisher": "Fisher linear discriminant", "bayes": "Quadratic Bayes"}
SINGULAR_BELOW = 1e-10  # The least eigenvalue of a correlation matrix.


@dataclass(frozen=True, eq=False)
class Gaussian:
    """One group. The covariance has the divisor n, as in Roberts (1984) and Kamath (1987)."""

    count: int
    mean: Samples
    covariance: Samples

    def __post_init__(self) -> None:
        mean, covariance = read_only(self.mean), read_only(self.covariance)
        square = mean.ndim == 1 and covariance.shape == (len(mean), len(mean))
        finite = np.isfinite(mean).all() and np.isfinite(covariance).all()
        if not (square and finite and self.count >= 2 and np.allclose(covariance, covariance.T)):
            raise DawsonError("A group needs two or more cases, finite means and a symmetric covariance to match.")
        if len(mean) and np.linalg.eigvalsh(covariance).min() < -1e-9 * np.abs(covariance).max():
            raise DawsonError("A group's covariance cannot have a negative variance; export the model again.")
        object.__setattr__(self, "mean", mean)
        object.__setattr__(self, "covariance", covariance)

    @classmethod
    def of(cls, cases: Samples) -> "Gaussian":
        centred = cases - cases.mean(axis=0)
        return cls(len(cases), cases.mean(axis=0), centred.T @ centred / len(cases))

    @property
    def deviations(self) -> Samples:
        return np.sqrt(np.diag(self.covariance))

    @property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.covariance)[1])

    def distance2(self, cases: ArrayLike) -> Samples:
        """The squared Mahalanobis distance of each row from the mean."""
        away = np.atleast_2d(np.asarray(cases, dtype=np.float64)) - self.mean
        return np.asarray((away * np.linalg.solve(self.covariance, away.T).T).sum(axis=1))

    def only(self, features: Sequence[int]) -> "Gaussian":
        """What a fit to those features alone would give."""
        return Gaussian(self.count, self.mean[list(features)], self.covariance[np.ix_(features, features)])


def is_singular(covariance: Samples) -> bool:
    """For one matrix, or any of a stack."""
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    if (variances <= 0).any():
        return True
    scale = np.sqrt(variances)
    return bool(np.linalg.eigvalsh(covariance / scale[..., None] / scale[..., None, :]).min() < SINGULAR_BELOW)


@dataclass(frozen=True)
class Costs:
    """The prior, and the loss of each wrong call beyond that of the right one. Fisher's rule uses none."""

    prior: float = parameter(0.5, "Prior of abnormal", hint="The share of abnormal cases among those you test")
    false_positive_loss: float = parameter(1.0, "False-positive loss", hint="Of calling a normal case abnormal")
    false_negative_loss: float = parameter(1.0, "False-negative loss", hint="Of missing an abnormal case")

    def __post_init__(self) -> None:
        if not 0 < self.prior < 1:
            raise FieldError("prior", "The prior probability must lie between 0 and 1.")
        for name in ("false_positive_loss", "false_negative_loss"):
            if not 0 < getattr(self, name) < math.inf:
                raise FieldError(name, f"The {name.replace('_', ' ')} must be above zero.")

    @property
    def prior_log_odds(self) -> float:
        return math.log(self.prior / (1 - self.prior))

    @property
    def threshold(self) -> float:
        """The log likelihood ratio above which calling a case abnormal loses least."""
        return math.log(self.false_positive_loss) - math.log(self.false_negative_loss) - self.prior_log_odds

    def posterior(self, log_ratio: float) -> float:
        """The probability of the abnormal group."""
        return 0.5 * (1 + math.tanh((log_ratio + self.prior_log_odds) / 2))


def log_likelihood_ratio(normal: Gaussian, abnormal: Gaussian, cases: ArrayLike) -> Samples:
    """Of abnormal to normal, each group with its own covariance."""
    spread = normal.log_determinant - abnormal.log_determinant
    return (normal.distance2(cases) - abnormal.distance2(cases) + spread) / 2


def pooled_covariance(normal: Gaussian, abnormal: Gaussian, *, lost_degrees: int = 0) -> Samples:
    """Kamath (1987) weights each covariance by n − 1 although its divisor is n; `lost_degrees=1` follows him."""
    scatter = sum((group.count - lost_degrees) * group.covariance for group in (normal, abnormal))
    return np.asarray(scatter / (normal.count + abnormal.count - 2))


@dataclass(frozen=True, eq=False)
class FisherFunction:
    """A score above the cut-off is normal."""

    coefficients: Samples
    cut_off: float
    separations: Samples  # Each feature's part of the distance between the groups; it can be negative.

    @classmethod
    def between(cls, normal: Gaussian, abnormal: Gaussian, *, lost_degrees: int = 0) -> "FisherFunction":
        difference = normal.mean - abnormal.mean
        pooled = pooled_covariance(normal, abnormal, lost_degrees=lost_degrees)
        coefficients = np.linalg.solve(pooled, difference).astype(np.float64)
        return cls(coefficients, float(coefficients @ (normal.mean + abnormal.mean) / 2), coefficients * difference)

    @property
    def mahalanobis_d2(self) -> float:
        return float(self.separations.sum())

    @property
    def shares_percent(self) -> Samples:
        return 100 * self.separations / (self.mahalanobis_d2 or math.inf)

    def scores(self, cases: ArrayLike) -> Samples:
        return np.asarray(np.atleast_2d(np.asarray(cases, dtype=np.float64)) @ self.coefficients)


def f_statistic(normal: Gaussian, abnormal: Gaussian) -> tuple[float, int, int]:
    """Hotelling's test that the means differ: F and its two degrees of freedom."""
    features, total = len(normal.mean), normal.count + abnormal.count
    balance = normal.count * abnormal.count / (total * (total - 2))
    freedom = total - features - 1
    return freedom / features * balance * FisherFunction.between(normal, abnormal).mahalanobis_d2, features, freedom


@dataclass(frozen=True, eq=False)
class Discriminant:
    method: Method
    normal: Gaussian
    abnormal: Gaussian
    stakes: Costs = field(default_factory=Costs)

    def __post_init__(self) -> None:
        if len(self.normal.mean) != len(self.abnormal.mean) or not len(self.normal.mean):
            raise DawsonError("The two groups of a classifier must have the same features, and at least one.")
        own = [self.normal.covariance, self.abnormal.covariance]
        if is_singular(np.array(own) if self.method == "bayes" else pooled_covariance(self.normal, self.abnormal)):
            raise DawsonError("The covariance of this classifier is singular; train it again with fewer features.")

    @property
    def fisher(self) -> FisherFunction:
        return FisherFunction.between(self.normal, self.abnormal)

    def margins(self, cases: ArrayLike) -> Samples:
        """How far each case lies on the abnormal side of the boundary, in natural logarithms of odds."""
        if self.method == "fisher":
            function = self.fisher
            return function.cut_off - function.scores(cases)
        return log_likelihood_ratio(self.normal, self.abnormal, cases) - self.stakes.threshold
