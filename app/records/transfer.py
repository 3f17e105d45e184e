"""Giving out and taking in a study whole, with its signed versions and their PDFs."""

from dataclasses import replace

from app.records.clinic import Action, AuditedTransaction, Clinic
from app.records.examinations import to_join
from app.records.patients import store as store_patient
from app.records.studies import file_under
from core.errors import DawsonError
from core.examination import Examination
from core.patient import NamedPatient, Patient, fold
from core.study import Study, StudyState
from storage.database import audit, examinations, naming, patients, studies, versions, waves
from storage.database.studies import StudyEntry
from storage.documents.whole_study import SignedVersion, WholeStudy

__all__ = ["SignedVersion", "WholeStudy", "export_study", "import_study"]
_ORIGIN = "The archive"


class OtherPatientError(DawsonError):
    """Here the ID belongs to somebody else."""


def export_study(clinic: Clinic, study_id: int) -> WholeStudy:
    """Versions that were signed while the study was filed under somebody else name that person, and stay behind."""
    with clinic.reading(Action.EXPORT) as connection:
        study = studies.load(connection, study_id)
        signed = [versions.load(connection, study_id, number) for number in versions.numbers(connection, study_id)]
        own = (
            replace(version, superseded=versions.standing_of(connection, version.pdf).is_superseded)
            for version in signed
            if version.study.patient_id == study.patient_id
        )
        return WholeStudy(
            patients.load(connection, study.patient_id or 0),
            study,
            tuple(own),
            studies.amendment_reason(connection, study_id),
            () if naming.confirmed_by(connection, study_id) else naming.named_patients(connection, study_id),
            examinations.load(connection, study.examination_id or 0).portable,
        )


def _contradict(one: Patient, other: Patient) -> bool:
    facts = [(fold(patient.family_name), fold(patient.given_name), patient.birth_date) for patient in (one, other)]
    return any(ours and theirs and ours != theirs for ours, theirs in zip(*facts, strict=True))


def counterpart(transaction: AuditedTransaction, stranger: Patient) -> Patient:
    """This database's record of a patient who was described elsewhere, or a new record to register."""
    holder = patients.with_identifier(transaction.connection, stranger.identifier)
    if holder and _contradict(holder, stranger):
        raise OtherPatientError(
            f"The study is of {stranger.name}, but here ID {stranger.identifier} belongs to {holder.name}, whose "
            "name or birth date differs. Choose the patient to file it under."
        )
    return holder or replace(stranger, id=None, revision=0, archived=False)


def _examination_for(
    transaction: AuditedTransaction, whole: WholeStudy, study: Study, owner: Patient, *, is_newer: bool = False
) -> int | None:
    """Studies that were one examination, or one signed report, at the sender are one here."""
    connection, sent = transaction.connection, whole.examination
    if sent is None and not study.signature:
        return to_join(transaction, owner, study)
    if sent is None:
        report = waves.checksum(whole.versions[-1].pdf) if whole.versions else study.uid
        sent = Examination(began_at=study.recorded_at, uid=waves.checksum(f"{report} {study.locked}")[:32])
    # Part of an examination may have been filed under somebody else, which then is one of its own.
    for uid in (sent.uid, waves.checksum(f"{sent.uid} {owner.id}")[:32]):
        if (number := examinations.number_of(connection, uid)) is None:
            return examinations.save(connection, replace(sent.portable, uid=uid, patient_id=owner.id)).id
        if (held := examinations.load(connection, number)).patient_id == owner.id:
            if is_newer and whole.examination:
                examinations.save(connection, sent.in_place_of(held))
            return number
    return to_join(transaction, owner, study)


def _is_same_person(transaction: AuditedTransaction, entry: StudyEntry, stranger: Patient) -> bool:
    """Whether the sender still means the patient under whom the study is filed here."""
    owner, named = patients.load(transaction.connection, entry.patient_id), NamedPatient.of(stranger, _ORIGIN)
    is_namesake = owner.birth_date and (owner.name, owner.birth_date) == (stranger.name, stranger.birth_date)
    if is_namesake or named in naming.named_patients(transaction.connection, entry.id):
        return True
    return named.mismatch(owner, patients.other_identifiers(transaction.connection, owner.id)) is None


def _replace_held(
    transaction: AuditedTransaction, entry: StudyEntry, whole: WholeStudy, study: Study, patient: Patient | None
) -> Study:
    """An amendment takes the place of the version that is here, unless that would drop somebody's work."""
    here = f"This study is already here, as number {entry.id} of ID {entry.patient_identifier}"
    held = versions.pdf_digests(transaction.connection, entry.id)
    sent = {v.study.signature.version: waves.checksum(v.pdf) for v in whole.versions if v.study.signature}
    if any(held[number] != sent[number] for number in held.keys() & sent.keys()):
        raise DawsonError(f"{here}, and has been signed differently in the two places.")
    if max(sent, default=0) <= max(held, default=0):
        raise DawsonError(f"{here}.")
    as_taken_in = entry.revision == 1 or _arrival_seal(entry.revision) in audit.seals(transaction.connection, entry.id)
    if not as_taken_in and (entry.state is StudyState.DRAFT or max(held) not in sent):
        raise DawsonError(f"{here}, and has been changed here since. Withdraw those changes first.")
    owner, number = patients.load(transaction.connection, entry.patient_id), entry.examination_id
    if patient or not _is_same_person(transaction, entry, whole.patient):
        owner = _registered(transaction, patient or counterpart(transaction, whole.patient))
    if owner.id != entry.patient_id:
        naming.set_confirmed_by(transaction.connection, entry.id, "")
    if whole.examination or owner.id != entry.patient_id:
        number = _examination_for(transaction, whole, study, owner, is_newer=True)
    here_too = replace(study, id=entry.id, revision=entry.revision, patient_id=owner.id, examination_id=number)
    stored = studies.update(transaction.connection, here_too)
    if (left := examinations.entry(transaction.connection, entry.examination_id)) and not left.study_ids:
        examinations.remove(transaction.connection, left.id)
    transaction.log("Take in an amendment", patient_id=owner.id, study_id=entry.id, seal=_arrival_seal(stored.revision))
    return stored


def _registered(transaction: AuditedTransaction, patient: Patient) -> Patient:
    return patient if patient.id else store_patient(transaction, patient)


def _arrival_seal(revision: int) -> str:
    return f"taken in as revision {revision}"


def import_study(
    clinic: Clinic, whole: WholeStudy, patient: Patient | None = None, *, confirmed: bool = False
) -> Study:
    """File it under `patient`, or else under its own. Without its signed version and PDF it is a draft.

    `confirmed` says that a person has seen whom it names, and has chosen `patient` all the same.
    """
    signed = {v.study.signature.version: v for v in whole.versions if v.study.signature}
    if len(signed) != len(whole.versions) or any(v.study.uid != whole.study.uid for v in whole.versions):
        raise DawsonError("The signed versions do not belong to this study, so it was not taken in.")
    study = replace(whole.study, examination_id=None)
    last = signed.get(study.signature.version) if study.signature else None
    if study.locked and last is None:
        study = replace(study, state=StudyState.DRAFT, signature=None)
    if study.locked and last and studies.document_of(study)[0] != studies.document_of(last.study)[0]:
        raise DawsonError("The study differs from what was signed, so it was not taken in.")
    if superseded := [version.pdf for version in whole.versions if version.superseded]:
        with clinic.acting(Action.CHANGE) as transaction:  # This is news even if the study itself is refused.
            for pdf in superseded:
                versions.note_superseded(transaction.connection, pdf)
    with clinic.acting(Action.CHANGE) as transaction:
        if entry := studies.with_uid(transaction.connection, study.uid):
            stored = _replace_held(transaction, entry, whole, study, patient)
        else:
            owner = _registered(transaction, patient or counterpart(transaction, whole.patient))
            stored = file_under(
                transaction, owner, study, "Take in archive", _examination_for(transaction, whole, study, owner)
            )
        for number in sorted(signed.keys() - set(versions.numbers(transaction.connection, stored.id))):
            own = replace(signed[number].study, id=stored.id, patient_id=stored.patient_id)
            seal = versions.add(transaction.connection, own, signed[number].pdf)
            transaction.log(f"Take in signed version {number}", patient_id=own.patient_id, study_id=own.id, seal=seal)
        is_being_amended = stored.signature and not stored.locked
        studies.set_amendment_reason(
            transaction.connection, stored.id, whole.amendment_reason if is_being_amended else ""
        )
        named = (NamedPatient.of(whole.patient, _ORIGIN),) if patient else ()
        naming.add(transaction.connection, stored.id, (*whole.named_patients, *named))
        if confirmed and not whole.named_patients:
            naming.set_confirmed_by(transaction.connection, stored.id, transaction.who)
        return stored
