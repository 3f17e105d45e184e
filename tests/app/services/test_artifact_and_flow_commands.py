import json

import numpy as np
import pytest

from tests.support import array_cases, washouts
from tests.support.user import pdf_text
from tests.support.washouts import TIMES_MIN, washout


def values(dawson, *words):
    code, out, errors = dawson("analyze", *words, "--json")
    assert code == 0, errors
    return {name: item["value"] for name, item in json.loads(out)["values"].items()}


@pytest.mark.parametrize(("method", "most"), [("velocity-filter", 28.3), ("artifact-separation", 2)])
def test_the_cleaned_centre_trace_is_written(dawson, tmp_path, method, most):
    case = array_cases.array_case()
    table, out = array_cases.write_table(tmp_path / "array.csv", case.traces(truth=True)), tmp_path / "out.csv"
    assert values(dawson, method, table, "--set", "spacing_mm=5", "--out", out)["q1"] < most
    assert "cleaned" in out.read_text(encoding="utf-8-sig").splitlines()[0]
    cleaned = np.loadtxt(out, delimiter=",", skiprows=1)[:, 1]
    assert 100 * np.std(cleaned - case.truth) / case.truth.std() < most


def test_a_missing_spacing_is_one_sentence(dawson, tmp_path):
    table = array_cases.write_table(tmp_path / "array.csv", array_cases.array_case().traces())
    code, _, errors = dawson("analyze", "velocity-filter", table)
    assert (code, errors.count("\n")) == (2, 1)
    assert "spacing_mm" in errors


@pytest.mark.parametrize(("heading", "per_minute"), [("time (min)", 1), ("time (s)", 60), ("time (ms)", 60_000)])
def test_flow_from_a_table(dawson, tmp_path, heading, per_minute):
    columns = {"a (V)": washout(10.1) + 0.08, "b (V)": washout(3.9) + 0.08}
    table = washouts.write_table(tmp_path / "dog.csv", columns, heading, TIMES_MIN * per_minute)
    assert values(dawson, "blood-flow", table)["flow"] == pytest.approx(7.75, abs=0.01)
    found = values(dawson, "blood-flow", table, "--set", "zero=80", "--set", "to_min=10")
    assert (found["flow"], found["flow_2"], found["points"]) == pytest.approx((10.1, 3.9, 37), abs=0.01)


def test_columns_of_temperature_and_subject_are_not_electrodes(dawson, tmp_path):
    columns = {"dog": np.full(81, 9), "saddle temperature (°C)": 16 + TIMES_MIN / 20, "saddle 1 (V)": washout(3.9)}
    table = washouts.write_table(tmp_path / "cooled.csv", columns)
    found = values(dawson, "blood-flow", table, "--pdf", tmp_path / "flow.pdf")
    assert found["flow"] == pytest.approx(3.9, abs=0.01)
    assert "flow_2" not in found
    assert "drifted by 1.0 °C" in pdf_text((tmp_path / "flow.pdf").read_bytes())


def test_files_of_several_subjects_are_tested_against_baseline(dawson, tmp_path):
    percents = [45, 50, 55, 48, 52]
    tables = [
        washouts.write_table(tmp_path / f"{percent} {condition}.csv", {"saddle (V)": washout(flow)})
        for percent in percents
        for condition, flow in (("baseline", percent / 4), ("cooled", percent**2 / 400))
    ]
    subjects = "subjects=" + ",".join(f"dog{percent}" for percent in np.repeat(percents, 2))
    assert values(dawson, "blood-flow", *tables, "--set", subjects)["saddle_cooled_t"] == pytest.approx(
        -29.36, abs=0.01
    )


@pytest.mark.parametrize("setting", ["zero=x", "zero=1 2 3", "sites=cord", "from_min=9", "conditions=hot"])
def test_a_bad_setting_is_one_sentence(dawson, tmp_path, setting):
    table = washouts.write_table(tmp_path / "dog.csv", {"a (V)": washout(10)})
    code, _, errors = dawson("analyze", "blood-flow", table, "--set", setting, "--set", "to_min=5")
    assert (code, errors.count("\n")) == (2, 1)
    assert setting.partition("=")[0] in errors


def test_the_electrode_temperature_regression(dawson, tmp_path):
    celsius = np.array([16, 20, 25, 30, 34.5])
    table = washouts.write_table(
        tmp_path / "bath.csv", {"plateau (mV)": 13.7 + 1.18 * celsius}, "temperature (°C)", celsius
    )
    in_microvolts = {"intercept": 13_700, "slope": 1180, "r": 1}
    assert values(dawson, "electrode-temperature", table) == pytest.approx(in_microvolts)
