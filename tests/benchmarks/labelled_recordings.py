"""`dawson measure` on public recordings, against the marks and readings that were published with them."""

import csv
import io
import json
import tempfile
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from app.cli import main
from tests.benchmarks import Figure
from tests.conftest import SHARED
from tests.support.files import write_table

REAL = SHARED / "data" / "real"
NEAR_MS = 0.2
PIXELS_PER_MS, PIXELS_PER_UV = 50, 200


def _rows(name):
    with (REAL / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _grouped(rows, *columns):
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def _measure(files, protocol):
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        code = main(["measure", *map(str, files), "--protocol", protocol, "--json"])
    if code:
        raise RuntimeError(errors.getvalue())
    return json.loads(output.getvalue())


def _by_level(found):
    return {response["level"]: response for response in found["responses"]}


@dataclass
class Marked:
    """A trace with the latencies in ms that a person gave its waves."""

    side: str
    level_db: int
    samples_uv: np.ndarray
    marks_ms: dict


def _hits(traces, rate_hz, protocol, waves):
    """The traces are measured together. For each mark of those waves, whether Dawson's marker is near it."""
    headings = ["time (ms)", *(f"{t.side} {t.level_db} dB run {n} (uV)" for n, t in enumerate(traces, 1))]
    times_ms = 1000 / rate_hz * np.arange(max(len(trace.samples_uv) for trace in traces))
    rows = zip_longest(times_ms, *(trace.samples_uv for trace in traces), fillvalue="")
    with tempfile.TemporaryDirectory() as folder:
        found = _by_level(_measure([write_table(Path(folder, "table.csv"), [headings, *rows])], protocol))
    for trace in traces:
        for wave in trace.marks_ms.keys() & waves:
            found_ms = found[trace.level_db]["markers"].get(wave, {}).get("latency_ms")
            yield found_ms is not None and abs(found_ms - trace.marks_ms[wave]) <= NEAR_MS


def _share(name, hits, goal):
    return Figure(name, f"{sum(hits)} of {len(hits)}", "", f"{100 * goal:.0f} %", np.mean(hits) >= goal)


def _numbered_cells(row):
    return np.array([float(cell) for heading, cell in row.items() if heading.removesuffix(".0").isdigit()])


def _from_screen(row):
    """The source has pixels only, padded with zeros, so the levels and scales are nominal."""
    pixels = np.trim_zeros(_numbered_cells(row), "b")
    marks_ms = {"V": int(column) / PIXELS_PER_MS} if (column := row["wave_v_px"]) else {}
    return Marked("right", 90 - 10 * int(row["step"]), (pixels - pixels.mean()) / PIXELS_PER_UV, marks_ms)


def traced_series():
    ears = _grouped(_rows("abr-human-screen-traced/traces.csv"), "subject", "panel").values()
    hits = [
        h for ear in ears for h in _hits(list(map(_from_screen, ear)), 1000 * PIXELS_PER_MS, "abr-threshold", {"V"})
    ]
    yield _share("Wave V within 0.2 ms, level series traced from screens", hits, 0.97)


def _from_clinic(row):
    cells = {wave: row[f"{word} latency"] for wave, word in {"I": "first", "III": "third", "V": "fifth"}.items()}
    marks_ms = {wave: float(cell) for wave, cell in cells.items() if cell}
    return Marked(row["stimulus side"], int(row["intensity"]), _numbered_cells(row), marks_ms)


def clinic_marks():
    traces = [trace for trace in map(_from_clinic, _rows("abr-human-clinic-labelled/sample.csv")) if trace.marks_ms]
    loud = [trace for trace in traces if "I" in trace.marks_ms]
    hits = [*_hits(traces, 15_000, "abr-threshold", {"V"}), *_hits(loud, 15_000, "baep", {"I", "III"})]
    yield _share("Waves I, III and V within 0.2 ms of a clinic's marks", hits, 0.9)


def click_presence():
    hits = []
    for (subject,), votes in _grouped(_rows("abr-human-smartep/presence.csv"), "subject").items():
        found = _by_level(_measure(sorted((REAL / "abr-human-smartep" / subject).glob("*.TXT")), "abr-threshold"))
        for (level,), cast in _grouped(votes, "level").items():
            hits.append(
                (found[int(level)]["status"] == "present") == (np.mean([int(v["present"]) for v in cast]) > 0.5)
            )
    yield _share("Present or not as most raters say, SmartEP clicks", hits, 0.9)


def m_waves():
    sizes, onsets = [], []
    for row in _rows("ncs-cadwell-m-h-waves/labels.csv"):
        if row["lab_pp_uV"]:
            values = _measure([REAL / "ncs-cadwell-m-h-waves" / row["file"]], "recruitment")["values"]
            sizes.append(abs(values["m_max"]["value"] / float(row["lab_pp_uV"]) - 1) <= 0.1)
            if row["lab_latency_ms"]:
                onsets.append(abs(values["m_latency"]["value"] - float(row["lab_latency_ms"])) <= 1)
    yield _share("Maximal M-wave within 10 % of the laboratory's", sizes, 0.8)
    yield _share("Its onset within 1 ms", onsets, 0.75)


def run():
    if not REAL.is_dir():
        return [Figure("Labelled recordings", "not run: the recordings are absent")]
    return [figure for part in (traced_series, clinic_marks, click_presence, m_waves) for figure in part()]
