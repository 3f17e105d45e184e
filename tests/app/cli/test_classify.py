import json
from dataclasses import replace

import numpy as np
import pytest

from app.services import models
from core.errors import DawsonError
from storage.library.model_files import model_bytes, read_model
from tests.support.cohorts import analysed, cautioned, limb_table, standard_wave, study_of, tree_reference
from tests.support.user import pdf_text

FEATURES = "--features", "vp (m/s),ad (µV)"


@pytest.fixture
def table(tmp_path):
    return limb_table(tmp_path / "limbs.csv")


@pytest.fixture
def classify(dawson):
    def run(*words):
        code, out, errors = dawson("classify", *words, "--json")
        assert code == 0, errors
        found = json.loads(out)
        return found | {"values": {name: value["value"] for name, value in found["values"].items()}}

    return run


def test_the_published_limbs(classify, shared_data, tmp_path):
    heading, *rows = (shared_data / "published/ramakrishnan-1989/limbs.csv").read_text().splitlines()
    (table := tmp_path / "training.csv").write_text("\n".join([heading, *(r for r in rows if r.split(",")[5] == "1")]))
    values = classify(table, "--group", "group", "--features", "threshold_v,vp_m_s,ad_uv")["values"]
    found = [values[name] for name in ("mahalanobis_d2", "f", "cut_off", "leave_one_out_accuracy")]
    assert found == pytest.approx([14.342, 39.26, 13.8016, 100 * 34 / 35], abs=0.01)


def test_training_prints_saves_and_then_calls_another_table(dawson, classify, table, tmp_path):
    model, pdf = tmp_path / "Digit.json", tmp_path / "out.pdf"
    code, out, _ = dawson("classify", table, "--group", "group", *FEATURES, "--save", model, "--pdf", pdf)
    assert (code, "24 of 24 cases (100.0 %) are called rightly under leave-one-subject-out" in out) == (0, True)
    assert all(title in pdf_text(pdf.read_bytes()) for title in ("Confusion matrix", "ROC curve", "Decision boundary"))
    (new := tmp_path / "new.csv").write_text("id;Ad (uV);vp\nA;55,5;70\nB;3;45\nC;;60\n")
    cases = classify(new, "--model", model)["cases"]
    assert [(case["case"], case["call"]) for case in cases] == [("A", "normal"), ("B", "abnormal"), ("C", "withheld")]
    assert classify(table, "--model", model, "--group", "group")["values"]["sensitivity"] == 100
    new.write_text("id,ad (mV),vp\nA,0.05,70\n")
    assert "needs one column headed “ad (µV)”" in dawson("classify", new, "--model", model)[2]


def test_a_table_s_classifier_applies_to_studies_only_once_tied_to_their_test(dawson, table, tmp_path):
    train, study = (
        ("classify", table, "--group", "group", "--save", path := tmp_path / "m.json"),
        study_of("field-screen"),
    )
    dawson(*train, *FEATURES)
    with pytest.raises(DawsonError, match="tied to no test"):
        analysed("trained-classifier", study, model=read_model(path))
    dawson(*train, *FEATURES, "--protocol", "field-screen")
    result = analysed("trained-classifier", study, model=read_model(path))
    assert (result.headline, cautioned(result, "trained on a table")) == (
        "Right: not classed as leprosy, on vp and ad.",
        True,
    )
    limb_table(table, "subject,group,vp (m/s),ad (mV)")
    assert "“ad (mV)” holds" in dawson(*train, "--features", "vp,ad", "--protocol", "field-screen")[2]


def test_a_missing_value_leaves_its_case_out_and_says_so(classify, tmp_path):
    found = classify(limb_table(tmp_path / "t.csv", more=["x,control,n/a,40"]), "--group", "group", *FEATURES)
    assert found["values"]["normal_cases"] == 12
    assert found["warnings"] == ["Left out for a missing value, which is never imputed: Line 26."]


def test_groups_of_any_name_are_compared_and_the_assumption_is_stated(classify, tmp_path):
    words = limb_table(tmp_path / "t.csv", words=("B", "A")), "--group", "group", *FEATURES
    assumed, stated = classify(*words), classify(*words, "--normal", "a")
    assert "“B” is taken as the normal group" in assumed["warnings"][0]
    assert (stated["warnings"], stated["values"]["cut_off"]) == ([], pytest.approx(-assumed["values"]["cut_off"]))


def test_wave_iv_is_not_the_interval_i_v(classify, tmp_path):
    words = limb_table(tmp_path / "t.csv", "subject,group,I-V (ms),IV (ms)"), "--group", "group", "--features"
    assert [classify(*words, name)["features"] for name in ("IV", "i-v")] == [["IV (ms)"], ["I-V (ms)"]]


def test_losses_and_selection(classify, table):
    words = table, "--group", "group", "--method", "bayes"
    assert classify(*words, *FEATURES, "--set", "false_positive_loss=1000")["values"]["log_threshold"] == pytest.approx(
        np.log(1000)
    )
    chosen = classify(*words, *FEATURES, "--select")
    assert (chosen["features"], "flatter" in chosen["warnings"][0]) == (["ad (µV)"], True)


@pytest.mark.parametrize(
    ("more", "words", "cause"),
    [
        ((), ("--features", "height"), "no column “height”; its columns are subject, group"),
        ((), ("--features", "vp,vp"), "used twice"),
        ((), (), "Name the columns"),
        ((), (*FEATURES, "--normal", "well"), "has no group “well”"),
        ((), (*FEATURES, "--set", "prior=0.1"), "uses no prior"),
        ((), (*FEATURES, "--method", "bayes", "--set", "prior=1"), "between 0 and 1"),
        ((), (*FEATURES, "--model", "m.json"), "leave out --features"),
        ((), (*FEATURES, "--save", "t.csv"), "ends in .json"),
        ((), ("--model", "none.json"), "Cannot read none.json"),
        (("x,control,fast,40",), FEATURES, "Line 26 has “fast”"),
        (("x,diabetes,60,40",), FEATURES, "has 3 groups"),
        (("x,diabetes,60,40",), (*FEATURES, "--abnormal", "diabetes"), "abnormal group is too small"),
    ],
)
def test_bad_input_gets_one_sentence(dawson, tmp_path, more, words, cause):
    code, out, errors = dawson("classify", limb_table(tmp_path / "t.csv", more=more), "--group", "group", *words)
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert cause in errors


@pytest.mark.parametrize("make", [standard_wave, tree_reference])
def test_a_template_survives_the_library_and_a_file(clinic, tmp_path, make):
    saved = models.save_model(clinic, make(), "Own")
    models.export_model(clinic, saved, path := tmp_path / "own.json")
    assert models.import_model(clinic, path).name == "Own (2)"
    first, second = models.all_models(clinic)
    assert model_bytes(first) == model_bytes(replace(second, name="Own")) == path.read_bytes()
    with pytest.raises(DawsonError, match="exists already"):
        models.save_model(clinic, make(), "own")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 99}, "newer version"),
        ({"format": "other"}, "not a whole model file"),
        ({"points_uv": [0.1] * 99}, "100 finite points"),
        ({"points_uv": ["a"] * 100}, "not a valid"),
        ({"points_uv": {"a": 1}}, "not a valid"),
        ({"penalty_uv2": float("nan")}, "holds NaN"),
        ({"held_out_costs": [1.0]}, "a cost for each"),
        ({"name": ""}, "a name"),
    ],
)
def test_a_damaged_model_file_is_refused(tmp_path, change, cause):
    (path := tmp_path / "m.json").write_text(json.dumps(json.loads(model_bytes(standard_wave())) | change))
    with pytest.raises(DawsonError, match=cause):
        read_model(path)


def test_an_exported_template_on_the_command_line(dawson, tmp_path):
    trace = study_of("median-sep-high-resolution").traces[0]
    np.savetxt(
        wave := tmp_path / "sep.csv",
        np.column_stack([trace.times_ms, trace.samples]),
        delimiter=",",
        header="time (ms),R (uV)",
        comments="",
    )
    words = "analyze", "sep-warping", wave, "--json", "--set", f"template={(path := tmp_path / 'm.json')}"
    path.write_bytes(model_bytes(template := standard_wave()))
    assert "never applied to a real recording" in dawson(*words)[2]
    path.write_bytes(model_bytes(tree_reference()))
    assert "holds a tree reference, and a standard wave is needed" in dawson(*words)[2]
    path.write_bytes(model_bytes(replace(template, provenance=replace(template.provenance, simulated=False))))
    expected = analysed("sep-warping", study_of("median-sep-high-resolution"), template=template).values["cost_right"]
    assert json.loads(dawson(*words)[1])["values"]["cost_right"]["value"] == pytest.approx(expected.number)
