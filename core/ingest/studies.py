"""Turning the contents of files into a study."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from core.acquisition.runs import refuse_mixing_simulated
from core.caution import distinct
from core.errors import DawsonError
from core.ingest.assignment import assign
from core.ingest.epoching import selected
from core.ingest.labels import place_of_run
from core.measure.propose import propose
from core.measure.quality.sizes import unlikely_size
from core.patient import Patient, fold
from core.protocol import Protocol
from core.recording import Recording
from core.results import counted, date_text
from core.study import ImportedFile, Study
from core.trace import ResponseKey, Trace

_DATASETS = {"cmap-scan": "CMAP scan", "washout": "washout curve"}


def _counted(count: int, noun: str) -> str:
    return counted(count, noun) if count else ""


def description_of(recording: Recording) -> str:
    """What a file holds, in a few words."""
    parts = [recording.format, _counted(len(recording.traces), "trace")]
    for dataset in recording.datasets:
        points = _counted(len(next(iter(dataset.columns.values()))), "point")
        parts.append(f"{_DATASETS.get(dataset.kind, dataset.kind)} of {points}")
    if continuous := recording.continuous:
        seconds = continuous.duration_s
        parts += [
            _counted(len(continuous.signals), "channel"),
            (f"{seconds:.3g} s" if seconds < 120 else f"{seconds / 60:.1f} min") if seconds else "",
            _counted(len(continuous.events), "event"),
            _counted(len(continuous.gaps), "gap"),
        ]
    parts.append(f"recorded {date_text(recording.recorded_at)}" if recording.recorded_at else "")
    return ", ".join(filter(None, parts))


def named_patient(recording: Recording) -> str:
    identifier = recording.patient_identifier and f"ID {recording.patient_identifier}"
    return ", ".join(filter(None, (recording.patient_name, identifier)))


def warnings_of(recordings: Sequence[Recording]) -> list[str]:
    """One that several files raise, but for its numbers, is given once."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for recording in recordings:
        for warning in recording.warnings:
            kind = re.sub(r"[\d.+-]+", "", warning.removeprefix(recording.file_name))
            kinds.setdefault(kind, []).append((recording.fingerprint, warning))
    warnings = []
    for alike in kinds.values():
        others = len({file for file, _ in alike}) - 1
        warnings += [f"{alike[0][1]} Likewise {others} more files."] if others > 1 else [text for _, text in alike]
    return warnings


def several_patients(recordings: Sequence[Recording]) -> str:
    """A warning, if the files do not all name the same patient."""
    names = list({fold(name): name for name in map(named_patient, recordings) if name}.values())
    return f"These files name different patients: {'; '.join(names[:3])}." if len(names) > 1 else ""


def several_days(recordings: Sequence[Recording]) -> str:
    days = sorted({recording.recorded_at.date() for recording in recordings if recording.recorded_at})
    if len(days) < 2:
        return ""
    return f"The files of this study were recorded on different days, {date_text(days[0])} to {date_text(days[-1])}."


def other_patient(recording: Recording, patient: Patient) -> tuple[str, bool]:
    """A warning if the file seems to be somebody else's, and whether an ID or a birth date says so."""
    found = recording.named_patient and recording.named_patient.mismatch(patient)
    return (found.text, found.is_certain) if found else ("", False)


def _is_simulated(recording: Recording) -> bool:
    return any(t.acquisition.simulated for t in recording.traces) or any(d.simulated for d in recording.datasets)


def _by_stimulus(traces: list[Trace], study: Study) -> list[Trace]:
    """Responses to different tones are no replicates, so each stimulus becomes a site."""
    stimuli = {trace.acquisition.stimulus for trace in (*study.traces, *traces)} - {""}
    if len(stimuli) < 2 or any(step.site for step in study.protocol.steps):
        return traces
    unnamed = {trace.acquisition.stimulus for trace in study.traces if not trace.site}
    return [
        t if t.site or t.acquisition.stimulus in unnamed else replace(t, site=t.acquisition.stimulus) for t in traces
    ]


def _kept_apart(traces: Sequence[Trace]) -> list[Trace]:
    """“APB run 1” and “ADM run 1” are no replicates, even where the protocol knows neither name."""
    places: dict[ResponseKey, set[str]] = {}
    for trace in traces:
        places.setdefault(trace.key, set()).add(place_of_run(trace.label).casefold())
    return [
        replace(trace, channel=place_of_run(trace.label).removeprefix(trace.site).strip() or trace.channel)
        if len(places[trace.key] - {""}) > 1
        else trace
        for trace in traces
    ]


def with_recordings(study: Study, recordings: Sequence[Recording]) -> Study:
    """The study with the files' traces added and markers proposed."""
    recordings = [selected(recording, study.protocol) for recording in recordings]
    for recording in recordings:
        if not recording.traces and not recording.datasets:
            raise DawsonError(f"{recording.file_name} holds no sweeps or averages to measure.")
    if len(worlds := {_is_simulated(recording) for recording in recordings}) > 1:
        raise DawsonError("Some of these files are simulated and some are real; import them apart.")
    refuse_mixing_simulated(study, simulated=any(worlds))
    read = _by_stimulus([trace for recording in recordings for trace in recording.traces], study)
    traces, assumptions = assign(read, study.protocol, study.traces)
    cautions = (*study.cautions, *warnings_of(recordings), *assumptions)
    cautions += (*unlikely_size(traces, study.protocol), *filter(None, [several_days(recordings)]))
    return propose(
        replace(
            study.with_traces(_kept_apart(traces)),
            datasets=(*study.datasets, *(dataset for r in recordings for dataset in r.datasets)),
            files=(*study.files, *(ImportedFile(r.file_name, r.fingerprint) for r in recordings if r.fingerprint)),
            cautions=distinct(cautions),
        )
    )


def study_from(recordings: Sequence[Recording], protocol: Protocol) -> Study:
    recorded_at = next((r.recorded_at for r in recordings if r.recorded_at), datetime.now())
    return with_recordings(Study(protocol=protocol, recorded_at=recorded_at), recordings)
