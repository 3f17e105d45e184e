"""The report of an examination: what the referrer needs on the first page, and the traces after it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer

from core.display.letterhead import Letterhead, ReportTemplate
from core.display.wording import patient_facts
from core.freshness.texts import out_of_date
from core.patient import Patient
from core.results import Result, Section, date_text
from core.study import StudyState
from core.summary import notes
from core.summary.examined import Examined
from core.summary.tables import summary_sections
from reports import style
from reports.fonts import Typesetter
from reports.page import PageFrame, Pdf, build_pdf
from reports.plots import plot_flowables
from reports.results import caution_flowables, result_flowables
from reports.tables import fact_list, heading, table_flowables
from reports.trace_pages import trace_flowables

_BLANK_SIGNATURE = f"Physician  {'_' * 34}      Signature  {'_' * 30}      Date  {'_' * 16}"
_RESEARCH = "Research subject: animal research, not a patient's report"
_STATUS = {
    StudyState.DRAFT: "DRAFT: not signed",
    StudyState.SIGNED: "Final report",
    StudyState.AMENDED: "Amended report",
}

Results = Mapping[str, Sequence[Result]]  # The analyses to print, by the study's uid.


def _words(setter: Typesetter, template: ReportTemplate, examined: Examined) -> list[Flowable]:
    story = fact_list(setter, notes.background(examined)) if template.has("background") else []
    if changes := examined.text_changes:
        story += [Spacer(0, 2 * mm), *caution_flowables(setter, [out_of_date(changes)])]
    if examined.impression:
        story += [*heading(setter, "Impression"), style.paragraph(setter, examined.impression, style.STRONG)]
    elif not examined.locked:  # Room to write by hand.
        story += [*heading(setter, "Impression"), Spacer(0, 8 * mm)]
    lines = [*examined.findings.splitlines(), *examined.comments] if template.has("findings") else []
    if lines:
        story += [*heading(setter, "Findings"), *(style.paragraph(setter, line) for line in lines if line.strip())]
    return story


def _tables(setter: Typesetter, sections: Sequence[Section]) -> list[Flowable]:
    story: list[Flowable] = []
    for section in sections:
        for table in section.tables:
            story += table_flowables(setter, replace(table, note=notes.own_note(table)))
        story += plot_flowables(setter, section.plots)
    if key := notes.key_to(sections):
        story.append(style.paragraph(setter, key, style.NOTE))
    return story


def _signature(setter: Typesetter, examined: Examined) -> list[Flowable]:
    if not examined.locked or (signature := examined.signature) is None:
        return [KeepTogether([Spacer(0, 6 * mm), style.paragraph(setter, _BLANK_SIGNATURE, style.LABEL)])]
    text = (
        f"Signed electronically by {signature.signer} on {date_text(signature.signed_at)}, {signature.signed_at:%H:%M}."
    )
    if signature.version > 1:
        text += f" Version {signature.version}, amended because: {signature.reason}"
    return [Spacer(0, 3 * mm), style.paragraph(setter, text, style.STRONG)]


def _first_page(setter: Typesetter, template: ReportTemplate, examined: Examined, results: Results) -> list[Flowable]:
    story: list[Flowable] = [style.paragraph(setter, _RESEARCH, style.TITLE)] if examined.is_research else []
    story += _words(setter, template, examined)
    for tested in examined.tests:
        for result in results[tested.study.uid]:
            story += result_flowables(setter, result) if result.leads else []
    story += _tables(setter, [section for section in summary_sections(examined) if template.has(section.name)])
    if cautions := notes.cautions(examined):
        story += [*heading(setter, "Technical notes", 14), *caution_flowables(setter, cautions)]
    story.append(Spacer(0, 2 * mm))
    if template.has("technique"):
        story += [style.paragraph(setter, line, style.SMALL) for line in notes.small_print(examined)]
    if template.has("sources"):
        story += [style.paragraph(setter, source, style.SMALL) for source in notes.sources_of_limits(examined)]
    return story + _signature(setter, examined)


def _appendix(setter: Typesetter, template: ReportTemplate, examined: Examined, results: Results) -> list[Flowable]:
    story: list[Flowable] = []
    for tested in examined.tests:
        measured, tables, own = tested.review.measurements, [], []
        if template.has("all-values"):
            tables.append(tested.review.table)
        has_series = template.has("series") and tested in examined.tabulated
        # A raster and its summary values say all that a referrer needs of single sweeps.
        if has_series and (template.has("all-values") or not tested.study.protocol.separate_sweeps):
            tables += measured.tables
        for table in tables:
            own += table_flowables(setter, replace(table, title=f"{tested.title}: {table.title.lower()}"))
        if has_series:
            own += plot_flowables(setter, measured.plots)
        for result in results[tested.study.uid] if template.has("analyses") else ():
            title = (
                result.title if len(examined.tests) == 1 else f"{tested.title}: {result.title.removeprefix('EMG: ')}"
            )
            own += [] if result.leads else result_flowables(setter, replace(result, title=title))
        story += own
    for section in (section for section in examined.sections if template.has(section.name)):
        story += [part for result in section.appendix for part in result_flowables(setter, result)]
    return story


def examination_report(
    letterhead: Letterhead, template: ReportTemplate, patient: Patient | None, examined: Examined, results: Results
) -> Pdf:
    setter, examination = Typesetter(), examined.examination
    story = _first_page(setter, template, examined, results)
    if template.has("traces"):
        drawn = {uid for section in examined.sections for uid in section.draws}
        story += trace_flowables(setter, [tested for tested in examined.tests if tested.study.uid not in drawn])
    story += _appendix(setter, template, examined, results)
    day = examination.began_at.date()
    numbers = ", ".join(str(study.id) for study in examined.studies if study.id)
    status = [_STATUS[examined.state], f"Examination {examination.id}" if examination.id else ""]
    if numbers and len(examined.tests) <= 12:
        status.append(f"Study {numbers}" if len(examined.tests) == 1 else f"Studies {numbers}")
    identity = patient_facts(patient, day) if patient else []
    if examined.is_research:
        identity.insert(0, "Research subject")
    frame = PageFrame(
        letterhead=letterhead,
        title=", ".join(dict.fromkeys(study.protocol.title for study in examined.studies)),
        name=patient.name if patient else "No patient recorded",
        identity="\n".join(filter(None, ("  ·  ".join(identity), f"Examined {date_text(day)}"))),
        status="  ·  ".join(filter(None, status)),
        simulated=examined.simulated or bool(patient and patient.simulated),
    )
    return build_pdf(setter, frame, story)
