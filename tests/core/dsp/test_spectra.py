import numpy as np
import pytest
from scipy import signal

from core.dsp.filters import smooth
from core.dsp.resampling import resampled
from core.dsp.spectra import blackman_tukey, burg, periodogram, tukey_window
from core.trace import Trace

RATE_HZ = 25_600
TIMES_S = np.arange(256) / RATE_HZ
TONES = sum(size * np.sin(2 * np.pi * hz * TIMES_S) for hz, size in ((200, 1), (500, 0.7), (900, 0.45)))
NOISY = TONES + np.random.default_rng(0).normal(0, 0.05, 256)


def peaks_hz(spectrum):
    tops = spectrum.frequencies_hz[signal.find_peaks(spectrum.density)[0]]
    return tops[tops < 1500].tolist()


def test_blackman_tukey_finds_three_tones_and_keeps_their_power():
    spectrum = blackman_tukey(TONES, RATE_HZ)
    assert peaks_hz(spectrum)[:3] == [200, 500, 900]
    two_sided = 2 * spectrum.density.sum() - spectrum.density[0] - spectrum.density[-1]
    assert 50 * two_sided == pytest.approx(0.84625, abs=1e-6)


def test_burg_resolves_the_tones_at_order_42_but_not_at_15():
    models, grid = burg(NOISY, 42), np.arange(0, 3000, 5.0)
    found = np.array(peaks_hz(models[41].spectrum(RATE_HZ, grid)))
    assert all(np.abs(found - hz).min() <= 50 for hz in (200, 500, 900))
    assert len(peaks_hz(models[14].spectrum(RATE_HZ, grid))) <= 2


def test_burg_on_eight_samples():
    model = burg(np.array([1.0, 2, 3, 4, 3, 2, 1, 0]), 2)[-1]
    assert (*model.coefficients, model.error_uv2) == pytest.approx((-1.1533, 0.8260, 0.2865), abs=1e-4)
    assert model.final_prediction_error == pytest.approx(model.error_uv2 * 11 / 5)


@pytest.mark.parametrize("order", [2, 15, 42])
def test_burg_agrees_with_statsmodels(order):
    from statsmodels.regression.linear_model import burg as their_burg

    assert burg(NOISY, order)[-1].coefficients == pytest.approx(-their_burg(NOISY, order)[0], abs=1e-8)


def test_a_sine_has_its_power_at_its_frequency():
    sine = 10 * np.sin(2 * np.pi * 1500 * np.arange(333) * 60e-6)
    spectrum = periodogram(sine, 1 / 60e-6)
    assert spectrum.peak_hz == pytest.approx(1497.4, abs=0.05)
    assert spectrum.total_uv2 == pytest.approx(50, abs=0.1)
    assert spectrum.density == pytest.approx(signal.periodogram(sine, 1 / 60e-6, tukey_window(333), 512)[1])
    assert tukey_window(333) == pytest.approx(signal.windows.tukey(333, 0.2))


def test_trials_are_averaged_as_power_so_opposite_ones_do_not_cancel():
    assert periodogram(np.array([TONES, -TONES]), RATE_HZ).density == pytest.approx(periodogram(TONES, RATE_HZ).density)


def test_fifteen_smoothing_passes_spread_an_impulse():
    spread = smooth((np.arange(101) == 50).astype(float), 15)
    assert (spread.max(), spread.sum()) == pytest.approx((0.12458, 1), abs=1e-5)


def test_resampling_keeps_a_high_tone_and_does_not_fold_one_that_is_too_high():
    def tone(hz, rate_hz, count, start_ms=0.0):
        return np.sin(2 * np.pi * hz * (start_ms / 1000 + np.arange(count) / rate_hz))

    raised = resampled(Trace(samples=tone(2500, 10_000, 400), rate_hz=10_000), 7.01, 50_000, 1000)
    assert raised == pytest.approx(tone(2500, 50_000, 1000, 7.01), abs=2e-3)
    assert np.abs(resampled(Trace(samples=tone(7000, 50_000, 3000), rate_hz=50_000), 5, 7500, 300)).max() < 2e-3
