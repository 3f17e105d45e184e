"""The frame of every page: letterhead, identity, status and numbering."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, Image, PageTemplate

from core.display.letterhead import Letterhead
from core.display.wording import NOT_A_DEVICE, SIMULATED
from reports import style
from reports.fonts import REGULAR, Typesetter

_LOGO = 16 * mm
_TOP, _BOTTOM = 12 * mm, 19 * mm


@dataclass(frozen=True)
class Pdf:
    content: bytes
    warnings: tuple[str, ...] = ()
    pages: int = 0  # Known only when it has just been made.
    superseded: bool = False


@dataclass(frozen=True, kw_only=True)
class PageFrame:
    letterhead: Letterhead
    title: str
    name: str  # Of the patient, or of the files where there is none.
    identity: str
    status: str
    simulated: bool = False


class _NumberingCanvas(Canvas):
    """The page count is a form, filled in once the last page is known."""

    def save(self) -> None:
        self.beginForm("page-count")
        self.setFont(REGULAR, 7)
        self.setFillColor(style.INK)
        self.drawString(0, 0, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


def _header(setter: Typesetter, frame: PageFrame) -> tuple[list[tuple[Flowable, float, float]], float]:
    """Its paragraphs, each with its offset from the top left corner, and its height."""
    right = style.LABEL.clone("right", alignment=2)
    logo_share = (_LOGO + 2 * mm) / style.WIDTH if frame.letterhead.logo_png else 0
    columns = (
        (0, 0.56, ((frame.name, style.TITLE), (frame.identity, style.CELL))),
        (
            0.58,
            0.42 - logo_share,
            ((frame.letterhead.laboratory, style.STRONG.clone("r", alignment=2)), (frame.letterhead.address, right)),
        ),
    )
    placed: list[tuple[Flowable, float, float]] = []
    for start, share, texts in columns:
        down = 0.0 if start == 0 else 3.0
        for text, look in texts:
            lines = style.paragraph(setter, "\n".join(text[:500].splitlines()[:6]), look)
            down += lines.wrap(share * style.WIDTH, 1000)[1] + 1
            placed.append((lines, start * style.WIDTH, down))
    if frame.letterhead.logo_png:
        logo = Image(io.BytesIO(frame.letterhead.logo_png), _LOGO, _LOGO, kind="proportional")
        width, height = logo.wrap(_LOGO, _LOGO)
        placed.append((logo, style.WIDTH - width, height))
    return placed, max(down for *_, down in placed) + 2 * mm


def build_pdf(setter: Typesetter, frame: PageFrame, story: Sequence[Flowable]) -> Pdf:
    paper = A4 if frame.letterhead.paper == "A4" else LETTER
    left, top = (paper[0] - style.WIDTH) / 2, paper[1] - _TOP
    right = left + style.WIDTH
    header, header_height = _header(setter, frame)

    def decorate(canvas: Canvas, _: object) -> None:
        canvas.saveState()
        for lines, across, down in header:
            lines.drawOn(canvas, left + across, top - down)
        canvas.setStrokeColor(style.TONES["accent"])
        canvas.line(left, top - header_height, right, top - header_height)
        canvas.setStrokeColor(style.RULE)
        canvas.setLineWidth(0.4)
        canvas.line(left, _BOTTOM - 2 * mm, right, _BOTTOM - 2 * mm)
        canvas.setFillColor(style.MUTED)
        setter.draw(canvas, left, _BOTTOM - 9.5 * mm, NOT_A_DEVICE, 6.5)
        canvas.setFillColor(style.TONES["flag"])
        if frame.simulated:
            setter.draw(canvas, right, _BOTTOM - 9.5 * mm, SIMULATED.upper(), 7, anchor=1)
            setter.draw(canvas, left, top + 1 * mm, SIMULATED.upper(), 7)
        canvas.setFillColor(style.INK)
        setter.draw(canvas, left, _BOTTOM - 6 * mm, frame.status, 7)
        setter.draw(canvas, right - 6, _BOTTOM - 6 * mm, f"Page {canvas.getPageNumber()} of ", 7, anchor=1)
        canvas.translate(right - 6, _BOTTOM - 6 * mm)
        canvas.doForm("page-count")
        canvas.restoreState()

    content = io.BytesIO()
    body = Frame(left, _BOTTOM, style.WIDTH, top - header_height - 2.5 * mm - _BOTTOM, 0, 0, 0, 0)
    document = BaseDocTemplate(
        content,
        pagesize=paper,
        pageTemplates=[PageTemplate(frames=[body], onPage=decorate)],
        title=frame.title,
        author=frame.letterhead.laboratory,
        creator="Dawson",
        initialFontName=REGULAR,
        printScaling="None",
    )
    document.build(list(story), canvasmaker=_NumberingCanvas)
    return Pdf(content.getvalue(), tuple(setter.warnings), document.page)
