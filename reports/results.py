"""The printed form of a `Result`."""

from collections.abc import Sequence

from reportlab.platypus import Flowable

from core.display.letterhead import Letterhead
from core.display.results import own_cautions
from core.results import Brief, Result
from reports import style
from reports.fonts import Typesetter
from reports.page import PageFrame, Pdf, build_pdf
from reports.plots import plot_flowables
from reports.tables import heading, room_for, table_flowables

_TITLE_MM = 14
_BRIEF_MM = 95  # The room that keeps a headline on the page of its picture.


def caution_flowables(setter: Typesetter, cautions: Sequence[str]) -> list[Flowable]:
    return [style.paragraph(setter, f"⚠ {caution}", style.CAUTION) for caution in dict.fromkeys(cautions)]


def _details(setter: Typesetter, result: Result) -> list[Flowable]:
    story = [part for table in (result.value_table(), *result.tables) for part in table_flowables(setter, table)]
    story += plot_flowables(setter, result.plots)
    return story + ([style.paragraph(setter, result.source, style.NOTE)] if result.source else [])


def _brief(setter: Typesetter, brief: Brief) -> list[Flowable]:
    story = [part for table in brief.tables for part in table_flowables(setter, table)]
    story += plot_flowables(setter, brief.plots)
    return story + ([style.paragraph(setter, f"How far to trust it. {brief.trust}", style.NOTE)] if brief.trust else [])


def result_flowables(setter: Typesetter, result: Result) -> list[Flowable]:
    """Of a result with a brief, the details are printed only if they were asked for."""
    brief = result.brief
    room_mm: float = 32 if result.values or result.tables or not result.plots else 72
    if result.tables and result.tables[0].title and not (brief or result.value_table().rows):
        room_mm = max(room_mm, _TITLE_MM + room_for(result.tables[0]))  # Or the table would leave the title behind.
    story = heading(setter, result.title, _BRIEF_MM if brief and brief.plots else room_mm)
    if result.headline:
        story.append(style.paragraph(setter, result.headline, style.TITLE if result.leads else style.STRONG))
    # A leading result stands between the findings and their tables, so only a disagreement is news.
    if brief and brief.agreement and (not result.leads or "⚠" in brief.agreement):
        story.append(style.paragraph(setter, brief.agreement))
    story += caution_flowables(setter, own_cautions(result))
    if brief:
        story += _brief(setter, brief)
    return story + (_details(setter, result) if brief is None or brief.prints_details else [])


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
    return build_pdf(setter, frame, [part for result in results for part in result_flowables(setter, result)])
