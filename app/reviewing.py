"""A study judged against the laboratory's reference values."""

from typing import TYPE_CHECKING

from core.patient import Patient
from core.reference.judging import judge
from core.review import Review
from core.study import Study

if TYPE_CHECKING:
    from app.clinic import Clinic


def review_of(clinic: "Clinic | None", study: Study, patient: Patient | None) -> Review:
    """A signed study shows what was signed, whatever has become of the limits since."""
    if study.locked and study.signature:
        return study.signature.review
    return judge(study)
