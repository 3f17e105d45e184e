"""Figures for the filter and the Dispersion Figure of Roberts (1984)."""

import numpy as np
import pytest

from core.analyses.ripples.ripple_filter import dispersion_figure, gains, ripple_filter
from core.errors import DawsonError

N = np.arange(1000)


def test_the_gain_has_a_sharp_lower_edge_and_a_blackman_upper_one():
    gain = gains(300, 2500)
    assert not gain[:6].any()
    assert gain[6:51] == pytest.approx(1)
    assert gain[51:55] == pytest.approx([0.8492, 0.5098, 0.2008, 0.0402], abs=5e-4)
    assert gain[55:] == pytest.approx(0)


@pytest.mark.parametrize(("hz", "height"), [(1000, 1.0), (300, 0.7449), (2500, 0.7287), (100, 0.0003)])
def test_a_cosine_keeps_its_known_height_at_the_centre(hz, height):
    assert ripple_filter(np.cos(2 * np.pi * hz * (N - 484) / 50_000))[484] == pytest.approx(height, abs=5e-4)


@pytest.mark.parametrize("window", ["blackman", "flat-top"])
def test_an_impulse_stays_in_place_and_spreads_symmetrically(window):
    filtered = ripple_filter((N == 484).astype(float), window=window)
    assert filtered.argmax() == 484
    assert filtered[484] == pytest.approx(0.0910, abs=5e-4)
    assert filtered[484:900] == pytest.approx(filtered[484:68:-1], abs=1e-12)


def test_only_the_flat_topped_window_keeps_amplitudes_away_from_the_centre():
    tone = np.cos(2 * np.pi * 1000 * (N - 200) / 50_000)
    assert ripple_filter(tone, window="flat-top")[200] == pytest.approx(1, abs=0.01)
    assert ripple_filter(tone)[200] < 0.25


def test_a_narrow_band_has_no_taper_and_an_impossible_one_is_refused():
    assert np.flatnonzero(gains(1000, 1200)).tolist() == [20, 21, 22, 23, 24, 25]
    with pytest.raises(DawsonError, match="must run upward"):
        gains(2500, 300)


@pytest.mark.parametrize(("size", "figure", "within"), [(0.1, 0.01861, 2e-5), (0.2, 0.07444, 2e-5), (0, 0, 1e-8)])
def test_dispersion_of_two_tones_whatever_the_gain_and_offset(size, figure, within):
    tones = np.sin(2 * np.pi * 5 * N / 1024) + size * np.sin(2 * np.pi * 30 * N / 1024)
    assert dispersion_figure(tones) == pytest.approx(figure, abs=within)
    assert dispersion_figure(7 * tones + 3) == pytest.approx(figure, abs=within)
