"""The criteria that the physician has chosen for the report."""

from typing import TYPE_CHECKING

from core.patient import Patient
from core.results import Section
from core.summary.examined import Examined

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"criteria": "Criteria that are ticked"}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    examination = examined.examination
    if not examination.question and not any(examination.reported_criteria.values()):
        return []
    from app.services.criteria import outcomes
    from core.criteria.tables import section_of

    reported = [outcome for outcome in outcomes(clinic, patient, examined) if outcome.is_reported(examination)]
    return [section_of(reported)] if reported else []
