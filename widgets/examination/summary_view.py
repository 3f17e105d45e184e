"""The report's first page as it stands. Each value leads to its trace."""

from functools import partial

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QScrollArea, QWidget

from core.summary import notes
from core.summary.examined import Examined
from core.summary.tables import SummaryTable, summary_tables
from widgets.common.controls import SPACE, Notice, column, label, panel, row
from widgets.common.table_view import TableView
from widgets.results.findings_panel import FindingsPanel

_NOTHING_YET = "Nothing has been recorded yet. Choose a test on the left, add one, or drop a machine's export here."


class SummaryView(QScrollArea):
    value_chosen = Signal(object)  # Its Origin.

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self.setAccessibleName("Summary")
        self.texts, self.cautions = FindingsPanel(of_examination=True), Notice()
        self._background, self._small_print = label(wrap=True), label(role="muted", wrap=True)
        self.tables: list[TableView] = []
        self._shown: list[SummaryTable] = []
        self._tables = column()
        top = row(self._background, *buttons)
        top.setStretch(0, 1)
        self.setWidget(
            panel(column(top, self.texts, self._tables, self.cautions, self._small_print, None, margin=2 * SPACE))
        )
        self.setFocusProxy(self.texts.interpretation)

    def _chosen(self, place: int, index: QModelIndex) -> None:
        origins, line = self._shown[place].origins, index.row()
        in_row = (origin for (row_number, _), origin in origins.items() if row_number == line)
        if origin := origins.get((line, index.column())) or next(in_row, None):
            self.value_chosen.emit(origin)

    def _show_tables(self, shown: list[SummaryTable]) -> None:
        if [each.table.title for each in shown] != [each.table.title for each in self._shown]:
            while (item := self._tables.takeAt(0)) and (old := item.widget()):
                old.hide()
                old.deleteLater()
            self.tables = [TableView(whole=True) for _ in shown]
            for place, (view, each) in enumerate(zip(self.tables, shown, strict=True)):
                for signal in (view.clicked, view.activated):
                    signal.connect(partial(self._chosen, place))
                self._tables.addWidget(label(each.table.title, "heading"))
                self._tables.addWidget(view)
        self._shown = shown
        for view, each in zip(self.tables, shown, strict=True):
            view.show_table(each.table)

    def show_examined(self, examined: Examined) -> None:
        self._background.setText("\n".join(f"{name}: {text}" for name, text in notes.background(examined)))
        self.texts.show_examined(examined)
        self._show_tables(summary_tables(examined))
        self.cautions.say(*notes.cautions(examined))
        lines = (
            []
            if examined.locked or examined.impression == examined.examination.impression.strip()
            else [examined.impression]
        )
        lines += [*examined.comments, *dict.fromkeys(each.table.note for each in self._shown), notes.NO_LIMIT]
        lines += [f"{name}. {text}" for name, text in notes.small_print(examined)] + notes.sources_of_limits(examined)
        self._small_print.setText("\n".join(filter(None, lines)) if examined.tests else _NOTHING_YET)
