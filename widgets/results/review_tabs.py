"""The results, the findings and the technical notes beneath the scope."""

from collections.abc import Sequence

from PySide6.QtWidgets import QPlainTextEdit, QSizePolicy, QTabWidget, QWidget

from core.planning.sites import sites_in
from core.protocol import Protocol
from core.results import Cell, Table
from core.review import Review
from widgets.common.controls import caption, label
from widgets.common.table_view import TableView

_ADVICE = Cell("This test lists no values. Measure with the cursors, or choose Analyse.", "muted")
_NOT_RECORDED = Table("", ("",), ((Cell("Nothing has been recorded yet.", "muted"),),))
_NO_VALUES = Table("", ("Measure",), ((_ADVICE,),))


class ReviewTabs(QTabWidget):
    def __init__(self, findings: QWidget, sites: QWidget) -> None:
        super().__init__()
        self.results, self.notes = TableView(), QPlainTextEdit(readOnly=True)
        self.notes.setAccessibleName("Technical notes and sources of limits")
        self.series: list[TableView] = []
        self._wants_levels = False
        self._legend = label(role="muted")
        self._legend.setContentsMargins(0, 0, 8, 4)
        self._legend.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Preferred)
        self.addTab(sites, "Sites")
        self.addTab(self.results, "All values")
        self.addTab(findings, "Comment")
        self.addTab(self.notes, "Notes")
        self.setCornerWidget(self._legend)
        self.setMinimumHeight(120)

    def show_tabs_for(self, protocol: Protocol) -> None:
        """In conduction studies, and wherever a distance is to be typed, the sites are in front."""
        sites = sites_in(protocol)
        is_by_site = protocol.modality in ("motor", "sensory", "repetitive")
        in_front = is_by_site or any(site.step.distance_label for site in sites)
        self.setTabVisible(0, in_front or (len(sites) > 1 and protocol.wizard == "averaging"))
        self.setCurrentIndex(0 if in_front else 1)
        self._wants_levels = protocol.modality == "abr"

    def show_review(self, review: Review, cautions: Sequence[str]) -> None:
        empty = _NO_VALUES if review.measurements.responses else _NOT_RECORDED
        self.results.show_table(review.table if review.table.rows else empty)
        self._legend.setText(review.table.note if len(review.table.note) < 70 else "")
        self.results.setToolTip(review.table.note)
        tables = review.measurements.tables
        while len(self.series) > len(tables):
            self.removeTab(1 + len(self.series))
            self.series.pop().deleteLater()
        while len(self.series) < len(tables):
            self.series.append(TableView())
            self.insertTab(1 + len(self.series), self.series[-1], "")
        for index, (view, table) in enumerate(zip(self.series, tables, strict=True), 2):
            view.show_table(table)
            self.setTabText(index, caption(table.title))
        if self._wants_levels and self.series:  # As soon as a threshold search has a level.
            self._wants_levels = False
            self.setCurrentWidget(self.series[0])
        cautions = list(dict.fromkeys(cautions))
        self.setTabText(self.indexOf(self.notes), f"⚠ Notes ({len(cautions)})" if cautions else "Notes")
        text = "\n".join([*(f"⚠ {caution}" for caution in cautions), *review.sources])
        if text != self.notes.toPlainText():
            self.notes.setPlainText(text)
