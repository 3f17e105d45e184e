from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest

from app.services.analysing import run_analysis, with_analysis, with_protocol_analyses
from app.services.reporting import report_of, save_letterhead
from core.analyses.cohort.of_studies import group_spectra
from core.analyses.published.ramakrishnan import THIRTEEN
from core.display.letterhead import Letterhead
from core.errors import DawsonError
from core.measure.measure import measure
from core.patient import Patient
from core.review import Status
from core.simulation import Condition
from core.study import Study, Verdict
from core.trace import Side, Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.cohorts import analysed, cautioned, grouped, study_of, tree_reference, with_each_trace, with_marker
from tests.support.user import pdf_pages

LEPROSY = Condition.LEPROUS_NEUROPATHY


def with_conditions(study, **changes):
    return replace(study, conditions=tuple(replace(own, **changes) for own in study.conditions))


def decision(study, **settings):
    return analysed("field-screen", study, **settings).values["decision"].value


def test_the_screen_refers_a_neuropathy_and_not_a_healthy_person():
    assert decision(study_of("field-screen", both=True)) == "do not refer"
    assert decision(study_of("field-screen", 1, LEPROSY, both=True)) == "refer"


def test_a_raised_cut_off_refers_more():
    study = study_of("field-screen", 1, LEPROSY, severity=0.1)
    assert (decision(study, shift=-10), decision(study, shift=10)) == ("do not refer", "refer")


def test_the_scores_are_those_of_the_measured_values():
    study = study_of("median-four-site")
    values = {name: own.value.number for name, own in measure(study).sides[0].values.items()}
    result = analysed("nerve-discriminant", study)
    expected = THIRTEEN.score(values | {"threshold_v": study.conditions[0].threshold})
    assert result.values["score_13_right"].number == pytest.approx(expected)
    assert {f"score_{name}_right" for name in ("5", "3", "constant_current")} < result.values.keys()


@pytest.mark.parametrize(
    ("threshold", "unit", "cause"), [(6, "mA", "in volts"), (6, "V", "is it in mA"), (None, "", "no motor")]
)
def test_a_threshold_that_is_not_in_volts_is_never_scored(threshold, unit, cause):
    result = analysed(
        "field-screen", with_conditions(study_of("field-screen"), threshold=threshold, threshold_unit=unit)
    )
    assert result.values.keys() == {"decision", "score_constant_current_right"}
    assert cautioned(result, cause)


@pytest.mark.parametrize(("age", "warned"), [(18, True), (19, False), (31, False), (32, True)])
def test_a_patient_unlike_the_controls_in_age_is_pointed_out(age, warned):
    study = replace(study_of("field-screen"), recorded_at=datetime(2020, 6, 1))
    result = analysed("field-screen", study, Patient(identifier="T-1", birth_date=date(2020 - age, 1, 1)))
    assert cautioned(result, f"The patient is {age}, and the controls were 19 to 31") is warned


def test_an_absent_response_is_referred_without_a_score():
    result = analysed("field-screen", with_marker(study_of("field-screen"), "N3", None))
    assert {name: value.value for name, value in result.values.items()} == {"decision": "refer"}


def test_no_decision_where_a_normal_score_cannot_be_had_or_believed():
    study = study_of("field-screen")
    noise = study.with_verdict(Verdict(study.traces[0].key, Status.INCONCLUSIVE, by_person=True))
    strong = with_conditions(study, threshold=study.conditions[0].threshold / 1.6)
    assert [decision(own) for own in (noise, strong, with_conditions(study, distances_mm={}))] == ["no decision"] * 3


def test_a_tenfold_difference_refers_the_smaller_side_whatever_its_score():
    def louder_left(trace):
        return replace(trace, samples=(5.4 if trace.side is Side.LEFT else 0.5) * trace.samples, halves=None)

    result = analysed("field-screen", with_each_trace(study_of("field-screen", both=True), louder_left))
    assert result.headline == "Refer: the median nerve is abnormal in the right arm."
    assert "times smaller than on the other side" in result.brief.tables[0].rows[1][2].text


@pytest.mark.parametrize(
    "letterhead", [Letterhead(), Letterhead(laboratory="Test", address="Line\n" * 6, paper="Letter")]
)
def test_the_field_screen_prints_on_one_page(clinic, patient, letterhead):
    save_letterhead(clinic, letterhead)
    study = with_conditions(study_of("field-screen", 1, LEPROSY, both=True), threshold_unit="mA")
    (page,), (cold_page, *_) = (
        pdf_pages(report_of(clinic, patient, [with_protocol_analyses(clinic, own, patient)]).content)
        for own in (study, with_conditions(study, temperature_c=27))
    )
    assert "Refer: the median nerve is abnormal in" in page
    assert all(part in cold_page for part in ("Refer:", "limb is cold", "Signature"))  # Only its traces may spill.


def test_running_an_analysis_clears_the_note_that_it_was_not_run():
    failed = with_protocol_analyses(None, replace(study_of("field-screen"), traces=()), None)
    assert "was not run" in failed.cautions[0]
    study = replace(study_of("field-screen"), cautions=(*failed.cautions, "Another."))
    assert with_analysis(study, run_analysis(None, study, "field-screen", {})).cautions == ("Another.",)


def test_trees_are_drawn_without_a_reference_and_judged_only_with_one():
    def ragged(trace):
        wave = sum(-3 * np.exp(-(((trace.times_ms - ms) / 1.1) ** 2)) for ms in (10, 16, 22, 28))
        return replace(trace, samples=wave + 0.1 * trace.samples, halves=None)

    study = study_of("median-four-site", noise=0.2)
    assert "no reference" in analysed("tree-matching", study).headline
    assert "within the limit" in analysed("tree-matching", study, reference=tree_reference()).headline
    result = analysed("tree-matching", with_each_trace(study, ragged), reference=tree_reference())
    assert ("above the limit" in result.headline, result.values["peaks_right"].number) == (True, 4)
    noisy = analysed("tree-matching", study_of("median-four-site", noise=6), reference=tree_reference())
    assert "inconclusive because of noise" in noisy.headline


def test_power_spectra_of_trials_beside_a_control_run():
    sine = np.sin(2 * np.pi * 1500 * np.arange(333) * 60e-6)
    traces = [Trace(samples=size * sine, rate_hz=1 / 60e-6, start_ms=0, control=size == 1) for size in (10, -10, 1)]
    study = Study(protocol=shipped_protocol("waveform"), traces=tuple(traces))
    result = analysed("power-spectrum", study, scale="relative", up_to_hz=9000)
    found = [result.values[name].number for name in ("total_power", "peak_frequency", "above_control")]
    assert found == pytest.approx([50, 1497.4, 20], abs=0.1)
    assert [series.y.sum() for series in result.brief.plots[0].series] == pytest.approx([100, 1])
    with pytest.raises(DawsonError, match="widen it"):
        analysed("power-spectrum", study, from_ms=19.5)


def test_spectra_are_named_by_side_and_site_and_averaged_by_group():
    assert "total_power_right_elbow" in analysed("power-spectrum", study_of("median-four-site")).values
    plots = group_spectra(grouped("median-four-site", 5)).plots
    assert [plot.title for plot in plots[:2]] == ["Digit: absolute power", "Digit: relative power"]
    assert (len(plots), plots[1].series[0].label) == (8, "Normal (5)")
    assert plots[1].series[0].y.sum() == pytest.approx(100, abs=1)
