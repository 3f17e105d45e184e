"""Stand-ins for the exports of clinics' machines, however they are saved, cut short or damaged."""

import csv
import io
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx  # noqa: PT013

from core.errors import DawsonError
from storage.exports.spreadsheet import xlsx_bytes
from storage.formats import read_recording
from storage.formats.reading import ReadOptions
from tests.support.damage import DAMAGE, assert_read_or_refused

WAVE = (np.sin(np.arange(60) / 5) * 3 + 0.012).round(4).tolist()
TIMES_S = [round(n / 10_000 - 0.002, 4) for n in range(60)]


def labchart():
    header = [["Interval=", "{0.0001} s"], ["TimeFormat=", "StartOfBlock"], ["ChannelTitle=", "APB", "Force"]]
    header += [["Range=", "{10.000} V", "{2.000} V"], ["UnitName=", "mV", "N"]]
    return [*header, *([time_s, mv, 1.5] for time_s, mv in zip(TIMES_S, WAVE, strict=True))] * 3


def biopac():
    header = [["a.acq"], ["{0.1} msec/sample"], ["2 channels"], ["APB"], ["mV"], ["ADM"], ["mV"]]
    return [*header, ["milliSec", "CH1", "CH2"], ["", 60, 60], *([n / 10, mv, -mv] for n, mv in enumerate(WAVE))]


def axon_text():
    header = [["ATF", 1.0], [1, 3], ["Signals=", "IN 0", "IN 0"], ["Time (s)", "Trace #1 (mV)", "Trace #2 (mV)"]]
    return [*header, *([time_s, mv, mv] for time_s, mv in zip(TIMES_S, WAVE, strict=True))]


def magpro():
    header = [
        ["Model", "X100"],
        ["Data Offset", 23],
        ["Curve no", "6-7"],
        ["Curve no", 6, 7],
        ["Amplitude (%)", 55, 60],
    ]
    return [*header, ["(us)", "(mV)", "(mV)"], *([100 * n, mv, mv] for n, mv in enumerate(WAVE))]


def brainsight():
    names = ["# Sample Name", "Loc. X", "Stim. Power A", "EMG Start", "EMG End", "EMG Res.", "EMG Data 1"]
    waveform = ";".join(f"{{{1000 * mv:.1f}}}" for mv in WAVE)
    samples = ([f"Sample {n}", -82.7, 55, -2.0, 3.9, 0.1, waveform] for n in (1, 2))
    return [["# Created by: Brainsight 2.4"], names, *samples]


def cfts3():
    header = [
        ["[FAST ABR]"],
        ["Frequency (kHz)=8"],
        ["Levels=80;"],
        ["Avgs=256;"],
        ["Response.Fs (Hz)=10000"],
        ["[DATA]"],
    ]
    return [
        *header,
        ["Time (ms)", "Neural_80", "CM_80"],
        *([n / 10, round(1000 * mv, 1), 0.5] for n, mv in enumerate(WAVE)),
    ]


def openbci():
    header = [["%OpenBCI Raw EXG Data"], ["%Sample Rate = 10000 Hz"], ["Sample Index", "EXG Channel 0", "Timestamp"]]
    return [*header, *([n, round(1000 * mv, 1), 1.7e9 + n // 9] for n, mv in enumerate(WAVE))]


def natus():
    header = [
        ["[1 - Test]"],
        ["Master Anatomy=Left Median"],
        ["Sampling Frequency(kHz)={48.0}"],
        ["Subsampled(kHz)={10.0}"],
    ]
    samples = [[f"Sweep  Data(mV)<60>={{{WAVE[0]}}}", *WAVE[1:29], f"{{{WAVE[29]}}}/"], WAVE[30:]]
    return [*header, ["[1.1 - Trace Data]"], *samples, ["[1.2 - Trace Data]"], *samples]


def eclipse():
    counts = "".join(f"<Value>{round(mv * 1000 / 48.828125 * 100)}</Value>" for mv in WAVE)
    settings = (
        '<Waveform StimuliSide="Left" SampleRate="10000"><Gain>40</Gain><PrestimulusSamples>20</PrestimulusSamples>'
    )
    buffers = f"<Response><IPSI_A_Raw>{counts}</IPSI_A_Raw><IPSI_B_Raw>{counts}</IPSI_B_Raw></Response>"
    return [["<EPxxWaveforms>"], [settings], [buffers], ["</Waveform></EPxxWaveforms>"]]


def saved(make, separator="\t", decimal=".", encoding="utf-8", ending="\n", case=str):
    """A number within a text stands in braces."""

    def cell(value):
        parts = [str(value)] if isinstance(value, float) else str(value).replace("}", "{").split("{")
        is_number = [True] if isinstance(value, float) else [n % 2 for n in range(len(parts))]
        return case(
            "".join(part.replace(".", decimal) if on else part for part, on in zip(parts, is_number, strict=True))
        )

    rows = [list(map(cell, row)) for row in make()]
    if encoding == "xlsx":
        return xlsx_bytes([row + [""] * (max(map(len, rows)) - len(row)) for row in rows], "Sheet1")
    if make in (natus, eclipse):  # Which are no tables, and know no quotation marks.
        return "".join(separator.replace(";", ",").join(row) + ending for row in rows).encode(encoding)
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending).writerows(rows)
    return text.getvalue().encode(encoding)


EXPORTS = {
    labchart: ("LabChart", 3, -2),
    biopac: ("Biopac", 2, None),
    axon_text: ("Axon text", 2, -2),
    magpro: ("MagPro", 2, 0),
    brainsight: ("Brainsight", 2, -2),
    cfts3: ("EPL CFTS 3", 2, 0),
    openbci: ("OpenBCI", 0, None),
    natus: ("Natus", 2, None),
    eclipse: ("Eclipse", 1, -2),
}
WAYS = [
    (),
    (",", ".", "cp1252", "\r\n", str.upper),
    (";", ",", "utf-8-sig", "\r", str.lower),
    ("\t", ",", "utf-16", "\r\n"),
    ("\t", ".", "xlsx"),
]


@pytest.mark.parametrize("make", EXPORTS)
def test_the_same_however_saved(tmp_path, make):
    for way in WAYS[: -1 if make in (natus, eclipse) else None]:
        (path := tmp_path / "export").write_bytes(saved(make, *way))
        recording = read_recording(path)
        first = (recording.traces or recording.continuous.signals)[0]
        samples = first.samples if recording.traces else first.read(0, first.length)
        start_ms = first.start_ms if recording.traces and first.acquisition.stimulus_time_known else None
        assert (recording.format, len(recording.traces), start_ms) == EXPORTS[make], way
        assert (first.rate_hz, list(samples)) == (10_000, approx(np.multiply(WAVE, 1000), abs=0.25)), way


@pytest.mark.parametrize(("make", "traces"), [(labchart, 2), (brainsight, 1), (natus, 1), (biopac, 2), (magpro, 2)])
def test_one_that_was_cut_short_gives_what_is_whole(tmp_path, make, traces):
    content = saved(make)
    (path := tmp_path / "export").write_bytes(content[: content.rindex(b"\t", 0, -100) if make is magpro else -100])
    recording = read_recording(path)
    assert (len(recording.traces), "cut short" in " ".join(recording.warnings)) == (traces, True)


@pytest.mark.parametrize("make", EXPORTS)
def test_damage_gives_a_recording_or_a_sentence(tmp_path, make):
    check = given(**DAMAGE)(lambda cut, edits: assert_read_or_refused(tmp_path / "export", saved(make), cut, edits))
    settings(max_examples=12)(check)()


@pytest.mark.parametrize(
    ("make", "module"), [(labchart, "labchart"), (magpro, "magpro"), (brainsight, "brainsight"), (natus, "natus")]
)
def test_the_limits_hold(tmp_path, monkeypatch, make, module):
    monkeypatch.setattr(f"storage.formats.{module}.MOST_TRACES", 1)
    (path := tmp_path / "export").write_bytes(saved(make))
    with pytest.raises(DawsonError, match="Dawson's limit"):
        read_recording(path)


@pytest.mark.parametrize(
    ("options", "rate_hz", "start_ms", "first_uv", "words"),
    [
        ({"rate_hz": 20_000}, 20_000, -1, 12, "states 10000 Hz, but 20000 Hz was used"),
        ({"unit": "uV"}, 10_000, -2, 0.012, "states mV, but its numbers were taken as µV"),
        ({"start_ms": -5}, 10_000, -5, 12, "starts at -2 ms, but -5 ms was used"),
        ({"layout": "rows"}, 10_000, -2, 12, "not used: the layout"),
    ],
)
def test_an_option_wins_with_a_warning_and_is_never_ignored_in_silence(
    tmp_path, options, rate_hz, start_ms, first_uv, words
):
    (path := tmp_path / "export").write_bytes(saved(labchart))
    recording = read_recording(path, ReadOptions(**options))
    first = recording.traces[0]
    assert (first.rate_hz, first.start_ms, first.samples[0]) == approx((rate_hz, start_ms, first_uv))
    assert words in recording.warnings[0]


def test_labchart_comments_are_events_and_blocks_are_parted_by_gaps(tmp_path):
    def commented():
        return [[*row, "#* flash"] if row[0] in (TIMES_S[10], TIMES_S[40]) else row for row in labchart()]

    (path := tmp_path / "export").write_bytes(saved(commented))
    continuous = read_recording(path).continuous
    assert [round(10_000 * event.time_s) for event in continuous.events] == [10, 40, 70, 100, 130, 160]
    assert [round(10_000 * gap.time_s) for gap in continuous.gaps] == [60, 120]


@pytest.mark.parametrize("version", ["4", "5"])
def test_labchart_matlab(tmp_path, version):
    from scipy.io import savemat

    cuts = {
        "datastart": [[1.0, 61], [-1, 91]],
        "dataend": [[60.0, 90], [-1, 120]],
        "samplerate": [[1e4, 1e4], [0, 5e3]],
    }
    names = {"titles": ["APB", "ADM"], "unittext": ["mV"], "unittextmap": [[1.0, 1], [-1, 1]]}
    savemat(path := tmp_path / "a.mat", {"data": WAVE * 2} | cuts | names, format=version)
    traces = read_recording(path).traces
    assert [(t.channel, t.rate_hz, len(t.samples)) for t in traces] == [
        ("APB", 1e4, 60),
        ("APB", 1e4, 30),
        ("ADM", 5e3, 30),
    ]
    assert traces[2].samples == approx(np.multiply(WAVE[30:], 1000))


def test_keypoint_from_any_of_its_files(tmp_path):
    (folder := tmp_path / "MEP" / "Medianus" / "Left").mkdir(parents=True)
    rows = [f"MCV\t1\t60\t0\t10000\tWrist--APB__00{n}.txt\n" for n in (1, 2)]
    (folder / "Header.txt").write_text("Type\tAvgCnt\tSamples\tTrigOff\tSmplFrq\tFile\n" + "".join(rows))
    (folder / "Wrist--APB__001.txt").write_text("\r\n".join(map(str, WAVE)).replace(".", ","))
    recording = read_recording(folder / "Wrist--APB__001.txt", ReadOptions(unit="uV"))
    (trace,) = recording.traces
    assert (trace.side, trace.site, trace.channel, list(trace.samples)) == ("left", "Wrist", "APB", WAVE)
    assert "missing or cut short were left out: 1" in recording.warnings[0]


def test_eclipse_leaves_the_filters_samples_to_the_user(tmp_path):
    (path := tmp_path / "a.xml").write_bytes(
        saved(eclipse).replace(b"Raw><Value>", b"Raw>" + b"<Value>1</Value>" * 407 + b"<Value>")
    )
    assert "up to 1.70 ms too long" in read_recording(path).warnings[0]
    settled = read_recording(path, ReadOptions(start_ms=-3.7))
    assert (settled.traces[0].start_ms, settled.warnings) == (-3.7, ())


def test_openbci_4_and_the_samples_that_its_radio_lost(tmp_path):
    rows = [f"{n % 256}, {n}.5, 2.5, 0, 0, 0, 12:00:01.{n:03}\n" for n in range(300) if n not in (100, 101)]
    (path := tmp_path / "a.txt").write_text("%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n" + "".join(rows))
    continuous = read_recording(path).continuous
    assert (len(continuous.signals), [(gap.time_s, gap.duration_s) for gap in continuous.gaps]) == (2, [(0.4, 0.008)])


def xdf(chunks, markers):
    """Without footers. `chunks` are pairs of the last sample's stamp and the samples, at 500 Hz."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    def header(stream, count, rate_hz, kind, more=""):
        counts = f"<channel_count>{count}</channel_count><nominal_srate>{rate_hz}</nominal_srate>"
        text = f"<info><name>S{stream}</name>{counts}<channel_format>{kind}</channel_format>{more}</info>"
        return chunk(2, struct.pack("<I", stream) + text.encode())

    described = "<desc><channels><channel><label>Cz</label><unit>microvolt</unit></channel></channels></desc>"
    parts = [b"XDF:", chunk(1, b"<info/>"), header(1, 1, 500, "float32", described), header(2, 2, 0, "string")]
    parts += [header(3, 1, 0, "string")]
    parts += [chunk(3, struct.pack("<IBBBd", 2, 1, 1, 8, stamp) + b"\1\4tone\1\1A") for stamp in markers]
    for last, values in chunks:
        samples = (struct.pack("<Bdf", 8, last - (len(values) - 1 - n) / 500, value) for n, value in enumerate(values))
        parts.append(chunk(3, struct.pack("<IBB", 1, 1, len(values)) + b"".join(samples)))
    return b"".join(parts)


def test_xdf_with_jitter_a_loss_and_its_end_cut_off(tmp_path):
    pytest.importorskip("pyxdf")
    stamps = 100 + np.arange(1, 201) / 50 + np.random.default_rng(0).uniform(0, 0.002, 200)
    chunks = [(stamp, np.arange(10) + 10 * n) for n, stamp in enumerate(stamps) if not 100 <= n < 110]
    (path := tmp_path / "a.xdf").write_bytes(xdf(chunks, [stamps[n] - 3 / 500 for n in (50, 150)])[:-20])
    recording = read_recording(path)
    (signal,), events, (gap,) = recording.continuous.signals, recording.continuous.events, recording.continuous.gaps
    assert [(signal.read(0, signal.length)[round(500 * e.time_s)], e.label) for e in events] == [
        (506, "tone/A"),
        (1506, "tone/A"),
    ]
    assert (signal.unit, signal.length, gap.time_s, gap.duration_s) == ("µV", 1890, 2, approx(0.2, abs=0.003))
    assert "cut short" in recording.warnings[0]


def test_real_exports_of_motor_evoked_potentials(real):
    def traces(name, **options):
        return [trace for trace in read_recording(real / name, ReadOptions(**options)).traces if trace.included]

    def size_uv(trace, *window_ms):
        return np.ptp(trace.samples[trace.between(*window_ms)])

    keypoint = traces(next((real / "formats-mep-exports").rglob("Header.txt")), unit="uV")
    magpro_, sight = (
        traces("formats-mep-exports/magpro/MEP Data (2-7).csv"),
        traces("formats-mep-exports/brainsight/baseline10.txt"),
    )
    chart = traces("mep-silent-period-labchart/CSP_FDI_PRE_01.txt")
    assert list(map(len, (keypoint, magpro_, sight, chart))) == [17, 5, 32, 21]
    sizes = (
        size_uv(keypoint[1], 18, 50),
        size_uv(magpro_[0], 18, 50),
        size_uv(sight[0], 10, 90),
        size_uv(chart[0], 18, 60),
    )
    assert sizes == approx((190.9, 365, 10.28, 33.1), abs=0.2)
