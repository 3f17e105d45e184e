"""The electrode test: plateaus at constant hydrogen and several temperatures."""

from contextlib import suppress

from app.services.blood_flow import reanalysed
from app.window.features.recording.wizard import Wizard, WizardStep
from core.analyses.blood_flow.temperature import electrode_tests, temperature_result, with_electrode_test
from core.errors import DawsonError
from core.study import Study
from widgets.analyses.blood_flow.electrode_test import ElectrodeTestGrid
from widgets.common.controls import column, label, row
from widgets.results.plot_view import PlotView

_WAITING = "The regression appears once there are readings at three temperatures."


class ElectrodeTestStep(WizardStep):
    instruction = (
        "Optional. With the electrodes in a bath at constant hydrogen, enter the plateau at several temperatures."
    )

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        stored = next(iter(electrode_tests(wizard.study)), None)
        self.grid = ElectrodeTestGrid([channel.name for channel in wizard.protocol.channels], stored)
        self.line, self._plot = label(role="heading", wrap=True), PlotView()
        layout = row(self.grid, column(self.line, self._plot, None))
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)
        self._plot.setMinimumHeight(340)
        self.setLayout(layout)
        self.setFocusProxy(self.grid)
        self.grid.itemChanged.connect(self.enter)

    def enter(self) -> None:
        try:
            result = temperature_result([test]) if (test := self.grid.test(simulated=False)) else None
        except DawsonError as error:
            result, text = None, str(error)
        else:
            text = result.headline if result else _WAITING
        self.line.setText(text)
        self._plot.setVisible(result is not None)
        if result:
            self._plot.show_plot(result.plots[0])

    def commit(self, study: Study) -> Study:
        test = self.grid.test(simulated=study.simulated or (not study.datasets and self.wizard.session.simulated))
        return reanalysed(with_electrode_test(study, test))

    def settle(self, *, wanted: bool) -> None:
        """Typed readings are kept on going back or closing too, if they make a test."""
        if not wanted and self.grid.test(simulated=False):
            with suppress(DawsonError):
                self.wizard.store(self.commit(self.wizard.study), "Enter the electrode test")
