"""`dawson measure` on public recordings, against the marks and readings that were published with them."""

import csv
import io
import json
import tempfile
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from itertools import zip_longest
from pathlib import Path

import numpy as np

from app.cli import main
from tests.benchmarks import Figure
from tests.conftest import SHARED

REAL = SHARED / "data" / "real"
NEAR_MS = 0.2


def _rows(name):
    with (REAL / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _grouped(rows, *columns):
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def _measure(files, protocol, *options):
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
        code = main(["measure", *map(str, files), "--protocol", protocol, *options, "--json"])
    if code:
        raise RuntimeError(errors.getvalue())
    return json.loads(output.getvalue())


def _by_level(found):
    return {response["level"]: response for response in found["responses"]}


def _measure_table(traces, rate_hz, protocol):
    with tempfile.TemporaryDirectory() as folder:
        lines = [["time (ms)", *(f"{label} (uV)" for label in traces)]]
        lines += [[1000 * n / rate_hz, *cells] for n, cells in enumerate(zip_longest(*traces.values(), fillvalue=""))]
        (path := Path(folder, "table.csv")).write_text("\n".join(",".join(map(str, line)) for line in lines))
        return _by_level(_measure([path], protocol))


def _is_near(response, wave, marked_ms):
    found_ms = response["markers"].get(wave, {}).get("latency_ms")
    return found_ms is not None and abs(found_ms - marked_ms) <= NEAR_MS


def _share(name, hits, goal=None, beside=""):
    wanted = f"{100 * goal:.0f} %" if goal else ""
    return Figure(name, f"{sum(hits)} of {len(hits)}", beside, wanted, np.mean(hits) >= goal if goal else None)


def traced_series():
    """The source has pixels only, so the levels and scales are nominal."""
    hits = []
    for steps in _grouped(_rows("abr-human-screen-traced/traces.csv"), "subject", "panel").values():
        levels = {90 - 10 * int(row["step"]): row for row in steps}
        heights = {
            db: np.trim_zeros(np.array([float(row[str(n)]) for n in range(660)]), "b") for db, row in levels.items()
        }
        found = _measure_table(
            {f"R {db} dB": 0.005 * (h - h.mean()) for db, h in heights.items()}, 50_000, "abr-threshold"
        )
        hits += [_is_near(found[db], "V", int(row["wave_v_px"]) / 50) for db, row in levels.items() if row["wave_v_px"]]
    yield _share("Wave V within 0.2 ms, level series traced from screens", hits, 0.94)


def clinic_marks():
    def measured(rows, protocol):
        samples = ([row[f"{n}.0"] for n in range(467)] for row in rows)
        labels = (f"{row['stimulus side'][0]} {row['intensity']} dB run {n}" for n, row in enumerate(rows, 1))
        return _measure_table(dict(zip(labels, samples, strict=True)), 15_000, protocol)

    marked = [row for row in _rows("abr-human-clinic-labelled/sample.csv") if row["fifth latency"]]
    series, loud = measured(marked, "abr-threshold"), measured([r for r in marked if r["first latency"]], "baep")
    waves = (("I", "first latency", loud), ("III", "third latency", loud), ("V", "fifth latency", series))
    hits = [
        _is_near(found[int(row["intensity"])], wave, float(row[column]))
        for row in marked
        for wave, column, found in waves
        if row[column]
    ]
    yield _share("Waves I, III and V within 0.2 ms of a clinic's marks", hits, 0.75)


def click_presence():
    hits = []
    for (subject,), votes in _grouped(_rows("abr-human-smartep/presence.csv"), "subject").items():
        found = _by_level(_measure(sorted((REAL / "abr-human-smartep" / subject).glob("*.TXT")), "abr-threshold"))
        for (level,), cast in _grouped(votes, "level").items():
            hits.append(
                (found[int(level)]["status"] == "present") == (np.mean([int(v["present"]) for v in cast]) > 0.5)
            )
    yield _share("Present or not as most raters say, SmartEP clicks", hits, 0.9)


def tone_presence():
    said = defaultdict(list)
    for (subject, khz), rows in _grouped(_rows("abr-human-earndb/presence.csv"), "subject", "freq_khz").items():
        files = sorted((REAL / "abr-human-earndb" / subject).glob(f"*_F{khz}_R?.hea"))
        found = _by_level(_measure(files, "abr-threshold"))
        for row in rows:
            said[row["present"] == "1"].append(found[int(row["level"])]["status"])
    for present, statuses in sorted(said.items(), reverse=True):
        counts = ", ".join(f"{statuses.count(status)} {status}" for status in ("present", "inconclusive", "absent"))
        yield Figure(f"Tone bursts published as {'present' if present else 'absent'}, {len(statuses)} pairs", counts)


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
    return [
        figure for part in (traced_series, clinic_marks, click_presence, tone_presence, m_waves) for figure in part()
    ]
