import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from core.analyses.emg.interference import activity_of, turns_in
from core.analyses.emg.potentials import Measures, limits_of, measures_of, with_marker
from core.analyses.emg.unit_finding import find_units
from core.analyses.emg.unit_results import Firing
from core.entries.needle import MotorUnit
from core.errors import DawsonError
from core.simulation import Condition
from core.trace import Trace
from tests.support.needle import REST, active_units, best_accuracy, labelled_trains_ms, needle_signal, patient_with


def drawn_unit(*points, **more):
    """Straight lines through (ms, µV) points."""
    times_ms = np.arange(-250, 350) / 10
    template = np.interp(times_ms, *zip(*points, strict=True))
    markers = {"onset_ms": points[0][0], "end_ms": points[-1][0]} | more
    return MotorUnit(clip="", discharges_ms=[], template=template, rate_hz=10_000, start_ms=-25, **markers)


@pytest.mark.parametrize(("uv", "area", "thickness_ms", "index"), [(500, 750, 1.5, 0.898), (2000, 4000, 2.0, 2.602)])
def test_size_index_follows_sonoo(uv, area, thickness_ms, index):
    measures = Measures(amplitude_uv=uv, duration_ms=10, area_uv_ms=area, phases=3, turns=3)
    assert (measures.thickness_ms, measures.size_index) == pytest.approx((thickness_ms, index), abs=5e-4)


def test_turns_are_reversals_of_100_uv_and_their_mean_step():
    samples = np.array([0, 150, 120, 300, -100, -40, -200, 50, -100], dtype=float)
    assert samples[turns_in(samples)].tolist() == [300, -200, 50]
    assert activity_of(samples, 1000).amplitude_uv == 375


def test_the_recruitment_ratio_is_the_fastest_rate_over_the_units():
    assert (Firing(2, 24).ratio, Firing(2, 10).ratio) == (12, 5)


def test_a_drawn_potential_has_its_known_measures_and_a_satellite_is_left_out():
    unit = drawn_unit((-4, 0), (-2, 100), (-1, 0), (0, -400), (1, 0), (2, 100), (3, 50), (4, 100), (6, 0))
    measures = measures_of(unit)
    assert (measures.amplitude_uv, measures.duration_ms, measures.phases, measures.turns) == (500, 10, 3, 5)
    assert measures.area_uv_ms == pytest.approx(850)
    satellite = drawn_unit((12, 0), (12.5, -80), (13, 0)).template
    onset, end = limits_of(unit.template + satellite, 250, 10_000, 0)
    assert (onset / 10 - 25, end / 10 - 25) == pytest.approx((-4, 6), abs=0.5)
    assert measures_of(with_marker(unit, "end", 1)).phases == 2
    assert with_marker(unit, "onset", 99).onset_ms == pytest.approx(5.9)


def test_simulated_units_are_found_and_differ_by_condition():
    durations_ms, accuracies = [], []
    for condition in (Condition.MYOPATHY, Condition.NORMAL, Condition.MOTOR_NEURON_DISEASE):
        trace, model = needle_signal(patient_with(condition, seed=2), seconds=3, muscle="Biceps")
        units = [unit for unit in find_units(trace).units if not unit.doubt]
        assert len(units) <= len(active_units(model)) + 1
        accuracies += [best_accuracy(true.discharges_ms, units) for true in active_units(model)]
        durations_ms.append(np.median([measures_of(unit).duration_ms for unit in units]))
    assert np.median(accuracies) > 0.9
    assert durations_ms[0] < 8 < durations_ms[1] < 12 < durations_ms[2]


def test_noise_hum_and_fibrillations_give_no_motor_unit():
    noise = np.random.default_rng(1).normal(0, 40, 20_000)
    buzz = np.where(np.arange(20_000) % 200 < 4, 500.0, 0) + noise / 10
    for samples in (np.zeros(20_000), noise, buzz):
        assert not find_units(Trace(samples=samples, rate_hz=10_000)).units
    trace, _ = needle_signal(patient_with(Condition.AXONAL_NEUROPATHY), REST, seconds=3)
    found = find_units(trace)
    assert found.clockwork
    assert all(unit.doubt for unit in found.units)


def test_an_unfit_signal_is_refused():
    trace = Trace(samples=np.zeros(20_000), rate_hz=10_000)
    with pytest.raises(DawsonError, match="at least 1 s"):
        find_units(trace, from_s=1.5)
    with pytest.raises(DawsonError, match="500 samples a second"):
        find_units(replace(trace, rate_hz=500))


def test_the_labelled_units_of_a_real_biceps_are_found(real, dawson):
    code, out, _ = dawson("analyze", "motor-unit-potentials", real / "emg-needle-decomposed/R00108.hea", "--json")
    units = [SimpleNamespace(**record) for record in json.loads(out)["units"]]
    assert (code, len(units)) == (0, 8)
    assert min(best_accuracy(times_ms, units) for times_ms in labelled_trains_ms(real)) >= 0.9
    assert units[0].amplitude_uv == pytest.approx(2782, rel=0.03)
