"""Exports, read back by other people's readers."""

import base64
import csv
import io
import json
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from app.records import patients, studies
from app.records.clinic import Clinic
from app.services import printing, signing
from app.services.reviewing import review_of
from core.errors import DawsonError
from core.patient import Patient
from core.study import ImportedFile, Study
from core.trace import Trace
from storage.documents import archive
from storage.exports.edf import edf_bytes
from storage.exports.record import Record
from storage.library.protocol_files import shipped_protocol
from tests.support.examples import baep_study
from tests.support.user import pdf_text

SECRET = "Zyxwöt"


@pytest.fixture
def study(clinic, patient):
    named = patients.save(
        clinic, replace(patient, family_name=SECRET, given_name="=1+1", notes=SECRET, referrer=SECRET)
    )
    made = baep_study(right_delay_ms=0.9)
    traces = [
        replace(t, label=f"{SECRET} {n}", acquisition=replace(t.acquisition, source=SECRET, details={"Name": SECRET}))
        for n, t in enumerate(made.traces)
    ]
    typed = dict.fromkeys(("findings", "interpretation", "technician"), SECRET)
    made = replace(made.with_traces(traces), recorded_at=datetime(2026, 3, 3, 9, 30), cautions=(SECRET,), **typed)
    return studies.create(clinic, named, replace(made, files=(ImportedFile(SECRET, "0"),), details={"Note": SECRET}))


@pytest.fixture
def exported(dawson, study, tmp_path):
    def export(name, *options, numbers=(study.id,)):
        code, _, errors = dawson("export", *numbers, "-o", tmp_path / name, "--db", tmp_path / "clinic.db", *options)
        assert code == 0, errors
        return tmp_path / name

    return export


def test_mne_reads_the_traces_and_markers_of_an_edf(exported, study):
    mne = pytest.importorskip("mne")

    raw = mne.io.read_raw_edf(exported("study.edf"), verbose="error")

    assert raw.info["sfreq"] == pytest.approx(25_000)
    for read, trace in zip(1e6 * raw.get_data(), study.traces, strict=True):
        np.testing.assert_allclose(read[: len(trace.samples)], trace.samples, atol=np.abs(trace.samples).max() / 30_000)
    onsets_ms = dict(zip(raw.annotations.description, 1000 * raw.annotations.onset, strict=True))
    wave_v_ms = study.marker(study.traces[0].key, "V").latency_ms
    assert onsets_ms["Left Cz–Ai · 70 dB: V"] - onsets_ms["Stimulus"] == pytest.approx(wave_v_ms, abs=0.002)


@given(st.floats(0.05, 200_000), st.integers(2, 3000), st.floats(-50, 50), st.sampled_from([0, 1e-5, 1, 1e4, 1e8]))
def test_an_edf_keeps_any_rate_and_size(rate_hz, length, start_ms, size_uv):
    edfio = pytest.importorskip("edfio")
    trace = Trace(samples=size_uv * np.sin(np.arange(length)), rate_hz=rate_hz, start_ms=start_ms, label="Ωμέγα")
    made = Study(protocol=shipped_protocol("waveform"), traces=(trace,))

    content = edf_bytes(Record(Patient(identifier="Т 1"), made, review_of(None, made, None)))

    signal = edfio.read_edf(content).signals[0]
    assert signal.sampling_frequency == pytest.approx(rate_hz, rel=2e-5)
    scale = {"uV": 1, "mV": 1000}[signal.physical_dimension]
    np.testing.assert_allclose(scale * signal.data[:length], trace.samples, atol=max(size_uv, 0.001) / 20_000)


@pytest.mark.parametrize("name", ["traces.csv", "traces.xlsx"])
def test_a_table_of_traces_measures_the_same_when_imported_again(exported, dawson, study, name):
    _, out, _ = dawson("measure", exported(name, "--format", "traces"), "--protocol", "baep", "--json")

    again = {response["side"]: response["markers"]["V"]["latency_ms"] for response in json.loads(out)["responses"]}
    assert again == pytest.approx({m.response.side: m.latency_ms for m in study.markers if m.name == "V"})


def test_typed_text_never_becomes_a_formula(exported):
    sheet = openpyxl.load_workbook(exported("values.xlsx")).active
    lines = list(csv.DictReader(io.StringIO(exported("values.csv").read_text(encoding="utf-8-sig"))))

    assert (sheet["C2"].value, sheet["C2"].data_type) == ("=1+1", "s")
    assert lines[0]["Given name"] == "'=1+1"
    interval = next(line for line in lines if (line["Side"], line["Name"]) == ("right", "I-V"))
    assert (float(interval["Value"]), interval["Upper limit"], interval["Flag"]) == (
        pytest.approx(4.95, abs=0.03),
        "4.7",
        "high",
    )


def test_a_cohort_has_one_random_id_a_patient_and_keeps_the_days_between_visits(exported, clinic, study):
    patient = patients.load(clinic, study.patient_id)
    studies.create(clinic, patient, replace(baep_study(), recorded_at=datetime(2026, 3, 13)))
    studies.create(clinic, Patient(identifier="T-2"), baep_study())

    path = exported("cohort.csv", "--protocol", "baep", "--deidentify", numbers=())

    visits = {
        (row["Patient ID"], row["Date"], row["Age (y)"]) for row in csv.DictReader(path.open(encoding="utf-8-sig"))
    }
    assert len({identifier for identifier, *_ in visits}) == 2
    assert sorted(day for _, day, age in visits if age.startswith("45.")) == ["2000-01-01", "2000-01-11"]


def test_pictures_show_the_traces_and_keep_text_as_text(exported):
    drawing = ElementTree.parse(exported("scope.svg")).getroot()
    pixels = np.asarray(Image.open(exported("scope.png")).convert("RGB"), dtype=int)

    texts = [element.text for element in drawing.findall(".//{*}text")]
    assert "V" in texts
    assert any(SECRET in text for text in texts)
    assert sum(len(line.get("points").split()) > 100 for line in drawing.findall(".//{*}polyline")) == 6
    left, right = np.array_split(pixels[..., 0] - pixels[..., 2], 2, axis=1)
    assert left.min() < -100 < 100 < right.max()  # Blue on the left, red on the right.


def test_pydicom_finds_the_signed_pdf_and_the_patient(exported, clinic, study):
    pydicom = pytest.importorskip("pydicom")
    signed = signing.sign(clinic, [study], "Test physician")

    document = pydicom.dcmread(exported("report.dcm"))

    assert document.SOPClassUID.name == "Encapsulated PDF Storage"
    assert (
        document.EncapsulatedDocument[: document.EncapsulatedDocumentLength] == printing.report(clinic, signed).content
    )
    assert (document.PatientName.family_name, document.PatientID, document.StudyDate) == (SECRET, "T-1", "20260303")
    assert document.VerificationFlag == "VERIFIED"


def test_a_fhir_model_accepts_the_bundle_and_no_reference_is_not_normal(exported):
    models = pytest.importorskip("fhir.resources.R4B.bundle")

    bundle = models.Bundle.model_validate_json(exported("report.json").read_bytes())

    resources = {entry.fullUrl: entry.resource for entry in bundle.entry}
    report = bundle.entry[0].resource
    observed = {(o.bodySite.text, o.code.text): o for o in (resources[link.reference] for link in report.result)}
    interval = observed["right", "I–V interval"]
    assert (interval.interpretation[0].coding[0].code, float(interval.referenceRange[0].high.value)) == ("H", 4.7)
    assert observed["left", "Wave V amplitude"].interpretation is None
    assert report.status == "preliminary"
    assert resources[report.subject.reference].name[0].family == SECRET
    assert SECRET in pdf_text(report.presentedForm[0].data)


def everything_in(path):
    content = path.read_bytes()
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as packed:
            content = b"".join(packed.read(name) for name in packed.namelist())
    elif path.suffix == ".json":
        content += base64.b64decode(json.loads(content)["entry"][0]["resource"]["presentedForm"][0]["data"])
    pdf = content[content.index(b"%PDF") : content.rindex(b"%%EOF") + 5] if b"%PDF" in content else None
    return content.decode("latin-1") + (pdf_text(pdf) if pdf else "")


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.edf", "a.svg", "a.dawson", "a.pdf", "a.dcm", "a.json"])
def test_nothing_typed_about_the_patient_survives_deidentification(exported, clinic, study, name):
    if name.endswith("dcm"):
        pytest.importorskip("pydicom")
    signing.sign(clinic, [study], SECRET)

    assert "Zyxw" in everything_in(exported(name))
    nameless = everything_in(exported(name, "--deidentify"))
    assert not [
        clue for clue in ("Zyxw", "1980-03-27", "19800327", "Mar 1980", "2026-03-03", "3 Mar 2026") if clue in nameless
    ]


def test_another_dawson_takes_in_a_signed_study_whole_and_only_once(exported, dawson, clinic, study, tmp_path):
    signed = signing.sign(clinic, [study], "Test physician")
    path, other = exported("study.dawson"), tmp_path / "other.db"

    code, number, _ = dawson("import-archive", path, "--db", other)

    with closing(Clinic(other)) as there:
        arrived = studies.load(there, int(number))
        assert printing.report(there, [arrived]).content == printing.report(clinic, signed).content
    assert (code, arrived.markers, arrived.findings, arrived.state) == (0, study.markers, SECRET, "signed")
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(arrived.traces, study.traces, strict=True))
    assert dawson("import-archive", path, "--db", other)[0] == 2


def repacked(path, change):
    with zipfile.ZipFile(path) as packed:
        members = {name: change(name, packed.read(name)) for name in packed.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda name, content: content[::-1] if name.startswith("waves") else content, "damaged"),
        (lambda name, content: content[:100], "damaged"),
        (lambda name, content: content.replace(b'{"version":', b'{"version":9'), "newer version"),
    ],
)
def test_a_damaged_or_newer_archive_is_refused(exported, change, said):
    with pytest.raises(DawsonError, match=said):
        archive.read_archive(repacked(exported("study.dawson"), change))


def test_an_archive_cannot_expand_without_bound(exported, monkeypatch):
    path = repacked(exported("study.dawson"), lambda name, content: content + bytes(2_000_000))
    monkeypatch.setattr(archive, "_LARGEST_TOTAL_BYTES", 1_000_000)

    with pytest.raises(DawsonError, match="may hold"):
        archive.read_archive(path)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["1", "-o", "a.doc"], ".edf"),
        (["1", "1", "-o", "a.edf"], "one study"),
        (["-o", "a.csv"], "--all"),
        (["9", "-o", "a.csv"], "9"),
    ],
)
def test_a_wrong_request_writes_nothing(dawson, study, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)

    code, _, errors = dawson("export", *words, "--db", "clinic.db")

    assert (code, said in errors, list(tmp_path.glob("a.*"))) == (2, True, [])


def test_export_and_archive_import_from_the_window(user, study, tmp_path):
    user.workstation.load_study(study.id)
    user.run("export")
    user.choose("Format", "Study archive for another Dawson (.dawson)")
    user.click("De-identify")
    user.will_pick(path := tmp_path / "out.dawson")
    user.click("Export")
    user.run("import-archive")

    assert path.exists()
    assert user.workstation.patient.identifier.startswith("anon-")
    assert user.workstation.study.markers == study.markers
    assert not user.errors
