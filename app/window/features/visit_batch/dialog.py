"""A preview of a table of visits, and importing them."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QLineEdit

from app.services import visit_batch
from app.services.protocols import all_protocols
from app.services.visit_batch import BatchChoices, Planned
from app.window.shell.workstation import Workstation
from core.analysis import Progress
from core.results import counted, date_text
from storage.formats.reading import ReadOptions
from storage.tables.visit_list import read_visits
from widgets.common.controls import NumberEdit, choice, label, row
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

_INTRO = (
    "It needs a column for the file and one for the patient's ID, and may give the date, age or birth date, sex, "
    "height, diagnosis, and a side with its acuity. The files are looked for in the table's folder and below."
)
_UNSAID = "As in the files", None


def _cells(each: Planned) -> list[str]:
    visit = each.visit
    return [
        visit.file,
        each.patient.identifier if each.patient else visit.identifier,
        date_text(each.study.recorded_at) if each.study else "",
        "" if visit.age_years is None else f"{visit.age_years:g}",
        visit.diagnosis,
        each.outcome,
    ]


class BatchDialog(TaskDialog):
    """The main button first reads everything, and stores it at the next press."""

    def __init__(self, workstation: Workstation, path: Path) -> None:
        super().__init__(f"Import the visits in {path.name}", "Read the files", _INTRO)
        self._workstation, self._path, self._planned = workstation, path, list[Planned]()
        self._protocols = sorted(all_protocols(workstation.clinic), key=lambda protocol: protocol.title.casefold())
        self.test = choice([(protocol.title, protocol.name) for protocol in self._protocols], "Test")
        self.unit = choice([_UNSAID, ("V", "V"), ("mV", "mV"), ("µV", "uV"), ("nV", "nV")], "Voltages")
        self.times = choice([_UNSAID, ("s", "s"), ("ms", "ms"), ("µs", "us"), ("There are none", "none")], "Times")
        self.dates = choice([_UNSAID, ("Day first", True), ("Month first", False)], "Dates")
        self.rate, self.start = NumberEdit("Rate (Hz)", low=0.001), NumberEdit("First sample (ms)")
        self.prefix = QLineEdit(placeholderText="Such as STUDY-, to keep subjects apart from patients", maxLength=40)
        self.prefix.setAccessibleName("Before each ID")
        for fields in ((self.test, self.prefix), (self.unit, self.times, self.dates, self.rate, self.start)):
            self.body.addLayout(row(*(part for field in fields for part in (label(field.accessibleName()), field))))
        for box in (self.test, self.unit, self.times, self.dates):
            box.setMinimumContentsLength(32 if box is self.test else 13)
            box.currentIndexChanged.connect(lambda: self._show([]))
        for edit in (self.rate, self.start, self.prefix):
            edit.textChanged.connect(lambda: self._show([]))
        self.listing = Listing("Visits", ("File", "ID", "Date", "Age", "Diagnosis", "Outcome"))
        self.body.addWidget(self.listing, 1)
        self.work = self._go_on
        self.resize(1080, 600)

    def _go_on(self) -> None:
        if any(each.is_ready for each in self._planned):
            self.commit("Importing", partial(visit_batch.store, self._workstation.clinic, self._planned), self._stored)
            return
        options = ReadOptions(
            rate_hz=self.rate.value(),
            unit=self.unit.currentData(),
            time_unit=self.times.currentData(),
            start_ms=self.start.value(),
            day_first=self.dates.currentData(),
        )
        protocol, prefix = self._protocols[self.test.currentIndex()], self.prefix.text().strip()
        choices = BatchChoices(table=self._path, protocol=protocol, options=options, prefix=prefix)

        def read(progress: Progress) -> list[Planned]:
            visits = read_visits(choices.table, day_first=options.day_first)
            return visit_batch.plan(self._workstation.clinic, visits, choices, progress)

        self._workstation.run_task("Reading", read, self._show, self.show_error)

    def _show(self, planned: list[Planned]) -> None:
        self._planned, ready = planned, sum(each.is_ready for each in planned)
        self.listing.show_rows([_cells(each) for each in sorted(planned, key=lambda each: not each.problem)])
        self.accept_button.setText(f"Import {counted(ready, 'visit')}" if ready else "Read the files")
        self.show_error(None)

    def _stored(self, summary: str) -> None:
        self._workstation.records_changed.emit()
        self._workstation.told.emit(summary)
        self.finish()
