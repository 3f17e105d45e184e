"""A preview of files, and the patient, protocol and side to store them under."""

from collections.abc import Sequence

from core.patient import Patient
from core.protocol import Protocol
from core.trace import Side
from widgets.controls import Caution, choice
from widgets.dialogs import FormDialog
from widgets.scope.scope import Scope


class ImportDialog(FormDialog):
    def __init__(self, names: str, patient: Patient, protocols: Sequence[Protocol], suggested: str) -> None:
        super().__init__("Import", "Import", f"{names}\nInto the record of {patient.name}, ID {patient.identifier}")
        self.protocol = choice([(p.title, p.name) for p in protocols], "Protocol", suggested)
        self.side = choice([("As in the file", ""), *((side.capitalize(), side) for side in Side)], "Side")
        self.add("Protocol", self.protocol)
        self.add("Side", self.side)
        self.preview, self.cautions = Scope(), Caution()
        self.preview.shows_cursors = False
        self.preview.setEnabled(False)
        self.body.addWidget(self.preview, 1)
        self.body.addWidget(self.cautions)
        self.resize(760, 560)
