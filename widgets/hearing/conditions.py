"""The earphones and the gestation, in one row."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from core.entries.ears import GESTATION_WEEKS, Earphones, HearingConditions
from widgets.common.controls import NumberEdit, choice, label, row


class ConditionsFields(QWidget):
    def __init__(self) -> None:
        super().__init__()
        kinds = [("Earphones?", ""), ("Inserts", Earphones.INSERT), ("Headphones", Earphones.HEADPHONE)]
        self.earphones = choice(kinds, "Earphones")
        self.gestation = NumberEdit("Gestation at birth (weeks)", low=GESTATION_WEEKS[0], high=GESTATION_WEEKS[1])
        self.gestation.setMaximumWidth(52)
        self.setLayout(row(self.earphones, label("Born at", "muted"), self.gestation, label("weeks", "muted")))

    def show_conditions(self, conditions: HearingConditions) -> None:
        with QSignalBlocker(self.earphones):
            self.earphones.setCurrentIndex(self.earphones.findData(conditions.earphones or ""))
        if not self.gestation.isModified():
            self.gestation.set_value(conditions.gestation_weeks)

    def conditions(self) -> HearingConditions:
        self.gestation.setModified(False)
        kind = self.earphones.currentData()
        return HearingConditions(earphones=Earphones(kind) if kind else None, gestation_weeks=self.gestation.value())
