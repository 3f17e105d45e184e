"""Studies and their waves in the database."""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from core.caution import Caution
from core.errors import DawsonError
from core.freshness.analyses import with_unknown_facts_of
from core.patient import Patient
from core.study import Study, StudyState
from core.trace import Samples
from storage.database import audit, schema, waves
from storage.database.failures import ConflictError, DamagedError, decoding
from storage.database.patients import load as load_patient
from storage.database.schema import imported_files, patients, signed_versions, studies
from storage.documents import codec, versioned

READ_ONLY = -1  # The revision of a copy that must never be stored: an old version, or one without its sweeps.
_KIND = "study"
_LOST = Caution("Part of the recording was lost through damage to the database.", "lost")
_HIGHEST_NUMBER = 2**31 - 1
_DIGESTS_A_QUERY = 500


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
    revision: int = 0
    examination_id: int | None = None


def store_waves(connection: sa.Connection, study_id: int | None, arrays: dict[str, Samples]) -> None:
    table = schema.waves
    own, named = sa.select(table.c.digest).where(table.c.study_id == study_id), list(arrays)
    stored = {  # Only those that are named: hours of monitoring leave thousands of others.
        digest
        for start in range(0, len(named), _DIGESTS_A_QUERY)
        for digest in connection.scalars(own.where(table.c.digest.in_(named[start : start + _DIGESTS_A_QUERY])))
    }
    if new := [
        {"study_id": study_id, "digest": d, "samples": waves.to_bytes(arrays[d])} for d in arrays.keys() - stored
    ]:
        connection.execute(table.insert(), new)


def document_of(study: Study) -> tuple[str, dict[str, Samples]]:
    """Without the numbers that belong to one database, so that a signed document is the same in every one."""
    return waves.split(_KIND, replace(study, id=None, patient_id=None, examination_id=None, revision=0))


def _write(connection: sa.Connection, study: Study) -> Study:
    document, arrays = document_of(study)
    row = {
        "revision": study.revision,
        "uid": study.uid,
        "patient_id": study.patient_id,
        "examination_id": study.examination_id,
        "protocol_name": study.protocol.name,
        "title": study.protocol.title,
        "recorded_at": study.recorded_at.replace(tzinfo=None),
        "state": study.state.value,
        "in_progress": study.in_progress,
        "checksum": waves.checksum(document),
        "document": document,
    }
    if study.id is None:
        number = connection.scalar(studies.insert().returning(studies.c.id), row | {"amendment_reason": ""})
        study = replace(study, id=number)
    else:
        connection.execute(studies.update().where(studies.c.id == study.id), row)
        connection.execute(imported_files.delete().where(imported_files.c.study_id == study.id))
    store_waves(connection, study.id, arrays)
    if fingerprints := {file.fingerprint for file in study.files}:
        connection.execute(imported_files.insert(), [{"study_id": study.id, "fingerprint": f} for f in fingerprints])
    return study


def add(connection: sa.Connection, study: Study) -> Study:
    if stored := with_uid(connection, study.uid):
        raise DawsonError(f"This study is already here, as number {stored.id} of ID {stored.patient_identifier}.")
    return _write(connection, _with_known_facts(connection, replace(study, id=None, revision=1)))


def _with_known_facts(connection: sa.Connection, study: Study, noted: str = "") -> Study:
    """Analyses of format 1 are taken to have read the patient as `noted` at the upgrade, or else as stored now."""
    if study.locked or all(analysis.patient_facts is not None for analysis in study.analyses):
        return study
    if noted:
        return with_unknown_facts_of(study, codec.from_plain(json.loads(noted) | {"identifier": ""}, Patient))
    return with_unknown_facts_of(study, load_patient(connection, study.patient_id or 0))


def require_unchanged(connection: sa.Connection, study: Study) -> StudyEntry:
    """What is stored of the study, provided that nobody has changed it since it was read."""
    if study.revision == READ_ONLY:
        raise DawsonError("This copy of the study is for reading only. Open the study to change it.")
    if (stored := with_uid(connection, study.uid)) is None or stored.id != study.id:
        raise ConflictError("This study is no longer in the database, so the change was not made.")
    if stored.revision != study.revision:
        who = audit.last_to_change(connection, stored.id)
        raise ConflictError(f"{who} has changed this study, so your change was not made. Open it again to see theirs.")
    return stored


def update(connection: sa.Connection, study: Study) -> Study:
    stored = require_unchanged(connection, study)
    examination_id = study.examination_id or stored.examination_id
    return _write(connection, replace(study, examination_id=examination_id, revision=study.revision + 1))


def from_document(connection: sa.Connection, study_id: int, document: str, *, single_sweeps: bool = True) -> Study:
    plain = versioned.content_of(_KIND, document)
    if not single_sweeps:
        plain["traces"] = [trace | {"single_sweeps": None} for trace in plain["traces"]]
        document = json.dumps(plain, separators=(",", ":"))
    table, needed = schema.waves, sorted(waves.named_in(document))
    own = sa.select(table.c.digest, table.c.samples).where(table.c.study_id == study_id)
    stored = {
        row.digest: row.samples
        for start in range(0, len(needed), _DIGESTS_A_QUERY)
        for row in connection.execute(own.where(table.c.digest.in_(needed[start : start + _DIGESTS_A_QUERY])))
    }
    if missing := set(needed) - stored.keys():
        acknowledged = audit.seals(connection, study_id)
        if lost := {digest for digest in missing if audit.loss_seal(digest) in acknowledged}:
            plain = waves.without(plain, lost)
            plain["cautions"].append(codec.to_plain(_LOST))
    return codec.from_plain(plain, Study, waves.getter(stored, f"study {study_id}"))


def load(connection: sa.Connection, study_id: int, *, single_sweeps: bool = True) -> Study:
    columns = (
        studies.c[name]
        for name in ("id", "patient_id", "examination_id", "revision", "checksum", "document", "patient_on_arrival")
    )
    query = sa.select(*columns).where(studies.c.id == study_id)
    if not 0 < study_id <= _HIGHEST_NUMBER or (row := connection.execute(query).first()) is None:
        raise DawsonError(f"There is no study number {study_id} in this database.")
    if waves.checksum(row.document) != row.checksum:
        raise DamagedError(f"Study {study_id} is damaged. Restore it from a backup.")
    study = from_document(connection, study_id, row.document, single_sweeps=single_sweeps)
    study = replace(
        study,
        id=row.id,
        patient_id=row.patient_id,
        examination_id=row.examination_id,
        revision=row.revision if single_sweeps else READ_ONLY,
    )
    return _with_known_facts(connection, study, row.patient_on_arrival)


def amendment_reason(connection: sa.Connection, study_id: int | None) -> str:
    """Why a signed study is a draft again; empty at all other times."""
    return connection.scalar(sa.select(studies.c.amendment_reason).where(studies.c.id == study_id)) or ""


def set_amendment_reason(connection: sa.Connection, study_id: int | None, reason: str) -> None:
    connection.execute(studies.update().where(studies.c.id == study_id).values(amendment_reason=reason))


def remove(connection: sa.Connection, study_id: int) -> None:
    for table in (signed_versions, imported_files, schema.waves):
        connection.execute(table.delete().where(table.c.study_id == study_id))
    connection.execute(studies.delete().where(studies.c.id == study_id))


_LISTED = sa.select(
    *(column for column in studies.c if column.name in StudyEntry.__dataclass_fields__),
    patients.c.family_name,
    patients.c.given_name,
    patients.c.identifier,
).join_from(studies, patients)
_NEWEST_FIRST = _LISTED.order_by(studies.c.recorded_at.desc(), studies.c.id.desc())


@decoding("The list of studies")
def _entries(connection: sa.Connection, query: sa.Select[Any]) -> list[StudyEntry]:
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
            row.revision,
            row.examination_id,
        )
        for row in connection.execute(query)
    ]


def with_uid(connection: sa.Connection, uid: str) -> StudyEntry | None:
    return next(iter(_entries(connection, _LISTED.where(studies.c.uid == uid))), None)


def of_patient(connection: sa.Connection, patient_id: int) -> list[StudyEntry]:
    return _entries(connection, _NEWEST_FIRST.where(studies.c.patient_id == patient_id))


def of_protocol(connection: sa.Connection, name: str | None) -> list[StudyEntry]:
    return _entries(connection, _NEWEST_FIRST if name is None else _NEWEST_FIRST.where(studies.c.protocol_name == name))


def holding_file(connection: sa.Connection, fingerprint: str) -> list[StudyEntry]:
    holders = sa.select(imported_files.c.study_id).where(imported_files.c.fingerprint == fingerprint)
    return _entries(connection, _NEWEST_FIRST.where(studies.c.id.in_(holders)))


def without_examination() -> sa.Select[Any]:
    """The numbers of the studies that damage has parted from theirs."""
    own = schema.examinations.c
    return sa.select(studies.c.id).where(
        ~sa.exists().where(own.id == studies.c.examination_id, own.patient_id == studies.c.patient_id)
    )
