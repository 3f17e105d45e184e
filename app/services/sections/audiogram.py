"""Hearing thresholds and their audiogram."""

from typing import TYPE_CHECKING

from core.measure.values.thresholds import seeks_hearing_threshold
from core.patient import Patient
from core.results import Section
from core.summary.examined import Examined

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"audiogram": "Audiogram"}


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    if not (searches := [tested for tested in examined.tests if seeks_hearing_threshold(tested.study.protocol)]):
        return []
    from app.services.hearing import programme_of
    from core.hearing.assessment import Assessment
    from core.hearing.programme import Listener
    from core.hearing.section import section_of

    programme, found = programme_of(clinic), []
    for tested in searches:
        assessment = Assessment(tested.study, tested.review.measurements, programme, Listener.of(tested.study, patient))
        found.append(section_of(assessment, tested.title))
    return [section for section in found if section]
