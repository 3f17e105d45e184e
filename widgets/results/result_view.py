"""A `Result` on the screen."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QScrollArea, QSizePolicy

from core.display.results import has_details, own_cautions
from core.results import Plot, Result, Table
from widgets.common.controls import SPACE, Notice, column, label, panel, row, tick_box
from widgets.common.table_view import TableView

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
        self._waiting: list[tuple[QBoxLayout, Plot]] = []
        self.details = QCheckBox()
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._add_plot)
        self.setWidgetResizable(True)
        if result:
            self.show_result(result)

    def show_result(self, result: Result) -> None:
        self.result, brief = result, result.brief
        self.setAccessibleName(result.title)
        page = column(margin=SPACE)
        if result.headline:
            page.addWidget(label(result.headline, "title", wrap=True))
        if brief and brief.agreement:
            page.addWidget(label(brief.agreement, wrap=True))
        page.addWidget(cautions := Notice())
        cautions.say(*own_cautions(result))
        self._waiting = []
        if brief:
            self._lay_out(page, brief.plots, brief.tables)
            page.addWidget(label(f"How far to trust it. {brief.trust}" if brief.trust else "", wrap=True))
        self.details = tick_box("Show the details", self.details.isChecked())
        self.details.clicked.connect(self._show_again, Qt.ConnectionType.QueuedConnection)
        if has_details(result):
            page.addWidget(self.details)
        if brief is None or self.details.isChecked():
            self._lay_out(page, result.plots, (result.value_table(), *result.tables))
            page.addWidget(label(result.source, "muted", wrap=True))
        page.addStretch(1)
        self.setWidget(panel(page))
        self._timer.start()

    def _show_again(self) -> None:
        if self.result:
            self.show_result(self.result)
            self.details.setFocus()

    def _lay_out(self, page: QBoxLayout, plots: Sequence[Plot], tables: Sequence[Table]) -> None:
        for first in range(0, len(plots), 2):
            page.addLayout(pair := row())
            for plot in plots[first : first + 2]:
                pair.addWidget(holder := panel(place := column()), 1)
                holder.setFixedHeight(_PLOT_HEIGHT)
                holder.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                self._waiting.append((place, plot))
        for table in tables:
            if table.rows:
                page.addLayout(_table(table))

    def _add_plot(self) -> None:
        """One at a time, so that a result with many does not hold up the window."""
        if not self._waiting:
            self._timer.stop()
            return
        from widgets.results.plot_view import PlotView

        place, plot = self._waiting.pop(0)
        place.addWidget(PlotView(plot))
