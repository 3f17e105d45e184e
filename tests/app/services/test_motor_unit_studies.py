"""Counts and scans as studies: graded series, the command line, reviewing, and follow-up."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from app.records import studies
from app.services.analysing import run_analysis, with_protocol_analyses
from app.services.reviewing import review_against
from core.analyses.mune.incremental.muscles import read_rejected
from core.analyses.mune.review import without_rejections
from core.errors import DawsonError
from core.reference.follow_up import courses
from core.simulation import Condition, SimulatedPatient
from core.simulation.mune_studies import simulated_count_study, simulated_scan_study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support.motor_units import TIMES_MS, counted_offline, graded_series, ideal_pool, simulated_scan
from tests.support.user import pdf_text
from widgets.analyses.mune_review import UnitReview

POOL = ideal_pool(40)
BY_HAND = [*np.arange(48.25, 69.5, 0.5), 140, 150]  # Ten increments, then the maximal response.


@pytest.fixture(scope="module")
def both_hands():
    patient = SimulatedPatient(seed=2, condition=Condition.MOTOR_NEURON_DISEASE, severity=2)
    return with_protocol_analyses(None, simulated_count_study(shipped_protocol("motor-unit-count"), patient), None)


@pytest.mark.parametrize("order", [1, -1])
def test_a_finely_graded_series_is_counted_without_a_warning(order):
    result = counted_offline(graded_series(POOL, BY_HAND[::order]))
    assert result.values["increments"].value == 10
    assert result.values["motor_units"].value == pytest.approx(40, rel=0.03)
    assert result.cautions == ()


def test_a_series_without_levels_or_a_baseline_is_counted_with_a_proviso():
    traces = [
        replace(trace, level=None, samples=trace.samples[TIMES_MS >= 0], start_ms=0)
        for trace in graded_series(POOL, BY_HAND)
    ]
    result = counted_offline(traces)
    assert result.values["motor_units"].value == pytest.approx(40, rel=0.03)
    assert "if each increment is one unit" in result.headline


def test_coarse_steps_give_only_a_lower_bound():
    result = counted_offline(graded_series(POOL, np.arange(45.0, 150, 6)))
    assert result.headline.startswith("APB: at least 1")
    assert "too coarse" in result.cautions[0]


def test_a_real_recruitment_series_is_called_too_coarse(dawson, real):
    series = real / "ncs-cadwell-m-h-waves" / "subject-c" / "week5" / "right_flexors_inc.csv"
    code, output, _ = dawson("analyze", "motor-unit-count", series, "--json")
    assert code == 0
    assert any("too coarse" in warning for warning in json.loads(output)["warnings"])


@pytest.mark.parametrize(
    ("levels", "options", "words"),
    [
        ([40, 60, 140], {}, "at least 4 responses"),
        ([30, 35, 40, 45], {}, "no response clear of the noise"),
        (BY_HAND, {"window_end_ms": 90}, "too short"),
        (BY_HAND, {"window_start_ms": 30}, "too short"),
        (BY_HAND, {"rejected": "11"}, "no unit 11"),
        (BY_HAND, {"rejected": "two"}, "by number"),
        (BY_HAND, {"rejected": "1 2 3 4 5 6 7 8 9 10"}, "at least one unit"),
    ],
)
def test_what_cannot_be_counted_is_refused_with_the_cause(levels, options, words):
    with pytest.raises(DawsonError, match=words):
        counted_offline(graded_series(POOL, levels), **options)


def test_rejections_name_their_muscle_where_there_are_two():
    names = ["Left APB", "Right APB"]
    assert read_rejected("right apb: 3, 5; Left APB: 2", names) == {"Right APB": {3, 5}, "Left APB": {2}}
    with pytest.raises(DawsonError, match="whose"):
        read_rejected("3", names)


def test_the_command_line_counts_a_table_of_responses_and_prints_it(dawson, tmp_path):
    table, traces = tmp_path / "series.csv", graded_series(POOL, BY_HAND)
    heading = ",".join(["time (ms)", *(f"{trace.level / 10:g} mA (uV)" for trace in traces)])
    np.savetxt(
        table, np.c_[TIMES_MS, np.array([t.samples for t in traces]).T], "%.2f", ",", header=heading, comments=""
    )
    pdf = tmp_path / "count.pdf"
    code, output, _ = dawson("analyze", "motor-unit-count", table, "--set", "details=yes", "--json", "--pdf", pdf)
    assert code == 0
    assert json.loads(output)["values"]["motor_units"]["value"] == pytest.approx(40, rel=0.03)
    assert "Every sweep" in pdf_text(pdf.read_bytes())


def test_the_command_line_fits_a_table_of_stimulus_and_amplitude(dawson, tmp_path):
    stimulus, amplitude_uv = simulated_scan(100, 1)
    table = tmp_path / "scan.csv"
    np.savetxt(
        table, np.c_[stimulus, amplitude_uv / 1000], "%.4f", ",", header="stimulus (mA),amplitude (mV)", comments=""
    )
    values = json.loads(dawson("analyze", "cmap-scan", table, "--json")[1])["values"]
    assert values["motor_units_low"]["value"] <= 100 <= values["motor_units_high"]["value"]


def test_a_muscle_without_its_maximal_response_does_not_cost_the_other_its_count(both_hands):
    left_out = replace(both_hands.datasets[0], included=False)
    study = replace(both_hands, datasets=(left_out, *both_hands.datasets[1:]))
    result = run_analysis(None, study, "motor-unit-count", {}).result
    assert result.headline.startswith("Right APB: about")
    assert result.values["motor_units_low"].number <= 5 <= result.values["motor_units_high"].number
    assert result.cautions[0].startswith("Left APB: there is no maximal response")


def test_a_unit_is_rejected_after_the_test_and_a_new_run_forgets_it(user, clinic, patient, both_hands):
    user.workstation.show_study(studies.create(clinic, patient, both_hands))
    user.run("review-units")
    user.choose("Muscle", "Right APB")
    user.press(user.dialog().findChild(UnitReview).units, "Home", "Space")
    user.settle()
    user.click("Use")

    study = studies.load(clinic, user.workstation.study.id)
    (analysis,) = study.analyses
    assert analysis.parameters["rejected"] == "Right APB: 1"
    assert "Right APB: about 5 motor units" in analysis.result.headline
    assert without_rejections(study, "Left APB").analyses[0].parameters["rejected"] == "Right APB: 1"
    assert without_rejections(study, "Right APB").analyses[0].parameters["rejected"] == ""


@pytest.mark.parametrize(
    ("name", "simulate"), [("cmap-scan", simulated_scan_study), ("motor-unit-count", simulated_count_study)]
)
def test_the_loss_of_units_shows_in_the_follow_up(name, simulate):
    visits = []
    for visit, severity in enumerate((0, 0.5)):
        patient = SimulatedPatient(seed=3, condition=Condition.MOTOR_NEURON_DISEASE, severity=severity)
        study = simulate(shipped_protocol(name), patient, [Side.RIGHT], visit)
        study = with_protocol_analyses(None, replace(study, recorded_at=datetime(2025, 1 + 6 * visit, 1)), None)
        visits.append((study, review_against([], study, None)))
    course = courses(visits)[f"{name}: Right APB: motor units"]
    assert [point.value.number for point in course.points[Side.RIGHT]] == pytest.approx([138, 59], rel=0.3)
