"""Registering, finding and changing patients."""

import re
from dataclasses import fields
from datetime import date

from app.records.clinic import Action, AuditedTransaction, Clinic
from core.errors import FieldError
from core.patient import Patient
from storage.database import patients


def _change_text(before: Patient, after: Patient) -> str:
    """Names the fields and not their values, which the log could never forget."""
    changed = [field.name for field in fields(Patient) if getattr(before, field.name) != getattr(after, field.name)]
    if changed == ["archived"]:
        return "Archive patient" if after.archived else "Bring patient back"
    return f"Edit patient: {', '.join(name.replace('_', ' ') for name in changed) or 'nothing changed'}"


def store(transaction: AuditedTransaction, patient: Patient) -> Patient:
    """`save`, as part of a larger transaction."""
    patient.check(date.today())
    for name, value in vars(patient).items():
        # SQLite would take a NUL, and the database could then never be copied to a server.
        if isinstance(value, str) and re.search(r"[\x00\ud800-\udfff]", value):
            raise FieldError(name, f"The {name.replace('_', ' ')} holds a character that cannot be stored. Retype it.")
    what = (
        _change_text(patients.load(transaction.connection, patient.id), patient) if patient.id else "Register patient"
    )
    saved = patients.save(transaction.connection, patient)
    transaction.log(what, patient_id=saved.id)
    return saved


def save(clinic: Clinic, patient: Patient) -> Patient:
    """Register a new patient or change a stored one."""
    with clinic.acting(Action.CHANGE) as transaction:
        return store(transaction, patient)


def view(clinic: Clinic, patient_id: int) -> Patient:
    """For a person who opens the record, which is logged."""
    with clinic.doing(Action.VIEW, "Open patient", patient_id=patient_id) as connection:
        return patients.load(connection, patient_id)


def load(clinic: Clinic, patient_id: int) -> Patient:
    with clinic.reading() as connection:
        return patients.load(connection, patient_id)


def with_identifier(clinic: Clinic, identifier: str) -> Patient | None:
    with clinic.reading() as connection:
        return patients.with_identifier(connection, identifier)


def search(clinic: Clinic, text: str = "", *, archived: bool = False, limit: int = 100) -> list[Patient]:
    """Patients for whom every typed word begins a name or is part of the ID, whatever the case and accents."""
    with clinic.reading() as connection:
        return patients.search(connection, text, archived=archived, limit=limit)


def likely_duplicates(clinic: Clinic, patient: Patient) -> list[Patient]:
    with clinic.reading() as connection:
        return patients.likely_duplicates(connection, patient)
