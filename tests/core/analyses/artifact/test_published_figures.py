"""The fan filter and the separation against Yazdani (2006) and an independent computation of its cases."""

import csv

import numpy as np
import pytest
from scipy import signal

from core.analyses.artifact.fan import fan_filter, fan_kernel, velocity_filter
from core.analyses.artifact.metrics import prd, score
from core.analyses.artifact.separation import separate
from tests.support.array_cases import WINDOWS, array_case

OFFSETS_MM = 5.0 * np.arange(-5, 6)


@pytest.fixture(scope="module")
def case():
    return array_case()


def scores(case, cleaned):
    return score(case.times_ms, case.rows[5], cleaned, WINDOWS, case.truth)


def separated(case):
    return separate(case.rows, case.rate_hz, OFFSETS_MM, np.count_nonzero(case.times_ms < WINDOWS.early_ms))


def test_the_generated_case_is_the_reference_one(case, shared_data):
    table = np.genfromtxt(shared_data / "published/yazdani-2006/simulated-11-channel.csv", delimiter=",", names=True)
    for kind, rows in (("mixture", case.rows), ("clean", case.clean)):
        assert np.abs(rows - [table[f"{kind}_{n:02}"] for n in range(1, 12)]).max() < 0.005


def test_the_kernel_has_the_closed_forms_weights_and_is_symmetric():
    kernel = fan_kernel(11)
    assert kernel.shape == (21, 101)
    assert [kernel[10, 50], kernel[9, 50], kernel[10, 51]] == pytest.approx([0.499, -0.2026, 0.2025], abs=0.002)
    assert np.allclose(kernel, kernel[::-1])
    assert np.allclose(kernel, kernel[:, ::-1])


def test_one_pass_leaves_most_of_a_constant():
    assert fan_filter(np.ones((11, 660)), 1)[5, 330] == pytest.approx(0.867, abs=0.003)


@pytest.mark.parametrize("shape", [(11, 660), (4, 37), (3, 101)])
def test_passes_equal_scipys_convolution_cropped_each_time(shape):
    rows = expected = np.random.default_rng(0).normal(size=shape)
    for _ in range(3):
        expected = signal.fftconvolve(expected, fan_kernel(shape[0]), "same")
    assert np.allclose(fan_filter(rows, 3), expected)


@pytest.mark.parametrize(("channels", "expected"), [(21, 18.2), (11, 27.0)])
def test_the_sinc_study(channels, expected):
    times_ms = (np.arange(501) - 250) / 25
    slow = np.sinc(10.4 * (times_ms - 0.1 * np.arange(channels)[:, None]))
    cleaned = fan_filter(np.sinc(10.4 * times_ms) + slow, 1)
    assert prd(slow[channels // 2], cleaned[channels // 2]) == pytest.approx(expected, abs=1)


def test_the_error_before_filtering_and_after_one_pass(case):
    raw = scores(case, case.rows[5])
    assert (raw.q1, raw.q2) == pytest.approx((978.0, 137.0), abs=0.5)
    assert 450 < scores(case, fan_filter(case.rows, 1)[5]).q1 < 465


def test_200_passes_recover_the_response_without_delay(case):
    cleaned = fan_filter(case.rows, 200)[5]
    found = scores(case, cleaned)
    assert found.q1 == pytest.approx(27.3, abs=1)
    assert found.q2 == pytest.approx(17.7, abs=0.5)
    assert found.rho1 == pytest.approx(85, abs=6)
    assert np.argmax(signal.correlate(cleaned, case.truth)) == len(cleaned) - 1


def test_the_filter_distorts_a_response_that_has_no_artifact(case):
    assert prd(case.truth, fan_filter(case.clean, 200)[5]) == pytest.approx(21.4, abs=0.5)


def test_the_order_of_the_channels_does_not_matter_to_the_filter(case):
    assert np.abs(fan_filter(case.rows[::-1], 200)[5] - fan_filter(case.rows, 200)[5]).max() < 1e-9


def test_the_cut_off_decides_whether_a_wave_is_kept():
    fast = array_case(velocity=150, centre_mm=600)
    kept, lost = (velocity_filter(fast.clean, fast.rate_hz, 5, cutoff, 200)[5] for cutoff in (660, 110))
    assert lost.std() < 0.1 * fast.truth.std() < 0.2 * kept.std()


def test_the_separation_recovers_the_response_and_its_velocity(case):
    found = separated(case)
    assert prd(case.truth, found.response) < 2
    assert found.velocity_m_s == pytest.approx(50, abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_the_separation_allows_for_unequal_artifacts(seed):
    varied = array_case("A", seed)
    assert prd(varied.truth, separated(varied).response) < 6


@pytest.mark.parametrize(
    ("name", "means"),
    [("table-6-1-velocity-filter", (10.100, 6.027, 0.147)), ("table-6-2-anc", (19.729, 9.171, 50.876))],
)
def test_the_means_of_the_published_subjects(shared_data, name, means):
    with (shared_data / f"published/yazdani-2006/{name}-subjects.csv").open() as file:
        rows = [[float(row[f"rho{n}"]) for n in (1, 2, 3)] for row in csv.DictReader(file)]
    assert np.mean(rows, axis=0) == pytest.approx(means, abs=0.001)
