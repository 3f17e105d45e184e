"""The recruitment curve beside the scope, growing as the sweeps come in."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from app.window.features.recording.recorder import Aid, Recorder
from app.window.shell.workstation import Workstation
from core.acquisition.trials import Trial
from core.results import Plot
from widgets.common.controls import column, label


class CurveAid(Aid):
    def __init__(self, workstation: Workstation, recorder: Recorder) -> None:
        super().__init__(recorder)
        self._workstation, self._views, self._side = workstation, recorder.panel.views, recorder.recording.side
        self.page, self._holder = QWidget(), column(label("The curve appears after a series.", "muted", wrap=True))
        self.plot: Plot | None = None
        self._is_wanted = False
        self.page.setLayout(self._holder)
        self._views.addTab(self.page, "Curve")
        self._views.currentChanged.connect(self._draw)
        workstation.changed.connect(self._follow)

    def noted(self, trial: Trial) -> Trial:
        self._is_wanted = len({trace.level for trace in trial}) > 1
        return trial

    def _follow(self) -> None:
        if self._is_wanted:
            self._is_wanted = False
            self._views.setCurrentWidget(self.page)
        self._draw()

    def _draw(self) -> None:
        review = self._workstation.review
        if review is None or self._views.currentWidget() is not self.page:
            return
        from widgets.results.plot_view import PlotView

        plot = next((plot for plot in review.measurements.plots if (self._side or "") in plot.title), None)
        if plot is not None and plot is not self.plot:
            self.plot = plot
            if (item := self._holder.takeAt(0)) and (old := item.widget()):
                old.hide()
                old.deleteLater()
            view = PlotView(replace(plot, title=""))
            view.setMinimumSize(160, 100)
            self._holder.addWidget(view)
