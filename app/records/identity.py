"""A study that is filed under another patient than its file or archive names."""

from collections.abc import Sequence

from app.records.clinic import Action, Clinic
from core.errors import DawsonError
from core.study import Study
from storage.database import naming, patients, studies


class PatientInDoubtError(DawsonError):
    """A person must confirm the patient first."""


def mismatches(clinic: Clinic, study: Study) -> list[str]:
    """Against the patient's record as it is now. Empty once a person has confirmed the patient."""
    with clinic.reading() as connection:
        if not (named := naming.named_patients(connection, study.id)) or naming.confirmed_by(connection, study.id):
            return []
        patient = patients.load(connection, study.patient_id or 0)
        former = patients.other_identifiers(connection, patient.id)
    return [found.text for each in named if (found := each.mismatch(patient, former))]


def require_confirmed(clinic: Clinic, chosen: Sequence[Study]) -> None:
    for study in chosen:
        if found := mismatches(clinic, study):
            raise PatientInDoubtError(
                f"Study {study.id} may be filed under the wrong patient. {found[0]} Move it, or confirm the patient "
                f"in the window or with “dawson confirm-patient {study.id}”."
            )


def confirm(clinic: Clinic, study: Study) -> None:
    with clinic.acting(Action.CHANGE) as transaction:
        entry = studies.require_unchanged(transaction.connection, study)
        naming.set_confirmed_by(transaction.connection, entry.id, transaction.who)
        transaction.log(
            "Confirm the patient, though a file names another", patient_id=entry.patient_id, study_id=entry.id
        )
