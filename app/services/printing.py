"""Reports of stored studies."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from app.records import patients
from app.records.clinic import Action, Clinic
from app.services.reporting import report_of
from app.services.updating import Basis
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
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


def report(clinic: Clinic, studies: Sequence[Study]) -> Pdf:
    """One report for studies of one patient: the stored PDF if all are signed, and otherwise a draft."""
    patient = patient_of(clinic, studies)
    if all(study.locked for study in studies):
        return _as_signed(clinic, studies)
    return report_of(clinic, patient, [Basis(clinic, patient, study).up_to_date(study)[0] for study in studies])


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
