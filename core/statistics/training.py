"""Fitting a discriminant to cases, with the reason when that cannot be done."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.errors import DawsonError
from core.statistics.discriminants import Costs, Discriminant, Gaussian, Method, is_singular, pooled_covariance
from core.trace import Samples

Truths = NDArray[np.bool_]
_FEWEST_IN_A_GROUP = 3
_MOST_FEATURES = 40
_SIZES = 1e-30, 1e30  # Beyond these, products of features leave the range of a float.


@dataclass(frozen=True, eq=False)
class TrainingSet:
    values: Samples  # Cases × features, none missing.
    abnormal: Truths
    subjects: NDArray[np.intp]  # Equal for the two ears or limbs of one person.
    labels: tuple[str, ...]  # Of the features.

    def only(self, features: Sequence[int]) -> "TrainingSet":
        return replace(self, values=self.values[:, list(features)], labels=tuple(self.labels[n] for n in features))

    def of_cases(self, kept: Truths) -> "TrainingSet":
        return replace(self, values=self.values[kept], abnormal=self.abnormal[kept], subjects=self.subjects[kept])

    def groups(self) -> tuple[Gaussian, Gaussian]:
        return Gaussian.of(self.values[~self.abnormal]), Gaussian.of(self.values[self.abnormal])


def _check_size(cases: TrainingSet, method: Method) -> None:
    """Enough must remain when one case is left out."""
    features = len(cases.labels)
    if features > _MOST_FEATURES:
        raise DawsonError(f"A classifier takes at most {_MOST_FEATURES} features; choose fewer.")
    wording = f"{features} feature{'s' if features > 1 else ''}"
    fewest = features + 2 if method == "bayes" else _FEWEST_IN_A_GROUP
    for name, count in (("normal", int((~cases.abnormal).sum())), ("abnormal", int(cases.abnormal.sum()))):
        if count < fewest:
            rule = f"quadratic Bayes on {wording}" if method == "bayes" else "Fisher's discriminant"
            remedy = "add cases or choose fewer features" if count >= _FEWEST_IN_A_GROUP else "add cases"
            raise DawsonError(
                f"The {name} group is too small: it has {count} complete case{'s' if count != 1 else ''} "
                f"and {rule} needs {fewest}; {remedy}."
            )
    if len(cases.values) < features + 3:
        raise DawsonError(
            f"The groups are too small: they have {len(cases.values)} complete cases and Fisher's discriminant on "
            f"{wording} needs {features + 3}; add cases or choose fewer features."
        )


def _check_rank(covariance: Samples, sizes: Samples, labels: Sequence[str], where: str) -> None:
    deviations = np.sqrt(np.diag(covariance))
    for label, deviation, size in zip(labels, deviations, sizes, strict=True):
        if deviation <= 1e-12 * size:
            raise DawsonError(f"{label} does not vary {where}, so the covariance is singular; leave it out.")
    if is_singular(covariance):
        weights = np.abs(np.linalg.eigh(covariance / np.outer(deviations, deviations))[1][:, 0])
        *others, last = (label for label, weight in zip(labels, weights, strict=True) if weight > 1e-4)
        raise DawsonError(
            f"{last} follows exactly from {' and '.join(others)} {where}, so the covariance is singular; "
            "leave one of them out."
        )


def fit(cases: TrainingSet, method: Method, stakes: Costs) -> Discriminant:
    _check_size(cases, method)
    sizes = np.abs(cases.values).max(axis=0)
    for label, size in zip(cases.labels, sizes, strict=True):
        if size and not _SIZES[0] < size < _SIZES[1]:
            raise DawsonError(f"{label} reaches {size:.3g}, which is no measurement; correct or rescale it.")
    normal, abnormal = cases.groups()
    _check_rank(pooled_covariance(normal, abnormal), sizes, cases.labels, "within the groups")
    if method == "bayes":
        _check_rank(normal.covariance, sizes, cases.labels, "in the normal group")
        _check_rank(abnormal.covariance, sizes, cases.labels, "in the abnormal group")
    return Discriminant(method, normal, abnormal, stakes)
