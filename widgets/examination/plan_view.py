"""The left column: the summary, and the tests by limb with their state and flags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from core.anatomy.limbs import LIMB_NAMES
from core.errors import DawsonError
from core.examination import PlannedTest
from core.planning.plan import group_of
from core.planning.sites import Completion
from widgets.common.controls import NumberEdit, label, panel, row, tooltip
from widgets.common.theme import current_theme
from widgets.examination.details_form import temperature_field

PLAN_WIDTH = 216
_WIDEST_HEADING, _WIDEST_LINE, _LINE_HEIGHT = 170, PLAN_WIDTH - 16, 22
_INDENT = 5 * " "  # As wide as a mark and its gap.
_MARKS = {Completion.OPEN: "○", Completion.BEGUN: "◐", Completion.DONE: "✓", Completion.SKIPPED: "–"}


@dataclass(frozen=True)
class PlanLine:
    test: PlannedTest
    completion: Completion
    is_flagged: bool


class PlanView(QListWidget):
    chosen = Signal(object)  # A PlannedTest, or None for the summary.
    temperature_typed = Signal(str, object)  # The limb, and °C or None.
    refused = Signal(object)  # A DawsonError.

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[PlannedTest | str | None] = []  # A test, a heading, or None for the summary.
        self._shape: object = None
        self._temperatures: list[tuple[str, NumberEdit]] = []
        self.setAccessibleName("Tests of the examination")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # The side and the flag stand at the end.
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        # Queued, because choosing may rebuild the list and would delete the item under Qt's hands.
        self.itemSelectionChanged.connect(self._choose, Qt.ConnectionType.QueuedConnection)

    def _choose(self) -> None:
        if self.selectedItems() and not isinstance(found := self._rows[self.currentRow()], str):
            self.chosen.emit(found)

    def _typed(self, limb: str, field: NumberEdit) -> None:
        if field.isModified():
            field.setModified(False)
            try:
                self.temperature_typed.emit(limb, field.value())
            except DawsonError as error:
                self.refused.emit(error)

    def flush(self) -> None:
        for limb, field in list(self._temperatures):
            self._typed(limb, field)

    def _heading(self, text: str) -> QWidget:
        title = label(text[0].upper() + text[1:], "heading")
        if text not in LIMB_NAMES:
            title.setToolTip(title.text())
            title.setText(title.fontMetrics().elidedText(title.text(), Qt.TextElideMode.ElideRight, _WIDEST_HEADING))
            return panel(row(title, None, margin=2))
        title.setStyleSheet(f"color: {getattr(current_theme(), text.split()[0])}")
        field = temperature_field(text, None)
        field.setPlaceholderText("")
        field.setStyleSheet("padding: 0 4px; min-height: 0")
        field.editingFinished.connect(partial(self._typed, text, field))
        self._temperatures.append((text, field))
        return panel(row(title, None, field, label("°C", "muted"), margin=2))

    def _rebuild(self) -> None:
        self.clear()
        self._temperatures = []
        for shown in self._rows:
            item = QListWidgetItem("" if shown else "Summary", self)
            item.setSizeHint(QSize(0, _LINE_HEIGHT))  # As wide as the list, however long the title is.
            if isinstance(shown, str):
                item.setFlags(Qt.ItemFlag.NoItemFlags)
                item.setSizeHint(QSize(0, 32))
                self.setItemWidget(item, self._heading(shown))

    def show_plan(
        self,
        lines: Sequence[PlanLine],
        current: PlannedTest | None,
        temperatures_c: Mapping[str, float],
        *,
        locked: bool,
    ) -> None:
        self._rows, places, heading = [None], {}, ""
        for line in lines:
            if group_of(line.test) != heading:
                self._rows.append(heading := group_of(line.test))
            places[line.test.key] = len(self._rows)
            self._rows.append(line.test)
        shape = [each.key if isinstance(each, PlannedTest) else each for each in self._rows], current_theme().name
        with QSignalBlocker(self):
            if shape != self._shape:
                self._shape = shape
                self._rebuild()
            for line in lines:
                self._describe(self.item(places[line.test.key]), line)
            self.setCurrentRow(places.get(current.key, 0) if current else 0)
        for limb, field in self._temperatures:
            field.setReadOnly(locked)
            if not field.isModified():
                field.set_value(temperatures_c.get(limb))

    def _wrapped(self, text: str) -> list[str]:
        """In two lines where one would not hold it and a flag."""
        words = text.split(" ")
        fits = (
            n
            for n in range(len(words), 2, -1)
            if self.fontMetrics().horizontalAdvance(" ".join(words[:n]) + "  ▲") <= _WIDEST_LINE
        )
        if (count := next(fits, len(words))) == len(words):
            return [text]
        return [" ".join(words[:count]), _INDENT + " ".join(words[count:])]

    def _describe(self, item: QListWidgetItem, line: PlanLine) -> None:
        test = line.test
        side = f", {test.side}" if test.side and test.heading else ""
        lines = self._wrapped(f"{_MARKS[line.completion]}  {test.title}{side}")
        item.setText("\n".join(lines) + ("  ▲" if line.is_flagged else ""))
        item.setSizeHint(QSize(0, _LINE_HEIGHT + (len(lines) - 1) * self.fontMetrics().lineSpacing()))
        item.setForeground(current_theme().tone("flag" if line.is_flagged else "muted" if test.skipped_because else ""))
        state = [line.completion.capitalize(), test.skipped_because, "a value is flagged" if line.is_flagged else ""]
        item.setToolTip(tooltip("; ".join(filter(None, state))))
