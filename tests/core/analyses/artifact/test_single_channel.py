from dataclasses import replace

import numpy as np
import pytest

from app.services.analysing import run_analysis, with_analysis, with_result_traces
from core.analyses.artifact.metrics import prd
from core.analyses.artifact.single_channel import blanked, tail_subtracted
from core.errors import DawsonError
from core.ingest.studies import study_from
from core.study import Study
from core.trace import Trace
from storage.formats import read_recording
from storage.library.protocol_files import shipped_protocol
from tests.support.array_cases import analysed, array_case, level_series

TIMES_MS = np.arange(-100, 900) / 20
M_WAVE = 4000 * np.sin(2 * np.pi * (TIMES_MS - 4) / 12) * ((TIMES_MS > 4) & (TIMES_MS < 16))
SPIKE = 9000.0 * ((TIMES_MS >= 0) & (TIMES_MS < 0.2))


def sweep(tail_uv=-2000, decay_ms=6, offset_uv=300):
    tail = tail_uv * np.exp(-(TIMES_MS - 0.2) / decay_ms) * (TIMES_MS >= 0.2)
    noise = np.random.default_rng(0).normal(0, 3, len(TIMES_MS))
    return Trace(samples=offset_uv + SPIKE + tail + M_WAVE + noise, rate_hz=20_000, start_ms=-5, label="APB")


def imported(path):
    return study_from([read_recording(path)], shipped_protocol("waveform"))


@pytest.mark.parametrize("interpolation", ["linear", "cubic"])
def test_blanking_changes_the_spike_alone(interpolation):
    raw = sweep(tail_uv=0)
    (cleaned,) = analysed("artifact-blanking", [raw], "waveform", interpolation=interpolation).traces
    outside = (TIMES_MS < -0.2) | (TIMES_MS > 0.4)
    assert np.array_equal(cleaned.samples[outside], raw.samples[outside])
    assert np.abs(cleaned.samples[~outside] - 300).max() < 15
    assert cleaned.cleaned


@pytest.mark.parametrize(("tail_uv", "decay_ms"), [(-2000, 6), (1500, 1), (-5000, 12)])
def test_the_tail_is_fitted_before_the_response_and_taken_from_under_it(tail_uv, decay_ms):
    outcome = tail_subtracted(sweep(tail_uv, decay_ms))
    assert outcome.tail.decay_ms == pytest.approx(decay_ms, rel=0.05)
    assert outcome.tail.to_ms < 4
    assert prd(M_WAVE, outcome.cleaned.samples - 300) < 3


def test_a_response_is_not_taken_for_a_tail_or_a_spike():
    assert tail_subtracted(sweep(tail_uv=0)).remark == "no tail; blanked only"
    with pytest.raises(DawsonError, match="no artifact found"):
        analysed("artifact-tail", [replace(sweep(0), samples=sweep(0).samples - SPIKE)], "waveform")


@pytest.mark.parametrize("settings", [{"from_ms": 2, "to_ms": 1}, {"to_ms": 900}, {"fit_to_ms": 0.1}])
def test_impossible_ranges_are_refused(settings):
    with pytest.raises(DawsonError, match=r"The spike must run|give a later end"):
        analysed("artifact-tail", [sweep()], "waveform", **settings)


def test_a_second_method_starts_again_from_the_raw_trace():
    raw = sweep()
    study = Study(protocol=shipped_protocol("waveform"), traces=(raw,))
    first = run_analysis(None, study, "artifact-blanking", {"to_ms": "3"})
    study = with_result_traces(with_analysis(study, first), first)
    assert [trace.cleaned for trace in study.included_traces] == [True]
    assert run_analysis(None, study, "artifact-tail", {}).result.traces[0].derivation.sources == (raw.id,)


@pytest.mark.parametrize(("name", "model", "most"), [("ideal", "quadratic", 2), ("noise", "linear", 35)])
def test_sub_threshold_stimuli_teach_the_artifact(name, model, most):
    case = array_case(name, start_ms=-1)
    (cleaned,) = analysed("artifact-subthreshold", level_series(case), threshold=2, model=model).traces
    assert cleaned.level == 6
    assert prd(case.truth, cleaned.samples) < most


def test_the_threshold_must_be_given():
    with pytest.raises(DawsonError, match="at least 1 and below 6 mA"):
        analysed("artifact-subthreshold", level_series(array_case()))


def test_real_m_waves_lose_their_artifact_and_traces_without_a_stimulus_are_left_alone(real):
    for name in ("subject-a/pre/left_gastroc", "subject-a/mid/left_ta", "subject-b/week5/right_extensors"):
        for trace in imported(real / f"ncs-cadwell-m-h-waves/{name}.csv").traces:
            outcome = tail_subtracted(trace)
            assert (outcome.cleaned is None) == (trace.level == 0)
            if outcome.cleaned:
                early = trace.between(0, 3)
                assert np.ptp(outcome.cleaned.samples[early]) < 0.05 * np.ptp(trace.samples[early])


def test_a_real_artifact_that_stops_growing_is_named_as_clipped(real):
    def cautions(name):
        return " ".join(analysed("artifact-blanking", imported(real / name).traces, "waveform").cautions)

    assert "clipped" in cautions("ncs-cadwell-m-h-waves/subject-b/week5/left_flexors_inc.csv")
    assert "clipped" not in cautions("ncs-cadwell-m-h-waves/subject-a/pre/left_ta.csv")


def test_real_nerve_potentials_keep_their_peaks(real):
    table = np.loadtxt(real / "nerve-cap-series/sweeps.csv", delimiter=",", skiprows=1)
    for column in table.T[1:]:
        raw = Trace(samples=column, rate_hz=50_000, start_ms=-5)
        spike, response = raw.between(-0.1, 0.1), raw.between(0.2, 2)
        for outcome in (blanked(raw), tail_subtracted(raw)):
            assert np.ptp(outcome.cleaned.samples[spike]) < 0.5 * np.ptp(raw.samples[spike])
            assert outcome.cleaned.samples[response].max() == pytest.approx(raw.samples[response].max(), rel=0.001)
