"""Tone bursts against a published consensus, simulated threshold searches, and pattern ERG limits from real visits."""

import csv
import io
import tempfile
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.cli import main
from core.hearing.search import suggest
from core.ingest.studies import study_from
from core.measure.markers.evoked import mark_evoked
from core.measure.propose import propose
from core.measure.values.thresholds import bracket_of
from core.response import responses_of
from core.simulation.hearing_search import simulated_run, true_threshold_db
from core.simulation.patient import Condition, SimulatedPatient
from core.study import Study
from core.trace import Presentation, Side
from storage.formats import read_recording
from storage.formats.batch import read_batch
from storage.formats.reading import ReadOptions
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure
from tests.conftest import SHARED

REAL = SHARED / "data" / "real"
ABR = shipped_protocol("abr-threshold")
INFANTS, FIRST_SEED = 150, 5000  # Seeds that did not shape the rules.


def _counted(statuses):
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).most_common())


def tones():
    with (REAL / "abr-human-earndb/presence.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    labels = {(row["subject"], 1000 * int(row["freq_khz"]), int(row["level"])): row["present"] == "1" for row in rows}
    said, with_artifact = {True: [], False: []}, []
    for subject in sorted({row["subject"] for row in rows}):
        study = study_from(read_batch([REAL / "abr-human-earndb" / subject], ReadOptions()).recordings, ABR)
        unmarked = replace(study, markers=(), verdicts=())
        as_recorded = {verdict.response: verdict.status for verdict, _ in mark_evoked(unmarked, responses_of(study))}
        for verdict in study.verdicts:
            key = verdict.response
            if (label := labels.get((subject, key.presentation.frequency_hz, key.level))) is not None:
                said[label].append(verdict.status)
                if not label and as_recorded[key] == "present" and "artifact left out" in verdict.evidence:
                    with_artifact.append(verdict.status)
    for label, statuses in said.items():
        yield Figure(
            f"Tone bursts published as {'present' if label else 'absent'}, {len(statuses)}", _counted(statuses)
        )
    yield Figure("Published as absent, significant as recorded, with artifact: once it is out", _counted(with_artifact))


def _search(patient, given):
    """Whether the result holds the true threshold, its relation, and the runs that it took."""
    study, levels = Study(protocol=ABR), []
    statuses = {}
    while (level := suggest(statuses, Counter(levels), levels[-1] if levels else None, 40, 85).level) is not None:
        levels.append(level)
        study = propose(simulated_run(study, patient, patient.side, given, level))
        statuses = {verdict.response.level: verdict.status for verdict in study.verdicts}
    found, true_db = bracket_of(statuses), true_threshold_db(ABR, patient, patient.side, given)
    lowest = found.level - 10 if found.relation == "=" else found.above or -np.inf
    is_right = (
        found.level < true_db if found.relation == ">" else bool(found.relation) and lowest < true_db <= found.level
    )
    return is_right, found.relation, len(levels)


def searches():
    conditions = Condition.NORMAL, Condition.CONDUCTIVE_LOSS, Condition.HEARING_LOSS
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + INFANTS):
        patient = replace(SimulatedPatient.drawn(seed, conditions[seed % 3]), age_years=0.2, side=Side.RIGHT)
        found.append(_search(patient, Presentation(frequency_hz=(None, 500, 1000, 2000, 4000)[seed % 5], masked=True)))
    right, relations, runs = zip(*found, strict=True)
    yield Figure("Simulated infants whose true threshold lies where the result says", f"{sum(right)} of {INFANTS}")
    yield Figure(
        "Their results; runs of 2000 sweeps", f"{_counted(relations)}; median {np.median(runs):g}, most {max(runs)}"
    )


def retinal_noise():
    """The difference of two real runs has their noise, and only as much response as they differ by."""
    protocol, differences = shipped_protocol("pattern-erg"), []
    for path in sorted((REAL / "erg-pattern-ioba/csv").glob("*.csv")):
        study = study_from([read_recording(path, ReadOptions(unit="uV"))], protocol)
        pairs = (response.replicates[:2] for response in responses_of(study) if len(response.replicates) > 1)
        differences += [replace(a, samples=(a.samples - b.samples) / np.sqrt(2), side=None) for a, b in pairs]
    pairs = zip(differences, differences[7:], strict=False)
    statuses = [propose(Study(protocol=protocol, traces=pair)).verdicts[0].status for pair in pairs]
    yield Figure("Pattern ERG on pairs of real differences between runs", _counted(statuses))


def retinal_limits():
    settings = "on_age=yes", "scale=log for amplitudes", "only=P50,P50_amplitude,N95_amplitude"
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(io.StringIO()) as said,
        redirect_stderr(io.StringIO()),
    ):
        common = "--protocol", "pattern-erg", "--db", str(Path(folder, "clinic.db"))
        main(["import-batch", str(REAL / "erg-pattern-ioba/labels.csv"), "--unit", "uV", *common])
        main(["limits", "--normal", "Normal", *common, *(word for each in settings for word in ("--set", each))])
    for line in said.getvalue().splitlines():
        if "%)" in line:
            group, *counts = (cell.strip() for cell in line.split("  ") if cell.strip())
            yield Figure(
                f"Pattern ERG limits, {group}: people and eyes flagged; eyes not judged", "; ".join(counts[:3])
            )


def run():
    parts = (searches, tones, retinal_noise, retinal_limits) if REAL.is_dir() else (searches,)
    return [figure for part in parts for figure in part()]
