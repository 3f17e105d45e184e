"""Reports of stored studies."""

from collections.abc import Sequence

from app.clinic import Action, Clinic, patients
from app.reporting import report_of
from core.errors import DawsonError
from core.study import Study
from reports.page import Pdf


def report(clinic: Clinic, studies: Sequence[Study]) -> Pdf:
    """One report for studies of one patient."""
    owners = {study.patient_id for study in studies}
    if len(owners) != 1 or (patient_id := owners.pop()) is None:
        raise DawsonError("One report can hold the studies of one patient only.")
    return report_of(clinic, patients.load(clinic, patient_id), studies)


def note_output(clinic: Clinic, action: Action, what: str, studies: Sequence[Study]) -> None:
    """Call before studies leave Dawson on paper or in a file."""
    for study in studies:
        with clinic.doing(action, what, patient_id=study.patient_id, study_id=study.id):
            pass
