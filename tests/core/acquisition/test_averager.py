import tracemalloc

import numpy as np
import pytest

from core.acquisition.averager import Averager
from core.acquisition.rejection import CLIPPED, INCOMPLETE, TOO_LARGE, Rejection
from core.acquisition.schedule import Schedule, arm_delay_ms, mains_cancelling_interval_s
from core.acquisition.sweeps import AmplifierFilter
from core.protocol.recording import Stimulus, StimulusClass, Sweep
from tests.support.sweeps import averaged, bursty_noise, mouse_sweeps, rms

TIMES_MS = np.arange(320) / 16
RESPONSE = np.sin(2 * np.pi * TIMES_MS / 5)


def rules(**settings):
    return Sweep(length_ms=20, rate_hz=16_000, **settings)


def test_the_plain_average_its_halves_and_noise_are_those_of_numpy():
    sweeps = 1e6 + np.random.default_rng(0).normal(size=(101, 320))
    average = averaged(sweeps)
    np.testing.assert_allclose(average.mean[0], sweeps.mean(axis=0), atol=1e-8, rtol=0)
    np.testing.assert_allclose(average.halves[:, 0], [sweeps[::2].mean(0), sweeps[1::2].mean(0)], atol=1e-8, rtol=0)
    assert average.noise_uv[0] == pytest.approx(np.sqrt(sweeps.var(axis=0, ddof=1).mean() / 101))


@pytest.mark.parametrize("weighting", ["plain", "noise"])
def test_noise_falls_as_the_root_of_the_count_and_is_estimated_so(weighting):
    rng, counts = np.random.default_rng(1), [16, 64, 256, 1024]
    averages = [averaged(RESPONSE + rng.normal(0, 10, (count, 320)), weighting) for count in counts]
    left_uv = [rms(average.mean[0] - RESPONSE) for average in averages]
    assert np.polyfit(np.log(counts), np.log(left_uv), 1)[0] == pytest.approx(-0.5, abs=0.03)
    assert [average.noise_uv[0] for average in averages] == pytest.approx(10 / np.sqrt(counts), rel=0.04)


def test_weighting_beats_plain_on_bursts_and_keeps_the_size_of_the_response():
    sweeps = RESPONSE + bursty_noise(np.random.default_rng(2), 600, 320)
    plain, weighted = averaged(sweeps).mean[0], averaged(sweeps, "noise").mean[0]
    assert rms(weighted - RESPONSE) < 0.5 * rms(plain - RESPONSE)
    assert weighted @ RESPONSE / (RESPONSE @ RESPONSE) == pytest.approx(1, abs=0.02)


def test_weighting_is_no_worse_on_real_sweeps(real):
    for sweeps in mouse_sweeps(real).values():
        plain, weighted = (averaged(sweeps, weighting) for weighting in ("plain", "noise"))
        assert weighted.noise_uv[0] <= plain.noise_uv[0]
    silent = mouse_sweeps(real)[0]  # Whatever is left at 0 dB is noise.
    assert rms(averaged(silent, "noise").mean) <= rms(averaged(silent).mean)


def test_a_dead_input_does_not_take_over_a_weighted_average():
    sweeps = RESPONSE + np.random.default_rng(3).normal(size=(200, 320))
    sweeps[50:120] = 0
    assert averaged(sweeps, "noise").mean[0] @ RESPONSE / (RESPONSE @ RESPONSE) == pytest.approx(1, abs=0.03)


def test_alternating_polarity_cancels_the_artifact_even_when_one_polarity_is_rejected_more():
    averager, artifact = Averager(rules(reject_uv=100), TIMES_MS, balanced=True), 20 * np.exp(-TIMES_MS)
    for number in range(40):
        averager.add(RESPONSE + (-1) ** number * artifact + 500 * (number % 4 == 1), number % 2)
    average = averager.average()
    assert (average.accepted, average.rejections) == (30, {TOO_LARGE: 10})
    np.testing.assert_allclose([average.mean[0], *average.halves[:, 0]], [RESPONSE] * 3, atol=1e-9)


def test_memory_does_not_grow_with_the_sweeps():
    averager, rng = Averager(rules(weighting="noise"), TIMES_MS), np.random.default_rng(4)
    tracemalloc.start()
    held = []
    for _ in range(2):
        for _ in range(150):
            averager.add(rng.normal(size=320))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 10 * RESPONSE.nbytes


def test_ramakrishnan_accepts_40_of_320_samples_over_the_limit_and_rejects_41():
    rejection = Rejection(rules(reject_uv=100, reject_fraction=0.125), TIMES_MS)
    reasons = [rejection.reason(101.0 * (np.arange(320) < over)[np.newaxis]) for over in (40, 41)]
    assert reasons == ["", TOO_LARGE]


def test_the_limit_is_twice_the_baseline_peak_but_not_below_its_floor():
    rejection = Rejection(rules(reject_uv=100, reject_baseline_factor=2), TIMES_MS)
    rejection.set_baseline(2)
    assert rejection.limit_uv == 100
    rejection.set_baseline(80)
    assert rejection.limit_uv == 160


def test_roberts_rejects_more_than_two_clipped_stretches():
    rejection, sweep = Rejection(rules(reject_clipped_stretches=2), TIMES_MS), np.zeros((1, 320))
    stretches = [((np.arange(320) // 20) % 2 == 0) & (np.arange(320) < 40 * n) for n in (2, 3)]
    assert [rejection.reason(sweep, clipped[np.newaxis]) for clipped in stretches] == ["", CLIPPED]


def test_the_stimulus_artifact_rejects_nothing_but_a_gap_does():
    rejection = Rejection(rules(reject_uv=100, artifact_ms=1), TIMES_MS)
    assert rejection.reason(5000.0 * (TIMES_MS < 1)[np.newaxis]) == ""
    assert rejection.reason(np.where(TIMES_MS < 1, np.nan, 0)[np.newaxis]) == INCOMPLETE


def pulses(count, mains_hz=50, **stimulus):
    schedule = Schedule(Stimulus(**stimulus), mains_hz, 0.0, np.random.default_rng(5))
    return [schedule.take(1.0) for _ in range(count)]


def test_the_published_intervals_and_delay():
    assert mains_cancelling_interval_s(2, 50) == pytest.approx(0.510)
    assert mains_cancelling_interval_s(2, 60) == pytest.approx(0.50833, abs=1e-5)
    assert arm_delay_ms(700) == pytest.approx(7.5)


@pytest.mark.parametrize(("mains_hz", "jitter"), [(50, 0), (60, 0), (50, 0.3)])
def test_hum_cancels_over_sixteen_sweeps(mains_hz, jitter):
    def hum_left(**stimulus):
        starts_s = np.array([[pulse.at_s] for pulse in pulses(16, mains_hz, rate_hz=2, **stimulus)])
        return np.abs(np.sin(2 * np.pi * mains_hz * (starts_s + TIMES_MS / 1000)).mean(axis=0)).max()

    assert hum_left(cancel_mains=True, jitter=jitter) < 1e-9
    assert hum_left() == pytest.approx(1, abs=1e-3)


def test_jitter_stays_within_its_fraction():
    intervals_s = np.diff([pulse.at_s for pulse in pulses(500, rate_hz=10, jitter=0.2)])
    assert (intervals_s.min(), intervals_s.mean(), intervals_s.max()) == pytest.approx((0.08, 0.1, 0.12), abs=0.002)


def test_targets_come_at_their_probability_and_never_twice_running():
    classes = (StimulusClass(name="T", probability=0.2), StimulusClass(name="n", probability=0.8))
    labels = "".join(pulse.label for pulse in pulses(5000, classes=classes))
    assert labels.count("T") / 5000 == pytest.approx(0.2, abs=0.015)
    assert "TT" not in labels


def test_the_filter_is_3_db_down_at_its_edges_however_the_signal_is_divided():
    tones = np.sin(2 * np.pi * np.array([[100], [550], [3000]]) * np.arange(25_000) / 25_000)
    whole, in_blocks = AmplifierFilter(25_000, 100, 3000)(tones), AmplifierFilter(25_000, 100, 3000)
    np.testing.assert_allclose(np.hstack([in_blocks(b) for b in np.array_split(tones, 37, axis=1)]), whole, atol=1e-12)
    assert whole[:, 5000:].std(axis=1) * np.sqrt(2) == pytest.approx([0.707, 1, 0.707], abs=0.005)
