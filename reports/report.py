"""The report of one or several studies of a patient, and the printed form of a `Result`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Spacer

from core.display.letterhead import Letterhead
from core.display.wording import patient_facts, technique
from core.freshness.texts import out_of_date, text_changes
from core.patient import Patient
from core.response import responses_of
from core.results import Result, date_text
from core.review import Review
from core.study import Study, StudyState
from reports import style
from reports.fonts import Typesetter
from reports.page import PageFrame, Pdf, build_pdf
from reports.plots import plot_flowables
from reports.scope_drawing import MOST_ROWS_OF_LOW_SCOPE
from reports.tables import fact_list, heading, table_flowables
from reports.traces import ScopeFigure

_BLANK_SIGNATURE = f"Physician  {'_' * 34}      Signature  {'_' * 30}      Date  {'_' * 16}"


@dataclass(frozen=True, eq=False)
class Chapter:
    """One study in a report."""

    study: Study
    review: Review
    results: tuple[Result, ...] = ()  # Analyses and comparisons.


def _cautions(setter: Typesetter, cautions: Sequence[str]) -> list[Flowable]:
    return [style.paragraph(setter, f"⚠ {caution}", style.CAUTION) for caution in dict.fromkeys(cautions)]


def _result(setter: Typesetter, result: Result) -> list[Flowable]:
    story = heading(setter, result.title, 32 if result.values or result.tables or not result.plots else 72)
    if result.headline:
        story.append(style.paragraph(setter, result.headline, style.TITLE if result.leads else style.STRONG))
    story += _cautions(setter, result.cautions)
    for table in (result.value_table(), *result.tables):
        story += table_flowables(setter, table)
    story += plot_flowables(setter, result.plots)
    return story + ([style.paragraph(setter, result.source, style.NOTE)] if result.source else [])


def _signature_text(study: Study) -> str:
    if not study.locked or (signature := study.signature) is None:
        return ""
    when = f"{date_text(signature.signed_at)}, {signature.signed_at:%H:%M}"
    amended = f" Version {signature.version}, amended because: {signature.reason}" if signature.version > 1 else ""
    return f"Signed electronically by {signature.signer} on {when}.{amended}"


def _chapter(setter: Typesetter, chapter: Chapter, division_mm: float | None, *, blanks: bool) -> list[Flowable]:
    study, review = chapter.study, chapter.review
    measured = review.measurements
    title = f"{study.protocol.title}  ·  {date_text(study.recorded_at)}"
    story = [CondPageBreak(70 * mm), style.paragraph(setter, title, style.TITLE)]
    for result in chapter.results:
        story += [*_result(setter, result), Spacer(0, 2 * mm)] if result.leads else []
    story += fact_list(setter, technique(study))
    if responses_of(study):
        story += [Spacer(0, 2 * mm), ScopeFigure(setter, study, review, division_mm)]
    story += table_flowables(setter, review.table)
    story += [style.paragraph(setter, source, style.NOTE) for source in review.sources]
    for table in measured.tables:
        story += table_flowables(setter, table)
    story += plot_flowables(setter, measured.plots)
    if cautions := (*study.cautions, *measured.warnings):
        story += [*heading(setter, "Technical notes", 14), *_cautions(setter, cautions)]
    for result in chapter.results:
        story += [] if result.leads else _result(setter, result)
    if changes := text_changes(study, review):
        story += [Spacer(0, 2 * mm), *_cautions(setter, [out_of_date(changes)])]
    for name, text in (("Findings", study.findings), ("Interpretation", study.interpretation)):
        if text.strip():
            story += [*heading(setter, name, 22), style.paragraph(setter, text.strip())]
        elif blanks and not study.locked:  # Room to write by hand, on the page of the signature line.
            story += [*heading(setter, name, 24), Spacer(0, 4 * mm)]
    if signed := _signature_text(study):
        story += [Spacer(0, 3 * mm), style.paragraph(setter, signed, style.STRONG)]
    return story


def study_report(letterhead: Letterhead, patient: Patient | None, chapters: Sequence[Chapter]) -> Pdf:
    """Traces are drawn lower where that saves a page, and as low as it takes for a screen's one-page verdict."""
    usual = _report(letterhead, patient, chapters)
    if usual.pages == 1 or len(chapters) > 1 or not (responses := responses_of(chapters[0].study)):
        return usual
    results = chapters[0].results
    is_screen = results and all(result.leads and not result.plots for result in results)
    is_raster = max(Counter(response.key.side for response in responses).values()) > MOST_ROWS_OF_LOW_SCOPE
    heights_mm = (2, 3, 4, 5) if is_screen else (9, 10.5) if is_raster else (5.5, 7)
    fitting = usual
    for division_mm in heights_mm:
        if (lower := _report(letterhead, patient, chapters, division_mm, blanks=not is_screen)).pages >= usual.pages:
            break
        fitting = lower
    return fitting


def _report(
    letterhead: Letterhead,
    patient: Patient | None,
    chapters: Sequence[Chapter],
    division_mm: float | None = None,
    *,
    blanks: bool = True,
) -> Pdf:
    setter, studies = Typesetter(), [chapter.study for chapter in chapters]
    story: list[Flowable] = []
    if patient:
        story += fact_list(
            setter, [("Referred by", patient.referrer), ("Clinical question", patient.clinical_question)]
        )
    for chapter in chapters:
        story += _chapter(setter, chapter, division_mm, blanks=blanks and len(chapters) == 1)
    if all(study.locked for study in studies):
        status = "Amended report" if any(s.state is StudyState.AMENDED for s in studies) else "Final report"
    else:
        status = "DRAFT: not signed"
        story.append(KeepTogether([Spacer(0, 7 * mm), style.paragraph(setter, _BLANK_SIGNATURE, style.LABEL)]))
    numbers = ", ".join(str(study.id) for study in studies if study.id)
    frame = PageFrame(
        letterhead=letterhead,
        title=", ".join(dict.fromkeys(study.protocol.title for study in studies)),
        name=patient.name if patient else "No patient recorded",
        identity="  ·  ".join(patient_facts(patient, studies[0].recorded_at.date())) if patient else "",
        status=f"{status}  ·  {'Study' if len(studies) == 1 else 'Studies'} {numbers}" if numbers else status,
        simulated=any(study.simulated for study in studies) or bool(patient and patient.simulated),
    )
    return build_pdf(setter, frame, story)


def result_report(letterhead: Letterhead, subject: str, results: Sequence[Result], *, simulated: bool) -> Pdf:
    """Results that belong to no one patient, such as a cohort's."""
    setter = Typesetter()
    frame = PageFrame(
        letterhead=letterhead,
        title=subject,
        name=subject,
        identity="",
        status="Not a patient report",
        simulated=simulated,
    )
    return build_pdf(setter, frame, [part for result in results for part in _result(setter, result)])
