"""Patients in the database."""

from dataclasses import asdict, fields, replace
from difflib import SequenceMatcher
from typing import Any

import sqlalchemy as sa

from core.errors import DawsonError, FieldError
from core.patient import Patient, Sex, fold
from storage.database.schema import patients

_ALIKE = 0.8  # Share of two names that must match when the birth dates are equal.


def _patient(row: sa.Row[Any]) -> Patient:
    values = {field.name: getattr(row, field.name) for field in fields(Patient)}
    return replace(Patient(**values), sex=Sex(row.sex) if row.sex else None)


def _folded_name(patient: Patient) -> str:
    return fold(f"{patient.family_name} {patient.given_name}")


def save(connection: sa.Connection, patient: Patient) -> Patient:
    holder = with_identifier(connection, patient.identifier)
    if holder and holder.id != patient.id:
        archived = " (archived)" if holder.archived else ""
        raise FieldError("identifier", f"ID {holder.identifier} already belongs to {holder.name}{archived}.")
    saved = replace(patient, revision=patient.revision + 1)
    row = asdict(saved) | {"folded_identifier": fold(patient.identifier), "folded_name": _folded_name(patient)}
    del row["id"]
    if patient.id is None:
        return replace(saved, id=connection.scalar(patients.insert().values(row).returning(patients.c.id)))
    unchanged = (patients.c.id == patient.id) & (patients.c.revision == patient.revision)
    if not connection.execute(patients.update().where(unchanged).values(row)).rowcount:
        raise DawsonError("Someone else has just changed this patient. Open the record again.")
    return saved


def load(connection: sa.Connection, patient_id: int) -> Patient:
    if (row := connection.execute(patients.select().where(patients.c.id == patient_id)).first()) is None:
        raise DawsonError("This patient is no longer in the database.")
    return _patient(row)


def with_identifier(connection: sa.Connection, identifier: str) -> Patient | None:
    row = connection.execute(patients.select().where(patients.c.folded_identifier == fold(identifier))).first()
    return None if row is None else _patient(row)


def search(connection: sa.Connection, text: str, *, archived: bool, limit: int) -> list[Patient]:
    query = patients.select().order_by(patients.c.folded_name).limit(limit)
    if not archived:
        query = query.where(~patients.c.archived)
    for word in fold(text.replace(",", " ")).split():
        query = query.where(
            patients.c.folded_name.contains(word, autoescape=True)
            | patients.c.folded_identifier.contains(word, autoescape=True)
        )
    return [_patient(row) for row in connection.execute(query)]


def likely_duplicates(connection: sa.Connection, patient: Patient) -> list[Patient]:
    """Namesakes whose birth date does not rule them out, and near namesakes born on the same day."""
    if not (name := _folded_name(patient)):
        return []
    spellings = (name, fold(f"{patient.given_name} {patient.family_name}"))
    candidates: sa.ColumnElement[bool] = patients.c.folded_name.in_(spellings)
    if patient.birth_date:
        candidates = (candidates & patients.c.birth_date.is_(None)) | (patients.c.birth_date == patient.birth_date)
    return [
        _patient(row)
        for row in connection.execute(patients.select().where(candidates))
        if row.id != patient.id and any(SequenceMatcher(None, s, row.folded_name).ratio() >= _ALIKE for s in spellings)
    ]
