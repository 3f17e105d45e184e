"""A preview of a patient list, and registering its new patients."""

from functools import partial
from pathlib import Path

from app.services import patient_lists
from app.services.patient_lists import Row
from app.window.shell.workstation import Workstation
from core.analysis import Progress
from core.errors import DawsonError
from core.results import date_text
from storage.tables.patient_list import read_patient_list
from widgets.common.controls import Notice, choice, label, row
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

_MOST_SHOWN = 2000
_ENCODINGS = (
    ("As in the file", None),
    *(("Western European", "cp1252"), ("Central European", "cp1250"), ("Cyrillic", "cp1251"), ("Greek", "cp1253")),
    *(("Turkish", "cp1254"), ("Hebrew", "cp1255"), ("Arabic", "cp1256"), ("Baltic", "cp1257")),
    *(("Japanese", "cp932"), ("Chinese, simplified", "gb18030"), ("Chinese, traditional", "cp950")),
    *(("Korean", "cp949"), ("Mac Roman", "mac_roman"), ("DOS Western", "cp850")),
)


def _cells(listed: Row) -> list[str]:
    patient, outcome = listed.patient, listed.doubt
    if listed.holder is None:
        outcome = "; ".join(filter(None, ("new", outcome)))
    return [
        patient.name,
        patient.identifier,
        date_text(patient.birth_date) if patient.birth_date else "",
        (patient.sex or "").capitalize(),
        f"{patient.height_cm:g} cm" if patient.height_cm else "",
        f"{patient.weight_kg:g} kg" if patient.weight_kg else "",
        outcome[:1].upper() + outcome[1:] or "Has a record already",
    ]


class PatientListDialog(TaskDialog):
    def __init__(self, workstation: Workstation, path: Path) -> None:
        super().__init__("Import a patient list", "Register", f"{path.name}. Records that exist are not changed.")
        self._workstation, self._path, self._rows = workstation, path, list[Row]()
        self.dates = choice([("As in the file", None), ("Day first", True), ("Month first", False)], "Dates")
        self.encoding = choice(_ENCODINGS, "Letters")
        self.dates.setToolTip("How to read a date such as 3/4/1980")
        self.encoding.setToolTip("The code page of a file that is not in Unicode; change it if names look wrong")
        self.listing = Listing("Patients", ("Name", "ID", "Born", "Sex", "Height", "Weight", "Outcome"))
        self.cautions = Notice()
        for box in (self.dates, self.encoding):
            box.setMinimumContentsLength(16)
            box.currentIndexChanged.connect(self.read)
        self.body.addLayout(row(label("Dates"), self.dates, label("Letters"), self.encoding, None))
        self.body.addWidget(self.listing, 1)
        self.body.addWidget(self.cautions)
        self.work = lambda: self.commit(
            "Registering", partial(patient_lists.register, workstation.clinic, self._rows), self._registered
        )
        self.resize(980, 560)

    def read(self) -> None:
        day_first, encoding = self.dates.currentData(), self.encoding.currentData()

        def work(progress: Progress) -> tuple[list[Row], tuple[str, ...]]:
            listed = read_patient_list(self._path, day_first=day_first, encoding=encoding)
            return patient_lists.compare(self._workstation.clinic, listed, progress), listed.warnings

        def failed(error: DawsonError) -> None:
            self.show_error(error)

        self._show([], ())
        self._workstation.run_task("Reading", work, lambda outcome: self._show(*outcome), failed)

    def _show(self, rows: list[Row], warnings: tuple[str, ...]) -> None:
        self._rows, new = rows, sum(listed.holder is None for listed in rows)
        doubtful_first = sorted(rows, key=lambda listed: not listed.doubt)
        self.listing.show_rows([_cells(listed) for listed in doubtful_first[:_MOST_SHOWN]])
        cut = f"The first {_MOST_SHOWN:,} of {len(rows):,} are shown." if len(rows) > _MOST_SHOWN else ""
        self.cautions.say(*warnings, cut)
        self.show_error(None)
        self.accept_button.setText(f"Register {new:,}" if new else "Register")
        self.accept_button.setEnabled(bool(new))

    def _registered(self, summary: str) -> None:
        self._workstation.records_changed.emit()
        self._workstation.told.emit(summary)
        self.finish()
