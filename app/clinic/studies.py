"""Storing, listing and opening studies."""

from dataclasses import replace

from app.clinic import Action, Clinic
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from storage.database import patients, studies
from storage.database.studies import StudyEntry

__all__ = ["StudyEntry", "create", "holding_file", "load", "of_patient", "of_protocol", "save"]


def create(clinic: Clinic, patient: Patient, study: Study, what: str = "New study") -> Study:
    """Store a study, and with it the patient if new."""
    with clinic.doing(Action.CHANGE, what, patient_id=patient.id) as connection:
        if patient.id is None:
            patient = patients.save(connection, patient)
        return studies.add(connection, replace(study, patient_id=patient.id))


def save(clinic: Clinic, study: Study, what: str) -> Study:
    """Store an edit, described in a few words. Go on with the study that is returned."""
    if study.locked:
        raise DawsonError("This study is signed. Amend it before making changes.")
    with clinic.doing(Action.CHANGE, what, patient_id=study.patient_id, study_id=study.id) as connection:
        return studies.update(connection, study)


def load(clinic: Clinic, study_id: int) -> Study:
    with clinic.doing(Action.VIEW, "Open study", study_id=study_id) as connection:
        return studies.load(connection, study_id)


def of_patient(clinic: Clinic, patient_id: int) -> list[StudyEntry]:
    """Newest first."""
    with clinic.reading() as connection:
        return studies.of_patient(connection, patient_id)


def of_protocol(clinic: Clinic, protocol_name: str | None = None) -> list[StudyEntry]:
    """Newest first; every study if no protocol is named."""
    with clinic.reading() as connection:
        return studies.of_protocol(connection, protocol_name)


def holding_file(clinic: Clinic, fingerprint: str) -> list[StudyEntry]:
    with clinic.reading() as connection:
        return studies.holding_file(connection, fingerprint)
