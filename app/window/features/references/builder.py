"""Building a reference set from the laboratory's normal studies, or from a table of normal subjects."""

import re
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QScrollArea, QTabWidget

from app.services.building_limits import (
    build_and_check,
    build_set,
    from_table,
    stored_studies,
    value_labels,
    value_meant,
)
from app.services.protocols import all_protocols
from app.window.features.references.editor import ReferenceEditor
from app.window.shell.workstation import Workstation
from core.analysis import Progress, parameters_of, parse_options
from core.errors import DawsonError
from core.patient import Patient, fold
from core.protocol import Protocol
from core.reference.building import Normals, Recipe
from core.reference.checking import diagnosis_of
from core.reference.sets import ReferenceSet
from core.results import Result, date_text
from core.study import Study
from storage.tables.normals_table import read_normals
from widgets.common.controls import button, choice, column, label, panel, row
from widgets.common.dialogs import FormDialog, ask_files
from widgets.common.parameter_form import ParameterForm
from widgets.common.tick_list import TickList
from widgets.results.result_view import ResultView

_START = "Choose the normal subjects on the left, then press Calculate."


def _described(patient: Patient, study: Study) -> str:
    name = patient.name if patient.family_name or patient.given_name else patient.identifier
    return "  ·  ".join(filter(None, (name, diagnosis_of(patient, study)[:40], date_text(study.recorded_at))))


class ReferenceBuilder(FormDialog):
    def __init__(self, workstation: Workstation, saved: Callable[[], object]) -> None:
        super().__init__("Build reference values", "Continue")
        self._workstation, self._saved = workstation, saved
        self._protocols = [found for found in all_protocols(workstation.clinic) if value_labels(found)]
        self._owned: list[tuple[Patient, Study]] = []
        self._columns: list[Normals] = []
        self._meanings: list[QComboBox] = []
        self._file = Path()
        in_hand = workstation.study.protocol.name if workstation.study else "baep"
        self.test = choice([(found.title, found.name) for found in self._protocols], "Test", in_hand)
        self.studies: TickList[int] = TickList("Normal studies")
        self._filter = QLineEdit(placeholderText="Name or diagnosis")
        self._filter.setAccessibleName("Find")
        self._mapping = QScrollArea(widgetResizable=True)
        self.origin = QTabWidget()
        ticking = row(self._filter, button("Tick matches", self._tick_matches, hint="Tick just the studies that match"))
        self.origin.addTab(panel(column(ticking, self.studies, margin=4)), "Stored studies")
        self.origin.addTab(
            panel(column(button("Choose a table…", self._choose_table), self._mapping, margin=4)), "Table"
        )
        self.recipe, self.preview = ParameterForm(parameters_of(Recipe)), ResultView(Result(title="", source=_START))
        subjects = panel(column(label("Test", "heading"), self.test, self.origin))
        subjects.setFixedWidth(350)
        calculate = button("Calculate", lambda: self._attempt(lambda: self._calculate(lambda *_: None)))
        method = panel(column(label("Method", "heading"), self.recipe, calculate, None))
        method.setFixedWidth(290)
        self.body.addLayout(row(subjects, method, self.preview))
        self.buttons.insertWidget(0, button("Print…", lambda: self._attempt(lambda: self._calculate(self._print))))
        self.test.activated.connect(self.load_studies)
        self.work, self.closes_itself = lambda: self._calculate(self._edit), False
        self.resize(1320, 670)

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
            self._tick_matches(nothing=True)

        self._show_columns()
        self._workstation.run_task("Opening the studies", load, show, self.show_error)

    def _tick_matches(self, *, nothing: bool = False) -> None:
        """From the start of a word, so that "normal" does not take "abnormal"."""
        texts = [_described(patient, study) for patient, study in self._owned]
        typed = re.compile(rf"(?<!\w){re.escape(fold(self._filter.text()))}")
        matches = {n for n, text in enumerate(texts) if not nothing and typed.search(fold(text))}
        self.studies.offer([(text, n) for n, text in enumerate(texts)], matches)

    def _choose_table(self) -> None:
        def show(columns: list[Normals]) -> None:
            self._columns = columns
            self._show_columns()
            self.show_error(None)

        for path in ask_files(self, "Normal subjects", "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)")[:1]:
            self._file = path
            self._workstation.run_task("Reading the table", lambda _: read_normals(self._file), show, self.show_error)

    def _show_columns(self) -> None:
        offered = [("Leave out", ""), *((text, name) for name, text in value_labels(self._protocol).items())]
        self._meanings = [choice(offered, c.label, value_meant(self._protocol, c.label)) for c in self._columns]
        form = QFormLayout()
        for found, meaning in zip(self._columns, self._meanings, strict=True):
            form.addRow(label(f"{found.label[:20]} ({len(found.normals)})"), meaning)
        self._mapping.setWidget(panel(column(form, None, margin=4)))

    def _building(self, recipe: Recipe) -> Callable[[Progress], tuple[ReferenceSet, Result]]:
        protocol, columns, file_name = self._protocol, self._columns, self._file.name
        if self.origin.currentIndex() == 1:
            if not columns:
                raise DawsonError("Choose a table first.")
            names = [meaning.currentData() for meaning in self._meanings]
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

        editor = self._workstation.show_dialog(ReferenceEditor(self._workstation, built, "", saved))
        editor.error.say(*result.cautions[:3])
