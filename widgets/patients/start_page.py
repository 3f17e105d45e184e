"""What to do next, while no examination is open."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from core.patient import Patient
from widgets.common.controls import SPACE, button, column, label, row

_WITHOUT_PATIENT = ("new-patient", "import", "demo")
_WITH_PATIENT = ("new-examination", "import", "edit-patient")


class StartPage(QWidget):
    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        self._title, self._text = label(role="title", wrap=True), label(role="muted", wrap=True)
        names = dict.fromkeys(("new-patient", "new-examination", "import", "edit-patient", "demo"))
        self.buttons = {
            name: button(actions[name].iconText(), actions[name].trigger, primary=name.startswith("new"))
            for name in names
            if name in actions
        }
        self._actions = actions
        for text in (self._title, self._text):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = column(
            None, self._title, self._text, row(None, *self.buttons.values(), None), None, None, margin=8 * SPACE
        )
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)

    def show_patient(self, patient: Patient | None) -> None:
        for name, made in self.buttons.items():
            made.setVisible(
                name in (_WITH_PATIENT if patient else _WITHOUT_PATIENT) and self._actions[name].isEnabled()
            )
        self._title.setText(patient.name if patient else "Welcome to Dawson")
        if patient is None:
            self._text.setText(
                "Choose a patient on the left, register a new one, or drop a machine's export on this window."
            )
            return
        facts = (
            ("Referrer", patient.referrer),
            ("Clinical question", patient.clinical_question),
            ("Notes", patient.notes),
        )
        lines = [f"{name}: {text[:400]}" for name, text in facts if text]
        self._text.setText(
            "\n".join([*lines, "", "Open an examination on the left, begin a new one, or drop a file here."]).strip()
        )
