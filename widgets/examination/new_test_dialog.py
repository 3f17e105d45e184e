"""Choosing a test, and whom it is for."""

from collections.abc import Collection, Sequence

from core.patient import Patient
from core.protocol import Protocol
from widgets.common.controls import choice, label
from widgets.common.dialogs import FormDialog
from widgets.examination.protocol_list import ProtocolBrowser


class NewTestDialog(FormDialog):
    def __init__(self, protocols: Sequence[Protocol], own: Collection[str], last: str, patient: Patient | None) -> None:
        super().__init__("New test", "Begin")
        people = [(f"{patient.name}  ·  ID {patient.identifier}", "chosen")] if patient else []
        self._whom = choice([*people, ("A simulated patient, for training", "training")], "Patient")
        self.add("Patient", self._whom)
        if patient is None:
            self.form.addRow(label(), label("For a real patient, first choose or register them.", "muted"))
        self.browser = ProtocolBrowser()
        self.tests = self.browser.tests
        self.body.addWidget(self.browser, 1)
        self.tests.currentItemChanged.connect(lambda: self.accept_button.setEnabled(self.tests.chosen() is not None))
        self.tests.itemDoubleClicked.connect(self.accept_button.click)
        self.browser.show_protocols(protocols, last, own)
        self.browser.search.setFocus()
        self.resize(700, 600)

    @property
    def for_training(self) -> bool:
        return bool(self._whom.currentData() == "training")
