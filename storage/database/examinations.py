"""Examinations in the database."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from core.errors import DawsonError
from core.examination import Examination
from core.patient import ANIMAL_RESEARCH
from core.study import StudyState, state_of
from storage.database import waves
from storage.database.failures import ConflictError, DamagedError, decoding
from storage.database.schema import examinations, patients, studies
from storage.documents import versioned

_KIND = "examination"
_HIGHEST_NUMBER = 2**31 - 1


@dataclass(frozen=True)
class ExaminationEntry:
    """A line in a list of examinations."""

    id: int
    patient_id: int
    patient_name: str
    patient_identifier: str
    began_at: datetime
    revision: int
    state: StudyState
    study_ids: tuple[int, ...]
    titles: tuple[str, ...]
    study_revisions: tuple[int, ...]
    was_signed: bool  # Any of its studies, even if it is being amended.


def save(connection: sa.Connection, examination: Examination) -> Examination:
    document = versioned.write(_KIND, examination.portable)
    saved = replace(examination, revision=examination.revision + 1)
    row = {
        "revision": saved.revision,
        "uid": saved.uid,
        "patient_id": saved.patient_id,
        "began_at": saved.began_at.replace(tzinfo=None),
        "checksum": waves.checksum(document),
        "document": document,
    }
    if examination.id is None:
        return replace(saved, id=connection.scalar(examinations.insert().returning(examinations.c.id), row))
    unchanged = examinations.update().filter_by(id=examination.id, uid=examination.uid, revision=examination.revision)
    if not connection.execute(unchanged, row).rowcount:
        raise ConflictError("Someone else has changed this examination, so your change was not made.")
    return saved


def load(connection: sa.Connection, number: int) -> Examination:
    query = examinations.select().filter_by(id=number)
    if not 0 < number <= _HIGHEST_NUMBER or (row := connection.execute(query).first()) is None:
        raise DawsonError(f"There is no examination number {number} in this database.")
    if not waves.is_intact(row.document, row.checksum):
        raise DamagedError(f"Examination {number} is damaged. Repair the database, or restore it from a backup.")
    stored = versioned.read(_KIND, row.document, Examination)
    return replace(stored, id=row.id, patient_id=row.patient_id, revision=row.revision)


def number_of(connection: sa.Connection, uid: str) -> int | None:
    number: int | None = connection.scalar(sa.select(examinations.c.id).filter_by(uid=uid))
    return number


def remove(connection: sa.Connection, number: int) -> None:
    connection.execute(examinations.delete().filter_by(id=number))


@decoding("The list of examinations")
def _entries(connection: sa.Connection, chosen: sa.ColumnElement[bool]) -> list[ExaminationEntry]:
    """Newest first."""
    own = examinations.c
    of_study = (
        studies.c.id.label("study_id"),
        studies.c.revision.label("study_revision"),
        studies.c.title,
        studies.c.state,
        studies.c.amendment_reason,
    )
    of_patient = (patients.c.family_name, patients.c.given_name, patients.c.identifier)
    query = (
        sa.select(own.id, own.patient_id, own.began_at, own.revision, *of_patient, *of_study)
        .select_from(examinations.join(patients).outerjoin(studies, studies.c.examination_id == own.id))
        .where(chosen)
        .order_by(own.began_at.desc(), own.id.desc(), studies.c.id)
    )
    by_number: dict[int, list[Any]] = {}
    for row in connection.execute(query):
        by_number.setdefault(row.id, []).append(row)
    entries = []
    for first, *others in by_number.values():
        held = [row for row in (first, *others) if row.study_id is not None]
        entries.append(
            ExaminationEntry(
                first.id,
                first.patient_id,
                ", ".join(filter(None, (first.family_name, first.given_name))),
                first.identifier,
                first.began_at,
                first.revision,
                state_of([StudyState(row.state) for row in held]),
                tuple(row.study_id for row in held),
                tuple(dict.fromkeys(row.title for row in held)),
                tuple(row.study_revision for row in held),
                any(row.state != StudyState.DRAFT or row.amendment_reason for row in held),
            )
        )
    return entries


def entry(connection: sa.Connection, number: int | None) -> ExaminationEntry | None:
    return next(iter(_entries(connection, examinations.c.id == number)), None)


def of_patient(connection: sa.Connection, patient_id: int | None) -> list[ExaminationEntry]:
    return _entries(connection, examinations.c.patient_id == patient_id)


def of_everyone(connection: sa.Connection) -> list[ExaminationEntry]:
    return _entries(connection, sa.true())


def waiting_for_review(connection: sa.Connection, limit: int) -> list[ExaminationEntry]:
    drafts = (
        sa.select(studies.c.examination_id)
        .join(patients)
        .where(studies.c.state == StudyState.DRAFT.value, ~patients.c.archived)
        .where(~studies.c.protocol_name.startswith(ANIMAL_RESEARCH))
    )
    latest = connection.scalars(drafts.order_by(studies.c.id.desc()).limit(limit * 30))
    return _entries(connection, examinations.c.id.in_(list(dict.fromkeys(latest))[:limit]))
