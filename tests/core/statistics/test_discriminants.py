import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from statsmodels.stats import multivariate, proportion

from core.analyses.common.group_plots import boundary
from core.errors import DawsonError
from core.statistics.discriminants import Costs, f_statistic, log_likelihood_ratio
from core.statistics.groups import Summary, chi_square_limit, f_probability, student_t
from core.statistics.training import fit
from core.statistics.validation import Proportion, held_out_margins, partition_substitution, rank_features, roc_curve
from tests.support.cohorts import training_set

RNG = np.random.default_rng(3)
NORMAL = RNG.normal(size=(24, 3)) @ RNG.normal(size=(3, 3)) + [5, 1000, 0]
ABNORMAL = RNG.normal(size=(18, 3)) @ RNG.normal(size=(3, 3)) + [6, 1001, 0.5]
CASES = training_set(NORMAL, ABNORMAL, np.arange(42) // 2)


def reference_log_ratio(values, abnormal, cases):
    """A mixture of one component is the Gaussian of most likelihood, whose covariance divides by n."""
    normal, ill = (GaussianMixture(reg_covar=0, init_params="random").fit(values[own]) for own in (~abnormal, abnormal))
    return ill.score_samples(cases) - normal.score_samples(cases)


def test_fisher_agrees_with_scikit_learn():
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(CASES.values, CASES.abnormal)
    log_odds = theirs.decision_function(CASES.values) - np.log(18 / 24)
    # Its pooled covariance divides by n, and ours by n − 2.
    assert fit(CASES, "fisher", Costs()).margins(CASES.values) == pytest.approx(log_odds * 40 / 42, abs=1e-6)


def test_bayes_agrees_with_scikit_learn():
    stakes = Costs(0.2, 10, 2)
    model, ratio = fit(CASES, "bayes", stakes), reference_log_ratio(CASES.values, CASES.abnormal, CASES.values)
    assert model.margins(CASES.values) == pytest.approx(ratio - np.log(0.8 * 10 / (0.2 * 2)), abs=1e-6)
    posteriors = [stakes.posterior(own) for own in log_likelihood_ratio(model.normal, model.abnormal, CASES.values)]
    assert posteriors == pytest.approx(1 / (1 + 4 * np.exp(-ratio)), abs=1e-6)


@pytest.mark.parametrize("by_subject", [False, True])
def test_held_out_cases_are_called_as_by_refitting_in_scikit_learn(by_subject):
    folds = CASES.subjects if by_subject else np.arange(42)
    splits = list(LeaveOneGroupOut().split(CASES.values, groups=folds))
    ratios = [reference_log_ratio(CASES.values[rest], CASES.abnormal[rest], CASES.values[out]) for rest, out in splits]
    assert held_out_margins(CASES, "bayes", Costs(), by_subject=by_subject) == pytest.approx(np.concatenate(ratios))
    calls = cross_val_predict(LinearDiscriminantAnalysis(priors=[0.5, 0.5]), CASES.values, CASES.abnormal, cv=splits)
    assert (held_out_margins(CASES, "fisher", Costs(), by_subject=by_subject) > 0).tolist() == calls.tolist()


def test_twin_ears_flatter_leave_one_out_but_not_leave_one_subject_out():
    people = np.random.default_rng(0).normal(size=(20, 6))
    ears = np.repeat(people, 2, axis=0) + np.random.default_rng(1).normal(0, 0.01, (40, 6))
    cases = training_set(ears[:20], ears[20:], np.arange(40) // 2)
    right = [
        np.mean((held_out_margins(cases, "bayes", Costs(), by_subject=own) > 0) == cases.abnormal)
        for own in (False, True)
    ]
    assert right[0] > 0.85 > 0.7 > right[1]


def test_the_statistics_agree_with_scipy_statsmodels_and_scikit_learn():
    t = student_t(Summary.of(NORMAL[:, 0]), Summary.of(ABNORMAL[:, 0]))
    assert t == pytest.approx(tuple(stats.ttest_ind(NORMAL[:, 0], ABNORMAL[:, 0])))
    f, hotelling = f_statistic(*CASES.groups()), multivariate.test_mvmean_2indep(NORMAL, ABNORMAL)
    assert (f[0], f_probability(*f)) == pytest.approx((hotelling.statistic, hotelling.pvalue))
    for hits in (0, 7, 25):
        wilson = 100 * np.array(proportion.proportion_confint(hits, 25, method="wilson"))
        assert Proportion(hits, 25).interval_percent == pytest.approx(wilson, abs=1e-4)
    tied = CASES.values[:, 0].round()
    assert roc_curve(CASES.abnormal, tied)[2] == pytest.approx(roc_auc_score(CASES.abnormal, tied))
    assert (chi_square_limit(5), chi_square_limit(3)) == pytest.approx((11.07, 7.81), abs=0.005)


@pytest.mark.parametrize("method", ["fisher", "bayes"])
def test_the_drawn_boundary_is_where_the_call_changes(method):
    pair = CASES.only([0, 2])
    model = fit(pair, method, Costs())
    line = boundary(model.margins, pair.values.min(axis=0), pair.values.max(axis=0), "")
    points = np.column_stack([line.x, line.y])[np.isfinite(line.x)]
    assert len(points) > 50
    assert np.abs(model.margins(points)).max() < 1e-6


def test_ranking_puts_the_telling_features_first_and_passes_over_a_redundant_one():
    rng = np.random.default_rng(0)
    groups = rng.normal(size=(300, 3)), rng.normal([0, 2, 1.5], size=(300, 3))
    cases = training_set(*(np.column_stack([group, 2 * group[:, 1]]) for group in groups))
    ranked, best = rank_features(cases, "fisher", Costs())
    assert [own.index for own in ranked] == [1, 3, 2, 0]
    assert "singular" in ranked[1].refusal
    assert best[:2] == [1, 2]


def test_partition_substitution_repeats_and_ends_at_the_accuracy_on_the_training_cases():
    cases = training_set(NORMAL[:18], ABNORMAL)
    found = partition_substitution(cases, "bayes", Costs())
    assert found == partition_substitution(cases, "bayes", Costs())
    refitted = (fit(cases, "bayes", Costs()).margins(cases.values) > 0) == cases.abnormal
    assert found[5] < found[18] == pytest.approx(100 * refitted.mean())


@pytest.mark.parametrize(
    ("normal", "abnormal", "method", "cause"),
    [
        (NORMAL, ABNORMAL[:4], "bayes", "abnormal group is too small: it has 4 complete cases and quadratic Bayes"),
        (NORMAL[:1], ABNORMAL, "fisher", "normal group is too small: it has 1 complete case and"),
        (RNG.normal(size=(3, 5)), RNG.normal(size=(3, 5)), "fisher", "6 complete cases .* needs 8"),
        (NORMAL * [1, 0, 1], ABNORMAL * [1, 0, 1], "fisher", "x2 does not vary within the groups"),
        (NORMAL * [1, 1, 0], ABNORMAL, "bayes", "x3 does not vary in the normal group"),
        (NORMAL * [1e200, 1, 1], ABNORMAL, "fisher", "x1 reaches"),
        (np.eye(6)[:, :1], np.ones((6, 1)), "fisher", "Leaving one case out makes the covariance singular"),
    ],
)
def test_a_small_or_singular_training_set_is_told_why(normal, abnormal, method, cause):
    with pytest.raises(DawsonError, match=cause):
        held_out_margins(training_set(normal, abnormal), method, Costs())
