"""Files on the command line, and Dawson's own exports read back."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from app.records import patients, studies
from app.services.reviewing import review_of
from core.errors import DawsonError
from core.ingest.studies import study_from
from core.response import responses_of
from core.study import Study
from core.trace import Acquisition, Side, Trace
from storage.exports.edf import edf_bytes
from storage.exports.record import Record
from storage.exports.spreadsheet import xlsx_bytes
from storage.exports.trace_table import table_bytes, trace_rows
from storage.formats import read_recording
from storage.library.protocol_files import shipped_protocol
from tests.support.files import write_brainstem, write_oddball


@pytest.fixture
def store(dawson, clinic, tmp_path):
    return lambda *words: dawson("import", *words, "--db", tmp_path / "clinic.db", "--patient", "T-1")


def test_the_stated_p300(store, clinic, real):
    triggers = ("--trigger", "S  5=Target", "--trigger", "S 1=Non-target")
    unfiltered = ("--band", 0, 0, "--reject", 0, "--epoch", -100, 600)

    _, number, _ = store(real / "erp-p300-brainvision/oddball_1.vhdr", "--protocol", "p300", *triggers, *unfiltered)

    study = studies.load(clinic, int(number))
    target, other = study.traces
    assert [(t.site, t.channel, t.acquisition.sweeps) for t in study.traces] == [
        ("Target", "Pz", 37),
        ("Non-target", "Pz", 229),
    ]
    assert target.samples[target.between(250, 500)].max() == approx(8.58, abs=0.006)
    assert [t.samples[t.between(250, 398)].mean() for t in (target, other)] == approx([6.77, 0.43], abs=0.006)
    assert 320 < study.marker(target.key, "P300").latency_ms < 380


def test_inspect_lists_events_and_averages_on_them(dawson, tmp_path):
    file = write_oddball(tmp_path / "a.edf")
    assert json.loads(dawson("inspect", file, "--json")[1])["files"][0]["events"] == {"S1": 30, "S2": 10}
    _, out, _ = dawson("inspect", file, "--json", "--channel", "Pz-A1", "--trigger", "S2", "--epoch", -100, 600)
    (trace,) = json.loads(out)["traces"]
    assert (trace["label"], trace["start_ms"], trace["samples"], trace["sweeps"]) == ("Pz–A1", -100, 175, 10)


def test_a_second_import_is_noticed_under_any_name(store, clinic, tmp_path):
    assert store(write_brainstem(tmp_path / "a.csv"), "--protocol", "baep")[:2] == (0, "1\n")
    code, _, error = store(write_brainstem(tmp_path / "b.txt"), "--protocol", "baep")
    assert (code, "already in study 1 of patient T-1" in error) == (2, True)
    assert store(tmp_path / "b.txt", "--protocol", "baep", "--again")[:2] == (0, "2\n")


@pytest.mark.parametrize(
    ("name", "words"),
    [("bare.csv", "--rate"), ("cut.edf", "cut short"), ("a.dawson", "import-archive"), ("absent", "Cannot read")],
)
def test_a_file_that_cannot_be_read_stores_nothing(store, clinic, tmp_path, name, words):
    write_brainstem(tmp_path / "bare.csv", headings=())
    (tmp_path / "cut.edf").write_bytes(write_oddball(tmp_path / "cut.edf").read_bytes()[:1500])
    (tmp_path / "a.dawson").write_bytes(b"PK\3\4")

    code, out, error = store(write_brainstem(tmp_path / "good.csv"), tmp_path / name, "--protocol", "baep")

    assert (code, out, error.count("\n"), words in error) == (2, "", 1, True)
    assert not patients.search(clinic)


def test_a_folder_is_one_batch_with_a_summary(store, clinic, tmp_path):
    (folder := tmp_path / "visit").mkdir()
    (
        write_brainstem(folder / "run 10.csv", seed=1),
        write_brainstem(folder / "run 2.csv"),
        write_brainstem(folder / "run 3.csv"),
    )
    (folder / "notes.txt").write_text("The patient slept.\n")

    code, out, error = store(folder, "--protocol", "baep")

    assert [file.name for file in studies.load(clinic, int(out)).files] == ["run 2.csv", "run 10.csv"]
    assert code == 0
    assert all(words in error for words in ("Read 2 of 4 files.", "Skipped notes.txt", "It is a copy of run 2.csv"))


def test_a_file_that_names_another_patient_is_warned_of(store, tmp_path):
    file = write_oddball(tmp_path / "a.edf", patient="Z-9 M X Other_Test")
    code, _, error = store(file, "--protocol", "p300", "--trigger", "S2=Target")
    assert (code, "names another patient: Other Test, ID Z-9" in error) == (0, True)


@pytest.mark.parametrize(("kind", "counts"), [("runs", [2]), ("channels", [1, 1]), ("sweeps", [1])])
def test_unnamed_traces_are_what_the_user_says(store, clinic, tmp_path, kind, counts):
    file = write_brainstem(tmp_path / "a.csv", ("time (ms)", "a (uV)", "b (uV)"))
    study = studies.load(clinic, int(store(file, "--protocol", "waveform", "--traces", kind)[1]))
    assert [len(response.replicates) for response in responses_of(study)] == counts


def test_responses_to_different_tones_are_no_replicates(real):
    files = sorted((real / "abr-human-earndb/N1").glob("*ave80_*.hea"))
    study = study_from([read_recording(file) for file in files], shipped_protocol("abr-threshold"))
    assert {r.key.presentation.frequency_hz: len(r.replicates) for r in responses_of(study)} == {1000: 2, 4000: 2}
    assert sum("Likewise 3 more files" in caution for caution in study.cautions) == 2


def exported(form, study, patient):
    if form == "edf":
        return edf_bytes(Record(patient, study, review_of(None, study, patient)))
    return table_bytes(study.traces) if form == "csv" else xlsx_bytes(trace_rows(study.traces), "Traces")


@pytest.mark.parametrize("form", ["csv", "xlsx", "edf"])
@pytest.mark.parametrize(
    ("protocol", "places"),
    [
        ("motor-median", [{"site": "Wrist", "level": 12.5, "level_unit": "mA"}, {"site": "Elbow", "side": Side.LEFT}]),
        ("recruitment", [{"sequence": 2, "level": 4.5}, {"sequence": 1, "level": 3, "control": True}]),
        ("waveform", [{"channel": "=APB", "side": None}, {"channel": "ADM", "side": None}]),
    ],
)
def test_own_exports_come_back_as_they_left(tmp_path, patient, form, protocol, places):
    protocol, wave = shipped_protocol(protocol), 100 * np.sin(np.arange(300) / 20)
    usual = Trace(samples=wave, rate_hz=10_000, start_ms=-2, side=Side.RIGHT, acquisition=Acquisition(simulated=True))
    usual = replace(usual, channel=protocol.channels[0].name if protocol.channels else "")
    traces = (replace(usual, **places[0]), replace(usual, samples=wave[20:250], start_ms=0, id="short", **places[1]))
    (path := tmp_path / "export").write_bytes(exported(form, Study(protocol=protocol, traces=traces), patient))

    again = study_from([read_recording(path)], protocol)

    assert [(t.key, t.control, t.acquisition.simulated) for t in again.traces] == [
        (t.key, t.control, True) for t in traces
    ]
    for ours, original in zip(again.traces, traces, strict=True):
        assert (ours.rate_hz, ours.start_ms) == approx((original.rate_hz, original.start_ms))
        assert ours.samples == approx(original.samples, abs=0.004)  # One step of EDF's 16 bits.
    with pytest.raises(DawsonError, match="simulated and some are real"):
        study_from([read_recording(path), read_recording(write_brainstem(tmp_path / "real.csv"))], protocol)
