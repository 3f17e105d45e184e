"""The report's first page as it stands. Each value leads to its trace."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QLayout, QScrollArea, QWidget

from core.results import Plot, Section, Table
from core.summary import notes
from core.summary.examined import Examined
from core.summary.tables import summary_sections
from widgets.common.controls import SPACE, Notice, column, label, panel, row
from widgets.common.table_view import TableView
from widgets.results.findings_panel import FindingsPanel

_PLOT_HEIGHT = 290
_NOTHING_YET = "Nothing has been recorded yet. Choose a test on the left, add one, or drop a machine's export here."


def _plots(plots: Sequence[Plot]) -> QWidget:
    from widgets.results.plot_view import PlotView

    holder = panel(row(*map(PlotView, plots)))
    holder.setFixedHeight(_PLOT_HEIGHT)
    return holder


def _headings(tables: Sequence[Table]) -> list[tuple[str, str]]:
    return [(table.title, notes.own_note(table)) for table in tables]


class SummaryView(QScrollArea):
    value_chosen = Signal(object)  # Its Origin.

    def __init__(self, *buttons: QWidget) -> None:
        super().__init__(widgetResizable=True)
        self.setAccessibleName("Summary")
        self.texts, self.cautions = FindingsPanel(of_examination=True), Notice()
        self._background, self._small_print = label(wrap=True), label(role="muted", wrap=True)
        self.tables: list[TableView] = []
        self._shown: list[Section] = []
        self.panels = column()  # For what features add.
        self._tables = column()
        top = row(self._background, *buttons)
        top.setStretch(0, 1)
        page = column(
            top, self.texts, self._tables, self.panels, self.cautions, self._small_print, None, margin=2 * SPACE
        )
        page.setSizeConstraint(QLayout.SizeConstraint.SetMinimumSize)
        self.setWidget(panel(page))
        self.setFocusProxy(self.texts.interpretation)

    def _chosen(self, view: TableView, index: QModelIndex) -> None:
        line = view.table.rows[index.row()]
        if origin := line[index.column()].origin or next((cell.origin for cell in line if cell.origin), None):
            self.value_chosen.emit(origin)

    def _add(self, widget: QWidget) -> None:
        self._tables.addWidget(widget)
        widget.show()

    def _lay_out(self, sections: list[Section]) -> None:
        while (item := self._tables.takeAt(0)) and (old := item.widget()):
            old.hide()
            old.deleteLater()
        self.tables = []
        for section in sections:
            for table in section.tables:
                self.tables.append(view := TableView(table, whole=True))
                for signal in (view.clicked, view.activated):
                    signal.connect(partial(self._chosen, view))
                self._add(label(table.title, "heading"))
                self._add(view)
                if note := notes.own_note(table):
                    self._add(label(note, "muted", wrap=True))
            if section.plots:
                self._add(_plots(section.plots))

    def _show_tables(self, sections: list[Section]) -> None:
        """Tables that are on show already keep their selection."""
        tables = [table for section in sections for table in section.tables]
        has_plots = any(section.plots for section in (*sections, *self._shown))
        if has_plots or _headings(tables) != _headings([view.table for view in self.tables]):
            self._lay_out(sections)
        self._shown = sections
        for view, table in zip(self.tables, tables, strict=True):
            view.show_table(table)

    def show_examined(self, examined: Examined) -> None:
        self._background.setText("\n".join(f"{name}: {text}" for name, text in notes.background(examined)))
        self.texts.show_examined(examined)
        self._show_tables(summary_sections(examined))
        self.cautions.say(*notes.cautions(examined))
        lines = (
            []
            if examined.locked or examined.impression == examined.examination.impression.strip()
            else [examined.impression]
        )
        lines += [*examined.comments, notes.key_to(self._shown)]
        lines += notes.small_print(examined) + notes.sources_of_limits(examined)
        self._small_print.setText("\n".join(filter(None, lines)) if examined.tests else _NOTHING_YET)
