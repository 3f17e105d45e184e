"""Validation in which the eyes, limbs and visits of one person are not taken for independent."""

import numpy as np
from numpy.typing import NDArray

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.statistics.discriminants import Costs, Method
from core.statistics.training import TrainingSet, Truths, fit
from core.statistics.validation import Proportion, rank_features
from core.trace import Samples

People = NDArray[np.intp]
FOLDS = 10
_DRAWS = 1000


def person_folds(abnormal: Truths, people: People, count: int = FOLDS, seed: int = 0) -> People:
    """A fold for each case, the same for all of one person, with the groups dealt out evenly."""
    persons, of_case = np.unique(people, return_inverse=True)
    is_patient = np.bincount(of_case, abnormal) > 0
    order = np.lexsort((np.random.default_rng(seed).random(len(persons)), is_patient))
    return np.asarray(np.argsort(order)[of_case] % count)


def margins_after_selection(
    cases: TrainingSet, method: Method, stakes: Costs, progress: Progress = no_progress
) -> Samples:
    """Each case's margin when the features are both chosen and fitted without the people of its fold."""
    folds, margins = person_folds(cases.abnormal, cases.subjects), np.empty(len(cases.values))
    for fold in np.unique(folds):
        progress(fold / FOLDS)
        training = cases.of_cases(folds != fold)
        has_both = training.abnormal.any() and not training.abnormal.all()
        if not (best := rank_features(training, method, stakes)[1] if has_both else []):
            raise DawsonError("There are too few people to choose the features anew without each of them.")
        margins[folds == fold] = fit(training.only(best), method, stakes).margins(cases.values[folds == fold][:, best])
    return margins


def _proportion(hits: Truths, people: People) -> Proportion:
    """Kish's effective size: between the number of people, if their cases always agree, and the number of cases."""
    if not len(hits):
        return Proportion(0, 0)
    of_case, share = np.unique(people, return_inverse=True)[1], float(hits.mean())
    persons = int(of_case.max()) + 1
    variance = float(np.sum(np.bincount(of_case, hits - share) ** 2)) / len(hits) ** 2
    independent = share * (1 - share) / variance if variance > 1e-12 else persons
    return Proportion(int(hits.sum()), len(hits), float(np.clip(independent, persons, len(hits))))


def indices_by_person(abnormal: Truths, margins: Samples, people: People) -> dict[str, Proportion]:
    """As `Confusion.indices`, with intervals that are as wide as the number of people warrants."""
    called = margins > 0
    among = {
        "accuracy": np.ones(len(called), dtype=bool),
        "sensitivity": abnormal,
        "specificity": ~abnormal,
        "positive_predictive_value": called,
        "negative_predictive_value": ~called,
    }
    return {name: _proportion((called == abnormal)[own], people[own]) for name, own in among.items()}


def resampled_areas(abnormal: Truths, margins: Samples, people: People) -> Samples:
    """ROC areas of cohorts drawn person by person with replacement. Two markers of one cohort get the same draws."""
    of_case, rng = np.unique(people, return_inverse=True)[1], np.random.default_rng(0)
    is_patient = np.bincount(of_case, abnormal) > 0
    rank = np.unique(margins, return_inverse=True)[1]
    areas = []
    for _ in range(_DRAWS):
        drawn = [rng.choice(own, len(own)) for own in (np.flatnonzero(is_patient), np.flatnonzero(~is_patient))]
        times = np.bincount(np.concatenate(drawn), minlength=len(is_patient))[of_case]
        well, ill = (np.bincount(rank, times * own) for own in (~abnormal, abnormal))
        if pairs := well.sum() * ill.sum():
            areas.append(ill @ (np.cumsum(well) - well / 2) / pairs)
    return np.array(areas)


def middle_95(values: Samples) -> tuple[float, float]:
    low, high = np.quantile(values, (0.025, 0.975))
    return float(low), float(high)
