"""Recordings that are not in the database yet: kept on this computer meanwhile, and offered back."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from app.records.clinic import Action, AuditedTransaction, Clinic
from app.records.locations import unsaved_folder
from app.records.studies import change, file_under
from app.records.transfer import counterpart
from core.errors import DawsonError
from core.patient import Patient
from core.recording import Dataset
from core.study import Study, StudyState
from core.trace import Trace, new_id
from storage.database import drafts, patients, spool, sqlite_file, studies, waves
from storage.database.failures import ConflictError, in_plain_words
from storage.database.spool import SUFFIX, Unsaved
from storage.files import put_in_place, safe_file_name
from storage.outputs import refuse_database_companion

__all__ = ["SUFFIX", "Kept", "Unsaved", "drop", "is_kept", "keep", "read", "recover", "store", "waiting"]

_one_at_a_time = threading.RLock()


@dataclass(frozen=True)
class Kept:
    path: Path
    recording: Unsaved | None
    fault: str = ""  # Why it cannot be read.


def _path(clinic: Clinic, study: Study) -> Path:
    return unsaved_folder(clinic.database.name) / f"{safe_file_name(study.uid)}{SUFFIX}"


def files(clinic: Clinic) -> list[Path]:
    return sorted(unsaved_folder(clinic.database.name).glob(f"*{SUFFIX}"))


def keep(clinic: Clinic, patient: Patient, study: Study) -> None:
    """A checkpoint, in place of the study's last one. It needs neither the database nor a login."""
    with _one_at_a_time:
        spool.write(_path(clinic, study), Unsaved(patient, study, datetime.now()), clinic.database.passphrase)


def write_elsewhere(clinic: Clinic, patient: Patient, study: Study, path: Path) -> None:
    """It replaces nothing but an earlier copy of the same recording."""
    refuse_database_companion(path)
    if path.exists() and not _holds(clinic, path, study):
        raise DawsonError(f"{path} exists and holds something else, so it was not replaced. Choose another name.")
    with drafts.beside(path) as draft:
        spool.write(draft, Unsaved(patient, study, datetime.now()), clinic.database.passphrase)
        put_in_place(draft, path)


def _holds(clinic: Clinic, path: Path, study: Study) -> bool:
    try:
        earlier = read(clinic, path).study
    except DawsonError:
        return False
    return earlier.uid == study.uid and not _adds_to(study, earlier)


def read(clinic: Clinic, path: Path) -> Unsaved:
    with _one_at_a_time:
        if (recording := spool.read(path, clinic.database.passphrase)) is None:
            raise DawsonError(f"{path.name} is empty.")
    return recording


def is_kept(clinic: Clinic, study: Study) -> bool:
    """Whether all that was recorded in the study is in its checkpoint."""
    try:
        return not _adds_to(read(clinic, _path(clinic, study)).study, study)
    except DawsonError:
        return False


def remove(path: Path) -> None:
    with _one_at_a_time, in_plain_words(path):
        sqlite_file.remove(path)


def drop(clinic: Clinic, study: Study) -> None:
    remove(_path(clinic, study))


def _content(recorded: Trace | Dataset) -> tuple[str, ...]:
    if isinstance(recorded, Trace):
        return recorded.id, waves.digest_of(recorded.samples)
    return recorded.kind, *map(waves.digest_of, recorded.columns.values())


def _lacking(stored: Study, recording: Study) -> tuple[list[Trace], list[Dataset]]:
    held = {*map(_content, stored.traces), *map(_content, stored.datasets)}
    return (
        [trace for trace in recording.traces if _content(trace) not in held],
        [dataset for dataset in recording.datasets if _content(dataset) not in held],
    )


def _adds_to(stored: Study, recording: Study) -> bool:
    if recording.monitoring and recording.monitoring.holds_more_than(stored.monitoring):
        return True
    return any(_lacking(stored, recording))


def _joined(stored: Study, recording: Study) -> Study:
    """Add what was recorded to what somebody else has stored. Where both have a say, theirs stands."""
    traces, datasets = _lacking(stored, recording)
    taken, marked = {trace.id for trace in stored.traces}, {trace.key for trace in stored.traces}
    # Two states of one run are not replicates of each other, so the second is kept but not measured.
    traces = [replace(trace, id=new_id(), included=False) if trace.id in taken else trace for trace in traces]
    steps, analyses = {(s.step, s.side) for s in stored.steps}, {analysis.id for analysis in stored.analyses}
    for ours in recording.conditions:
        theirs = stored.conditions_of(ours.side)
        stated = {name: value for name, value in vars(theirs).items() if value not in (None, "", {})}
        stated["distances_mm"] = ours.distances_mm | theirs.distances_mm
        stored = stored.with_conditions(replace(ours, **stated))
    monitoring = stored.monitoring or recording.monitoring
    if stored.monitoring and recording.monitoring:
        monitoring = stored.monitoring.joined(recording.monitoring)
    return replace(
        stored.with_traces(traces),
        monitoring=monitoring,
        datasets=(*stored.datasets, *datasets),
        markers=(*stored.markers, *(marker for marker in recording.markers if marker.response not in marked)),
        verdicts=(*stored.verdicts, *(verdict for verdict in recording.verdicts if verdict.response not in marked)),
        steps=(*stored.steps, *(step for step in recording.steps if (step.step, step.side) not in steps)),
        analyses=(*stored.analyses, *(analysis for analysis in recording.analyses if analysis.id not in analyses)),
        files=tuple(dict.fromkeys((*stored.files, *recording.files))),
        cautions=tuple(dict.fromkeys((*stored.cautions, *recording.cautions))),
        details=recording.details | stored.details,
        in_progress=recording.in_progress,
    )


def _owner(transaction: AuditedTransaction, patient: Patient) -> Patient:
    """A patient's number alone proves nothing: the database may have been restored or exchanged since."""
    if successor := patients.successor_of(transaction.connection, patient):
        return successor
    with suppress(ConflictError):
        same = patients.load(transaction.connection, patient.id or 0)
        namesake = patient.birth_date and (same.name, same.birth_date) == (patient.name, patient.birth_date)
        if same.identifier == patient.identifier or namesake:  # Format 1 did not note corrected IDs.
            return same
    return counterpart(transaction, patient)


def _file(transaction: AuditedTransaction, patient: Patient, recording: Study, what: str) -> Study:
    if (entry := studies.with_uid(transaction.connection, recording.uid)) is None:
        return file_under(
            transaction, _owner(transaction, patient), replace(recording, state=StudyState.DRAFT, signature=None), what
        )
    if (entry.id, entry.revision, entry.state) == (recording.id, recording.revision, StudyState.DRAFT):
        return change(transaction, recording, what)
    stored = studies.load(transaction.connection, entry.id)
    if not stored.locked:
        return change(transaction, _joined(stored, recording), what)
    if not _adds_to(stored, recording):
        return stored
    caution = f"Study {stored.id} was signed while this was being recorded, so it is a study of its own."
    sequel = replace(recording, uid=new_id(), signature=None).with_cautions(caution)
    return file_under(transaction, patients.load(transaction.connection, entry.patient_id), sequel, what)


def store(clinic: Clinic, patient: Patient, study: Study, what: str) -> Study:
    """Store a recording, whatever others have done to its study meanwhile. If that fails, it is kept.

    Trying again is safe even when the connection dropped after the server had stored it.
    """
    study = replace(study, technician=study.technician or clinic.user_name)
    try:
        with clinic.acting(Action.CHANGE) as transaction:
            stored = _file(transaction, patient, study, what)
    except Exception:
        with suppress(DawsonError):  # The first failure is the one to tell; `is_kept` knows of this one.
            keep(clinic, patient, study)
        raise
    with suppress(DawsonError):  # A checkpoint that stays behind is found redundant later.
        drop(clinic, study)
    return stored


def _readable(clinic: Clinic) -> Iterator[Kept]:
    for path in files(clinic):
        try:
            with _one_at_a_time:
                if recording := spool.read(path, clinic.database.passphrase):
                    yield Kept(path, recording)
        except DawsonError as error:
            yield Kept(path, None, str(error))


def _set_aside(clinic: Clinic, kept: Kept) -> Kept:
    """Under a name of its own, or the next checkpoint of a study that is resumed would replace it."""
    if kept.recording and kept.path == _path(clinic, kept.recording.study):
        with _one_at_a_time, suppress(OSError):
            return replace(kept, path=kept.path.rename(kept.path.with_stem(f"{kept.path.stem}-{new_id()[:8]}")))
    return kept


def waiting(clinic: Clinic) -> list[Kept]:
    """Checkpoints that hold something the database lacks. The others are removed."""
    found = []
    with clinic.reading() as connection:
        for kept in list(_readable(clinic)):
            entry = kept.recording and studies.with_uid(connection, kept.recording.study.uid)
            if kept.recording and entry and not _adds_to(studies.load(connection, entry.id), kept.recording.study):
                remove(kept.path)
            else:
                found.append(_set_aside(clinic, kept))
    return found


def recover(clinic: Clinic, kept: Kept, patient: Patient | None = None) -> Study:
    """File it, under `patient` if it is a new study and one is named. A file that a person saved stays."""
    from core.measure.propose import propose

    recording = kept.recording or read(clinic, kept.path)
    with clinic.acting(Action.CHANGE) as transaction:
        stored = _file(
            transaction, patient or recording.patient, propose(recording.study), "Recover an unsaved recording"
        )
    if kept.path in files(clinic):
        remove(kept.path)
    return stored


def discard(clinic: Clinic, kept: Kept) -> None:
    patient_id = kept.recording.patient.id if kept.recording else None
    with clinic.doing(Action.CHANGE, "Discard an unsaved recording", patient_id=patient_id):
        remove(kept.path)


def files_of(clinic: Clinic, patient: Patient) -> list[Path]:
    """Also those that were kept under an ID which has been corrected since."""
    found = []
    with clinic.reading() as connection:
        for kept in list(_readable(clinic)):
            if kept.recording:
                owner = patients.successor_of(connection, kept.recording.patient) or kept.recording.patient
                found += [kept.path] if owner.identifier == patient.identifier else []
    return found
