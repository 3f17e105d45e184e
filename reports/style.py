"""The look of the printed page."""

import re
from typing import Any

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.platypus import Paragraph

from reports.fonts import BOLD, REGULAR, Typesetter

WIDTH = 174 * mm  # Of the text block; fits A4 and Letter alike.
INK, MUTED, RULE, GRID, SHADE = map(HexColor, ("#1b2430", "#5d6877", "#b9c1cc", "#e1e5eb", "#e4f1e9"))
TONES: dict[str, Color] = {
    "": INK,
    "muted": MUTED,
    "left": HexColor("#1d5fc4"),
    "right": HexColor("#c62f35"),
    "accent": HexColor("#0b7477"),
    "flag": HexColor("#a84300"),
}
_WITHIN_A_QUANTITY = re.compile(r"(?<=\d) (?=%|°C|(?:[mµ][sVA]|m/s|mm|Hz|dB)\b)|(?<=limit) (?=\d)")
PALETTE = [TONES["accent"], *map(HexColor, ("#b86a00", "#6f4bb8", "#4b7f1f", "#b03a80", "#4a5a70"))]


def _style(name: str, size: float, **changes: Any) -> ParagraphStyle:
    usual: dict[str, Any] = {"fontName": REGULAR, "fontSize": size, "leading": 1.35 * size, "textColor": INK}
    return ParagraphStyle(name, **usual | changes)


BODY = _style("body", 9, spaceAfter=2)
STRONG = _style("strong", 9.5, fontName=BOLD, spaceAfter=3)
CELL = _style("cell", 8)
LABEL = _style("label", 8, textColor=MUTED)
NOTE = _style("note", 7, textColor=MUTED, spaceBefore=2)
SMALL = _style("small", 6.3, textColor=MUTED, leading=7.8)
CAUTION = _style("caution", 8, textColor=TONES["flag"], spaceBefore=1)
TITLE = _style("title", 13, fontName=BOLD, spaceBefore=8, spaceAfter=2)
HEADING = _style("heading", 9.5, fontName=BOLD, textColor=TONES["accent"], spaceBefore=7, spaceAfter=3)


def paragraph(setter: Typesetter, text: str, style: ParagraphStyle = BODY) -> Paragraph:
    return Paragraph(_WITHIN_A_QUANTITY.sub("\N{NO-BREAK SPACE}", setter.markup(text, style.fontName)), style)
