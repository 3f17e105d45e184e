"""Turning the contents of files into a study."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from core.errors import DawsonError
from core.measure.assignment import assign
from core.measure.propose import propose
from core.protocol import Protocol
from core.recording import Recording
from core.study import ImportedFile, Study


def with_recordings(study: Study, recordings: Sequence[Recording]) -> Study:
    """The study with the files' traces added and markers proposed."""
    for recording in recordings:
        if not recording.traces and not recording.datasets:
            raise DawsonError(f"{recording.file_name} holds no sweeps or averages to measure.")
    traces, assumptions = assign([trace for r in recordings for trace in r.traces], study.protocol)
    cautions = (*study.cautions, *(warning for r in recordings for warning in r.warnings), *assumptions)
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
