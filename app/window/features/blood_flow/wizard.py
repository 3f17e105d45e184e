"""The wizard of blood flow by hydrogen clearance."""

from functools import partial

from app.window.features.blood_flow.electrode_test import ElectrodeTestStep
from app.window.features.blood_flow.trial_step import TrialStep
from app.window.features.blood_flow.washouts import WashoutEditor
from app.window.features.recording.wizard import Entry, Wizard, WizardStep
from core.acquisition.source import Setup
from core.analyses.blood_flow.trials import BASELINE, trials_of
from core.errors import DawsonError
from core.protocol.recording import Step
from widgets.common.controls import column


class FitStep(WizardStep):
    instruction = "Check that each log plot is straight between the cursors, and leave out any trial that was repeated."

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        self.editor = WashoutEditor(self.workstation)
        self.editor.hide()
        self.setLayout(column(self.editor))

    def enter(self) -> None:
        if not trials_of(self.wizard.study):
            raise DawsonError("No trial has been recorded yet. Go back to a condition, or close the test.")
        if not self.wizard.is_stored:
            raise DawsonError("The study is not in the database yet. Come back to this step once it has been stored.")
        self.editor.show()
        self.editor.setFocus()


def plan(wizard: Wizard) -> list[Entry]:
    protocol = wizard.protocol
    setups = [Setup(protocol=protocol, step=step, side=None) for step in protocol.steps or (Step(site=BASELINE),)]
    return [
        *(
            Entry(s.step.site.casefold() or "trials", s.step.site.capitalize() or "Trials", partial(TrialStep, setup=s))
            for s in setups
        ),
        Entry("fit-windows", "Fit windows", FitStep, skippable=False),
        Entry("electrode-test", "Electrode test", ElectrodeTestStep, optional=True),
    ]
