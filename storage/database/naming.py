"""Whom a study's files or archive named, kept beside the study so that it can change without touching a seal."""

import sqlalchemy as sa

from core.patient import NamedPatient
from storage.database.schema import studies
from storage.documents import versioned

_KIND = "named patients"


def named_patients(connection: sa.Connection, study_id: int | None) -> tuple[NamedPatient, ...]:
    document = connection.scalar(sa.select(studies.c.named_patients).where(studies.c.id == study_id))
    return versioned.read(_KIND, document, tuple[NamedPatient, ...]) if document else ()


def add(connection: sa.Connection, study_id: int | None, named: tuple[NamedPatient, ...]) -> None:
    """A name that is new to the study needs confirming afresh."""
    known = named_patients(connection, study_id)
    if (together := tuple(dict.fromkeys((*known, *named)))) != known:
        values = {"named_patients": versioned.write(_KIND, together), "patient_confirmed_by": ""}
        connection.execute(studies.update().where(studies.c.id == study_id).values(values))


def confirmed_by(connection: sa.Connection, study_id: int | None) -> str:
    return connection.scalar(sa.select(studies.c.patient_confirmed_by).where(studies.c.id == study_id)) or ""


def set_confirmed_by(connection: sa.Connection, study_id: int | None, who: str) -> None:
    connection.execute(studies.update().where(studies.c.id == study_id).values(patient_confirmed_by=who))
