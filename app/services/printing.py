"""Reports of stored studies."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from app.records import examinations, patients
from app.records.clinic import Action, Clinic
from app.services.reporting import render
from app.services.updating import examined_now
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from core.summary.examined import Examined
from reports.page import Pdf
from reports.stamping import BEING_AMENDED, SUPERSEDED, bound_together, stamped
from storage.database import versions


def patient_of(clinic: Clinic, studies: Sequence[Study]) -> Patient:
    owners = {study.patient_id for study in studies}
    if len(owners) != 1 or (patient_id := owners.pop()) is None:
        raise DawsonError("One report can hold the studies of one patient only.")
    return patients.load(clinic, patient_id)


def _as_signed(clinic: Clinic, studies: Sequence[Study]) -> Pdf:
    signed = [(study.id or 0, study.signature.version) for study in studies if study.signature]
    with clinic.reading() as connection:
        reports = dict.fromkeys(versions.load(connection, *own, single_sweeps=False).pdf for own in signed)
        standings = {report: versions.standing_of(connection, report) for report in reports}
    copies = [
        stamped(report, SUPERSEDED if standing.is_superseded else BEING_AMENDED, standing.reasons[0])
        if standing.reasons
        else report
        for report, standing in standings.items()
    ]
    warnings = tuple(reason for standing in standings.values() for reason in standing.reasons)
    return Pdf(bound_together(copies), warnings, superseded=any(s.is_superseded for s in standings.values()))


def examined_of(clinic: Clinic, patient: Patient, studies: Sequence[Study]) -> Examined:
    """Those studies under their examination. Its findings and impression speak of all its tests, so a part has none."""
    examination, _ = examinations.read(clinic, studies[0].examination_id, with_studies=False)
    entry = examinations.entry_of(clinic, examination.id)
    if entry is None or set(entry.study_ids) != {study.id for study in studies}:
        own = tuple(test for test in examination.tests if test.study_uid in {study.uid for study in studies})
        examination = replace(examination, findings="", impression="", text_basis=None, tests=own)
    return examined_now(clinic, patient, examination, studies)


def report(clinic: Clinic, studies: Sequence[Study]) -> Pdf:
    """One report for studies of one patient: the stored PDF if all are signed, and otherwise a draft."""
    if not studies:
        raise DawsonError("Nothing has been recorded in this examination yet.")
    patient = patient_of(clinic, studies)
    if all(study.locked for study in studies):
        return _as_signed(clinic, studies)
    return render(clinic, patient, examined_of(clinic, patient, studies))


@contextmanager
def logging_output(clinic: Clinic, action: Action, what: str, studies: Sequence[Study]) -> Iterator[None]:
    """Around the printing or writing of studies: it is refused beforehand, and logged once it has succeeded."""
    with clinic.acting(action):  # Nothing leaves while the log cannot be written.
        pass
    yield
    with clinic.acting(action) as transaction:
        for study in studies:
            state = f"version {study.signature.version}" if study.locked and study.signature else "draft"
            transaction.log(f"{what} ({state})", patient_id=study.patient_id, study_id=study.id)
