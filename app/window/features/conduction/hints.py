"""In the summary: a button for each test that would settle a hint of anomalous innervation."""

from functools import partial

from PySide6.QtWidgets import QWidget

from app.services.protocols import protocol_named
from app.window.shell.workstation import Workstation
from core.conduction.anomalies import Hint, hints
from core.summary.examined import Examined
from widgets.common.controls import button, column, label, panel, row


class HintPanel(QWidget):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, self._lines = workstation, column()
        self._shown: list[Hint] = []
        self.setLayout(self._lines)
        self.hide()

    def _add(self, hint: Hint) -> None:
        from app.window.features.conduction.additions import add_test

        workstation = self._workstation
        workstation.attempt(
            lambda: add_test(workstation, protocol_named(workstation.clinic, hint.settled_by), hint.side)
        )

    def show_examined(self, examined: Examined) -> None:
        waiting = [] if examined.locked else [hint for hint in hints(examined) if hint.confirmed is None]
        if waiting == self._shown:
            return
        self._shown = waiting
        while (item := self._lines.takeAt(0)) and (old := item.widget()):
            old.hide()
            old.deleteLater()
        for hint in waiting:
            line = row(label(hint.text, wrap=True), button("Add the test that settles it", partial(self._add, hint)))
            line.setStretch(0, 1)
            self._lines.addWidget(panel(line))
        self.setVisible(bool(waiting))
