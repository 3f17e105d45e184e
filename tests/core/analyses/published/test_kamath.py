"""Kamath (1987): the models of Appendices A and B, Tables 4.1, 4.2 and 5.2."""

import numpy as np
import pytest

from core.analyses.published import kamath
from core.analyses.spectra.bands import POINTS, RATE_HZ, band_powers
from core.errors import DawsonError
from core.statistics.discriminants import Costs, Discriminant, FisherFunction, log_likelihood_ratio
from core.statistics.groups import Summary, student_t
from core.statistics.validation import Confusion, held_out_margins
from tests.support.cohorts import rows_of, training_set

STAKES = Costs(kamath.PRIOR_ABNORMAL)
LATENCY, BANDS = (kamath.LATENCY_NORMAL, kamath.LATENCY_ABNORMAL), (kamath.BAND_NORMAL, kamath.BAND_ABNORMAL)


def fisher(model):
    return FisherFunction.between(*model, lost_degrees=1)


def threshold(normal, abnormal):
    return 2 * STAKES.threshold + abnormal.log_determinant - normal.log_determinant


def test_the_entered_models_are_those_of_the_appendices(shared_data):
    folder = shared_data / "published/kamath-1987"
    means, covariances = rows_of(folder / "class_means.csv"), rows_of(folder / "class_covariances.csv")
    for domain, model in (("time", LATENCY), ("frequency", BANDS)):
        for name, group in zip(("normal", "abnormal"), model, strict=True):
            own = [
                [row for row in rows if (row["domain"], row["class"]) == (domain, name)]
                for rows in (means, covariances)
            ]
            assert group.mean == pytest.approx([float(row["mean"]) for row in own[0]])
            assert group.covariance.ravel() == pytest.approx([float(row["covariance"]) for row in own[1]])


def test_the_latency_model():
    assert np.exp([group.log_determinant for group in LATENCY]) == pytest.approx([6.116e-6, 3.466e-4], rel=1e-3)
    assert threshold(*LATENCY) == pytest.approx(4.278, abs=0.01)
    assert fisher(LATENCY).coefficients == pytest.approx([-4.670, -0.753, -1.196], abs=0.01)
    assert fisher(LATENCY).cut_off == pytest.approx(-35.536, abs=0.01)


def test_the_band_model():
    assert (threshold(*BANDS), fisher(BANDS).cut_off) == pytest.approx((-0.156, 4.306), abs=0.01)


@pytest.mark.parametrize(
    ("model", "case", "figures", "abnormal"),
    [
        (LATENCY, (5.72, 4.82, 3.60), (3.991, 1.894, 0.252, -34.648), False),
        (LATENCY, (6.30, 5.32, 4.04), (16.582, 0.999, 0.997, -38.259), True),
        (BANDS, (14712.3, 7819.9, 2718.4), (0.274, 3.231, 0.198, 5.074), False),
        (BANDS, (20228.1, 4614.0, 692.1), (7.342, 2.179, 0.935, 1.971), True),
    ],
)
def test_both_classifiers_agree_on_the_worked_examples(model, case, figures, abnormal):
    posterior, score = STAKES.posterior(log_likelihood_ratio(*model, case)[0]), fisher(model).scores(case)[0]
    assert (*(group.distance2(case)[0] for group in model), posterior, score) == pytest.approx(figures, abs=0.01)
    assert (Discriminant("bayes", *model, STAKES).margins(case)[0] > 0) == abnormal
    assert (score < fisher(model).cut_off) == abnormal


def test_very_short_latencies_are_abnormal_to_bayes_but_normal_to_fisher():
    assert Discriminant("bayes", *LATENCY, STAKES).margins([5.0, 4.3, 3.2])[0] > 0
    assert fisher(LATENCY).scores([5.0, 4.3, 3.2])[0] > fisher(LATENCY).cut_off


def test_the_indices_of_table_4_1():
    confusion = Confusion(true_positives=59, false_positives=10, false_negatives=15, true_negatives=88)
    percents = [share.percent for share in confusion.indices.values()]
    assert percents == pytest.approx([85.47, 79.73, 89.80, 85.51, 85.44], abs=0.01)


@pytest.mark.parametrize(
    ("model", "sizes", "percents"), [(LATENCY, (98, 74), (86.2, 81.2)), (BANDS, (46, 61), (77.2, 77.3))]
)
def test_leave_one_out_on_cohorts_drawn_from_the_models(model, sizes, percents):
    rng = np.random.default_rng(0)
    cohorts = [
        training_set(*(rng.multivariate_normal(g.mean, g.covariance, n) for g, n in zip(model, sizes, strict=True)))
        for _ in range(100)
    ]
    found = [
        np.mean([(held_out_margins(cases, method, STAKES) > 0) == cases.abnormal for cases in cohorts])
        for method in ("bayes", "fisher")
    ]
    assert 100 * np.array(found) == pytest.approx(percents, abs=1.5)


@pytest.mark.parametrize("method", ["bayes", "fisher"])
def test_intervals_classify_as_latencies_do_and_both_together_are_refused(method):
    rng, usual = np.random.default_rng(1), np.array([1.7, 2.8, 3.9, 5.1, 5.7])
    groups = rng.normal(usual, 0.17, (98, 5)), rng.normal(usual * 1.04, 0.3, (74, 5))
    latencies = held_out_margins(training_set(*groups), method, STAKES)
    intervals = held_out_margins(training_set(*(np.diff(g, prepend=0) for g in groups)), method, STAKES)
    assert intervals == pytest.approx(latencies)
    with pytest.raises(DawsonError, match="x6 follows exactly from x1 and x5"):
        held_out_margins(training_set(*(np.column_stack([g, g[:, 4] - g[:, 0]]) for g in groups)), method, STAKES)


def test_band_powers_of_three_tones_whatever_the_gain_and_offset():
    times_s = np.arange(POINTS) / RATE_HZ
    tones = sum(size * np.sin(2 * np.pi * hz * times_s) for hz, size in ((200, 1), (500, 0.7), (900, 0.45)))
    for samples in (tones, 7 * tones + 3):
        assert band_powers(samples) == pytest.approx([15991.1, 6881.3, 2616.6, 317.3, 279.5], abs=0.5)


def test_pooled_t_of_table_5_2(shared_data):
    groups = {}
    for row in rows_of(shared_data / "published/kamath-1987/band_powers.csv"):
        groups.setdefault(row["group"], []).append(Summary(int(row["n"]), float(row["mean"]), float(row["sd"])))
    normal, *patients = groups.values()
    assert [(own.mean, own.deviation) for own in normal] == [band[2:] for band in kamath.BANDS]
    found = [student_t(*pair)[0] for group in patients for pair in zip(normal, group, strict=True)]
    assert found == pytest.approx([-4.06, 2.42, 5.15, 3.16, 0.63, -5.10, 3.00, 7.22, 5.02, 2.37], abs=0.01)
