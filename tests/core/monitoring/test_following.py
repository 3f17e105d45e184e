from dataclasses import replace

import numpy as np
import pytest

from core.entries.monitoring import Change, State
from core.measure.curves import blurred
from tests.support.monitored import EAR, HAND, SCALP, Theatre, average, bump


@pytest.mark.parametrize(("shift_ms", "percent"), [(-0.4, 120), (0.03, 100), (0.77, 60), (2.0, 30)])
def test_the_delay_and_size_of_a_response_are_found(shift_ms, percent):
    theatre = Theatre()
    theatre.see(6 + shift_ms, 0.004 * percent)
    assert theatre.trend.shift_ms[-1] == pytest.approx(shift_ms, abs=0.03)
    assert theatre.trend.percent[-1] == pytest.approx(percent, abs=3)


def test_the_marker_stays_on_wave_five_when_wave_four_outgrows_it():
    theatre, trace = Theatre(), average(EAR, 6, 0.4, fourth=1.2)
    theatre.take(trace)
    assert trace.times_ms[trace.samples.argmax()] < 5.5
    assert abs(theatre.trend.shift_ms[-1]) < 0.1


def test_wave_five_is_followed_when_it_alone_is_delayed():
    def with_third(latency_ms):
        trace = average(EAR, latency_ms, 0.4)
        third = 0.3 * bump(trace.times_ms, 3.9, 0.2) - 0.2 * bump(trace.times_ms, 4.4, 0.15)
        return replace(trace, samples=trace.samples + third)

    theatre = Theatre()
    theatre.take(with_third(6))
    theatre.record = theatre.editor.with_baseline_at(EAR, -1)
    theatre.take(with_third(7.3))
    assert theatre.trend.shift_ms[-1] == pytest.approx(1.3, abs=0.1)


def test_an_artifacts_tail_does_not_move_the_reading():
    theatre, trace = Theatre(SCALP), average(SCALP, 21, 1.6)
    theatre.take(replace(trace, samples=trace.samples + 30 * np.exp(-np.maximum(trace.times_ms, 0) / 5)))
    assert theatre.trend.shift_ms[-1] == pytest.approx(1, abs=0.1)
    assert theatre.trend.percent[-1] == pytest.approx(80, abs=10)


def test_noise_in_the_responses_own_band_does_not_pass_for_it():
    theatre, rng = Theatre(), np.random.default_rng(1)
    for _ in range(30):
        theatre.take(replace(average(EAR, 6, 0), samples=blurred(rng.normal(0, 0.5, 300), 5)))
    assert (theatre.trend.percent[1:] > 50).sum() <= 2


@pytest.mark.parametrize(
    ("key", "size_uv", "noise", "state", "warning"),
    [
        (EAR, 0, 0.05, State.ABSENT, Change.LOST),
        (EAR, 0, 3.0, State.NOISY, Change.SIGNAL),
        (EAR, 0.4, 3.0, State.NOISY, Change.SIGNAL),
        (EAR, 0, 0, State.FLAT, Change.SIGNAL),
        (EAR, 0, 1e-5, State.FLAT, Change.SIGNAL),
        (HAND, 0, 0.005, State.ABSENT, Change.LOST),
        (HAND, 0, 0.3, State.NOISY, Change.SIGNAL),
    ],
)
def test_a_lost_signal_is_told_from_a_lost_response(key, size_uv, noise, state, warning):
    theatre = Theatre(key)
    theatre.see(6, size_uv, times=3, noise=noise)
    assert (theatre.trend.states[-1], theatre.warnings) == (state, [warning])
    assert np.isnan(theatre.trend.shift_ms[-1])
    assert np.isnan(theatre.trend.percent[-1]) if state.is_gap else theatre.trend.percent[-1] == 0


def test_a_small_response_in_noise_is_faint_and_not_lost():
    theatre, trace = Theatre(), average(EAR, 6, 0.13)
    hum = 0.1 * np.sin(2 * np.pi * trace.times_ms / 0.6)
    for _ in range(2):
        theatre.take(replace(trace, samples=trace.samples + hum))
    assert (theatre.trend.states[-1], theatre.warnings) == (State.FAINT, [Change.AMPLITUDE])


def test_a_muscle_response_is_measured_from_its_onset_and_from_peak_to_peak():
    theatre = Theatre(HAND)
    theatre.see(25, 200, noise=0.002)
    reading = theatre.series.average(-1).reading
    assert (reading.latency_ms, reading.amplitude_uv) == (pytest.approx(25, abs=0.5), pytest.approx(200, rel=0.05))
    assert theatre.warnings == []


def test_an_average_at_another_sampling_rate_is_followed_and_kept_as_it_is():
    theatre, trace = Theatre(), average(EAR, 6.5, 0.4)
    theatre.take(replace(trace, samples=trace.samples[::2], rate_hz=10_000))
    assert theatre.trend.shift_ms[-1] == pytest.approx(0.5, abs=0.03)
    assert theatre.series.average(-1).samples.tolist() == trace.samples[::2].tolist()
