"""Choosing a font for each character. What no font can draw is reported, never dropped."""

import os
import shutil
import subprocess
import textwrap
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

import resources

REGULAR, BOLD = "Inter-Regular", "Inter-SemiBold"
_STAND_IN = "□"
_SHAPED_SCRIPTS = range(0x0900, 0x10A0)  # Devanagari to Myanmar: their letters join and change places.
_RIGHT_TO_LEFT_LINE = 70  # Characters. Reordering is by line, so lines are broken beforehand.


@cache
def _font(path: Path) -> TTFont | None:
    try:
        font = TTFont(path.stem, str(path))
    except Exception:  # The system's fonts come in many forms that reportlab cannot parse or embed.
        return None
    pdfmetrics.registerFont(font)
    return font


def _system_font_files(character: str) -> Iterator[Path]:
    if lister := shutil.which("fc-list"):
        query = [lister, "--format", "%{file}\n", f":charset={ord(character):x}:fontformat=TrueType"]
        listed = subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines()
        yield from sorted(map(Path, listed), key=lambda path: len(path.name))
        return
    windows = Path(os.environ.get("WINDIR", "C:/Windows"), "Fonts")
    for folder in (windows, Path("/System/Library/Fonts"), Path("/Library/Fonts"), Path("/usr/share/fonts")):
        yield from sorted(folder.rglob("*.[tT][tT][fFcC]"), key=lambda path: len(path.name))


def _draws(font: TTFont | None, character: str) -> bool:
    return font is not None and bool(font.face.charToGlyph.get(ord(character)))


@cache
def _font_for(character: str, preferred: str) -> str | None:
    if _draws(_font(resources.path("fonts", f"{preferred}.ttf")), character):
        return preferred
    if ord(character) > 0xFFFF:  # reportlab's text extraction map stops here.
        return None
    return next((path.stem for path in _system_font_files(character) if _draws(_font(path), character)), None)


def _is_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)


def _in_drawing_order(line: str) -> str:
    if not _is_right_to_left(line):
        return line
    from arabic_reshaper import reshape
    from bidi import get_display

    return str(get_display(reshape(line), base_dir="L"))


class Typesetter:
    """Sets the text of one document and remembers what it could not."""

    def __init__(self) -> None:
        for name in (REGULAR, BOLD):
            _font(resources.path("fonts", f"{name}.ttf"))
        self._missing: set[str] = set()
        self._unshaped = False

    @property
    def warnings(self) -> list[str]:
        found = []
        if self._missing:
            listed = ", ".join(f"{c} (U+{ord(c):04X})" for c in sorted(self._missing))
            found.append(f"No installed font can draw {listed}; the report shows {_STAND_IN} instead.")
        if self._unshaped:
            found.append("The report sets South and South-East Asian scripts letter by letter; check the names.")
        return found

    def _runs(self, line: str, font: str) -> list[tuple[str, str]]:
        if line.isascii() and line.isprintable():
            return [(font, line)]
        chosen = []
        for character in _in_drawing_order(unicodedata.normalize("NFC", line)):
            self._unshaped |= ord(character) in _SHAPED_SCRIPTS
            if character.isspace() or unicodedata.category(character) == "Cc":
                chosen.append((font, " "))
            elif name := _font_for(character, font):
                chosen.append((name, character))
            else:
                self._missing.add(character)
                chosen.append((font, _STAND_IN))
        return [(name, "".join(c for _, c in run)) for name, run in groupby(chosen, key=lambda pair: pair[0])]

    def markup(self, text: str, font: str = REGULAR) -> str:
        """Plain text as Paragraph markup that prints it unchanged."""
        lines = []
        for line in text.splitlines():
            lines += textwrap.wrap(line, _RIGHT_TO_LEFT_LINE) if _is_right_to_left(line) else [line]
        return "<br/>".join(
            "".join(
                escape(run) if name == font else f'<font name="{escape(name)}">{escape(run)}</font>'
                for name, run in self._runs(line, font)
            )
            for line in lines
        )

    def width(self, text: str, size: float, font: str = REGULAR) -> float:
        return sum(pdfmetrics.stringWidth(run, name, size) for name, run in self._runs(text, font))

    def draw(
        self, canvas: Canvas, x: float, y: float, text: str, size: float, *, font: str = REGULAR, anchor: float = 0
    ) -> None:
        """One line; `anchor` is 0, 0.5 or 1 for its left end, middle or right end at x."""
        x -= anchor * self.width(text, size, font)
        for name, run in self._runs(text, font):
            canvas.setFont(name, size)
            canvas.drawString(x, y, run)
            x += pdfmetrics.stringWidth(run, name, size)
