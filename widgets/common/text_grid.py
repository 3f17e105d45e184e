"""An editable table of text cells."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from widgets.common.controls import tooltip


class TextGrid(QTableWidget):
    """`headings` maps each heading to its tooltip."""

    def __init__(self, name: str, headings: Mapping[str, str]) -> None:
        super().__init__(0, len(headings))
        self._headings = list(headings)
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().setDefaultSectionSize(24)
        for column, (heading, hint) in enumerate(headings.items()):
            self.setHorizontalHeaderItem(column, item := QTableWidgetItem(heading))
            item.setToolTip(tooltip(hint))

    def add_rows(self, rows: Sequence[Mapping[str, object]]) -> None:
        for row in rows:
            self.insertRow(index := self.rowCount())
            for column, heading in enumerate(self._headings):
                cell = row.get(heading)
                text = "" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else str(cell)
                self.setItem(index, column, QTableWidgetItem(text))
        self.resizeColumnsToContents()

    def remove_selected(self) -> None:
        for row in sorted({index.row() for index in self.selectedIndexes()}, reverse=True):
            self.removeRow(row)

    def rows(self) -> list[dict[str, str]]:
        return [
            {heading: item.text() if (item := self.item(row, n)) else "" for n, heading in enumerate(self._headings)}
            for row in range(self.rowCount())
        ]
