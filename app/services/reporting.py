"""Making the PDF of one or several studies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from app.services.analysing import shown_result
from app.services.reviewing import review_of
from app.services.sections import with_sections
from core.display.letterhead import Letterhead, ReportTemplate
from core.examination import Examination
from core.patient import Patient
from core.study import Study
from core.summary.examined import Examined
from reports.page import Pdf
from reports.report import examination_report

if TYPE_CHECKING:
    from app.records.clinic import Clinic

_TEMPLATE = "setting", "report template"
_LETTERHEAD = "setting", "letterhead"


def letterhead_of(clinic: "Clinic | None") -> Letterhead:
    if clinic is None:
        return Letterhead()
    from app.records import library

    return library.find(clinic, *_LETTERHEAD, Letterhead) or Letterhead()


def save_letterhead(clinic: "Clinic", letterhead: Letterhead) -> None:
    from app.records import library

    library.save(clinic, *_LETTERHEAD, letterhead)


def template_of(clinic: "Clinic | None") -> ReportTemplate:
    if clinic is None:
        return ReportTemplate()
    from app.records import library

    return library.find(clinic, *_TEMPLATE, ReportTemplate) or ReportTemplate()


def save_template(clinic: "Clinic", template: ReportTemplate) -> None:
    from app.records import library

    library.save(clinic, *_TEMPLATE, template)


def render(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> Pdf:
    results = {
        s.uid: tuple(shown_result(s, a, patient, examined.reviewed) for a in s.analyses if a.in_report)
        for s in examined.studies
    }
    return examination_report(letterhead_of(clinic), template_of(clinic), patient, examined, results)


def report_of(clinic: "Clinic | None", patient: Patient | None, studies: Sequence[Study]) -> Pdf:
    """Of studies that belong to no stored examination, such as those measured straight from files."""
    examination = Examination(began_at=studies[0].recorded_at)
    if patient:
        examination = replace(examination, question=patient.clinical_question, referrer=patient.referrer)
    return render(
        clinic,
        patient,
        with_sections(clinic, patient, examination, [(s, review_of(clinic, s, patient)) for s in studies]),
    )
