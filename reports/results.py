"""The printed form of a `Result`."""

from collections.abc import Sequence

from reportlab.platypus import Flowable

from core.display.letterhead import Letterhead
from core.results import Result
from reports import style
from reports.fonts import Typesetter
from reports.page import PageFrame, Pdf, build_pdf
from reports.plots import plot_flowables
from reports.tables import heading, table_flowables


def caution_flowables(setter: Typesetter, cautions: Sequence[str]) -> list[Flowable]:
    return [style.paragraph(setter, f"⚠ {caution}", style.CAUTION) for caution in dict.fromkeys(cautions)]


def result_flowables(setter: Typesetter, result: Result) -> list[Flowable]:
    story = heading(setter, result.title, 32 if result.values or result.tables or not result.plots else 72)
    if result.headline:
        story.append(style.paragraph(setter, result.headline, style.TITLE if result.leads else style.STRONG))
    story += caution_flowables(setter, result.cautions)
    for table in (result.value_table(), *result.tables):
        story += table_flowables(setter, table)
    story += plot_flowables(setter, result.plots)
    return story + ([style.paragraph(setter, result.source, style.NOTE)] if result.source else [])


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
