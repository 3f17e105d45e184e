"""A washout while it is recorded, with the flows of the condition's earlier trials."""

from collections.abc import Mapping

from PySide6.QtCore import Signal

from widgets.analyses.blood_flow.trial_dialog import TemperatureForm
from widgets.common.controls import Notice, button, column, label, row
from widgets.common.table_view import TableView
from widgets.examination.run_panels import RunView
from widgets.results.plot_view import PlotView

_TABLE_HEIGHT = 104  # Three trials.


class TrialView(RunView):
    file_asked = Signal()

    def __init__(self, temperatures_c: Mapping[str, float]) -> None:
        super().__init__()
        self.plot, self.flows, self.prompts = PlotView(), TableView(), Notice()
        self.flows.setFixedHeight(_TABLE_HEIGHT)
        self.file_button = button("From a file…", self.file_asked.emit, hint="Take this condition's trials from tables")
        self.temperatures, self.clock = TemperatureForm(temperatures_c), label(role="title")
        self.clock.setAccessibleName("Time")
        for part in (label("Temperatures (°C)", "heading"), self.temperatures, self.clock, self.notice):
            self.side.addWidget(part)
        self.pause_button.setToolTip("Mark the change of gas, at the moment that you make it")
        shown = column(self.plot, self.flows, self.prompts, row(self.file_button, None))
        shown.setStretch(0, 1)
        self.arrange(shown)
        self.setFocusProxy(self.start_button)
