"""Incremental counting (Jasechko 1987). The benchmark "mune" repeats the simulations with 30 to 300 pools each."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from core.acquisition.collector import Answer
from core.analyses.mune import maximal
from core.analyses.mune.incremental import loop, threshold
from core.analyses.mune.incremental.estimates import (
    Maximum,
    by_average_unit,
    by_largest_increment,
    by_regression,
    r_squared,
)
from core.analyses.mune.incremental.loop import IncrementLoop
from core.analyses.mune.incremental.threshold import ThresholdSearch
from core.analyses.mune.maximal import MaximalSearch
from core.analyses.mune.sweeps import Outcome
from tests.support.motor_units import (
    IN_VOLTS,
    LAYOUT,
    TIMES_MS,
    UNGUARDED,
    Muscle,
    count_units,
    default_pool,
    ideal_pool,
    maximal_share,
)

BURST_UV = 40 * np.sin(TIMES_MS)


def started(stage):
    stage.begin(LAYOUT)
    return stage


def give(stage, muscle, times=1, extra_uv=0.0):
    for _ in range(times):
        stage.take(muscle.answer(stage.level(None, 0), extra_uv))


def test_check_1_the_three_estimates_of_the_worked_example():
    ranked, maximum = np.array([0.3, 0.7, 0.9, 1.4, 1.7]), Maximum(34, 0.5)
    found = (
        by_largest_increment(ranked, 0.05, maximum),
        by_average_unit(np.diff(ranked, prepend=0), maximum),
        by_regression(ranked, maximum),
    )
    expected = [(100, 3.29), (100, 33.57), (96.15, 18.95)]
    assert np.array([(each.count, each.uncertainty) for each in found]) == pytest.approx(np.array(expected), abs=0.01)
    assert r_squared(ranked, np.arange(1.0, 6)) == pytest.approx(stats.linregress(ranked, range(5)).rvalue ** 2)
    assert r_squared(ranked, np.arange(1.0, 6)) == pytest.approx(0.988, abs=0.001)


def test_check_2_the_published_tables_agree_with_methods_a_and_b(shared_data):
    def rows(name):
        with (shared_data / "published" / "jasechko-1987" / name).open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    by_area = [row for row in rows("table-4-6-estimates.csv") if row["feature"] == "area"]
    counts = {(row["subject"], row["run"], row["method"]): float(row["estimate"]) for row in by_area}
    first = [count for (*_, method), count in counts.items() if method == "mccomas"]
    assert (np.mean(first), np.std(first, ddof=1)) == pytest.approx((110.9, 39.2), abs=0.05)
    for row in rows("table-4-5-nonlinearity.csv"):
        a, b = (counts[row["subject"], row["run"], method] for method in ("mccomas", "average_muap"))
        assert b / a == pytest.approx(float(row["ratio"]), abs=0.002)
        # Table 4-5's two mean areas, with the maximal area that method A implies, give Table 4-6's method B.
        mean_a, mean_b = (float(row[f"mean_unit_area_{way}_mv_ms"]) for way in ("mccomas", "extracted"))
        assert by_average_unit(np.full(5, mean_b), Maximum(a * mean_a, 0)).count == pytest.approx(b, rel=0.01)


@pytest.mark.parametrize(("units", "increments"), [(10, 10), (30, 17), (100, 17)])
def test_check_3_an_ideal_pool_is_counted_exactly(units, increments):
    counted = count_units(ideal_pool(units))
    assert len(counted.increments.templates) == increments
    assert [counted.count("A"), counted.count("C")] == pytest.approx([units] * 2, rel=0.01)
    assert counted.count("B") == pytest.approx(units, rel=0.02)
    assert counted.increments.overlap == 1


def test_check_4_default_pools_are_counted_with_alternation():
    runs = [(units, count_units(default_pool(units, seed), seed)) for units in (10, 30, 100, 300) for seed in range(2)]
    assert np.median([abs(run.count() / units - 1) for units, run in runs]) <= 0.16
    assert max(sum(swept.level > 0 for swept in run.loop.swept) for _, run in runs) <= loop.MOST_STIMULI
    assert min(len(run.increments.templates) for _, run in runs) >= 3
    assert np.median([run.increments.overlap for _, run in runs]) >= 3


def test_check_5_small_units_lower_the_count_and_alternation_raises_it():
    assert 70 <= np.median([count_units(default_pool(100, seed, spread=0), seed).count() for seed in range(5)]) <= 88
    # These counts scatter by 70, so the median of fewer pools than the full check has would say nothing.
    assert 320 <= np.median([count_units(default_pool(300, seed, 0.15), seed).count() for seed in range(30)]) <= 420


def test_check_6_the_thesis_rule_stops_short_of_the_maximum_and_the_default_does_not():
    thesis, default = (
        np.array([maximal_share(default_pool(10, seed), seed, thesis_rule=rule) for seed in range(20)])
        for rule in (True, False)
    )
    assert np.mean(thesis < 0.9) >= 0.2
    assert np.mean(default < 0.9) <= 0.1
    assert np.median(default) == pytest.approx(1, abs=0.02)


def test_check_7_hum_is_removed_and_would_otherwise_collapse_the_count():
    pool = default_pool(100, 0)
    clean = count_units(pool).count()
    assert count_units(pool, hum_uv=30).count() == pytest.approx(clean, rel=0.02)
    assert count_units(pool, settings=UNGUARDED, hum_uv=30).count() < 0.6 * clean


def test_check_8_no_level_passes_the_cap():
    settings, muscle = replace(IN_VOLTS, cap=90), Muscle(default_pool(10, 1))
    search = muscle.run(MaximalSearch(settings, muscle.start, sweeps=25))
    increments = muscle.run(IncrementLoop(settings, muscle.start, 400))
    assert max(swept.level for swept in (*search.swept, *increments.swept)) == 90
    assert (search.ended_because, increments.ended_because) == (maximal.NO_PLATEAU, loop.AT_CAP)
    assert (increments.wanted(), increments.level(None, 0)) == (0, 0)


def test_check_8_a_key_press_allows_one_maximal_pulse_and_presses_do_not_add_up():
    search = started(MaximalSearch(IN_VOLTS, 50))
    assert not search.ready()
    search.release()
    search.release()
    assert search.ready()
    search.giving()
    assert not search.ready()


@pytest.mark.parametrize(
    ("extra_uv", "outcome"),
    [
        (BURST_UV * (TIMES_MS < 0), Outcome.NOISE_BEFORE),
        (BURST_UV * (TIMES_MS > 32) / 3, Outcome.NOISE_AFTER),
        (np.where(TIMES_MS > 10, np.nan, 0), Outcome.INCOMPLETE),
    ],
)
def test_check_8_a_spoiled_sweep_forces_zero_stimulus_until_one_is_quiet(extra_uv, outcome):
    muscle, stage = Muscle(ideal_pool(10)), started(IncrementLoop(IN_VOLTS, 30, 100))
    give(stage, muscle, 3)
    planned = stage.level(None, 0)
    give(stage, muscle, 2, extra_uv)
    give(stage, muscle, 2)
    assert [(swept.level, swept.outcome) for swept in stage.swept[3:]] == [
        (planned, outcome),
        (0, outcome),
        (0, Outcome.QUIET),
        (planned, Outcome.ACCEPTED),
    ]


def test_drift_and_saturation_are_rejected_and_the_test_after_the_response_can_be_switched_off():
    def outcome(settings, extra_uv=0.0, clipped=False):
        stage, answer = started(IncrementLoop(settings, 30, 100)), Muscle(ideal_pool(10)).answer(30, extra_uv)
        stage.take(Answer(samples=answer.samples, clipped=answer.clipped | clipped, level=30))
        return stage.swept[0].outcome

    assert outcome(replace(IN_VOLTS, noise_mean_uv=50, noise_sd_uv=50), 30.0 * (TIMES_MS > 0)) is Outcome.DRIFT
    assert outcome(IN_VOLTS, clipped=np.isclose(TIMES_MS, 10)) is Outcome.SATURATED
    assert outcome(IN_VOLTS, clipped=np.isclose(TIMES_MS, 0.2)) is Outcome.ACCEPTED
    assert outcome(replace(IN_VOLTS, test_after=False), BURST_UV * (TIMES_MS > 32)) is Outcome.ACCEPTED


def test_check_8_a_lone_outlier_founds_no_template_but_two_alike_do():
    muscle, stage = Muscle(ideal_pool(10)), started(IncrementLoop(IN_VOLTS, 30, 100))
    twitch_uv = 200 * np.exp(-(((TIMES_MS - 12) / 2) ** 2))
    give(stage, muscle, 8)
    give(stage, muscle, 1, twitch_uv)
    give(stage, muscle, 1)
    give(stage, muscle, 1, twitch_uv)
    assert stage.swept[8].level == stage.swept[9].level
    assert not stage.templates.responses
    give(stage, muscle, 1, twitch_uv)
    assert len(stage.templates.responses) == 1


def test_the_loop_waits_for_consent_at_the_set_level_and_again_after_a_stop():
    muscle, stage = Muscle(ideal_pool(1)), started(IncrementLoop(IN_VOLTS, 99.5, 200))
    while stage.ready():
        give(stage, muscle)
    assert max(swept.level for swept in stage.swept) <= 100
    assert stage.level(None, 0) == 0
    stage.consent()
    assert stage.level(None, 0) > 100
    stage.begin(LAYOUT)
    assert not stage.ready()


def test_the_loop_gives_up_after_a_hundred_misses():
    muscle, stage = Muscle(ideal_pool(10)), started(IncrementLoop(IN_VOLTS, 30, 100))
    give(stage, muscle, 8)
    while stage.wanted():
        give(stage, muscle, 1, 300 * (-1) ** len(stage.swept) * (abs(TIMES_MS - 12) < 4))
    assert (stage.ended_because, len(stage.swept)) == (loop.NO_MATCHES, 108)


def test_the_threshold_search_turns_back_below_the_first_unit_or_asks_for_a_check():
    found = Muscle(ideal_pool(10)).run(ThresholdSearch(IN_VOLTS))
    assert 35 < found.found_level < 45
    silent = Muscle(ideal_pool(10)).run(ThresholdSearch(replace(IN_VOLTS, confirm_above=40)))
    assert (silent.found_level, silent.ended_because) == (None, threshold.CHECK_SET_UP)


def test_by_hand_every_level_is_one_that_the_dial_has():
    settings, muscle = replace(IN_VOLTS, dial_step=0.5), Muscle(ideal_pool(10))
    stage = muscle.run(IncrementLoop(settings, 45.2, 75, by_hand=True))
    assert {swept.level % 0.5 for swept in stage.swept} == {0}
    assert len(stage.templates.ranked()) == 10


def test_a_rejected_unit_passes_its_waveform_to_the_next():
    increments = count_units(ideal_pool(10)).increments
    fewer = replace(increments, rejected=frozenset({4}))
    assert fewer.unit(5) == pytest.approx(increments.unit(4) + increments.unit(5))
    assert fewer.by_area.estimates["A"].count == pytest.approx(0.9 * increments.by_area.estimates["A"].count)
