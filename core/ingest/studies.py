"""Turning the contents of files into a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from core.acquisition.runs import refuse_mixing_simulated
from core.caution import Caution, Fault, distinct
from core.errors import DawsonError
from core.ingest.assignment import Slot, TraceChoice, assign
from core.ingest.conduction import with_named_muscles, with_one_maximal
from core.ingest.epoching import selected
from core.measure.propose import propose
from core.measure.quality.sizes import unlikely_size
from core.monitoring.importing import is_series_in_time, with_series_in_time
from core.patient import Patient, fold
from core.protocol import Protocol
from core.recording import MENDED, Recording
from core.results import counted, date_text
from core.study import ImportedFile, Study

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
            _counted(len(continuous.sweeps), "sweep") or _counted(len(continuous.gaps), "gap"),
        ]
    parts.append(f"recorded {date_text(recording.recorded_at)}" if recording.recorded_at else "")
    return ", ".join(filter(None, parts))


def named_patient(recording: Recording) -> str:
    identifier = recording.patient_identifier and f"ID {recording.patient_identifier}"
    return ", ".join(filter(None, (recording.patient_name, identifier)))


def warnings_of(recordings: Sequence[Recording]) -> list[Caution]:
    """One that several files raise is given once."""
    kinds: dict[tuple[str, ...], list[tuple[str, Caution]]] = {}
    for recording in recordings:
        for warning in map(Caution.of, recording.warnings):
            text = "" if warning.code in (MENDED, Fault.IMPLAUSIBLE) else warning.removeprefix(recording.file_name)
            kinds.setdefault((warning.code, warning.subject, text), []).append((recording.fingerprint, warning))
    warnings = []
    for alike in kinds.values():
        first, others = alike[0][1], len({file for file, _ in alike}) - 1
        summed = Caution(f"{first} Likewise {others} more files.", first.code, first.subject)
        warnings += [summed] if others > 1 else [warning for _, warning in alike]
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


def with_recordings(
    study: Study,
    recordings: Sequence[Recording],
    *,
    choices: Mapping[str, TraceChoice] | None = None,
    slot: Slot | None = None,
    follow: bool = False,
    every_s: float | None = None,
) -> Study:
    """The study with the files' traces added and markers proposed. `choices` go by trace ID.

    A series in time is never pooled. With `follow` it makes a monitored study, and `every_s` spaces untimed averages.
    """
    recordings = [with_named_muscles(selected(each, study.protocol), study.protocol) for each in recordings]
    for recording in recordings:
        if not recording.traces and not recording.datasets:
            raise DawsonError(f"{recording.file_name} holds no sweeps or averages to measure.")
    if len(worlds := {_is_simulated(recording) for recording in recordings}) > 1:
        raise DawsonError("Some of these files are simulated and some are real; import them apart.")
    refuse_mixing_simulated(study, simulated=any(worlds))
    traces, assumptions = assign(recordings, study.protocol, study.traces, choices, slot)
    datasets = [dataset for recording in recordings for dataset in recording.datasets]
    if slot:
        datasets = [replace(d, side=slot.side) for d in datasets if d.side in (None, slot.side)]
    cautions = (*study.cautions, *warnings_of(recordings), *assumptions, several_days(recordings))
    study = replace(
        study,
        datasets=(*study.datasets, *datasets),
        files=(*study.files, *(ImportedFile(r.file_name, r.fingerprint) for r in recordings if r.fingerprint)),
        cautions=distinct((*cautions, *unlikely_size([t for t in traces if t.included], study.protocol))),
    )
    if is_series_in_time(traces, study.protocol):
        return with_series_in_time(study, traces, follow=follow, every_s=every_s)
    kept, about_stimuli = with_one_maximal(traces, study.protocol)
    return propose(study.with_traces(kept).with_cautions(*about_stimuli))


def empty_study(recordings: Sequence[Recording], protocol: Protocol) -> Study:
    recorded_at = next((r.recorded_at for r in recordings if r.recorded_at), datetime.now())
    return Study(protocol=protocol, recorded_at=recorded_at)


def study_from(recordings: Sequence[Recording], protocol: Protocol, *, follow: bool = False) -> Study:
    return with_recordings(empty_study(recordings, protocol), recordings, follow=follow)
