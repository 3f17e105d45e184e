"""Each result answers first, and never answers what it does not know."""

from dataclasses import replace

import numpy as np
import pytest

from app.services.analysing import run_analysis, shown_result
from app.services.reviewing import review_of
from core.analyses.published.ramakrishnan import LOWER_LIMITS
from core.analyses.ripples.epoch import Epoch
from core.caution import Fault
from core.freshness.analyses import input_digest, is_outdated
from core.measure.measure import measure
from core.measure.propose import propose
from core.patient import Patient
from core.simulation import Condition
from core.trace import Side
from tests.core.analyses.test_sep_analyses import classifier
from tests.support.cohorts import MS, SEP, analysed, cautioned, standard_wave, study_of, tree_reference, with_each_trace


def unsure(study, name):
    return study.with_marker(replace(next(m for m in study.markers if m.name == name), confidence=0.2))


def clipped(study):
    def cut(trace):
        low, high = np.quantile(trace.samples, (0.12, 0.88))
        return replace(trace, samples=np.clip(trace.samples, low, high), halves=None)

    found = propose(with_each_trace(study, cut))
    assert any(Fault.CLIPPING in response.faults for response in measure(found).responses)
    return found


def test_the_published_bayes_rule_on_dispersion_alone_clears_nobody():
    result = analysed("sep-bayes", study_of(SEP))
    assert (
        result.headline
        == "Right: no call, because this rule, on Dispersion Figure alone, misses 18 of 25 abnormal cases."
    )
    assert "found 7 of 25 abnormal cases and cleared 22 of 23" in result.brief.trust


def test_what_is_shaded_is_normal():
    (plot,) = analysed("sep-bayes", study_of(SEP)).brief.plots
    assert [(band.low < 0.0019 < band.high, band.high < 0.0107) for band in plot.bands] == [(True, True)]


def test_a_dispersion_that_is_mostly_noise_is_not_within_the_limit(monkeypatch):
    monkeypatch.setattr(Epoch, "noise_dispersion", property(lambda epoch: 1.2 * epoch.dispersion))
    result = analysed("dispersion", study_of(SEP))
    assert ("mostly noise" in result.headline, result.brief.calls[0].abnormal) == (True, None)


def test_the_cautions_of_warping_reach_the_classifier_that_uses_its_cost():
    flipped = with_each_trace(study_of(SEP), lambda t: replace(t, samples=-t.samples, halves=-t.halves))
    assert cautioned(analysed("sep-bayes", flipped, model=classifier()), "looks inverted")


def test_the_ripples_list_only_what_was_found_and_name_no_second_n20():
    table = analysed("sep-ripples", study_of(SEP, 1, MS, both=True)).tables[-1]
    assert all(any(cell.text != "–" for cell in row[1:3]) for row in table.rows)
    assert not any("N20" in row[0].text for row in table.rows)


def test_a_call_is_compared_with_the_flags_of_another_test_of_the_nerve():
    healthy, ill = study_of(SEP), study_of("median-sep", 1, MS)
    patient = Patient(identifier="T-1", birth_date=healthy.recorded_at.date().replace(1990, 1, 1), height_cm=170)
    analysis = run_analysis(None, healthy, "sep-ripples", {})

    def agreement(*studies):
        return shown_result(
            healthy, analysis, patient, [(s, review_of(None, s, patient)) for s in studies]
        ).brief.agreement

    assert "N13–N20" in agreement(healthy, ill)
    assert "disagrees" in agreement(healthy, ill)
    assert (
        agreement(healthy, study_of("median-sep"), study_of("baep", 1, MS))
        == "Conventional measures: within limits too."
    )


@pytest.mark.parametrize(
    ("method", "protocol", "marker", "settings"),
    [
        ("baep-classifier", "baep", "V", dict),
        ("sep-ripples", SEP, "N20", dict),
        ("sep-bayes", SEP, "N20", lambda: {"model": classifier()}),
        ("field-screen", "field-screen", "N3", dict),
        ("nerve-discriminant", "median-four-site", "N3", dict),
    ],
)
def test_a_doubtful_marker_takes_away_a_normal_call(method, protocol, marker, settings):
    sure, doubted = (
        analysed(method, s, **settings()) for s in (study_of(protocol), unsure(study_of(protocol), marker))
    )
    assert [own.brief.calls[0].abnormal for own in (sure, doubted)] == [False, None]
    assert any(value.doubtful for value in doubted.values.values())


@pytest.mark.parametrize(
    ("method", "protocol", "settings"),
    [
        ("sep-warping", SEP, lambda: {"template": standard_wave()}),
        ("dispersion", SEP, dict),
        ("baep-spectra", "baep", dict),
        ("tree-matching", "median-four-site", lambda: {"reference": tree_reference()}),
    ],
)
def test_a_fault_of_the_signal_takes_away_the_call(method, protocol, settings):
    result = analysed(method, clipped(study_of(protocol)), **settings())
    assert "no call, because the recording is in doubt (clipped" in result.headline
    assert any(value.doubtful for value in result.values.values())


def test_a_fault_reaches_an_analysis_that_knows_nothing_of_doubts():
    study = clipped(study_of(SEP))
    result = shown_result(study, run_analysis(None, study, "power-spectrum", {}), None)
    assert (result.values["total_power_right"].doubtful, "doubtful" in result.headline) == (True, True)


def test_confirming_a_marker_outdates_the_analysis_but_no_digest_of_the_first_format():
    study = unsure(study_of("baep"), "V")
    analysis = run_analysis(None, study, "baep-classifier", {})
    confirmed = replace(study, markers=tuple(replace(marker, by_person=True) for marker in study.markers))
    assert is_outdated(confirmed, analysis)
    assert not is_outdated(study, replace(analysis, input_digest=input_digest(confirmed)[:16]))


def test_the_screen_and_the_results_table_share_their_limits():
    study = study_of("median-four-site", 1, Condition.NORMAL)
    born = study.recorded_at.date().replace(study.recorded_at.year - 25, 1, 1)
    review = review_of(None, study, Patient(identifier="T-1", birth_date=born))
    assert {name: review.judgement(name, Side.RIGHT).low for name in LOWER_LIMITS} == pytest.approx(
        LOWER_LIMITS, abs=0.05
    )
