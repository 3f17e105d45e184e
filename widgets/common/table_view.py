"""A `Table` on the screen."""

import math
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QFont, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableView

from core.results import Cell, Table
from widgets.common.controls import tooltip
from widgets.common.theme import current_theme

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_ROW_HEIGHT = 22
_NARROWEST_TEXT, _SPARE_MARGIN = 200, 6
_Role = Qt.ItemDataRole


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.table = Table("", (), ())

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.table.columns)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        if column in self.table.centred:
            return Qt.AlignmentFlag.AlignCenter
        across = Qt.AlignmentFlag.AlignLeft if self.table.is_text(column) else Qt.AlignmentFlag.AlignRight
        return across | Qt.AlignmentFlag.AlignVCenter

    def _indent(self, column: int) -> str:
        """Keeps words clear of the numbers to their left."""
        if column in self.table.centred:
            return ""
        return (
            "\N{EM SPACE}" if self.table.is_text(column) and column > 0 and not self.table.is_text(column - 1) else ""
        )

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        row = self.table.rows[index.row()]
        cell = row[index.column()] if index.column() < len(row) else Cell("")
        if role == _Role.DisplayRole:
            return self._indent(index.column()) + cell.text
        if role == _Role.ToolTipRole:
            return tooltip(cell.hint or (cell.text if len(cell.text) > 40 else ""))
        if role == _Role.ForegroundRole:
            return current_theme().tone(cell.tone)
        if role == _Role.FontRole and cell.tone == "flag":
            font = QFont(QApplication.font())
            font.setWeight(QFont.Weight.DemiBold)
            return font
        return self._alignment(index.column()) if role == _Role.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.table.columns):
            return None
        head = self.table.heads[section]
        if role == _Role.ForegroundRole:
            return current_theme().tone(head.tone)
        if role == _Role.TextAlignmentRole:
            return self._alignment(section)
        text = f"{self.table.groups[section]}\n{head.text}" if self.table.groups else head.text
        return self._indent(section) + text if role == _Role.DisplayRole else None


class TableView(QTableView):
    """With `whole`, as tall as its rows, for use inside a page that scrolls."""

    def __init__(self, table: Table | None = None, *, whole: bool = False) -> None:
        super().__init__()
        self._model, self._whole = _Model(self), whole
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(_ROW_HEIGHT)
        self.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self._widths: list[int] = []
        if table:
            self.show_table(table)

    @property
    def table(self) -> Table:
        return self._model.table

    def show_table(self, table: Table) -> None:
        if table == self.table:
            return
        if (table.heads, len(table.rows)) == (self.table.heads, len(self.table.rows)):
            self._model.table = table  # Keeps the selection and the scroll position.
            self.viewport().update()
        else:
            self._model.beginResetModel()
            self._model.table = table
            self._model.endResetModel()
        self.setAccessibleName(table.title or "Table")
        metrics, rows = self.fontMetrics(), (table.heads, *table.rows[:200])
        longest = [max((row[n].text for row in rows if n < len(row)), key=len) for n in range(len(table.columns))]
        self._widths = [
            min(round(1.08 * metrics.horizontalAdvance(text)) + (14 if table.groups else 26), 520) for text in longest
        ]
        self.updateGeometries()
        if self._whole:
            self.setFixedHeight(_ROW_HEIGHT * min(len(table.rows), 60) + (54 if table.groups else 38))

    def updateGeometries(self) -> None:
        widths = getattr(self, "_widths", [])
        spare = self.viewport().width() - sum(widths)
        # Margins and long texts give way before a scroll bar comes.
        slack = [max(width - _NARROWEST_TEXT, 0) + _SPARE_MARGIN for width in widths]
        for column, width in enumerate(widths):
            given_up = math.ceil(slack[column] * min(-spare / (sum(slack) or 1), 1))
            self.setColumnWidth(column, width + spare // len(widths) if spare >= 0 else width - given_up)
        super().updateGeometries()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        rows = [self.table.rows[index.row()] for index in self.selectionModel().selectedRows()] or list(self.table.rows)
        QApplication.clipboard().setText("\n".join("\t".join(c.text for c in row) for row in (self.table.heads, *rows)))
