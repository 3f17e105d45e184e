"""Beside a stage of a count or a scan: the level to come, the operator's consent and the kept runs."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from widgets.common.controls import button, column, label, row
from widgets.common.tick_list import TickList


class NextLevel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.level = label(role="title")
        self.level.setAccessibleName("Next level")
        self.setLayout(row(label("Next level", "heading"), None, self.level))


class StagePanel(QWidget):
    allowed = Signal()
    ticked = Signal()

    def __init__(self, allow_text: str) -> None:
        super().__init__()
        hint = "Let automatic stimulation go on above the level at which it asks"
        self.allow_button = button(allow_text, self.allowed.emit, primary=True, hint=hint)
        self._title, self.runs = label("Kept runs", "heading"), TickList[int]("Kept runs")
        self.runs.setToolTip("Only a ticked run is used")
        self.runs.setMinimumHeight(34)
        self.runs.itemChanged.connect(self.ticked, Qt.ConnectionType.QueuedConnection)
        self.setLayout(column(self.allow_button, self._title, self.runs))

    def ask_for_consent(self, *, asks: bool) -> None:
        self.allow_button.setVisible(asks)
        self.allow_button.setEnabled(asks)

    def show_runs(self, texts: Sequence[str], used: Sequence[int]) -> None:
        self.runs.offer([(text, place) for place, text in enumerate(texts)], used)
        for part in (self._title, self.runs):
            part.setVisible(bool(texts))
