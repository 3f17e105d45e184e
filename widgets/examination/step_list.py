"""The steps of a test, and how far it has come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QEvent, QPointF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from core.trace import Side
from widgets.common.controls import tooltip
from widgets.common.theme import current_theme

Progress = Literal["open", "done", "skipped"]
_INDEX = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class Listed:
    name: str
    side: Side | None
    progress: Progress
    note: str = ""


def _mark(progress: Progress) -> QIcon:
    theme, picture = current_theme(), QPixmap(64, 64)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(theme.accent) if progress == "done" else theme.tone("muted", 0.7), 5))
        painter.setBrush(QColor(theme.accent) if progress == "done" else Qt.BrushStyle.NoBrush)
        painter.drawEllipse(QPointF(32, 32), 25, 25)
        ink = QColor(theme.on_accent if progress == "done" else theme.muted)
        painter.setPen(QPen(ink, 7, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin))
        strokes = {"open": [], "done": [(20, 33), (29, 42), (44, 24)], "skipped": [(21, 32), (43, 32)]}
        painter.drawPolyline([QPointF(x, y) for x, y in strokes[progress]])
    icon = QIcon(picture)
    icon.addPixmap(picture, QIcon.Mode.Selected)
    return icon


class StepList(QListWidget):
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Sequence[Listed], int] = (), 0
        self.setAccessibleName("Steps")
        self.setIconSize(QSize(16, 16))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemClicked.connect(self._choose)
        self.itemActivated.connect(self._choose)

    def _choose(self, item: QListWidgetItem) -> None:
        if (index := item.data(_INDEX)) is not None:
            self.chosen.emit(index)

    def show_steps(self, steps: Sequence[Listed], current: int) -> None:
        self._shown, side, scrolled = (steps, current), None, self.verticalScrollBar().value()
        marks = {step.progress: _mark(step.progress) for step in {step.progress: step for step in steps}.values()}
        self.clear()
        for index, step in enumerate(steps):
            if step.side != side:
                self._add_heading(side := step.side)
            item = QListWidgetItem(marks[step.progress], step.name, self)
            item.setData(_INDEX, index)
            item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, step.progress)
            item.setToolTip(tooltip(step.note))
            if index == current:
                self.setCurrentItem(item)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        self.scrollToItem(self.currentItem())

    def _add_heading(self, side: Side | None) -> None:
        item, font = QListWidgetItem(side.capitalize() if side else "Finish", self), self.font()
        font.setWeight(font.Weight.DemiBold)
        item.setFont(font)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        item.setForeground(current_theme().tone(side.value if side else "muted"))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and getattr(self, "_shown", ((), 0))[0]:
            self.show_steps(*self._shown)
        super().changeEvent(event)
