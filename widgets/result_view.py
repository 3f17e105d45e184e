"""A `Result` on the screen."""

from PySide6.QtWidgets import QBoxLayout, QScrollArea

from core.results import Result, Table
from widgets.controls import SPACE, Caution, column, label, panel, row
from widgets.table_view import TableView

_PLOT_HEIGHT = 290


def _table(table: Table) -> QBoxLayout:
    title = [label(table.title, "heading", wrap=True)] if table.title else []
    return column(
        *title, TableView(table, whole=True), *([label(table.note, "muted", wrap=True)] if table.note else [])
    )


class ResultView(QScrollArea):
    def __init__(self, result: Result | None = None) -> None:
        super().__init__()
        self.result: Result | None = None
        self.setWidgetResizable(True)
        if result:
            self.show_result(result)

    def show_result(self, result: Result) -> None:
        self.result = result
        self.setAccessibleName(result.title)
        page = column(margin=SPACE)
        if result.headline:
            page.addWidget(label(result.headline, "title", wrap=True))
        page.addWidget(cautions := Caution())
        cautions.say(*result.cautions)
        for first in range(0, len(result.plots), 2):
            from widgets.plot_view import PlotView  # pyqtgraph is slow to load.

            page.addLayout(pair := row())
            for plot in result.plots[first : first + 2]:
                pair.addWidget(view := PlotView(plot), 1)
                view.setFixedHeight(_PLOT_HEIGHT)
        for table in (result.value_table(), *result.tables):
            if table.rows:
                page.addLayout(_table(table))
        page.addWidget(label(result.source, "muted", wrap=True))
        page.addStretch(1)
        self.setWidget(panel(page))
