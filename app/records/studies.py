"""Storing, listing and opening studies."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from app.records.clinic import Action, AuditedTransaction, Clinic
from app.records.examinations import to_join
from app.records.patients import store as store_patient
from core.errors import DawsonError
from core.patient import NamedPatient, Patient
from core.study import Study, StudyState
from storage.database import naming, patients, studies
from storage.database.studies import StudyEntry

__all__ = [
    "StudyEntry",
    "create",
    "entry_of",
    "holding_file",
    "load",
    "load_many",
    "of_patient",
    "of_protocol",
    "save",
]


def file_under(
    transaction: AuditedTransaction, patient: Patient, study: Study, what: str, examination_id: int | None = None
) -> Study:
    """`create`, as part of a larger transaction."""
    owner = patients.load(transaction.connection, patient.id) if patient.id else store_patient(transaction, patient)
    number = examination_id or to_join(transaction, owner, study)
    stored = studies.add(transaction.connection, replace(study, patient_id=owner.id, examination_id=number))
    transaction.log(what, patient_id=owner.id, study_id=stored.id)
    return stored


def create(
    clinic: Clinic, patient: Patient, study: Study, what: str = "New study", named: Sequence[NamedPatient] = ()
) -> Study:
    """Store a study, and with it the patient if new. `named` are whom its files name, if nobody has checked."""
    if study.locked:
        raise DawsonError("A new study is a draft until a physician signs it.")
    with clinic.acting(Action.CHANGE) as transaction:
        stored = file_under(transaction, patient, replace(study, technician=study.technician or clinic.user_name), what)
        naming.add(transaction.connection, stored.id, tuple(named))
        return stored


def require_draft(transaction: AuditedTransaction, study: Study) -> StudyEntry:
    """Goes by what is stored, whatever the copy in hand claims to be."""
    stored = studies.require_unchanged(transaction.connection, study)
    if study.locked or stored.state is not StudyState.DRAFT:
        raise DawsonError("This study is signed. Amend it before making changes.")
    return stored


def change(transaction: AuditedTransaction, study: Study, what: str) -> Study:
    """`save`, as part of a larger transaction."""
    stored = require_draft(transaction, study)
    saved = studies.update(
        transaction.connection, replace(study, patient_id=stored.patient_id, examination_id=stored.examination_id)
    )
    transaction.log(what, patient_id=saved.patient_id, study_id=saved.id)
    return saved


def save(clinic: Clinic, study: Study, what: str) -> Study:
    """Store an edit, described in a few words. Go on with the study that is returned."""
    with clinic.acting(Action.CHANGE) as transaction:
        return change(transaction, study, what)


def load(clinic: Clinic, study_id: int) -> Study:
    return load_many(clinic, [study_id], "Open study", single_sweeps=True)[0][1]


def read(clinic: Clinic, study_id: int) -> tuple[Patient, Study]:
    """Without its single sweeps, for a transaction that is logged by itself."""
    with clinic.reading() as connection:
        study = studies.load(connection, study_id, single_sweeps=False)
        return patients.load(connection, study.patient_id or 0), study


def load_many(
    clinic: Clinic, study_ids: Iterable[int], what: str = "Compare studies", *, single_sweeps: bool = False
) -> list[tuple[Patient, Study]]:
    """In the order asked for. Without their single sweeps they load quickly, and are for reading only."""
    with clinic.reading() as connection:
        loaded = [studies.load(connection, number, single_sweeps=single_sweeps) for number in study_ids]
        owners = {number: patients.load(connection, number or 0) for number in {s.patient_id for s in loaded}}
    with clinic.acting(Action.VIEW) as transaction:
        for study in loaded:
            transaction.log(what, patient_id=study.patient_id, study_id=study.id)
    return [(owners[study.patient_id], study) for study in loaded]


def earlier_of_its_kind(clinic: Clinic, study: Study) -> list[Study]:
    """The same patient's, newest first and for reading only. Not logged: nobody opens them."""
    with clinic.reading() as connection:
        earlier = [
            studies.load(connection, entry.id, single_sweeps=False)
            for entry in studies.of_patient(connection, study.patient_id or 0)
            if entry.recorded_at < study.recorded_at and entry.protocol_name == study.protocol.name
        ]
    return [
        other
        for other in earlier
        if other.simulated == study.simulated and other.examination_id != study.examination_id
    ]


def entry_of(clinic: Clinic, study: Study) -> StudyEntry | None:
    """How the study stands in the database now."""
    with clinic.reading() as connection:
        return studies.with_uid(connection, study.uid)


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
