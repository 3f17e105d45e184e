"""Present, absent or inconclusive."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from core.measure.detection.sequential import _feature_basis, hotelling_p
from core.measure.propose import propose
from core.review import Status
from tests.benchmarks.measure import NOISE_BANDS_HZ, falsely_present, falsely_present_while_watching, noise_study
from tests.support.examples import baep_study


def statuses(study, change=lambda samples: samples):
    traces = [replace(t, samples=change(t.samples), halves=None) for t in study.traces]
    return {verdict.status for verdict in propose(study.with_traces(traces)).verdicts}


def test_hotelling_agrees_with_the_textbook_formula():
    sweeps = np.random.default_rng(0).normal(size=(60, 90)) + 0.12 * np.sin(np.arange(90) / 4)
    features = sweeps @ _feature_basis(90, 60)
    (n, k), mean = features.shape, features.mean(axis=0)

    t2 = n * mean @ np.linalg.solve(np.cov(features.T), mean)

    assert hotelling_p(sweeps) == pytest.approx(stats.f.sf(t2 * (n - k) / (k * (n - 1)), k, n - k))


@pytest.mark.parametrize("name", NOISE_BANDS_HZ)
def test_noise_is_seldom_called_present(name):
    assert falsely_present(name, 100) <= 0.01


def test_watching_noise_average_does_not_raise_the_false_alarms():
    ours, plain = falsely_present_while_watching(100, planned=100)

    assert ours <= 0.01 < plain


def test_quiet_noise_is_absent_and_loud_noise_inconclusive():
    studies = [noise_study("baep", np.random.default_rng(seed)) for seed in range(20)]

    quiet = [statuses(study, lambda samples: samples / 10).pop() for study in studies]
    loud = [statuses(study, lambda samples: samples * 3).pop() for study in studies]

    assert quiet.count(Status.ABSENT) >= 16  # One in ten looks suggestive by chance, and stays inconclusive.
    assert set(loud) == {Status.INCONCLUSIVE}


def test_a_sweep_too_short_for_a_delayed_response_cannot_show_absence():
    study = noise_study("baep", np.random.default_rng(1))

    assert statuses(study, lambda samples: samples[:170] / 10) == {Status.INCONCLUSIVE}


def test_a_run_imported_twice_does_not_confirm_itself():
    study = baep_study()
    run = study.traces[0]

    assert statuses(replace(study, traces=study.traces[:2])) == {Status.PRESENT}
    assert statuses(replace(study, traces=(run, replace(run, id="copy")))) == {Status.INCONCLUSIVE}
