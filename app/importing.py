"""Turning the contents of files into a study."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from core.epoching import selected
from core.errors import DawsonError
from core.measure.assignment import assign
from core.measure.propose import propose
from core.protocol import Protocol
from core.recording import Recording
from core.sizes import unlikely_size
from core.study import ImportedFile, Study
from core.wording import date_text


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}" if count else ""


def description_of(recording: Recording) -> str:
    """What a file holds, in a few words."""
    parts = [recording.format, _counted(len(recording.traces), "trace")]
    parts += [f"{d.kind} of {_counted(len(next(iter(d.columns.values()))), 'point')}" for d in recording.datasets]
    if continuous := recording.continuous:
        seconds = continuous.duration_s
        parts += [
            _counted(len(continuous.signals), "channel"),
            f"{seconds:.3g} s" if seconds < 120 else f"{seconds / 60:.1f} min",
            _counted(len(continuous.events), "event"),
            _counted(len(continuous.gaps), "gap"),
        ]
    parts.append(f"recorded {date_text(recording.recorded_at)}" if recording.recorded_at else "")
    return ", ".join(filter(None, parts))


def with_recordings(study: Study, recordings: Sequence[Recording]) -> Study:
    """The study with the files' traces added and markers proposed."""
    recordings = [selected(recording, study.protocol) for recording in recordings]
    for recording in recordings:
        if not recording.traces and not recording.datasets:
            raise DawsonError(f"{recording.file_name} holds no sweeps or averages to measure.")
    traces, assumptions = assign([trace for r in recordings for trace in r.traces], study.protocol, study.traces)
    cautions = (*study.cautions, *(warning for r in recordings for warning in r.warnings), *assumptions)
    cautions += tuple(unlikely_size(traces, study.protocol))
    return propose(
        replace(
            study.with_traces(traces),
            datasets=(*study.datasets, *(dataset for r in recordings for dataset in r.datasets)),
            files=(*study.files, *(ImportedFile(r.file_name, r.fingerprint) for r in recordings if r.fingerprint)),
            cautions=tuple(dict.fromkeys(cautions)),
        )
    )


def study_from(recordings: Sequence[Recording], protocol: Protocol) -> Study:
    recorded_at = next((r.recorded_at for r in recordings if r.recorded_at), datetime.now())
    return with_recordings(Study(protocol=protocol, recorded_at=recorded_at), recordings)
