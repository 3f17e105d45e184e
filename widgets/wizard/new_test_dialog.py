"""Choosing a test, and whom it is for."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit

from core.patient import Patient
from core.processing import band_text
from core.protocol import Protocol
from widgets.controls import SPACE, choice, column, label, panel, row
from widgets.dialogs import FormDialog
from widgets.wizard.protocol_list import ProtocolList

_SUMMARY_WIDTH = 280


def _facts(protocol: Protocol) -> str:
    stimulus, sweep = protocol.stimulus, protocol.sweep
    runs = f"{sweep.replications} × " if sweep.replications > 1 else ""
    facts = (
        ("Stimulus", "" if stimulus.kind == "none" else f"{stimulus.kind}, {stimulus.rate_hz:g} a second"),
        ("Sites", ", ".join(step.site for step in protocol.steps if step.site)),
        ("Channels", ", ".join(channel.name for channel in protocol.channels)),
        ("Band", band_text(sweep.low_cut_hz, sweep.high_cut_hz)),
        ("Sweeps", f"{runs}{sweep.count}" if sweep.count > 1 else ""),
    )
    return "\n".join(f"{name}: {text}" for name, text in facts if text)


class NewTestDialog(FormDialog):
    def __init__(self, protocols: Sequence[Protocol], own: Collection[str], last: str, patient: Patient | None) -> None:
        super().__init__("New test", "Begin")
        people = [(f"{patient.name}  ·  ID {patient.identifier}", "chosen")] if patient else []
        self._whom = choice([*people, ("A simulated patient, for training", "training")], "Patient")
        self.add("Patient", self._whom)
        if patient is None:
            self.form.addRow(label(), label("For a real patient, first choose or register them.", "muted"))
        self.search, self.tests = QLineEdit(placeholderText="Search the tests…"), ProtocolList()
        self.search.setAccessibleName("Search the tests")
        self._title, self._description = label(role="title", wrap=True), label(wrap=True)
        self._facts = label(role="muted", wrap=True)
        summary = panel(column(self._title, self._description, self._facts, None))
        summary.setFixedWidth(_SUMMARY_WIDTH)
        halves = row(column(self.search, self.tests), summary)
        halves.setSpacing(2 * SPACE)
        self.body.addLayout(halves)
        self.tests.currentItemChanged.connect(self._describe)
        self.tests.itemDoubleClicked.connect(self.accept_button.click)
        self.search.textChanged.connect(lambda text: self.tests.show_protocols(protocols, "", own, text))
        self.tests.show_protocols(protocols, last, own)
        self.search.setFocus()
        self.resize(700, 600)

    @property
    def for_training(self) -> bool:
        return bool(self._whom.currentData() == "training")

    def _describe(self) -> None:
        protocol = self.tests.chosen()
        self._title.setText(protocol.title if protocol else "")
        self._description.setText(protocol.description if protocol else "")
        self._facts.setText(_facts(protocol) if protocol else "")
        self.accept_button.setEnabled(protocol is not None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.search.hasFocus() and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.tests.setFocus()
            QApplication.sendEvent(self.tests, event)
        else:
            super().keyPressEvent(event)
