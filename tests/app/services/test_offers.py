"""The demo clinic's analyses, as the examination offers and prints them."""

from contextlib import closing

import numpy as np
import pytest
from reportlab.lib.units import mm

from app.records import examinations, patients
from app.records.clinic import Clinic
from app.services import cohorts, demo
from app.services.analysing import run_analysis, shown_result
from app.services.following_up import history_of
from app.services.models import all_models
from app.services.offers import offer_of, offered_methods, usual_settings
from app.services.open_examination import OpenExamination
from app.services.reporting import render
from core.analyses import analysis_named
from reports import style
from reports.fonts import Typesetter
from reports.results import result_flowables
from tests.support.cohorts import SEP, study_of, with_acquisition
from tests.support.user import pdf_pages


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    with closing(Clinic(str(tmp_path_factory.mktemp("demo") / "demo.db"))) as clinic:
        demo.fill(clinic)
        yield clinic


def examined(clinic, identifier):
    patient = patients.with_identifier(clinic, identifier)
    return patient, OpenExamination(clinic, examinations.listed(clinic, patient.id)[0].id).examined


def results(clinic, identifier):
    """By protocol and method: those that are stored, and those on offer."""
    (patient, visit), models, found = examined(clinic, identifier), all_models(clinic), {}
    for study in visit.studies:
        offers = [offer_of(clinic, models, study, patient, method) for method in offered_methods(models, study)]
        for analysis in (*study.analyses, *(offer.analysis for offer in offers if offer.analysis)):
            found[study.protocol.name, analysis.method] = shown_result(study, analysis, patient, visit.reviewed)
    return found


def test_the_patient_with_multiple_sclerosis_is_cleared_by_nothing(filled):
    found = results(filled, "DEMO-03")
    right = {key[1]: r.brief.calls[-1].abnormal for key, r in found.items() if key[0] == SEP or "baep-" in key[1]}
    assert False not in right.values()
    assert all(right[method] for method in ("sep-warping", "sep-bayes", "baep-classifier"))
    assert "flagged too" in found[SEP, "sep-bayes"].brief.agreement


@pytest.mark.parametrize("identifier", [f"DEMO-{code}" for code in ("03", "07", "08", "09", "R1", "R2", "R3", "R4")])
def test_each_result_answers_says_how_far_to_trust_it_and_takes_half_a_page_at_most(filled, identifier):
    found = results(filled, identifier)
    found.pop(("emg", "turns-amplitude"), None)  # A record of each needle clip, which makes no call.
    assert found
    for key, result in found.items():
        parts = result_flowables(Typesetter(), result)[1:]  # After the page break that may come first.
        height = sum(part.wrap(style.WIDTH, 1000)[1] + part.getSpaceBefore() + part.getSpaceAfter() for part in parts)
        assert (bool(result.headline and result.brief.trust), height < 125 * mm) == (True, True), key


def test_jitter_and_munix_find_what_the_demo_put_into_their_signals(filled):
    pairs = results(filled, "DEMO-07")["emg", "jitter"]
    assert [float(row[2].text) for row in pairs.tables[0].rows] == pytest.approx([28, 60, 85, 120], rel=0.25)
    assert pairs.values["blocking"].value == 2
    assert not results(filled, "DEMO-R4")["waveform", "munix"].values["munix"].doubtful


def test_sub_threshold_training_finds_the_weak_stimuli_and_is_not_offered_for_one_intensity_a_side(filled):
    series = next(study for study in examined(filled, "DEMO-06")[1].studies if study.protocol.name == "recruitment")
    result = run_analysis(filled, series, "artifact-subthreshold", {}).result
    weak = [trace for trace in series.traces if trace.level < min(own.level for own in result.traces)]
    assert 0 < max(np.ptp(trace.samples[trace.between(4, 60)]) for trace in weak) < 10  # Noise alone.
    offered = analysis_named("artifact-subthreshold").suits
    assert (offered(series), any(map(offered, examined(filled, "DEMO-03")[1].studies))) == (True, False)


def test_a_follow_up_does_not_hide_that_the_sides_differed_last_year(filled):
    patient, visit = examined(filled, "DEMO-01")
    history = history_of(filled, patient, visit.studies[0])
    assert "Side differences that were outside the limits then: Wave V" in history.result(history.usual_keys()).headline


def test_only_a_model_that_fits_is_preselected(filled):
    models = all_models(filled)
    assert usual_settings(models, "sep-warping", study_of(SEP)) == {"template": "Demo ripples"}
    assert usual_settings(models, "dispersion", study_of("median-sep")) == {}
    assert usual_settings(models, "sep-warping", with_acquisition(study_of(SEP), simulated=False)) == {}
    assert "needs a Standard Wave" in offer_of(filled, models, study_of("median-sep"), None, "sep-warping").needs


def test_a_blood_flow_subject_is_marked_and_kept_from_the_patients_and_their_norms(filled):
    patient, visit = examined(filled, "DEMO-R3")
    assert "Research subject" in pdf_pages(render(filled, patient, visit).content)[0]
    listed = [[own.identifier for own in patients.search(filled, "DEMO-R", archived=more)] for more in (False, True)]
    assert ["DEMO-R3" in own for own in listed] == [False, True]
    assert "blood-flow" not in [test.protocol for test in cohorts.stored_tests(filled)]
