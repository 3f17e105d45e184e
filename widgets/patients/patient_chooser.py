"""Finding another patient from within a dialog."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QLineEdit, QWidget

from core.errors import DawsonError
from core.patient import Patient
from core.results import date_text
from widgets.common.controls import column
from widgets.common.listing import Listing


class PatientChooser(QWidget):
    """Nobody is chosen until a person does it."""

    def __init__(self, find: Callable[[str], Sequence[Patient]]) -> None:
        super().__init__()
        self._find = find
        self._found: Sequence[Patient] = ()
        self.search = QLineEdit(placeholderText="Search by name or ID", clearButtonEnabled=True)
        self.search.setAccessibleName("Find the patient")
        self.listing = Listing("Patients found", ("Name", "ID", "Born", "Sex"))
        self.setLayout(column(self.search, self.listing))
        self.setFocusProxy(self.search)
        self.search.textChanged.connect(self._fill)
        self._fill("")

    def _fill(self, text: str) -> None:
        self._found = self._find(text)
        self.listing.show_rows(
            [
                [
                    p.name + (" (archived)" if p.archived else ""),
                    p.identifier,
                    date_text(p.birth_date) if p.birth_date else "",
                    p.sex or "",
                ]
                for p in self._found
            ]
        )

    def patient(self) -> Patient:
        if (row := self.listing.chosen) is None:
            raise DawsonError("Choose a patient from the list.")
        return self._found[row]
