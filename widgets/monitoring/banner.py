"""The strip in which warnings stand. It keeps its size, so that nothing moves when one comes."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from widgets.common.controls import SPACE, tooltip
from widgets.common.theme import current_theme
from widgets.monitoring.drawing import LEFT, write

_HEIGHT_PX = 40


class WarningBanner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.text, self.is_warning, self.is_calling = "", False, False
        self.setFixedHeight(_HEIGHT_PX)

    def _show(self, text: str, *, is_warning: bool, is_calling: bool) -> None:
        self.text, self.is_warning, self.is_calling = text, is_warning, is_calling
        self.setAccessibleName(text)
        self.setToolTip(tooltip(text))
        self.update()

    def show_warning(self, text: str, *, is_calling: bool) -> None:
        self._show(text, is_warning=True, is_calling=is_calling)

    def show_calm(self, text: str) -> None:
        self._show(text, is_warning=False, is_calling=False)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, lines = current_theme(), self.text.splitlines()
        ground, ink = (theme.caution, theme.flag) if self.is_warning else (theme.surface, theme.muted)
        if self.is_calling:
            ground, ink = theme.flag, theme.surface
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), ground)
            font = painter.font()
            for number, line in enumerate(lines):
                font.setWeight(QFont.Weight.DemiBold if self.is_warning and not number else QFont.Weight.Normal)
                painter.setFont(font)
                height = (self.height() - 4) / len(lines)
                write(painter, line, ink, QRectF(SPACE, 2 + number * height, self.width() - 2 * SPACE, height), LEFT)
