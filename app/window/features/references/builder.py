"""Building a reference set from the laboratory's normal studies, or from a table of normal subjects."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer

from app.services.building_limits import (
    build_and_check,
    build_set,
    from_table,
    stored_studies,
    value_labels,
    value_meant,
)
from app.services.protocols import all_protocols
from app.window.features.references.editor import edit_set
from app.window.shell.workstation import Workstation
from core.analysis import Progress, parse_options
from core.errors import DawsonError
from core.patient import Patient
from core.protocol import Protocol
from core.reference.building import Normals, Recipe
from core.reference.checking import diagnosis_of
from core.reference.sets import ReferenceSet
from core.results import Result, date_text
from core.study import Study
from storage.tables.normals_table import read_normals
from widgets.common.dialogs import ask_files
from widgets.references.builder import BuilderDialog


def _described(patient: Patient, study: Study) -> str:
    name = patient.name if patient.family_name or patient.given_name else patient.identifier
    return "  ·  ".join(filter(None, (name, diagnosis_of(patient, study)[:40], date_text(study.recorded_at))))


class ReferenceBuilder(BuilderDialog):
    def __init__(self, workstation: Workstation, saved: Callable[[], object]) -> None:
        protocols = [found for found in all_protocols(workstation.clinic) if value_labels(found)]
        super().__init__(protocols, workstation.study.protocol.name if workstation.study else "baep")
        self._workstation, self._saved, self._protocols = workstation, saved, protocols
        self._owned: list[tuple[Patient, Study]] = []
        self._columns: list[Normals] = []
        self._file = Path()
        self.table_asked.connect(self._choose_table)
        self.calculate_asked.connect(lambda: self._attempt(lambda: self._calculate(lambda *_: None)))
        self.print_asked.connect(lambda: self._attempt(lambda: self._calculate(self._print)))
        self.test.activated.connect(self.load_studies)
        self.work, self.closes_itself = lambda: self._calculate(self._edit), False

    @property
    def _protocol(self) -> Protocol:
        return self._protocols[self.test.currentIndex()]

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except DawsonError as error:
            self.show_error(error)

    def load_studies(self) -> None:
        clinic, protocol = self._workstation.clinic, self._protocol

        def load(_: Progress) -> list[tuple[Patient, Study]]:
            return stored_studies(clinic, protocol)

        def show(owned: list[tuple[Patient, Study]]) -> None:
            self._owned = owned
            self.show_studies([_described(patient, study) for patient, study in owned])

        self._show_columns()
        self._workstation.run_task("Opening the studies", load, show, self.show_error)

    def _choose_table(self) -> None:
        def show(columns: list[Normals]) -> None:
            self._columns = columns
            self._show_columns()
            self.show_error(None)

        for path in ask_files(self, "Normal subjects", "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)")[:1]:
            self._file = path
            self._workstation.run_task("Reading the table", lambda _: read_normals(self._file), show, self.show_error)

    def _show_columns(self) -> None:
        meant = [value_meant(self._protocol, found.label) for found in self._columns]
        self.show_columns(self._columns, meant, value_labels(self._protocol))

    def _building(self, recipe: Recipe) -> Callable[[Progress], tuple[ReferenceSet, Result]]:
        protocol, columns, file_name = self._protocol, self._columns, self._file.name
        if self.origin.currentIndex() == 1:
            if not columns:
                raise DawsonError("Choose a table first.")
            names = self.meanings()
            return lambda _: build_set(from_table(protocol, columns, names, file_name), recipe)
        if not (ticked := set(self.studies.ticked())):
            raise DawsonError("Tick the studies of healthy people.")
        normals = [owned for n, owned in enumerate(self._owned) if n in ticked]
        others = [owned for n, owned in enumerate(self._owned) if n not in ticked]
        return lambda progress: build_and_check(protocol, normals, others, recipe, progress)

    def _calculate(self, then: Callable[[ReferenceSet, Result], object]) -> None:
        build = self._building(parse_options(Recipe, self.recipe.texts(), lambda *_: None))

        def show(outcome: tuple[ReferenceSet, Result]) -> None:
            self.show_error(None)
            self.preview.show_result(outcome[1])
            then(*outcome)

        self._workstation.run_task("Calculating", build, show, self.show_error)

    def _print(self, built: ReferenceSet, result: Result) -> None:
        from app.window.features.report import show_results

        show_results(self._workstation, built.title, [result], simulated=built.simulated)

    def _edit(self, built: ReferenceSet, result: Result) -> None:
        def saved() -> None:
            self._saved()
            QTimer.singleShot(0, self, self.close)

        editor = edit_set(self._workstation, built, "", saved)
        editor.error.say(*result.cautions[:3])
