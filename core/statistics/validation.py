"""How well a discriminant does on cases that it has not seen. Abnormal counts as positive."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.statistics.discriminants import Costs, Method, is_singular
from core.statistics.training import TrainingSet, Truths, fit
from core.trace import Samples

_Z_95 = 1.959964
_PARTITION_DRAWS, _PARTITION_SIZES = 20, 6


def _without_each_fold(values: Samples, folds: NDArray[np.intp], count: int) -> tuple[Samples, Samples, Samples]:
    """A group's size, mean and scatter matrix with each fold taken away in turn."""
    centre = values.mean(axis=0)
    centred, features = values - centre, values.shape[1]
    sums, products = np.zeros((count, features)), np.zeros((count, features, features))
    np.add.at(sums, folds, centred)
    np.add.at(products, folds, centred[:, :, None] * centred[:, None, :])
    sizes = (len(values) - np.bincount(folds, minlength=count)).astype(np.float64)
    if sizes.min() < 2:
        raise DawsonError("Leaving one subject out leaves a group with fewer than two cases; add subjects.")
    shifts = -sums / sizes[:, None]
    scatter = centred.T @ centred - products - sizes[:, None, None] * shifts[:, :, None] * shifts[:, None, :]
    return sizes, centre + shifts, scatter


def held_out_margins(cases: TrainingSet, method: Method, stakes: Costs, *, by_subject: bool = False) -> Samples:
    """Each case's margin under a discriminant refitted without it, or without all the cases of its subject."""
    fit(cases, method, stakes)
    folds = np.unique(cases.subjects, return_inverse=True)[1] if by_subject else np.arange(len(cases.values))
    values = cases.values / cases.values.std(axis=0)
    groups = [_without_each_fold(values[own], folds[own], folds.max() + 1) for own in (~cases.abnormal, cases.abnormal)]
    pooled = (groups[0][2] + groups[1][2]) / (groups[0][0] + groups[1][0] - 2)[:, None, None]
    misfits = []
    for sizes, means, scatter in groups:
        covariance = scatter / sizes[:, None, None] if method == "bayes" else pooled
        if is_singular(covariance) or np.diagonal(covariance, axis1=1, axis2=2).min() < 1e-13:
            raise DawsonError(
                f"Leaving one {'subject' if by_subject else 'case'} out makes the covariance singular, because too "
                "few cases differ in some feature; add cases or choose fewer features."
            )
        away = values - means[folds]
        distance2 = (away * np.linalg.solve(covariance[folds], away[..., None])[..., 0]).sum(axis=1)
        misfits.append(distance2 + np.linalg.slogdet(covariance)[1][folds])
    return np.asarray((misfits[0] - misfits[1]) / 2 - (stakes.threshold if method == "bayes" else 0))


@dataclass(frozen=True)
class Proportion:
    hits: int
    total: int
    independent: float | None = None  # How many independent cases the total is worth, where people have several.

    @property
    def percent(self) -> float | None:
        return 100 * self.hits / self.total if self.total else None

    @property
    def interval_percent(self) -> tuple[float, float] | None:
        """Wilson's 95 % interval, which stays honest at 0 and 100 %."""
        if not self.total:
            return None
        total = self.independent or self.total
        hits = self.hits * total / self.total
        middle = hits + _Z_95**2 / 2
        half = _Z_95 * math.sqrt(max(hits * (total - hits), 0) / total + _Z_95**2 / 4)
        scale = 100 / (total + _Z_95**2)
        return scale * (middle - half), scale * (middle + half)


@dataclass(frozen=True, kw_only=True)
class Confusion:
    true_positives: int
    false_positives: int
    false_negatives: int
    true_negatives: int

    @classmethod
    def of(cls, abnormal: Truths, margins: Samples) -> "Confusion":
        called = margins > 0
        return cls(
            true_positives=int((abnormal & called).sum()),
            false_positives=int((~abnormal & called).sum()),
            false_negatives=int((abnormal & ~called).sum()),
            true_negatives=int((~abnormal & ~called).sum()),
        )

    @property
    def accuracy(self) -> Proportion:
        right = self.true_positives + self.true_negatives
        return Proportion(right, right + self.false_positives + self.false_negatives)

    @property
    def indices(self) -> dict[str, Proportion]:
        positives, negatives = self.true_positives, self.true_negatives
        return {
            "accuracy": self.accuracy,
            "sensitivity": Proportion(positives, positives + self.false_negatives),
            "specificity": Proportion(negatives, negatives + self.false_positives),
            "positive_predictive_value": Proportion(positives, positives + self.false_positives),
            "negative_predictive_value": Proportion(negatives, negatives + self.false_negatives),
        }


def roc_curve(abnormal: Truths, margins: Samples) -> tuple[Samples, Samples, float]:
    """False- and true-positive rates as the threshold falls, and the area under them."""
    order = np.argsort(-margins, kind="stable")
    ends = np.append(np.flatnonzero(np.diff(margins[order])), len(order) - 1)  # Ties make one diagonal step.
    false, true = (np.append(0.0, np.cumsum(own[order])[ends] / own.sum()) for own in (~abnormal, abnormal))
    return false, true, float(np.trapezoid(true, false))


def partition_substitution(cases: TrainingSet, method: Method, stakes: Costs) -> dict[int, float]:
    """Mean accuracy on all the cases, in percent, by the number per group trained on (Kamath 1987, §4.4).

    Optimistic, because the training cases are among those tested. The draws are the same on every run.
    """
    groups = np.flatnonzero(~cases.abnormal), np.flatnonzero(cases.abnormal)
    largest = min(map(len, groups))
    smallest = min(len(cases.labels) + 2, largest)
    generator, accuracies = np.random.default_rng(0), {}
    for size in np.unique(np.linspace(smallest, largest, _PARTITION_SIZES).round().astype(int)).tolist():
        found = []
        for _ in range(_PARTITION_DRAWS):
            rows = np.concatenate([generator.choice(group, size, replace=False) for group in groups])
            part = replace(cases, values=cases.values[rows], abnormal=cases.abnormal[rows])
            try:
                found.append(np.mean((fit(part, method, stakes).margins(cases.values) > 0) == cases.abnormal))
            except DawsonError:  # A small draw can be singular by chance.
                continue
        if found:
            accuracies[size] = 100 * float(np.mean(found))
    return accuracies


@dataclass(frozen=True)
class RankedFeature:
    index: int
    alone_percent: float | None  # Accuracy, leaving out one person at a time; None if it cannot be fitted.
    with_better_percent: float | None  # Together with the better ones that were kept.
    refusal: str = ""


def rank_features(
    cases: TrainingSet, method: Method, stakes: Costs, progress: Progress = no_progress
) -> tuple[list[RankedFeature], list[int]]:
    """Rank by single-feature accuracy and try the best two, three and so on; also returns the best of those sets."""

    def accuracy(features: list[int]) -> tuple[float | None, str]:
        try:
            margins = held_out_margins(cases.only(features), method, stakes, by_subject=True)
        except DawsonError as error:
            return None, str(error)
        return Confusion.of(cases.abnormal, margins).accuracy.percent, ""

    count = len(cases.labels)
    alone = [accuracy([index])[0] for index in range(count)]
    # Among equally accurate features, the one whose groups lie further apart comes first.
    normal, abnormal = cases.values[~cases.abnormal], cases.values[cases.abnormal]
    apart = np.abs(normal.mean(axis=0) - abnormal.mean(axis=0)) / np.maximum(cases.values.std(axis=0), 1e-300)
    ranked: list[RankedFeature] = []
    kept: list[int] = []
    best, best_percent = [], -1.0
    for index in sorted(range(count), key=lambda n: (-(alone[n] or 0), -apart[n])):
        progress(len(ranked) / count)
        together, refusal = accuracy([*kept, index])
        ranked.append(RankedFeature(index, alone[index], together, refusal))
        if together is not None:
            kept.append(index)
            if together > best_percent:
                best, best_percent = list(kept), together
    return ranked, best
