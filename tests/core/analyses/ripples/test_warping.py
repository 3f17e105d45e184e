"""The warp and the Standard Wave of Roberts (1984), against known figures and a plain loop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.analyses.ripples.ripple_filter import ripple_filter
from core.analyses.warping.averaging import warped_average
from core.analyses.warping.warping import cost_matrix, decimated, warp

N, T = np.arange(1000), np.arange(100)


def g(u):
    return 0.15 * np.exp(-(u**2) / 450) * np.cos(2 * np.pi * u / 11)


def centred(wave):
    return wave - wave.mean()


B = centred(g(T - 50))


def plain_warp(a, b, alpha):
    """Appendix 3, cell by cell."""
    size = len(a)
    value, pointer, run = [[0.0] * size for _ in range(size + 1)], {}, [0] * size
    for t in reversed(range(size)):
        for i in range(size):
            best, to = a[i] * b[t] - alpha * (2 * run[i] + 1) + value[t + 1][i], i
            for j in range(i + 1, min(i + 4, size - 1) + 1):
                if (tried := b[t] * sum(a[i:j]) - alpha * (j - i - 1) ** 2 + value[t + 1][j]) > best:
                    best, to = tried, j
            if i + 4 > size - 1 and best < 0:
                best, to = 0.0, None
            value[t][i], pointer[t, i], run[i] = best, to, run[i] + 1 if to == i else 0
    starts = [(0, i) for i in range(size)] + [(t, 0) for t in range(size)]
    t, i = max(starts, key=lambda cell: value[cell[0]][cell[1]])
    score, path = value[t][i], [np.nan] * size
    while t < size and i is not None:
        path[t], i, t = i, pointer[t, i], t + 1
    return score, path


@given(st.integers(0, 10_000), st.integers(2, 45), st.sampled_from([0.001, 0.0075, 0.1]))
def test_score_and_path_are_those_of_the_plain_recursion(seed, size, alpha):
    a, b = np.random.default_rng(seed).normal(0, 0.1, (2, size))
    score, path = plain_warp(a.tolist(), b.tolist(), alpha)
    found = warp(a, b, alpha)
    assert found.score_uv2 == pytest.approx(score, abs=1e-12)
    np.testing.assert_array_equal(found.path, path)


def test_the_batched_costs_are_those_of_single_warps():
    waves = np.random.default_rng(1).normal(0, 0.1, (11, 30))
    expected = [[1 / plain_warp(a.tolist(), b.tolist(), 0.0075)[0] for b in waves[:10]] for a in waves]
    assert cost_matrix(waves, waves[:10]) == pytest.approx(np.array(expected))


def test_a_small_warp_by_hand():
    one, other = np.array([0.0, 1, 1, 0, -1, 0]), np.array([0.0, 0, 1, 0, -1, 0])
    for found in (warp(one, other, 0.5), warp(other, one, 0.5)):
        assert (found.score_uv2, found.cost) == (2.5, 0.4)


@pytest.mark.parametrize(
    ("wave", "cost"),
    [
        (B, 3.2345),
        (B / 2, 6.6867),
        (2 * B, 1.4701),
        (-B, 3.4460),
        (centred(g((T - 50) / 1.15)), 3.1711),
        (0 * B, np.inf),
        (decimated(ripple_filter(g((N - 500) / 6))), 3.4798),
    ],
)
def test_costs_against_a_known_template(wave, cost):
    assert warp(wave, B).cost == pytest.approx(cost, abs=5e-4)
    assert cost_matrix(wave[None], B[None])[0, 0] == pytest.approx(cost, abs=5e-4)


def test_the_path_of_a_wave_against_itself_is_not_the_diagonal():
    assert not np.array_equal(warp(B, B).path, T)


def test_a_delay_is_undone_by_a_parallel_path():
    found = warp(centred(g(T - 55)), B, 0.1)
    assert found.cost == pytest.approx(3.3434, abs=5e-4)
    np.testing.assert_array_equal(found.path, [*range(5, 100), *[np.nan] * 5])
    moved = found.of_epoch(g((N - 530) / 6))
    assert moved.argmax() == 500
    assert not moved[:200].any()
    assert not moved[765:].any()


def seven_waves():
    return np.array(
        [centred((0.12 + 0.01 * m) / 0.15 * g((T - 50 - 2 * (m - 3)) / (1 + 0.04 * (m - 3)))) for m in range(7)]
    )


def test_the_standard_wave_of_seven_known_waves():
    found = warped_average(seven_waves(), np.arange(7))
    assert not found.barred.any()
    assert (found.median_wave, found.template.argmax()) == (2, 48)
    figures = found.scaled_means[2], found.template.max(), found.costs.mean(), found.template_scaled_mean
    assert figures == pytest.approx((1.9000, 0.1337, 3.5937, 1.8923), abs=5e-4)


def test_a_held_out_cost_comes_from_a_template_that_never_saw_the_subject():
    waves = seven_waves()
    found = warped_average(waves, np.array([0, 1, 2, 2, 3, 4, 5]))
    without = warped_average(waves[[0, 1, 4, 5, 6]], np.arange(5)).template
    assert found.held_out_costs[2:4] == pytest.approx([warp(wave, without).cost for wave in waves[2:4]])


def test_an_amplitude_outlier_is_never_the_median_wave():
    waves = seven_waves()
    waves[2] *= 4
    found = warped_average(waves, np.arange(7))
    assert found.barred.tolist() == [n == 2 for n in range(7)]
    assert found.median_wave != 2
