"""Continuous formats against the libraries that write them, and files that are damaged or too large."""

import os
import zipfile
import zlib
from datetime import date, datetime

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from core.errors import DawsonError
from core.patient import Sex
from storage.formats import read_recording
from storage.formats.reading import ReadOptions
from tests.support.damage import DAMAGE, assert_read_or_refused
from tests.support.files import edf_header, write_brainstem, write_edf, write_oddball

STORED = np.random.default_rng(0).integers(-2000, 2000, (3, 500))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("continuous")


def samples_of(recording):
    return np.array([signal.read(0, signal.length) for signal in recording.continuous.signals])


@given(
    is_bdf=st.booleans(),
    rates_hz=st.lists(st.sampled_from([1, 25, 128, 9000]), min_size=1, max_size=3),
    unit=st.sampled_from([("uV", 1), ("mV", 1e3), ("nV", 1e-3)]),
    notes=st.dictionaries(
        st.integers(0, 2999), st.text("aS 1é仰", min_size=1, max_size=9).filter(str.strip), max_size=5
    ),
    part=st.tuples(st.floats(0, 1), st.floats(0, 1.2)),
)
def test_edf_and_bdf_equal_edfio(folder, is_bdf, rates_hz, unit, notes, part):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    random = np.random.default_rng(0)
    signals = [signal(random.normal(3, 9, 3 * hz), hz, label="same", physical_dimension=unit[0]) for hz in rates_hz]
    annotations = [edfio.EdfAnnotation(ms / 1000, None, text) for ms, text in notes.items()]
    file(signals, annotations=annotations).write(path := folder / "any name")

    continuous = read_recording(path).continuous

    for ours, theirs in zip(continuous.signals, signals, strict=True):
        start, stop = (round(share * ours.length) for share in part)
        assert ours.rate_hz == theirs.sampling_frequency
        np.testing.assert_allclose(ours.read(start, stop), unit[1] * theirs.data[start:stop], atol=1e-9 * unit[1])
    assert [(round(1000 * e.time_s), e.label) for e in continuous.events] == sorted(
        (ms, text.strip()) for ms, text in notes.items()
    )


def test_status_triggers_of_a_bdf(tmp_path):
    status = np.full(512, 0x100000, dtype=float)  # The high bits tell of the amplifier.
    status[100:110] += 5
    status[110:120] += 7
    limits = (-(2**23), 2**23 - 1)
    signals = [edfio.BdfSignal(status, 256, label="Status", physical_range=limits, digital_range=limits)]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    assert [(256 * e.time_s, e.label) for e in read_recording(tmp_path / "a.bdf").continuous.events] == [
        (100, "5"),
        (110, "7"),
    ]


def test_a_sloppy_header_and_text_that_is_not_utf_8(tmp_path):
    header = {"patient": "P-9 F 27-MAR-1980 Tëst,_Ann", "unit": "µV", "encoding": "cp1252"}
    path = write_edf(tmp_path / "a.edf", ["Cz"], 100, 5, lambda n: np.full(100, n), [(1.5, "Reiz ä")], **header)
    path.write_bytes(path.read_bytes().replace(b"5       1       ", b"-1\0\0\0\0\0\0" + b"1,0     ", 1))

    recording = read_recording(path)

    assert samples_of(recording)[0, ::100] == approx(range(5))
    assert (recording.continuous.events[0].label, recording.recorded_at) == ("Reiz ä", datetime(2020, 3, 3, 9, 30))
    assert (recording.patient_identifier, recording.patient_name) == ("P-9", "Tëst, Ann")
    assert (recording.patient_sex, recording.patient_birth_date) == (Sex.FEMALE, date(1980, 3, 27))
    assert "never closed" in recording.warnings[0]


@pytest.mark.parametrize("kind", ["EDF+D", "EDF+C"])
def test_a_gap_is_believed_whatever_the_flag(tmp_path, kind):
    events = [(0.5, "before"), (3.5, "unrecorded"), (7.25, "after")]
    path = write_edf(
        tmp_path / "a.edf", ["Cz"], 100, 4, lambda n: np.zeros(100), events, starts_s=[0, 1, 7, 8], kind=kind
    )
    continuous = read_recording(path).continuous
    assert [(gap.time_s, gap.duration_s) for gap in continuous.gaps] == [(2, 5)]
    assert [(event.time_s, event.label) for event in continuous.events] == [(0.5, "before"), (2.25, "after")]


def write_brainvision(folder, kind="INT_16", orientation="MULTIPLEXED"):
    stored = STORED.T if orientation == "MULTIPLEXED" else STORED
    (folder / "a.eeg").write_bytes(
        stored.astype({"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}[kind]).tobytes()
    )
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20200303093000000000\nMk2=Stimulus,S  1,101,1,0\n"
        "Mk3=New Segment,,251,1,0,20200303093005000000\n"
    )
    (header := folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
        f"MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={orientation}\nNumberOfChannels=3\n"
        f"SamplingInterval=2000\n[Binary Infos]\nBinaryFormat={kind}\n"
        "[Channel Infos]\nCh1=Cz,,0.1,µV\nCh2=Pz,,0.5,µV\nCh3=EMG,,0.002,mV\n",
        encoding="utf-8",
    )
    return header


@pytest.mark.parametrize("kind", ["INT_16", "INT_32", "IEEE_FLOAT_32"])
@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_from_any_of_its_files(tmp_path, kind, orientation):
    recording = read_recording(write_brainvision(tmp_path, kind, orientation).with_suffix(".eeg"))
    assert samples_of(recording) == approx(STORED * [[0.1], [0.5], [2]])
    assert [(event.time_s, event.label) for event in recording.continuous.events] == [(0.2, "S  1")]
    assert [(gap.time_s, gap.duration_s) for gap in recording.continuous.gaps] == [(0.5, 4.5)]


def test_brainvision_and_fif_equal_mne(tmp_path):
    mne = pytest.importorskip("mne")
    raw = mne.io.read_raw_brainvision(header := write_brainvision(tmp_path), verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for path in (header, tmp_path / "a_raw.fif"):
        recording = read_recording(path)
        assert samples_of(recording) == approx(1e6 * raw.get_data(), rel=1e-6)
        assert recording.continuous.events[0].time_s == approx(0.2)
    mne.EvokedArray(raw.get_data(), raw.info, -0.1, "rare", 40, verbose="error").save(tmp_path / "a-ave.fif")
    average = read_recording(tmp_path / "a-ave.fif").traces[0]
    assert (average.start_ms, average.site, average.channel, average.acquisition.sweeps) == (-100, "rare", "Cz", 40)


@pytest.mark.parametrize("form", ["16", "24", "32", "212"])
def test_wfdb_equals_its_library(tmp_path, form):
    wfdb = pytest.importorskip("wfdb")
    scales = {"fmt": [form] * 3, "adc_gain": [200, 400, 10], "baseline": [0, 7, -3]}
    wfdb.wrsamp("a", 500, ["mV", "mV", "uV"], list("ABC"), d_signal=STORED.T.copy(), write_dir=str(tmp_path), **scales)
    wfdb.wrann("a", "atr", np.array([50, 300]), ["N", "V"], write_dir=str(tmp_path))
    recording = read_recording(tmp_path / "a.hea")
    assert samples_of(recording) == approx(wfdb.rdrecord(str(tmp_path / "a")).p_signal.T * [[1e3], [1e3], [1]])
    assert [(event.time_s, event.label) for event in recording.continuous.events] == [(0.1, "N"), (0.6, "V")]
    assert not recording.warnings


def test_an_hour_of_32_channels_at_5_khz_opens(tmp_path):
    header = edf_header({f"E{n}": 5000 for n in range(32)}, 3600, kind="")
    (path := tmp_path / "hour.edf").write_bytes(header)
    os.truncate(path, len(header) + 3600 * 32 * 5000 * 2)
    continuous = read_recording(path).continuous
    assert (continuous.duration_s, len(continuous.signals[31].read(17_999_990, 18_000_000))) == (3600, 10)
    path.write_bytes(header)
    with pytest.raises(DawsonError, match="changed since it was opened"):
        continuous.signals[0].read(0, 10)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (bytes(range(256)) * 20, "not a format that Dawson reads"),
        (edf_header({"Cz": 100}, 99_999_999) + bytes(100), "cut short"),
        (edf_header({"Cz": 99_999_999}, 1) + bytes(400), "cut short"),
        (edf_header({"Cz": 100}, 2)[:300], "cut short"),
        (edf_header({str(n): 1 for n in range(1025)}, 1) + bytes(2050), "more than 1,024 channels"),
        (
            b"\x93NUMPY\1\0\x48\0" + b"{'descr':'<f8','fortran_order':False,'shape':(99999999999,)}".ljust(72),
            "cut short",
        ),
        (b"a (uV)" + b",b (uV)" * 20_001 + b"\n" + (b"1" + b",2" * 20_001 + b"\n") * 3, "more than 20,000 traces"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_claims_too_much_is_refused(tmp_path, content, cause):
    (path := tmp_path / "bad.dat2").write_bytes(content)
    with pytest.raises(DawsonError, match=f"^bad.dat2: .*{cause}"):
        read_recording(path, ReadOptions(rate_hz=1000))


def test_packed_files_cannot_expand_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr("storage.tables.workbook.MOST_TEXT_BYTES", 1_000_000)
    monkeypatch.setattr("storage.formats.matlab.MOST_LOADED_SAMPLES", 100_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", bytes(2_000_000))
    packed = zlib.compress(bytes(2_000_000))
    (tmp_path / "a.mat").write_bytes(
        b"MATLAB 5.0".ljust(124) + b"\0\1IM" + np.array([15, len(packed)], "<u4").tobytes() + packed
    )
    for name in ("a.xlsx", "a.mat"):
        with pytest.raises(DawsonError, match="bytes unpacked, which is Dawson's limit"):
            read_recording(tmp_path / name)


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a.vmrk", "a.csv", "a.npy", "a.hea"])
def test_damage_gives_a_recording_or_a_sentence(tmp_path, name):
    write_oddball(tmp_path / "a.edf", 2), write_brainvision(tmp_path), write_brainstem(tmp_path / "a.csv")
    np.save(tmp_path / "a.npy", STORED)
    (tmp_path / "a.hea").write_text("a 2 500 500\na.eeg 16 200(3)/mV 16 0 0 0 0 A\na.eeg 16 200/mV 16 0 0 0 0 B\n")
    content = (tmp_path / name).read_bytes()
    given(**DAMAGE)(lambda cut, edits: assert_read_or_refused(tmp_path / name, content, cut, edits))()


@pytest.mark.parametrize(
    "name",
    [
        "abr-human-smartep/P8/TEMP-08-60db.TXT",
        "ncs-cadwell-m-h-waves/subject-a/post/left_ta.csv",
        "abr-human-intraoperative/sample_eclipse.csv",
        "abr-epl-cfts/gpl/ABR-703-18",
        "abr-tdt-biosig/sample_TDT_RZ.csv",
        "abr-tdt-biosig/Example ABR.arf",
        "ncs-cmap-scans-qtrac/MSCC00304A_OM2.MEM",
    ],
)
def test_a_damaged_vendor_export_gives_a_recording_or_a_sentence(real, tmp_path, name):
    content = (real / name).read_bytes()
    check = given(**DAMAGE)(lambda cut, edits: assert_read_or_refused(tmp_path / "export", content, cut, edits))
    settings(max_examples=8)(check)()
