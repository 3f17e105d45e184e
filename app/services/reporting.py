"""Making the PDF of one or several studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from app.services.analysing import shown_result
from app.services.reviewing import review_of
from core.display.letterhead import Letterhead
from core.patient import Patient
from core.study import Study
from reports.page import Pdf
from reports.report import Chapter, study_report

if TYPE_CHECKING:
    from app.records.clinic import Clinic

_LETTERHEAD = "setting", "letterhead"


def letterhead_of(clinic: "Clinic | None") -> Letterhead:
    if clinic is None:
        return Letterhead()
    from app.records import library

    return library.find(clinic, *_LETTERHEAD, Letterhead) or Letterhead()


def save_letterhead(clinic: "Clinic", letterhead: Letterhead) -> None:
    from app.records import library

    library.save(clinic, *_LETTERHEAD, letterhead)


def report_of(clinic: "Clinic | None", patient: Patient | None, studies: Sequence[Study]) -> Pdf:
    """Render the studies as they are now."""
    chapters = []
    for study in studies:
        review = review_of(clinic, study, patient)
        results = tuple(shown_result(study, a, patient) for a in study.analyses if a.in_report)
        chapters.append(Chapter(study, review, results))
    return study_report(letterhead_of(clinic), patient, chapters)
