"""Flows against Kamath (1987), part II, and curves whose answer is known."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from core.analyses.blood_flow.clearance import FitWindow, fit_washout
from core.analyses.blood_flow.cohort import against_baseline, cohort_result
from core.analyses.blood_flow.conditions import ElectrodeFlows, condition_prompts, flows_by_electrode, trial_prompts
from core.analyses.blood_flow.trials import CONDITIONS, Electrode, trial_of
from core.errors import DawsonError
from tests.support.washouts import TIMES_MIN, trial, washout


def prompts_for(readings):
    return " ".join(trial_prompts(replace(trial("baseline", 10), electrodes=(Electrode("E1", readings),))))


@pytest.mark.parametrize(("flow", "half_time_min"), [(10.1, 6.86), (3.9, 17.77), (11.3, 6.13)])
def test_the_published_electrode(flow, half_time_min):
    fit = fit_washout(TIMES_MIN, washout(flow))
    assert (fit.flow, fit.half_time_min, fit.r) == pytest.approx((flow, half_time_min, -1), abs=0.01)
    assert len(fit.logs) == 77
    assert fit_washout(TIMES_MIN, np.round(255 * washout(flow)) / 255).flow == pytest.approx(flow, abs=0.02)
    assert not prompts_for(washout(flow))


def test_a_fast_washout_ends_at_a_tenth_of_its_peak():
    fit = fit_washout(TIMES_MIN, washout(40))
    assert (fit.flow, len(fit.logs)) == pytest.approx((40, 20), abs=0.01)
    assert "fewer than 20 points" in prompts_for(washout(50))
    assert fit_washout(TIMES_MIN, washout(180)).problem == "fewer than 3 points in the fit window"


def test_the_arterial_delay_is_left_out():
    delayed = 0.8 * np.exp(-0.101 * np.maximum(TIMES_MIN - 1, 0))
    assert fit_washout(TIMES_MIN, delayed).flow == pytest.approx(10.10, abs=0.01)
    assert fit_washout(TIMES_MIN, delayed, window=FitWindow(from_min=0)).flow == pytest.approx(10.01, abs=0.01)


def test_an_offset_lowers_the_flow_until_the_zero_level_is_subtracted():
    fit = fit_washout(TIMES_MIN, washout(10.1) + 0.08)
    assert fit.flow == pytest.approx(7.75, abs=0.01)
    assert fit.r == pytest.approx(-0.998, abs=0.0005)
    assert fit_washout(TIMES_MIN, washout(10.1) + 0.08, 0.08).flow == pytest.approx(10.10, abs=0.01)
    assert "log plot bends" in prompts_for(washout(10.1) + 0.08)


def test_two_compartments_pass_the_test_of_r_but_are_pointed_out():
    mixed = (washout(50) + washout(10)) / 2
    fit = fit_washout(TIMES_MIN, mixed)
    assert (fit.flow, len(fit.logs)) == pytest.approx((12.56, 61), abs=0.01)
    assert fit.r == pytest.approx(-0.992, abs=0.0005)
    assert "log plot bends" in prompts_for(mixed)


def test_a_poor_correlation_asks_for_a_repeat():
    ragged = washout(3.9) * (1 + 0.1 * (-1) ** np.arange(81))
    assert fit_washout(TIMES_MIN, ragged).r == pytest.approx(-0.907, abs=0.0005)
    assert "Repeat baseline trial (E1: r = −0.907" in prompts_for(ragged)


@pytest.mark.parametrize(
    "readings",
    [np.full(81, 0.5), washout(-5), washout(-0.5), np.zeros(81), 0.5 + np.random.default_rng(0).normal(0, 0.01, 81)],
)
def test_flat_and_rising_curves_give_no_flow(readings):
    assert fit_washout(TIMES_MIN, readings).flow is None
    assert prompts_for(readings).startswith("Repeat")


def test_the_fit_is_scipys_regression_without_the_missing_readings():
    readings = washout(8) * np.random.default_rng(1).normal(1, 0.02, 81)
    readings[30] = np.nan
    fit = fit_washout(TIMES_MIN, readings, window=FitWindow(2, 15))
    used = (TIMES_MIN >= 2) & (TIMES_MIN <= 15) & np.isfinite(readings)
    line = stats.linregress(TIMES_MIN[used], np.log(readings[used]))
    assert (fit.flow, fit.r) == pytest.approx((-100 * line.slope, line.rvalue))


def test_a_record_that_includes_the_saturation_is_fitted_after_its_plateau():
    times_min = np.arange(141) / 4
    readings = (1 - np.exp(-np.minimum(times_min, 15) / 2)) * np.exp(-0.1 * np.maximum(times_min - 15, 0))
    assert fit_washout(times_min, readings).flow == pytest.approx(10, abs=0.01)


def test_conditions_are_percentages_of_baseline():
    saddle, _ = flows_by_electrode([trial(c, flow) for c, flow in zip(CONDITIONS, (10.1, 3.9, 11.3), strict=True)])
    assert list(map(saddle.percent_of_baseline, CONDITIONS)) == pytest.approx([100, 38.6, 111.9], abs=0.1)


def test_poor_and_left_out_trials_are_in_no_mean():
    ragged = Electrode("E1", washout(3.9) * (1 + 0.1 * (-1) ** np.arange(81)), site="saddle")
    trials = [trial("baseline", 10), trial("baseline", 20, left_out=True)]
    saddle, _ = flows_by_electrode([*trials, replace(trials[0], electrodes=(ragged,))])
    assert saddle.flows["baseline"] == pytest.approx([10])


def test_a_second_trial_is_asked_for_and_a_third_if_the_two_disagree():
    def prompts(*flows, **more):
        return " ".join(condition_prompts([trial("baseline", flow) for flow in flows], **more))

    assert "Record another baseline trial" in prompts(10)
    assert "third baseline trial: the two differ by more than 12 % (E1 by 14 %)" in prompts(10, 11.5)
    assert prompts(10, 11) == prompts(10, 11.5, 11) == prompts(10, 11.5, agreement_percent=15) == ""


def test_a_drifting_temperature_asks_for_a_repeat():
    assert "drifted by 1.0 °C" in trial_prompts(trial("cooled", 4, temperatures_c={"saddle": 16, "saddle_end": 17}))[0]


def test_a_trial_survives_being_stored():
    made = trial("cooled", 4, temperatures_c={"body": 37.5}, window=FitWindow(2, 9.25, 0), left_out=True, source="Rig")
    back = trial_of(made.dataset())
    for name in ("name", "condition", "temperatures_c", "window", "left_out", "source"):
        assert getattr(back, name) == getattr(made, name)
    assert [(e.name, e.site, e.zero) for e in back.electrodes] == [("E1", "saddle", 0), ("E2", "control", 0)]


def test_the_published_baseline_flows(shared_data):
    subjects = {}
    with (shared_data / "published/kamath-1987/baseline_cord_flow.csv").open() as file:
        for row in csv.DictReader(file):
            flows = {"baseline": [float(row["mean_flow"])] if row["mean_flow"] else [], "cooled": [], "rewarmed": []}
            subjects.setdefault(row["dog"], []).append(ElectrodeFlows(row["electrode"], row["site"], flows))
    rows = [[cell.text for cell in row] for row in cohort_result(subjects).tables[-1].rows]
    assert rows == [["Saddle", "10", "12.00 ± 2.30"], ["Control", "7", "7.92 ± 1.22"]]


def test_the_t_test_across_subjects():
    percents = [45, 50, 55, 48, 52]
    subjects = {str(p): flows_by_electrode([trial("baseline", 12), trial("cooled", 0.12 * p)]) for p in percents}
    result = cohort_result(subjects)
    assert result.values["saddle_cooled_t"].value == pytest.approx(-29.36, abs=0.01)
    assert result.values["saddle_cooled_p"].value < 0.0001
    assert against_baseline(percents).degrees_of_freedom == 4
    assert result.headline == "Different from baseline at p < 0.01: saddle flow when cooled (50 %)."
    with pytest.raises(DawsonError, match="at least two subjects"):
        cohort_result({"45": subjects["45"]})
