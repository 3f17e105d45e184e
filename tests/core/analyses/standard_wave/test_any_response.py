import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from core.analyses.cohort.models import finished
from core.analyses.cohort.of_studies import standard_wave_of
from core.errors import DawsonError
from core.trace import Side
from storage.exports.trace_table import table_bytes
from tests.support.cohorts import MS, SEP, analysed, cautioned, grouped, standard_wave, study_of, with_each_trace

VEP = "pattern-vep"


@cache
def template():
    return finished(standard_wave_of(grouped(VEP, 8, 2))[0], "Eyes", "")


def changed(change, seed=1):
    return with_each_trace(study_of(VEP, seed), lambda t: replace(t, samples=change(t), halves=None))


def value(study, name):
    return analysed("warping", study, template=template()).values[f"right.{name}"].number


def test_a_small_response_is_flagged_and_a_normal_one_is_not():
    calls = (analysed("warping", changed(lambda t, g=gain: g * t.samples), template=template()) for gain in (1, 0.2))
    assert [result.brief.calls[0].abnormal for result in calls] == [False, True]
    assert len(template().patient_costs) == 2


def test_a_delay_is_measured_and_costs_little():
    usual, late = changed(lambda t: t.samples), changed(lambda t: np.interp(t.times_ms - 12, t.times_ms, t.samples))
    assert value(late, "delay") - value(usual, "delay") == pytest.approx(12, abs=3)
    assert value(late, "cost") == pytest.approx(value(usual, "cost"), rel=0.25)
    later = changed(lambda t: np.interp(t.times_ms - 30, t.times_ms, t.samples))
    assert "▲ the response is of normal size but late" in analysed("warping", later, template=template()).headline


def test_offset_and_drift_change_nothing_and_inverted_leads_are_named():
    drifting = changed(lambda t: t.samples + 40 + 0.1 * t.times_ms)
    assert value(drifting, "cost") == pytest.approx(value(changed(lambda t: t.samples), "cost"), rel=0.01)
    assert cautioned(analysed("warping", changed(lambda t: -t.samples, 101), template=template()), "looks inverted")


def test_a_flat_side_does_not_cost_the_other_its_answer():
    def flat_left(trace):
        return replace(trace, samples=0 * trace.samples, halves=None) if trace.side is Side.LEFT else trace

    result = analysed("warping", with_each_trace(study_of(VEP, both=True), flat_left), template=template())
    assert ([call.abnormal for call in result.brief.calls], "is flat" in result.headline) == ([None, False], True)


def test_each_kind_of_template_keeps_to_its_analyses():
    whole = finished(standard_wave_of(grouped(SEP, 5), whole=True)[0], "Whole", "")
    for method in ("sep-warping", "dispersion"):
        with pytest.raises(DawsonError, match="of a whole response"):
            analysed(method, study_of(SEP), template=whole)
    by_name = [analysed(m, study_of(SEP, 1, MS), template=standard_wave()).values for m in ("warping", "sep-warping")]
    assert by_name[0]["right.cost"].number == by_name[1]["cost_right"].number


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"person {n}.csv" for n in range(6)]
    for seed, path in enumerate(paths, 101):
        traces = study_of("sensory-median", seed).traces
        path.write_bytes(table_bytes([trace for trace in traces if trace.site == traces[0].site]))
    return paths


def test_the_commands_build_a_template_and_take_the_protocol_from_it(dawson, files, tmp_path):
    model = tmp_path / "Hands.json"
    code, _, errors = dawson("standard-wave", *files[1:], "--protocol", "sensory-median", "--out", model)
    assert code == 0, errors
    assert "person" not in model.read_text(encoding="utf-8")
    code, out, errors = dawson("analyze", "warping", files[0], "--set", f"template={model}", "--json")
    assert code == 0, errors
    assert json.loads(out)["values"]["right.correlation"]["value"] > 0.5


@pytest.mark.parametrize(
    ("count", "more", "cause"),
    [
        (4, (), "at least 5"),
        (6, ("--stretch", "5", "2"), "run forward"),
        (6, ("--stretch", "1", "900"), "needs 1 to 900"),
    ],
)
def test_a_template_that_cannot_be_built_is_refused_and_not_written(dawson, files, tmp_path, count, more, cause):
    given = [*files[:count], files[0]]
    code, _, errors = dawson(
        "standard-wave", *given, "--protocol", "sensory-median", "--out", tmp_path / "m.json", *more
    )
    assert (code, cause in errors, (tmp_path / "m.json").exists()) == (2, True, False)
