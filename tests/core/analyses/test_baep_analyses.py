from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from core.analyses.cohort.evaluation import evaluate
from core.analyses.cohort.models import finished
from core.analyses.published import kamath
from core.errors import DawsonError
from core.patient import Patient
from core.reference.follow_up import courses
from core.statistics.discriminants import Costs
from core.study import SideConditions, Study
from core.trace import Side, Trace
from tests.support.cohorts import (
    analysed,
    cautioned,
    grouped,
    rows_of,
    study_of,
    with_acquisition,
    with_each_trace,
    with_marker,
)
from tests.support.examples import baep_study


def ear(v=5.72, iv=4.82, iii=3.60, i=1.6):
    study = baep_study()
    study = replace(
        study, traces=study.traces[:2], markers=tuple(m for m in study.markers if m.response.side is Side.LEFT)
    )
    for name, ms in (("V", v), ("IV", iv), ("III", iii), ("I", i)):
        study = with_marker(study, name, ms)
    return study


def latency_values(study, **settings):
    values = analysed("baep-classifier", study, models="latency", **settings).values
    return {name[len("latency_") : -len("_left")]: v.value for name, v in values.items() if name.startswith("latency")}


def with_threshold(study, db):
    return study.with_conditions(SideConditions(side=Side.LEFT, threshold=db, threshold_unit="dB"))


@pytest.mark.parametrize(
    ("latencies", "call", "posterior", "distance"),
    [((5.72, 4.82, 3.60), "normal", 25.2, 3.991), ((6.30, 5.32, 4.04), "abnormal", 99.7, 16.582)],
)
def test_markers_at_the_worked_examples_give_their_results(latencies, call, posterior, distance):
    expected = {"bayes": call, "fisher": call, "posterior": pytest.approx(posterior, abs=0.1)}
    assert latency_values(ear(*latencies)) == expected | {"distance": pytest.approx(distance, abs=0.01)}


def test_the_prior_moves_bayes_and_not_fisher():
    found = latency_values(ear(), prior=0.9)
    assert (found["bayes"], found["fisher"]) == ("abnormal", "normal")


def test_very_short_latencies_are_called_atypical_and_not_diseased():
    study = ear(5.0, 4.3, 3.2)
    assert [latency_values(study)[name] for name in ("bayes", "fisher", "posterior")] == ["atypical", "normal", None]
    assert cautioned(analysed("baep-classifier", study), "below the normal mean")


def test_a_stated_earphone_delay_is_taken_off():
    delayed = replace(ear(6.62, 5.72, 4.50, 2.5), earphone_delay_ms=0.9)
    assert latency_values(delayed)["distance"] == pytest.approx(3.991, abs=0.01)


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (lambda: ear(6.62, 5.72, 4.50, 2.5), "wave I is late"),
        (lambda: ear(iv=None, iii=None), "III and IV could not be marked"),
        (lambda: ear(v=None), "V could not be marked"),
        (lambda: with_threshold(ear(), 30), "40 dB above threshold"),
        (lambda: with_each_trace(ear(), lambda trace: replace(trace, level_unit="dB peSPL")), "assume 60 dB"),
        (lambda: with_acquisition(ear(), stimulus="tone burst"), "the models are for clicks"),
        (lambda: with_acquisition(ear(), stimulus_rate_hz=49), "assume 9.8/s"),
    ],
)
def test_a_recording_that_does_not_fit_the_model_is_withheld(study, cause):
    assert latency_values(study()) == {"bayes": "withheld"}
    assert cautioned(analysed("baep-classifier", study()), cause)


def test_an_infant_is_not_judged_by_adults():
    infant = Patient(identifier="T-1", family_name="Test", birth_date=date.today() - timedelta(days=200))
    assert cautioned(analysed("baep-classifier", ear(), infant), "for adults")


def test_the_band_model_is_marked_experimental_and_needs_its_own_filter():
    assert cautioned(analysed("baep-classifier", ear(), models="bands"), "experimental")
    result = analysed("baep-classifier", with_acquisition(ear(), low_cut_hz=30))
    assert [result.values[f"{model}_bayes_left"].value for model in ("latency", "bands")] == ["normal", "withheld"]


def test_band_powers_of_a_noisy_wave_get_no_headline():
    def noisy(trace):
        return replace(trace, samples=trace.samples + np.random.default_rng(0).normal(0, 0.03, len(trace.samples)))

    result = analysed("baep-classifier", with_each_trace(ear(), noisy), models="bands")
    assert result.headline == "Left: no call, because the wave is noisier or sharper than the published ones."
    assert (result.brief.calls[0].abnormal, result.values["bands_bayes_left"].doubtful) == (None, True)
    assert "band" not in analysed("baep-classifier", with_each_trace(ear(), noisy)).headline


def test_without_wave_iv_the_call_is_that_of_the_published_groups_on_the_other_two():
    from scipy.stats import multivariate_normal

    normal, abnormal = (
        prior * multivariate_normal(group.mean[::2], group.covariance[::2, ::2]).pdf([5.95, 3.9])
        for prior, group in ((0.53, kamath.LATENCY_NORMAL), (0.47, kamath.LATENCY_ABNORMAL))
    )
    found = latency_values(ear(5.95, None, 3.9))
    assert (found["posterior"], found["distance"]) == (pytest.approx(100 * abnormal / (normal + abnormal)), None)
    assert "▲ waves III and V are abnormal" in analysed("baep-classifier", ear(6.5, None, 4.2)).headline


def test_the_inferred_scaling_gives_a_real_normal_ear_the_published_total_and_top_band(real):
    runs = [row for row in rows_of(real / "abr-human-clinic-labelled/sample.csv") if [*row.values()][6] == "70"]
    traces = [Trace(samples=np.array([*row.values()][15:482], float), rate_hz=15_000, start_ms=0) for row in runs]
    values = analysed("baep-spectra", Study(protocol=ear().protocol, traces=tuple(traces))).values
    powers = [value.number for value in values.values()]
    assert (len(runs), sum(powers)) == (2, pytest.approx(26_289, rel=0.05))
    assert powers[4] == pytest.approx(336, abs=46)


def test_spectra_find_a_tone_in_its_band():
    def tone(trace):
        return replace(trace, samples=np.sin(2 * np.pi * trace.times_ms) + 0.01 * trace.samples)

    result = analysed("baep-spectra", with_each_trace(replace(study := ear(), traces=study.traces[:1]), tone))
    powers = [result.values[f"band_{n}_left"].number for n in range(1, 6)]
    assert powers[2] > 0.85 * sum(powers)
    for spectrum in (plot.series[0] for plot in (result.brief.plots[1], result.plots[0])):
        assert spectrum.x[spectrum.y.argmax()] == pytest.approx(1000, abs=50)
    assert "above the normal 2–20 %" in result.headline
    assert [plot.title for plot in result.plots[1:]] == ["Left · Burg spectra by order", "Final prediction error"]


def test_the_distance_from_normal_can_be_followed_over_time():
    from app.services.analysing import run_analysis, with_analysis
    from app.services.reviewing import review_of

    visits = []
    for days, study in ((0, ear()), (200, ear(6.30, 5.32, 4.04))):
        study = replace(study, recorded_at=study.recorded_at + timedelta(days=days))
        study = with_analysis(study, run_analysis(None, study, "baep-classifier", {}))
        visits.append((study, review_of(None, study, None)))
    (course,) = (own for own in courses(visits).values() if "Latencies: distance from normal" in own.label)
    followed = [point.value.number for points in course.points.values() for point in points]
    assert followed == pytest.approx([3.991, 16.582], abs=0.01)


def test_a_trained_classifier_keeps_to_the_level_and_earphones_of_its_cases():
    cohort = grouped("baep", 3, 3).cohort
    features = [feature for feature in cohort.features if feature.name == "band_3"]
    model, study = finished(evaluate(cohort, features, "fisher", Costs()).classifier, "Own", ""), study_of("baep")
    assert analysed("trained-classifier", study, model=model).values["own_score_right"].number is not None
    for other in (replace(study, earphone_delay_ms=0.9), with_each_trace(study, lambda t: replace(t, level=40))):
        with pytest.raises(DawsonError, match="withheld from this recording"):
            analysed("trained-classifier", other, model=model)
