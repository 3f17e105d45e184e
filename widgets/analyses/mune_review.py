"""The extracted units of an incremental count, which the operator can reject, beside what follows from them."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QScrollArea, QWidget

from core.analyses.mune.incremental.muscles import Muscle
from core.analyses.mune.incremental.plots import count_plots, units_plot
from core.analyses.mune.incremental.result import cautions, diagnostics_table, estimates_table, headline
from core.errors import DawsonError
from widgets.common.controls import SPACE, Notice, choice, column, label, panel, row
from widgets.common.table_view import TableView
from widgets.common.tick_list import TickList
from widgets.results.plot_view import PlotView

_LIST_WIDTH = 244
_PLOT_HEIGHT = 270
_PLOTS = 4


class UnitReview(QWidget):
    changed = Signal()  # A unit was rejected or taken back; `muscles` has it.

    def __init__(self) -> None:
        super().__init__()
        self.muscles: list[Muscle] = []
        self._failures: Sequence[str] = ()
        self.muscle, self.units = choice((), "Muscle"), TickList[int]("Units")
        self.units.setToolTip("Space rejects the unit or takes it back")
        self.headline, self.cautions = label(role="title", wrap=True), Notice()
        self.plots = [PlotView() for _ in range(_PLOTS)]
        self.estimates, self.diagnostics = TableView(whole=True), TableView(whole=True)
        self._notes = label(role="muted", wrap=True), label(role="muted", wrap=True)
        pairs = row(), row()
        for place, view in enumerate(self.plots):
            view.setFixedHeight(_PLOT_HEIGHT)
            pairs[place // 2].addWidget(view, 3 if place == 0 else 2)
        tables = self.estimates, self._notes[0], self.diagnostics, self._notes[1]
        scroll = QScrollArea(widgetResizable=True)
        scroll.setAccessibleName("Estimates and diagnostics")
        scroll.setWidget(panel(column(self.headline, self.cautions, pairs[0], *tables, pairs[1], None)))
        side = panel(column(self.muscle, label("Units: area and sweeps", "heading"), self.units))
        side.setFixedWidth(_LIST_WIDTH)
        layout = row(side, scroll)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)
        self.setFocusProxy(self.units)
        self.muscle.activated.connect(self._show)
        self.units.itemChanged.connect(self._ticked, Qt.ConnectionType.QueuedConnection)
        self.units.currentRowChanged.connect(self._mark)

    def show_muscles(self, muscles: Sequence[Muscle], failures: Sequence[str] = ()) -> None:
        self.muscles, self._failures = list(muscles), failures
        self.muscle.clear()
        self.muscle.addItems([muscle.name for muscle in muscles])
        self.muscle.setVisible(len(muscles) > 1)
        self._show()

    def _mark(self, place: int) -> None:
        self.plots[0].show_plot(units_plot(self.muscles[self.muscle.currentIndex()], place + 1))

    def _show(self) -> None:
        muscle = self.muscles[self.muscle.currentIndex()]
        increments = muscle.increments
        self.units.offer(
            (
                (f"{n}:  {increments.cleaner.area_mv_ms(increments.unit(n)):.2f} mV·ms  ×{len(group.levels)}", n)
                for n, group in enumerate(increments.templates, 1)
            ),
            increments.accepted,
        )
        self.headline.setText(headline(muscle))
        self.cautions.say(*self._failures, *cautions(muscle))
        for view, plot in zip(self.plots, count_plots(muscle, details=False), strict=True):
            view.show_plot(plot)
        tables = estimates_table(muscle), diagnostics_table(muscle)
        for shown, note, table in zip((self.estimates, self.diagnostics), self._notes, tables, strict=True):
            shown.show_table(table)
            note.setText(table.note)

    def _ticked(self) -> None:
        index, place, refusal = self.muscle.currentIndex(), self.units.currentRow(), ""
        try:
            rejected = set(range(1, self.units.count() + 1)) - set(self.units.ticked())
            self.muscles[index] = self.muscles[index].rejecting(rejected)
        except DawsonError as error:
            refusal = str(error)
        self._show()
        self.units.setCurrentRow(place)
        if refusal:
            self.cautions.say(refusal)
        else:
            self.changed.emit()
