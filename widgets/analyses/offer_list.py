"""The analyses that an examination's tests have, under its summary."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from widgets.common.controls import SPACE, button, column, label

_NAME_WIDTH, _COLUMNS = 230, 3


class OfferList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}  # By the name of the row.
        self.texts: dict[str, str] = {}
        self._grid = QGridLayout()
        self._grid.setSpacing(SPACE)
        self._grid.setColumnStretch(1, 1)
        self.setLayout(column(label("Analyses", "heading"), self._grid))
        self.hide()

    def clear(self) -> None:
        while (item := self._grid.takeAt(0)) and (old := item.widget()):
            old.hide()
            old.deleteLater()
        self.buttons, self.texts = {}, {}
        self.hide()

    def add(self, name: str, text: str, action: str, pressed: Callable[[], object], *, muted: bool) -> None:
        line, title = self._grid.count() // _COLUMNS, label(name, wrap=True)
        title.setFixedWidth(_NAME_WIDTH)
        self.buttons[name], self.texts[name] = button(action, pressed), text
        self.buttons[name].setAccessibleName(f"{action}: {name}")
        for place, part in enumerate((title, label(text, "muted" if muted else "", wrap=True), self.buttons[name])):
            self._grid.addWidget(part, line, place, Qt.AlignmentFlag.AlignTop)
        self.show()
