import numpy as np
import pytest

from core.analyses.emg.jitter import Pair, mean_consecutive_difference
from core.analyses.emg.munix import Size, fit_of
from core.errors import DawsonError
from core.study import Study
from core.trace import Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.cohorts import analysed


def study_of(*traces):
    return Study(protocol=shipped_protocol("emg"), traces=traces)


def test_mean_consecutive_difference_ignores_a_slow_drift():
    assert mean_consecutive_difference(np.array([800.0, 830, 810, 850, 820])) == 30
    assert mean_consecutive_difference(800 + 5 * np.arange(50.0)) == 5


def test_variation_that_follows_the_firing_rate_is_no_jitter():
    firing_ms = np.random.default_rng(1).uniform(80, 120, 60)
    assert Pair(800 + 3 * firing_ms, firing_ms, 0).jitter_us < 3


def test_jitter_is_timed_between_samples_and_blocking_is_counted():
    rng, times_ms = np.random.default_rng(1), np.arange(100_000) / 25
    firsts_ms, intervals_ms = 30 + 60 * np.arange(65) + rng.uniform(0, 9, 65), rng.normal(1.2, 0.025, 65)
    samples, is_blocked = rng.normal(0, 3, len(times_ms)), np.arange(65) % 20 == 10
    for places_ms, size_uv in ((firsts_ms, 800), ((firsts_ms + intervals_ms)[~is_blocked], 400)):
        for place_ms in places_ms:
            near = slice(round(25 * place_ms) - 30, round(25 * place_ms) + 30)
            x = (times_ms[near] - place_ms) / 0.15
            samples[near] += size_uv * (x * x - 1) * np.exp(-x * x / 2)
    study = study_of(Trace(samples=samples, rate_hz=25_000))
    result = analysed("jitter", study, trigger_uv=-600)
    true_us = 1000 * mean_consecutive_difference(intervals_ms[~is_blocked][1:])
    assert result.values["jitter"].number == pytest.approx(true_us, abs=2)
    assert result.tables[0].rows[0][-1].text == "3"
    with pytest.raises(DawsonError, match="0 pass the trigger"):
        analysed("jitter", study, trigger_uv=-5000)


def test_munix_of_the_worked_example():
    fit = fit_of(Size(40, 200), [Size(64, 5.12), Size(100, 10), Size(400, 80), Size(30, 1)])
    assert fit.counts.tolist() == pytest.approx([62.5, 50, 25])
    assert (fit.factor, fit.exponent, fit.index) == pytest.approx((500, -0.5, 111.8), abs=0.01)


def test_munix_and_musix_from_signals_on_the_example_s_curve():
    # A 10 mV spike on a plateau gives the response its area and power; a burst of square wave, an epoch.
    response = np.zeros(5000)
    response[500], response[501:1301] = -10_000, -4988
    efforts = []
    for area, power in ((49, 3.43), (64, 5.12), (100, 10)):
        epoch, count = np.zeros(5000), round(5 * area**2 / power)
        epoch[:count] = 1000 * power / area * (-1.0) ** np.arange(count)
        efforts.append(Trace(samples=epoch, rate_hz=10_000))
    values = analysed("munix", study_of(Trace(samples=response, rate_hz=100_000), *efforts)).values
    assert (values["munix"].number, values["musix"].number) == pytest.approx((111.8, 89.4), rel=0.005)
    assert values["munix"].doubtful
    with pytest.raises(DawsonError, match="one maximal response"):
        analysed("munix", study_of(*efforts))
