"""A table of words from which one row is chosen."""

from collections.abc import Sequence

from PySide6.QtCore import Signal

from core.results import Table
from widgets.common.table_view import TableView


class _Words(Table):
    def is_text(self, column: int) -> bool:
        return True


class Listing(TableView):
    moved = Signal()  # Another row is the chosen one.

    def __init__(self, name: str, columns: Sequence[str]) -> None:
        super().__init__()
        self._name, self._columns = name, tuple(columns)
        self.setSelectionMode(TableView.SelectionMode.SingleSelection)
        self.selectionModel().selectionChanged.connect(self.moved)
        self.show_rows([])

    def show_rows(self, rows: list[list[str]], choose: int | None = None) -> None:
        self.show_table(_Words.of_text(self._name, self._columns, [[" ".join(t.split()) for t in row] for row in rows]))
        self.clearSelection()
        if choose is not None and rows:
            self.selectRow(min(choose, len(rows) - 1))
        self.moved.emit()

    @property
    def chosen(self) -> int | None:
        return next((index.row() for index in self.selectionModel().selectedRows()), None)
