"""Copies of signed reports: stamped where they no longer hold, and bound together."""

import io
import re
from collections.abc import Sequence

from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import ContentStream
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from reports import style
from reports.fonts import REGULAR, Typesetter

SUPERSEDED, BEING_AMENDED = "SUPERSEDED", "BEING AMENDED"
_STATUS_IN_FOOTER = re.compile(rb"(?<= 7 Tf 8\.4 TL \()(Final|Amended) report")


def _notice(page: PageObject, word: str, reason: str) -> PageObject:
    width, height = float(page.mediabox.width), float(page.mediabox.height)
    setter = Typesetter()
    canvas = Canvas(written := io.BytesIO(), pagesize=(width, height), initialFontName=REGULAR)  # type: ignore[arg-type]
    canvas.setFillColor(style.TONES["flag"])
    setter.draw(canvas, width / 2, height - 7.5 * mm, f"{word}. {reason}", 9.5, anchor=0.5)
    canvas.setFillAlpha(0.16)
    canvas.translate(width / 2, height / 2)
    canvas.rotate(50)
    setter.draw(canvas, 0, -25, word, 76, anchor=0.5)
    canvas.save()
    return PdfReader(written).pages[0]


def stamped(pdf: bytes, word: str, reason: str) -> bytes:
    """Every page bears the word, and none calls itself final any more."""
    writer = PdfWriter(clone_from=io.BytesIO(pdf))
    for page in writer.pages:
        if (drawing := page.get_contents()) is not None:
            changed = ContentStream(None, writer)
            changed.set_data(_STATUS_IN_FOOTER.sub(word.encode(), drawing.get_data(), count=1))
            page.replace_contents(changed)
        page.merge_page(_notice(page, word, reason))
        page.compress_content_streams()
    writer.write(written := io.BytesIO())
    return written.getvalue()


def bound_together(reports: Sequence[bytes]) -> bytes:
    if len(reports) == 1:
        return reports[0]
    writer = PdfWriter()
    for report in reports:
        writer.append(io.BytesIO(report))
    writer.write(written := io.BytesIO())
    return written.getvalue()
