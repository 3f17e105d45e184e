"""Registering, finding and changing patients."""

from datetime import date

from app.clinic import Action, Clinic
from core.patient import Patient
from storage.database import patients


def save(clinic: Clinic, patient: Patient) -> Patient:
    """Register a new patient or change a stored one."""
    patient.check(date.today())
    what = "Register patient" if patient.id is None else "Edit patient"
    with clinic.doing(Action.CHANGE, what, patient_id=patient.id) as connection:
        return patients.save(connection, patient)


def load(clinic: Clinic, patient_id: int) -> Patient:
    with clinic.reading() as connection:
        return patients.load(connection, patient_id)


def with_identifier(clinic: Clinic, identifier: str) -> Patient | None:
    with clinic.reading() as connection:
        return patients.with_identifier(connection, identifier)


def search(clinic: Clinic, text: str = "", *, archived: bool = False, limit: int = 100) -> list[Patient]:
    """Patients whose name or ID holds every typed word, whatever the case and accents."""
    with clinic.reading() as connection:
        return patients.search(connection, text, archived=archived, limit=limit)


def likely_duplicates(clinic: Clinic, patient: Patient) -> list[Patient]:
    with clinic.reading() as connection:
        return patients.likely_duplicates(connection, patient)
