import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from core.statistics.by_person import (
    indices_by_person,
    margins_after_selection,
    middle_95,
    person_folds,
    resampled_areas,
)
from core.statistics.discriminants import Costs
from core.statistics.validation import Confusion, held_out_margins, rank_features
from tests.support.cohorts import training_set

ILL = np.arange(40) >= 20
MARGINS = np.random.default_rng(0).normal(ILL - 0.5, 1).round(1)


def test_no_person_is_split_between_folds_and_each_fold_has_both_groups():
    people = np.arange(40) // 2
    folds = person_folds(ILL, people, 5)
    assert (folds[::2] == folds[1::2]).all()
    assert np.bincount(folds, ILL).tolist() == [4] * 5


def test_copies_of_a_person_narrow_no_interval():
    once = ILL, MARGINS, np.arange(40)
    thrice = [np.repeat(each, 3) for each in once]
    for name, share in Confusion.of(ILL, MARGINS).indices.items():
        assert indices_by_person(*thrice)[name].interval_percent == pytest.approx(share.interval_percent)
    assert middle_95(resampled_areas(*thrice)) == pytest.approx(middle_95(resampled_areas(*once)))


def test_the_resampled_areas_have_the_mean_and_spread_of_hanley_and_mcneil():
    area, drawn = roc_auc_score(ILL, MARGINS), resampled_areas(ILL, MARGINS, np.arange(40))
    variance = area * (1 - area) + 19 * (area / (2 - area) + 2 * area**2 / (1 + area) - 2 * area**2)
    assert (drawn.mean(), drawn.std()) == (pytest.approx(area, abs=0.01), pytest.approx(variance**0.5 / 20, rel=0.15))


def test_features_chosen_from_noise_look_good_only_if_chosen_outside_the_folds():
    flattered, fair = [], []
    for seed in range(4):
        cases = training_set(*np.random.default_rng(seed).normal(size=(2, 15, 20)))
        best = rank_features(cases, "fisher", Costs())[1]
        flattered.append((held_out_margins(cases.only(best), "fisher", Costs()) > 0) == cases.abnormal)
        fair.append((margins_after_selection(cases, "fisher", Costs()) > 0) == cases.abnormal)
    assert np.mean(fair) < 0.6 < 0.68 < np.mean(flattered)
