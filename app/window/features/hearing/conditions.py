"""The earphones and an infant's gestation, for any test with sounds."""

from dataclasses import replace

from app.window.shell.workstation import Workstation
from core.entries.ears import HearingConditions
from widgets.common.dialogs import FormDialog
from widgets.hearing.conditions import ConditionsFields


def store_conditions(workstation: Workstation, conditions: HearingConditions) -> None:
    study = replace(workstation.open_study, hearing=conditions)
    if study.id:
        workstation.edit(study, "Enter the earphones or the gestation")
    else:
        workstation.hold(study)


class ConditionsDialog(FormDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Earphones and gestation", "Save", "Limits and corrections go by an infant's corrected age.")
        fields = ConditionsFields()
        fields.show_conditions(workstation.open_study.hearing)
        self.body.addWidget(fields)
        self.work = lambda: store_conditions(workstation, fields.conditions())
