"""Vendor exports made up here in each vendor's layout, as exported and after a spreadsheet has saved them."""

import csv
import io

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from core.errors import DawsonError
from storage.exports.spreadsheet import xlsx_bytes
from storage.formats import read_recording

WAVE = (np.sin(np.arange(1024) / 9) * 3).round(4).tolist()


def smartep():
    settings = {
        "File Name:": "T1",
        "Intensity:": 70,
        "Ear:": "Left",
        "Sweeps:": 1000,
        "Smp. Period:": 50.0,
        "Zero Position:": 513,
    }
    headings = ["Average", "Average(uV)", "Buffer1", "Buffer1(uV)", "Buffer2", "Buffer2(uV)"]
    points = ([n, 0, uv, 0, uv + 1, 0, uv - 1] for n, uv in enumerate(WAVE, 1))
    return [*([name, value, *[""] * 5] for name, value in settings.items()), ["Data Pnt:", *headings], *points]


def cadwell():
    rows = [["Test Name", "Motor"], ["Test Item", "Left APB"], ["Patient ID", "T-1"], ["Test Date", "3/27/2020"]]
    rows += [["Trace Label", "Tr 1 : 70 mA : 1 k µs"], ["ms/Sample", 0.1563], ["Samples", 640]]
    return rows + [["Trace Data (µV)" * (n == 0), uv] for n, uv in enumerate(WAVE[:640])]


def monitoring():
    headings = [
        "Mod No",
        "Mod Name",
        "Date Time",
        "Tr Name",
        "Set Intensity",
        "Sweep Delay",
        "Sampl Interval",
        "Samples",
    ]
    row = [1, "BAER", "27-3-2020 12:28:29", "L: A1-Cz", 70, 0, 0.05, 200, *WAVE[:200]]
    return [["Test", "T1"], [], [*headings, *range(300)], row, [*row[:3], "L: A2-Cz", *row[4:]]]


def biosig():
    headings = ["Sub. ID", "Chan", "Level(dB)", "Samp. Per.", "No. Samps.", "Data(uv)...", *range(244)]
    return [headings, *(["M1", 1, level, 40.96, 244, "", *WAVE[:244]] for level in (70, 60))]


def cfts():
    header = [[":RUN-3", "LEVEL SWEEP"], [":SW EAR: L", "SW FREQ: 16", "# AVERAGES: 512", "SAMPLE (µsec): 40"]]
    return [*header, [":LEVELS:70;60;"], [":DATA"], *([uv, 0.5] for uv in WAVE[:800])]


def saved(rows, way):
    """A spreadsheet pads each row, and writes numbers with its country's marks."""
    width = max(map(len, rows))
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    if way == "xlsx":
        return xlsx_bytes(padded, "Sheet1")
    separator, decimal, encoding = way
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in padded
    )
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize("way", [(",", ".", "cp1252"), (";", ",", "utf-8-sig"), ("\t", ",", "utf-16"), "xlsx"], ids=str)
@pytest.mark.parametrize(
    ("make", "name", "length", "rate_hz", "start_ms", "side"),
    [
        (smartep, "SmartEP", 1024, 20_000, -25.6, "left"),
        (cadwell, "Cadwell", 640, 6400, 0, "left"),
        (monitoring, "intraoperative monitoring", 200, 20_000, 0, "left"),
        (biosig, "BioSig CSV", 244, 24414.0625, 0, None),
        (cfts, "EPL CFTS", 400, 25_000, 0, "left"),
    ],
)
def test_recognised_by_content_however_saved(tmp_path, way, make, name, length, rate_hz, start_ms, side):
    (path := tmp_path / "export").write_bytes(saved(make(), way))
    recording = read_recording(path)
    first = recording.traces[0]
    assert (recording.format, first.side, first.level, recording.warnings) == (name, side, 70, ())
    assert (first.rate_hz, first.start_ms) == approx((rate_hz, start_ms))
    assert list(first.samples) == WAVE[:length]


@pytest.mark.parametrize("make", [smartep, cadwell, cfts])
def test_an_export_of_which_every_trace_was_cut_short_is_refused(tmp_path, make):
    (path := tmp_path / "export").write_bytes(saved(make(), (",", ".", "cp1252"))[:-900])
    with pytest.raises(DawsonError, match=r"cut short|one value for each"):
        read_recording(path)


@pytest.mark.parametrize("make", [monitoring, biosig])
def test_an_export_that_was_cut_short_gives_its_whole_traces(tmp_path, make):
    (path := tmp_path / "export").write_bytes(saved(make(), (",", ".", "cp1252"))[:-900])
    recording = read_recording(path)
    assert (len(recording.traces), "cut short" in recording.warnings[0]) == (1, True)


def test_a_lost_line_of_smartep_shifts_nothing(tmp_path):
    rows = smartep()
    del rows[300]
    (path := tmp_path / "export").write_bytes(saved(rows, (",", ".", "cp1252")))
    recording = read_recording(path)
    assert list(recording.traces[0].samples[300:]) == WAVE[300:]
    assert "filled in" in recording.warnings[0]


def test_a_qtrac_scan(tmp_path):
    lines = [
        "File:\tC:\\Jörg\\a.QZD",
        "Name:\tTest",
        "Protocol:\tMScan",
        "Date:\t3/4/20",
        "S/R sites:\tL Median Wr-APB",
    ]
    lines += [
        "M-SCAN DATA (made up)",
        "Scanpts: 1, 2, 4, 5",
        *(f"MS.{n}\t{12 - n}.5 \t{6 - n}.25" for n in range(1, 6)),
    ]
    (path := tmp_path / "a.MEM").write_bytes("\r\n".join(lines).encode("latin-1"))
    recording = read_recording(path)
    (scan,) = recording.datasets
    assert (scan.side, scan.columns["stimulus_ma"][0], scan.columns["amplitude_uv"][-1]) == ("left", 11.5, 1250)
    assert (recording.recorded_at.month, recording.suggested_protocol) == (4, "cmap-scan")


@pytest.mark.parametrize("make", [smartep, cadwell])
@pytest.mark.parametrize(
    "change",
    [lambda n, row: row[::-1], lambda n, row: [n + 1, *row], lambda n, row: [row[0], "note", *row[1:], 7]],
    ids=["reversed", "numbered", "added"],
)
def test_columns_may_be_added_or_reordered(tmp_path, make, change):
    (path := tmp_path / "export").write_bytes(saved([change(*row) for row in enumerate(make())], (",", ".", "utf-8")))
    (trace,) = read_recording(path).traces
    assert (trace.side, trace.level, list(trace.samples[:640])) == ("left", 70, WAVE[:640])
