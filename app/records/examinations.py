"""Beginning, opening, changing and listing examinations."""

from dataclasses import replace

from app.records.clinic import Action, AuditedTransaction, Clinic
from app.records.patients import store as store_patient
from core.errors import DawsonError
from core.examination import Examination
from core.patient import Patient
from core.planning.plan import covering
from core.study import Study, StudyState
from storage.database import examinations, patients, studies
from storage.database.examinations import ExaminationEntry

__all__ = ["ExaminationEntry"]


def begin_within(transaction: AuditedTransaction, patient: Patient, examination: Examination) -> Examination:
    stored = examinations.save(transaction.connection, replace(examination.portable, patient_id=patient.id))
    transaction.log(f"Begin examination {stored.id}", patient_id=patient.id)
    return stored


def begin(clinic: Clinic, patient: Patient, examination: Examination) -> Examination:
    with clinic.acting(Action.CHANGE) as transaction:
        owner = patients.load(transaction.connection, patient.id) if patient.id else store_patient(transaction, patient)
        return begin_within(transaction, owner, examination)


def to_join(transaction: AuditedTransaction, patient: Patient, study: Study) -> int | None:
    """The number of the examination that the study names, or else of the patient's draft of that day, or a new one."""
    own = examinations.of_patient(transaction.connection, patient.id)
    drafts = [entry for entry in own if entry.state is StudyState.DRAFT]
    named = (entry.id for entry in drafts if entry.id == study.examination_id)
    same_day = (e.id for e in drafts if e.began_at.date() == study.recorded_at.date() and not e.was_signed)
    if number := next(named, None) or next(same_day, None):
        return number
    bare = Examination(began_at=study.recorded_at, question=patient.clinical_question, referrer=patient.referrer)
    return begin_within(transaction, patient, bare).id


def require_draft_of(clinic: Clinic, number: int, patient: Patient) -> None:
    entry = entry_of(clinic, number)
    if entry is None or entry.patient_id != patient.id:
        raise DawsonError(f"Patient {patient.identifier} has no examination number {number}.")
    if entry.state is not StudyState.DRAFT:
        raise DawsonError(f"Examination {number} is signed. Amend it before adding to it.")


def change(transaction: AuditedTransaction, examination: Examination, what: str) -> Examination:
    """`save`, as part of a larger transaction."""
    entry = examinations.entry(transaction.connection, examination.id)
    if entry and entry.state is not StudyState.DRAFT:
        raise DawsonError("This examination is signed. Amend it before making changes.")
    saved = examinations.save(transaction.connection, examination)
    transaction.log(f"Examination {saved.id}: {what}", patient_id=saved.patient_id)
    return saved


def save(clinic: Clinic, examination: Examination, what: str) -> Examination:
    with clinic.acting(Action.CHANGE) as transaction:
        return change(transaction, examination, what)


def read(clinic: Clinic, number: int | None, *, with_studies: bool = True) -> tuple[Examination, list[Study]]:
    """For a deed that is logged by itself. A signed examination is as its signature holds it."""
    with clinic.reading() as connection:
        stored, entry = examinations.load(connection, number or 0), examinations.entry(connection, number)
        own = [studies.load(connection, each) for each in entry.study_ids] if entry and with_studies else []
    signatures = [study.signature for study in own if study.signature and study.signature.examination]
    if entry and entry.state is not StudyState.DRAFT and signatures:
        signed = max(signatures, key=lambda signature: signature.version).examination or stored
        stored = signed.in_place_of(stored)
    return covering(stored, own), own


def load(clinic: Clinic, number: int, what: str = "Open examination") -> tuple[Examination, list[Study]]:
    examination, own = read(clinic, number)
    with clinic.acting(Action.VIEW) as transaction:
        for study_id in [study.id for study in own] or [None]:
            transaction.log(f"{what} {number}", patient_id=examination.patient_id, study_id=study_id)
    return examination, own


def delete(clinic: Clinic, examination: Examination) -> None:
    """One in which nothing was recorded."""
    with clinic.doing(
        Action.CHANGE, f"Delete the empty examination {examination.id}", patient_id=examination.patient_id
    ) as connection:
        if (entry := examinations.entry(connection, examination.id)) and entry.study_ids:
            raise DawsonError("Something has been recorded in this examination, so it stays.")
        examinations.remove(connection, examination.id or 0)


def entry_of(clinic: Clinic, number: int | None) -> ExaminationEntry | None:
    with clinic.reading() as connection:
        return examinations.entry(connection, number)


def listed(clinic: Clinic, patient_id: int | None = None) -> list[ExaminationEntry]:
    """Newest first; everybody's if no patient is named."""
    with clinic.reading() as connection:
        return examinations.of_patient(connection, patient_id) if patient_id else examinations.of_everyone(connection)


def waiting_for_review(clinic: Clinic, limit: int = 100) -> list[ExaminationEntry]:
    """With something recorded and not signed, from every room."""
    with clinic.reading() as connection:
        return examinations.waiting_for_review(connection, limit)
