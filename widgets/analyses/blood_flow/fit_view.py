"""A trial's washout, log plot and residuals, with two cursors that set the fit window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QWidget

from core.analyses.blood_flow import plots
from core.analyses.blood_flow.clearance import ARTERIAL_DELAY_MIN, FitWindow
from core.analyses.blood_flow.conditions import trial_prompts
from core.analyses.blood_flow.results import fit_table
from core.analyses.blood_flow.trials import Trial
from core.results import Plot
from widgets.common.controls import Notice, button, choice, column, label, row, tooltip
from widgets.common.table_view import TableView
from widgets.common.theme import current_theme
from widgets.results.plot_view import PlotView

_ENDS = "from_min", "to_min"
_TABLE_HEIGHT = 126  # Four electrodes.


def _spin_box(name: str, unit: str, hint: str, decimals: int) -> QDoubleSpinBox:
    made = QDoubleSpinBox(suffix=f" {unit}", decimals=decimals)
    made.setKeyboardTracking(False)
    made.setAccessibleName(name)
    made.setToolTip(tooltip(hint))
    made.setMinimumWidth(96)
    return made


def _without_legend(plot: Plot) -> Plot:
    return replace(plot, series=tuple(replace(series, label="") for series in plot.series))


def _span_min(trial: Trial) -> tuple[float, float]:
    """The ends that were set, or else those of the readings that were fitted."""
    fitted = [fit.times_min for fit in trial.clearances if len(fit.times_min)]
    first = min((times[0] for times in fitted), default=ARTERIAL_DELAY_MIN)
    last = max((times[-1] for times in fitted), default=trial.times_min[-1])
    from_min, to_min = trial.window.from_min, trial.window.to_min
    return float(first if from_min is None else from_min), float(last if to_min is None else to_min)


class FitView(QWidget):
    window_chosen = Signal(int, object)  # The trial's place, and its FitWindow.
    details_asked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._trials: Sequence[Trial] = ()
        self.chooser = choice([], "Trial")
        self.chooser.setMinimumWidth(210)
        self.chooser.setToolTip("The trial to look at")
        self.ends = (
            _spin_box("Fit from", "min", "The first cursor; the arteries take about a minute to clear", 2),
            _spin_box("Fit to", "min", "The second cursor", 2),
        )
        self.floor = _spin_box(
            "Stop below", "%", "An electrode's fit ends where it falls below this share of its peak", 0
        )
        self.floor.setRange(0, 90)
        self._usual = button("Usual window", lambda: self._choose(FitWindow()), hint="From 1 min to 10 % of the peak")
        hint = "Condition, temperatures, sites and zero levels, or leave the trial out"
        self._details = button("Details…", lambda: self.details_asked.emit(self.chooser.currentIndex()), hint=hint)
        self.washout, self.log, self.residuals = PlotView(), PlotView(), PlotView()
        self.table, self._note, self.prompts = TableView(), label(role="muted", wrap=True), Notice()
        self.table.setFixedHeight(_TABLE_HEIGHT)
        self.cursors = [self._cursor(end) for end in range(2)]
        fields = [part for field in (*self.ends, self.floor) for part in (label(field.accessibleName()), field)]
        graphs = row(self.log, self.residuals, self.washout)
        for place, share in enumerate((8, 5, 5)):
            graphs.setStretch(place, share)
        layout = column(
            row(self.chooser, self._details, None, *fields, self._usual), graphs, self.table, self._note, self.prompts
        )
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.setFocusProxy(self.chooser)
        self.chooser.currentIndexChanged.connect(self._show_chosen)
        for end, field in enumerate(self.ends):
            field.valueChanged.connect(lambda minutes, end=end: self._choose(self._with_end(end, minutes)))
        self.floor.valueChanged.connect(lambda percent: self._choose(replace(self.trial.window, floor_percent=percent)))

    def _cursor(self, end: int) -> Any:
        line = pg.InfiniteLine(movable=True, label=("From", "To")[end], labelOpts={"position": (0.06, 0.94)[end]})
        line.addMarker("<|>", 0.5, 12)
        line.setZValue(10)
        line.setCursor(Qt.CursorShape.SizeHorCursor)
        line.sigDragged.connect(lambda: self._show_fit(replace(self.trial, window=self._with_end(end, line.value()))))
        line.sigPositionChangeFinished.connect(lambda: self._choose(self._with_end(end, line.value())))
        self.log.canvas.addItem(line, ignoreBounds=True)
        return line

    @property
    def trial(self) -> Trial:
        return self._trials[self.chooser.currentIndex()]

    def show_trials(self, trials: Sequence[Trial], *, editable: bool = True) -> None:
        """There must be at least one."""
        self._trials, place = trials, self.chooser.currentIndex()
        with QSignalBlocker(self.chooser):
            self.chooser.clear()
            for trial in trials:
                poor = not all(fit.acceptable for fit in trial.clearances)
                self.chooser.addItem(trial.name + (" (left out)" if trial.left_out else " (repeat)" if poor else ""))
            self.chooser.setCurrentIndex(min(max(place, 0), len(trials) - 1))
        for control in (*self.ends, self.floor, self._usual, self._details):
            control.setEnabled(editable)
        for cursor in self.cursors:
            cursor.setMovable(editable)
        self._show_chosen()

    def _with_end(self, end: int, minutes: float) -> FitWindow:
        """At the nearest reading that keeps the cursors in order."""
        times, other = self.trial.times_min, _span_min(self.trial)[1 - end]
        allowed = times[times > other] if end else times[times < other]
        if not len(allowed):
            return self.trial.window
        nearest: Any = float(allowed[np.argmin(np.abs(allowed - minutes))])
        return replace(self.trial.window, **{_ENDS[end]: nearest})

    def _choose(self, window: FitWindow) -> None:
        if window == self.trial.window:
            self._show_chosen()
        else:
            self.window_chosen.emit(self.chooser.currentIndex(), window)

    def _show_chosen(self) -> None:
        trial, theme = self.trial, current_theme()
        times = trial.times_min
        self.washout.show_plot(_without_legend(plots.washout_plot("Washout", plots.electrode_groups(trial))))
        for cursor, field, minutes in zip(self.cursors, self.ends, _span_min(trial), strict=True):
            cursor.setPen(theme.accent)
            cursor.setHoverPen(theme.text)
            cursor.label.setColor(theme.accent)
            cursor.setBounds((float(times[0]), float(times[-1])))
            cursor.setValue(minutes)
            with QSignalBlocker(field):
                field.setRange(float(times[0]), float(times[-1]))
                field.setSingleStep(float(np.median(np.diff(times))) if len(times) > 1 else 1)
        self._show_fit(trial)
        self.prompts.say(*trial_prompts(trial))  # Not while dragging, since they resize the plots.

    def _show_fit(self, trial: Trial) -> None:
        groups, table = plots.electrode_groups(trial), fit_table(trial)
        self.log.show_plot(plots.log_plot("Log plot: drag the cursors to set the fit window", groups))
        self.residuals.show_plot(_without_legend(plots.residual_plot("Residuals", groups)))
        self.table.show_table(table)
        self._note.setText(table.note)
        for field, value in zip((*self.ends, self.floor), (*_span_min(trial), trial.window.floor_percent), strict=True):
            with QSignalBlocker(field):
                field.setValue(value)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and getattr(self, "_trials", None):
            self._show_chosen()
        super().changeEvent(event)
