"""A study judged against the laboratory's reference values."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from app.services.reference_sets import sets_in_use
from core.patient import Patient
from core.reference.judging import judge
from core.reference.sets import ReferenceSet
from core.review import Review
from core.study import Study

if TYPE_CHECKING:
    from app.records.clinic import Clinic


def review_against(sets: Sequence[ReferenceSet], study: Study, patient: Patient | None) -> Review:
    """A signed study shows what was signed, whatever has become of the limits since."""
    if study.locked and study.signature:
        return study.signature.review
    return judge(study, patient, sets)


def review_of(clinic: "Clinic | None", study: Study, patient: Patient | None) -> Review:
    return review_against(sets_in_use(clinic, study.protocol.name), study, patient)
