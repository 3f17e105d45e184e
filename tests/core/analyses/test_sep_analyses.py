from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from core.analyses.cohort.evaluation import evaluate
from core.analyses.cohort.features import COST, Templates
from core.analyses.cohort.models import finished
from core.analyses.cohort.of_studies import standard_wave_of
from core.analyses.published import roberts
from core.analyses.ripples.ripple_filter import ripple_filter
from core.errors import DawsonError
from core.statistics.discriminants import Costs
from tests.support.cohorts import (
    MS,
    SEP,
    analysed,
    cautioned,
    grouped,
    standard_wave,
    study_of,
    with_acquisition,
    with_each_trace,
    with_marker,
)


@cache
def classifier():
    cohort = grouped(SEP, 8, 6, Templates(standard_wave())).cohort
    features = [feature for feature in cohort.features if feature.name in ("N20", COST)]
    return finished(evaluate(cohort, features, "bayes", Costs()).classifier, "Own", "")


def noise_only(uv, *, halves=True):
    def noisy(trace):
        both = np.random.default_rng(0).normal(0, uv, (2, len(trace.samples)))
        return replace(trace, samples=both.mean(axis=0), halves=both if halves else None)

    return with_each_trace(study_of(SEP), noisy)


def test_ripples_at_the_published_latencies_get_their_names():
    def ripples(trace):
        knots = [12.6, *(ms for ms, _ in roberts.PEAKS_MS.values()), 21.4]
        phase = np.interp(trace.times_ms, knots, np.arange(len(knots)) * np.pi)
        return replace(trace, samples=0.2 * np.cos(phase) * (phase > np.pi / 2) * (phase < 10.5 * np.pi), halves=None)

    result = analysed("sep-ripples", with_marker(with_each_trace(study_of(SEP), ripples), "N20", 19.3))
    for name, (ms, _) in list(roberts.PEAKS_MS.items())[1:]:
        assert result.values[f"{name}_right"].number == pytest.approx(ms, abs=0.2)
    assert "none with a latency beyond 3 SD" in result.headline


def test_the_filtered_wave_is_a_new_trace_that_names_its_source():
    study = study_of(SEP)
    for window in ("Blackman", "flat-top"):
        (made,) = analysed("sep-ripples", study, window=window).traces
        assert made.samples == pytest.approx(ripple_filter(study.traces[0].samples, window=window.lower()), abs=1e-6)
        assert made.derivation.sources == (study.traces[0].id,)


def test_no_ripple_is_named_in_noise_or_in_another_band():
    assert "no ripple stands out" in analysed("sep-ripples", noise_only(1)).headline
    assert "no peak is named" in analysed("sep-ripples", study_of(SEP), low_hz=100).headline


def test_typical_new_normals_are_within_the_limit_and_a_demyelinated_wave_is_above():
    normals = [analysed("sep-warping", study_of(SEP, seed), template=standard_wave()) for seed in range(1, 8)]
    well = sorted(normals, key=lambda result: result.values["cost_right"].number)[3]
    ill = analysed("sep-warping", study_of(SEP, 1, MS), template=standard_wave())
    assert well.values["cost_right"].number < standard_wave().cost_limit < ill.values["cost_right"].number
    assert ("within the limit" in well.headline, "above the limit" in ill.headline) == (True, True)
    assert [trace.acquisition.latency_calibrated for trace in well.traces] == [False, False]
    assert ([call.abnormal for own in (well, ill) for call in own.brief.calls], ill.headline.count("▲")) == (
        [False, True],
        1,
    )


@pytest.mark.parametrize("halves", [True, False])
def test_loud_noise_would_earn_a_good_cost_so_it_is_withheld(halves):
    study = noise_only(3, halves=halves)
    result = analysed("sep-warping", study, template=standard_wave())
    assert result.values["cost_right"].value is None
    assert cautioned(result, "loud noise earns a low cost")
    assert analysed("trained-classifier", study, model=classifier()).values["own_call_right"].value == "withheld"


def test_inverted_leads_are_pointed_out():
    flipped = with_each_trace(study_of(SEP), lambda t: replace(t, samples=-t.samples, halves=-t.halves))
    assert cautioned(analysed("sep-warping", flipped, template=standard_wave()), "looks inverted")
    assert not cautioned(analysed("sep-warping", study_of(SEP), template=standard_wave()), "looks inverted")


@pytest.mark.parametrize("method", ["sep-warping", "dispersion", "sep-bayes", "trained-classifier"])
def test_what_was_made_from_simulated_studies_never_meets_a_real_patient(method):
    setting = {"model": classifier()} if method == "trained-classifier" else {"template": standard_wave()}
    with pytest.raises(DawsonError, match="never applied to a real recording"):
        analysed(method, with_acquisition(study_of(SEP), simulated=False), **setting)


def test_a_template_is_needed_and_keeps_to_its_protocol():
    with pytest.raises(DawsonError, match="none is published"):
        analysed("sep-warping", study_of(SEP))
    with pytest.raises(DawsonError, match="this study follows median-sep"):
        analysed("sep-warping", study_of("median-sep"), template=standard_wave())
    with pytest.raises(DawsonError, match="at least 5 normal people"):
        standard_wave_of(grouped(SEP, 4))


def test_a_template_s_own_normals_train_on_their_held_out_costs():
    cases = grouped(SEP, 8, 0, Templates(standard_wave())).cohort.cases
    assert tuple(case.values[COST] for case in cases) == standard_wave().held_out_costs
    assert cautioned(analysed("sep-warping", study_of(SEP, 101), template=standard_wave()), "no independent test")


def test_a_high_dispersion_counts_only_if_noise_does_not_explain_it():
    def ringing(trace):
        tone = 0.5 * np.sin(2 * np.pi * 1.5 * trace.times_ms)
        return replace(trace, samples=trace.samples + tone, halves=trace.halves + tone)

    assert "within the limit" in analysed("dispersion", study_of(SEP)).headline
    assert "above the limit" in analysed("dispersion", with_each_trace(study_of(SEP), ringing)).headline
    assert "inconclusive because of noise" in analysed("dispersion", study_of(SEP, noise=30)).headline
    assert "has no limit" in analysed("dispersion", with_acquisition(study_of(SEP), high_cut_hz=1000)).headline


def test_a_recording_too_slow_or_too_short_for_ripples_is_refused():
    slow = with_each_trace(study_of(SEP), lambda t: replace(t, samples=t.samples[::25], halves=None, rate_hz=2000))
    short = with_each_trace(study_of(SEP), lambda t: replace(t, samples=t.samples[:500], halves=None))
    for study, cause in ((slow, "too slowly"), (short, "use a longer sweep")):
        with pytest.raises(DawsonError, match=cause):
            analysed("dispersion", study)


def test_the_bayes_decision_follows_its_losses_and_features():
    def call(study, **settings):
        return analysed("sep-bayes", study, model=classifier(), **settings).values["own_call_right"].value

    assert (call(study_of(SEP, 101)), call(study_of(SEP, 1, MS))) == ("normal", "abnormal")
    borderline = with_marker(study_of(SEP), "N20", classifier().discriminant.normal.mean[0] + 1.2)
    assert call(borderline, features="latency") == "normal"
    assert call(borderline, features="latency", false_positive_loss=1, false_negative_loss=1000) == "abnormal"
    with pytest.raises(DawsonError, match="not trained on dispersion"):
        call(study_of(SEP), features="cost+dispersion")


def test_the_published_groups_have_no_latencies_and_no_cost_without_a_template():
    assert cautioned(analysed("sep-bayes", study_of(SEP)), "the cost needs a Standard Wave")
    with pytest.raises(DawsonError, match="never printed"):
        analysed("sep-bayes", study_of(SEP), features="latency")


def test_a_missing_peak_is_never_imputed():
    result = analysed("trained-classifier", with_marker(study_of(SEP), "N20", None), model=classifier())
    assert result.values["own_call_right"].value == "withheld"
    assert cautioned(result, "never imputed")
