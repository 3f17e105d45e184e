"""Giving out and taking in a study whole, with its signed versions and their PDFs."""

from dataclasses import replace

from app.clinic import Action, Clinic, Deed
from app.clinic.studies import file_under
from core.errors import DawsonError
from core.patient import Patient, fold
from core.study import Study, StudyState
from storage.database import patients, studies, versions
from storage.database.versions import SignedVersion, WholeStudy

__all__ = ["SignedVersion", "WholeStudy", "give_out", "take_in"]


def give_out(clinic: Clinic, study_id: int, what: str = "Export archive") -> WholeStudy:
    """Versions that were signed while the study was filed under somebody else name that person, and stay behind."""
    with clinic.reading() as connection:
        study = studies.load(connection, study_id)
        signed = [versions.load(connection, study_id, number) for number in versions.numbers(connection, study_id)]
        whole = WholeStudy(
            patients.load(connection, study.patient_id or 0),
            study,
            tuple(version for version in signed if version.study.patient_id == study.patient_id),
            studies.amendment_reason(connection, study_id),
        )
    with clinic.doing(Action.EXPORT, what, patient_id=study.patient_id, study_id=study_id):
        return whole


def _contradict(one: Patient, other: Patient) -> bool:
    facts = [(fold(patient.family_name), fold(patient.given_name), patient.birth_date) for patient in (one, other)]
    return any(ours and theirs and ours != theirs for ours, theirs in zip(*facts, strict=True))


def counterpart(deed: Deed, stranger: Patient) -> Patient:
    """This database's record of a patient who was described elsewhere, or a new record to register."""
    holder = patients.with_identifier(deed.connection, stranger.identifier)
    if holder and _contradict(holder, stranger):
        raise DawsonError(
            f"The study is of {stranger.name}, but here ID {stranger.identifier} belongs to {holder.name}, whose "
            "name or birth date differs. Choose the patient to file it under."
        )
    return holder or replace(stranger, id=None, revision=0, archived=False)


def take_in(clinic: Clinic, whole: WholeStudy, patient: Patient | None = None) -> Study:
    """File it under `patient`, or else under its own. Without its signed version and PDF it is a draft."""
    signed = {v.study.signature.version: v for v in whole.versions if v.study.signature}
    if len(signed) != len(whole.versions) or any(v.study.uid != whole.study.uid for v in whole.versions):
        raise DawsonError("The signed versions do not belong to this study, so it was not taken in.")
    study = whole.study
    last = signed.get(study.signature.version) if study.signature else None
    if study.locked and last is None:
        study = replace(study, state=StudyState.DRAFT, signature=None)
    if study.locked and last and studies.document_of(study)[0] != studies.document_of(last.study)[0]:
        raise DawsonError("The study differs from what was signed, so it was not taken in.")
    with clinic.acting(Action.CHANGE) as deed:
        stored = file_under(deed, patient or counterpart(deed, whole.patient), study, "Take in archive")
        for number, version in sorted(signed.items()):
            own = replace(version.study, id=stored.id, patient_id=stored.patient_id)
            seal = versions.add(deed.connection, own, version.pdf)
            deed.log(f"Take in signed version {number}", patient_id=own.patient_id, study_id=own.id, seal=seal)
        if stored.signature and not stored.locked:
            studies.set_amendment_reason(deed.connection, stored.id, whole.amendment_reason)
        return stored
