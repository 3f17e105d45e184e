"""Studies and their waves in the database."""

import hashlib
import weakref
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from core.errors import DawsonError
from core.study import Study, StudyState
from core.trace import Samples, read_only
from storage import documents
from storage.database.schema import imported_files, patients, studies, waves

_digests: dict[int, str] = {}


@dataclass(frozen=True)
class StudyEntry:
    """A line in a list of studies."""

    id: int
    patient_id: int
    patient_name: str
    patient_identifier: str
    protocol_name: str
    title: str
    recorded_at: datetime
    state: StudyState
    in_progress: bool


def _bytes(array: Samples) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def _digest(array: Samples) -> str:
    """Remembered for read-only arrays, so that moving a marker does not hash every sweep again."""
    if (digest := _digests.get(id(array))) is None:
        digest = hashlib.sha256(_bytes(array)).hexdigest()
        if not array.flags.writeable:
            _digests[id(array)] = digest
            weakref.finalize(array, _digests.pop, id(array), None)
    return digest


def _row(study: Study, arrays: dict[str, Samples]) -> dict[str, Any]:
    def put(array: Samples) -> dict[str, Any]:
        arrays[digest := _digest(array)] = array
        return {"wave": digest, "shape": array.shape}

    return {
        "revision": study.revision,
        "uid": study.uid,
        "patient_id": study.patient_id,
        "protocol_name": study.protocol.name,
        "title": study.protocol.title,
        "recorded_at": study.recorded_at,
        "state": study.state.value,
        "in_progress": study.in_progress,
        "document": documents.to_json(study, put),
    }


def _store_parts(connection: sa.Connection, study: Study, arrays: dict[str, Samples]) -> None:
    stored = set(connection.scalars(sa.select(waves.c.digest).where(waves.c.study_id == study.id)))
    if new := [{"study_id": study.id, "digest": d, "samples": _bytes(arrays[d])} for d in arrays.keys() - stored]:
        connection.execute(waves.insert(), new)
    connection.execute(imported_files.delete().where(imported_files.c.study_id == study.id))
    if fingerprints := {file.fingerprint for file in study.files}:
        connection.execute(imported_files.insert(), [{"study_id": study.id, "fingerprint": f} for f in fingerprints])


def add(connection: sa.Connection, study: Study) -> Study:
    arrays: dict[str, Samples] = {}
    study = replace(study, revision=1)
    study = replace(study, id=connection.scalar(studies.insert().values(_row(study, arrays)).returning(studies.c.id)))
    _store_parts(connection, study, arrays)
    return study


def update(connection: sa.Connection, study: Study) -> Study:
    arrays: dict[str, Samples] = {}
    saved = replace(study, revision=study.revision + 1)
    unchanged = (studies.c.id == study.id) & (studies.c.revision == study.revision)
    if not connection.execute(studies.update().where(unchanged).values(_row(saved, arrays))).rowcount:
        raise DawsonError("Someone else has changed this study. Open it again to see their changes.")
    _store_parts(connection, saved, arrays)
    return saved


def load(connection: sa.Connection, study_id: int) -> Study:
    if (row := connection.execute(studies.select().where(studies.c.id == study_id)).first()) is None:
        raise DawsonError(f"There is no study number {study_id} in this database.")

    def get(reference: dict[str, Any]) -> Samples:
        wanted = (waves.c.study_id == study_id) & (waves.c.digest == reference["wave"])
        stored = connection.scalar(sa.select(waves.c.samples).where(wanted))
        if stored is None or hashlib.sha256(stored).hexdigest() != reference["wave"]:
            raise DawsonError(f"A trace of study {study_id} is damaged. Restore the database from a backup.")
        return read_only(np.frombuffer(stored, "<f8").reshape(reference["shape"]))

    study = documents.from_json(row.document, Study, get)
    return replace(study, id=row.id, patient_id=row.patient_id, revision=row.revision)


def _entries(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[StudyEntry]:
    columns = [column for column in studies.c if column is not studies.c.document]
    query = (
        sa.select(*columns, patients.c.family_name, patients.c.given_name, patients.c.identifier)
        .join_from(studies, patients)
        .where(condition)
        .order_by(studies.c.recorded_at.desc(), studies.c.id.desc())
    )
    return [
        StudyEntry(
            row.id,
            row.patient_id,
            ", ".join(part for part in (row.family_name, row.given_name) if part),
            row.identifier,
            row.protocol_name,
            row.title,
            row.recorded_at,
            StudyState(row.state),
            row.in_progress,
        )
        for row in connection.execute(query)
    ]


def of_patient(connection: sa.Connection, patient_id: int) -> list[StudyEntry]:
    return _entries(connection, studies.c.patient_id == patient_id)


def of_protocol(connection: sa.Connection, name: str | None) -> list[StudyEntry]:
    return _entries(connection, sa.true() if name is None else studies.c.protocol_name == name)


def holding_file(connection: sa.Connection, fingerprint: str) -> list[StudyEntry]:
    holders = sa.select(imported_files.c.study_id).where(imported_files.c.fingerprint == fingerprint)
    return _entries(connection, studies.c.id.in_(holders))
