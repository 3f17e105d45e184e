"""Examinations on the command line."""

import json

import numpy as np
import pytest

from tests.support.files import bump, write_table
from tests.support.user import pdf_text


@pytest.fixture
def imported(dawson, tmp_path):
    """Two nerves of one patient, and a function that runs a command on their database."""

    def run(*words, database="clinic.db"):
        return dawson(*words, "--db", tmp_path / database)

    times_ms = np.arange(-2, 15, 0.04)
    for nerve, peak_ms in (("median", 4.9), ("ulnar", 3.2)):
        samples = -25 * bump(times_ms, peak_ms, 0.35) + np.random.default_rng(0).normal(0, 0.05, len(times_ms))
        rows = [("time (ms)", "Right (uV)"), *zip(times_ms.round(2), samples, strict=True)]
        table = write_table(tmp_path / f"{nerve}.csv", rows)
        words = "--protocol", f"sensory-{nerve}", "--distance", 140, "--temperature", 33
        assert run("import", table, "--patient", "T-9", *words)[0] == 0
    return run


def listed(run, **where):
    return json.loads(run("examinations", "--json", **where)[1])["examinations"]


def test_files_of_one_day_join_one_examination_with_one_report(imported, tmp_path):
    (examination,) = listed(imported)
    assert (examination["state"], examination["studies"]) == ("draft", [1, 2])
    assert examination["values"]["sensory-median.right.peak_latency"]["value"] == pytest.approx(4.9, abs=0.05)

    pdf = tmp_path / "all.pdf"
    assert imported("report", "--examination", examination["number"], "-o", pdf)[0] == 0
    assert all(nerve in pdf_text(pdf.read_bytes()) for nerve in ("Median sensory", "Ulnar sensory"))
    assert imported("report", 2, "-o", pdf)[0] == 0
    assert "Median sensory" not in pdf_text(pdf.read_bytes())
    assert imported("report", "--examination", 7, "-o", pdf)[0] == 2


def test_an_examination_travels_whole_in_an_archive(imported, tmp_path):
    archive = tmp_path / "visit.dawson"
    assert imported("export", "--examination", 1, "-o", archive)[0] == 0
    assert imported("import-archive", archive, database="other.db")[0] == 0
    assert [each["values"] for each in listed(imported, database="other.db")] == [listed(imported)[0]["values"]]


def test_an_examination_is_one_report_in_fhir(imported, tmp_path):
    bundle = tmp_path / "visit.json"
    assert imported("export", "--examination", 1, "-o", bundle)[0] == 0
    kinds = [entry["resource"]["resourceType"] for entry in json.loads(bundle.read_text())["entry"]]
    assert kinds.count("DiagnosticReport") == 1
