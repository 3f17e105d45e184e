import json
from dataclasses import replace

import pytest

from app.records import studies
from app.services.analysing import is_outdated, run_analysis, with_analysis
from core.acquisition.reaveraging import OPERATION
from core.analyses.common.subject import as_recorded
from core.response import responses_of
from core.trace import Derivation, new_id
from storage.exports.trace_table import table_bytes
from tests.support.cohorts import SEP, study_of, with_marker
from tests.support.examples import baep_study
from tests.support.user import pdf_text


def test_a_stored_result_keeps_its_settings_and_is_outdated_only_by_a_change(clinic, patient):
    study = baep_study()
    study = with_analysis(study, run_analysis(clinic, study, "baep-classifier", {"prior": "0.2"}))
    stored = studies.load(clinic, studies.create(clinic, patient, study).id)
    (analysis,) = stored.analyses
    assert analysis.parameters == {"models": "both", "prior": "0.2", "level_db": ""}
    assert (is_outdated(stored, analysis), is_outdated(with_marker(stored, "V", 6.5), analysis)) == (False, True)


@pytest.mark.parametrize(("operation", "gain"), [("smooth", 1), ("invert", -1), (OPERATION, 3)])
def test_analyses_undo_filtering_but_keep_an_inversion_or_a_new_average(operation, gain):
    study = study_of(SEP)
    (raw,) = study.traces
    made = replace(raw, samples=3 * raw.samples, derivation=Derivation(operation, "", (raw.id,)), id=new_id())
    study = study.with_traces([replace(raw, included=False), made])
    assert as_recorded(study, responses_of(study)[0]).mean.samples == pytest.approx(gain * raw.samples)


@pytest.mark.parametrize(
    ("method", "protocol", "settings", "value"),
    [
        ("sep-ripples", SEP, (), "ripple_rms_right"),
        ("sep-bayes", SEP, (), "roberts_1984_call_right"),
        ("baep-spectra", "baep", (), "band_3_right"),
        ("baep-classifier", "baep", ("level_db=60",), "bands_distance_right"),
        ("field-screen", "field-screen", ("threshold_v=35", "digit_mm=130"), "score_3_right"),
        ("nerve-discriminant", "field-screen", ("digit_mm=130",), "score_constant_current_right"),
        ("tree-matching", "median-four-site", (), "nodes_right"),
        ("power-spectrum", SEP, (), "total_power_right"),
    ],
)
def test_each_analysis_runs_on_a_file_and_prints(dawson, tmp_path, method, protocol, settings, value):
    traces = [trace for trace in study_of(protocol).traces if trace.site in ("", "Erb") or protocol == "field-screen"]
    (table := tmp_path / "waves.csv").write_bytes(table_bytes(traces))
    words = (word for setting in settings for word in ("--set", setting))
    code, out, errors = dawson("analyze", method, table, *words, "--json", "--pdf", pdf := tmp_path / "out.pdf")
    assert code == 0, errors
    assert json.loads(out)["values"][value]["value"] is not None
    assert json.loads(out)["headline"] in pdf_text(pdf.read_bytes())
