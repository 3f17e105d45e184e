"""The laboratory's saved models: looking at them, applying them and exchanging them."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPushButton, QWidget

from app.services import models
from app.services.analysing import run_analysis
from app.window.features.analyses import store_analysis
from app.window.shell.workstation import Workstation
from core.analyses.cohort.applying import applied_result
from core.analyses.cohort.classifier import Classifier
from core.analyses.cohort.models import KIND_TITLES, Model, applied_by, description
from core.errors import DawsonError
from core.results import Result, date_text
from core.study import StoredAnalysis
from storage.files import safe_file_name
from storage.tables.cohort_table import CohortTable
from widgets.common.controls import SPACE, button, column, row
from widgets.common.dialogs import ask_files, ask_save_path, confirm
from widgets.common.listing import Listing
from widgets.results.result_view import ResultView

TABLE_FILES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
_MODEL_FILES = "Dawson models (*.json)"
_NONE_YET = Result(
    title="Saved models",
    headline="No model is saved yet.",
    source="Put cases into groups, then build a template or train a classifier and save it; or import one.",
)


class SavedModels(QWidget):
    changed = Signal()
    table_called = Signal(object, bool)  # The result, and whether its cases are simulated.

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, self._clinic = workstation, workstation.clinic
        self.models: list[Model] = []
        self._drawn: object = self
        self.listing, self.view = Listing("Saved models", ("Name", "Kind", "Applies to", "Made", "Data")), ResultView()
        self.listing.setFixedHeight(15 * SPACE)
        self._to_study = self._button("Apply to the open study", self._apply_to_study, "Adds the result to the study")
        self._to_study.setProperty("primary", True)
        self._to_table = self._button("Apply to a table…", self._apply_to_table, "Calls every row of a table")
        self._export = self._button("Export…", self._export_chosen, "As a JSON file, with its provenance")
        self._remove = self._button("Remove", self._ask_to_remove, "Results already stored in studies stay")
        taking = self._button("Import…", self._import, "A model exported by another laboratory or by dawson classify")
        actions = row(taking, self._export, self._remove, None, self._to_table, self._to_study)
        self.setLayout(column(self.listing, self.view, actions, margin=SPACE))
        self.listing.moved.connect(self._describe)

    def _button(self, text: str, work: Callable[[], object], hint: str) -> QPushButton:
        return button(text, lambda: self._workstation.attempt(work), hint=hint)

    @property
    def chosen(self) -> Model | None:
        return None if self.listing.chosen is None else self.models[self.listing.chosen]

    def show_models(self, found: list[Model], titles: dict[str, str]) -> None:
        self.models, self._titles = found, titles
        self._list(0)

    def add(self, model: Model) -> None:
        self.models = [*self.models, model]
        self._list(len(self.models) - 1)
        self.changed.emit()

    def _list(self, choose: int) -> None:
        self.listing.clearSelection()
        rows = [
            [
                model.name,
                KIND_TITLES[model.kind],
                self._titles.get(made.protocol, made.protocol or "Tables only"),
                date_text(made.made_at) if made.made_at else "",
                "⚠ simulated" if made.simulated else "",
            ]
            for model in self.models
            for made in [model.provenance]
        ]
        self.listing.show_rows(rows, choose)

    def showEvent(self, event: QShowEvent) -> None:
        self._describe()

    def _describe(self) -> None:
        model, study = self.chosen, self._workstation.study
        for control in (self._export, self._remove):
            control.setEnabled(model is not None)
        self._to_study.setEnabled(bool(model and study))
        self._to_table.setEnabled(isinstance(model, Classifier))
        if self.isVisible() and model is not self._drawn and (model or not self.models):
            self._drawn = model
            self.view.show_result(description(model) if model else _NONE_YET)

    def _apply_to_study(self) -> None:
        workstation, model = self._workstation, self.chosen
        study, patient = workstation.open_study, workstation.patient
        assert model is not None
        if study.locked:
            raise DawsonError("The open study is signed. Amend it before adding an analysis.")
        method, setting = applied_by(model)

        def store(analysis: StoredAnalysis) -> None:
            workstation.close_page()
            store_analysis(workstation, analysis)

        workstation.run_task(
            f"Applying {model.name}",
            lambda progress: run_analysis(
                workstation.clinic, study, method, {setting: model.name}, patient=patient, progress=progress
            ),
            store,
        )

    def _apply_to_table(self) -> None:
        if not isinstance(model := self.chosen, Classifier):
            return
        if not (paths := ask_files(self, "Apply to a table", TABLE_FILES)):
            return

        def call(_: object) -> tuple[Result, bool]:
            table = CohortTable.read(paths[0], [feature.title for feature in model.features])
            cohort = table.cohort_with(model.features, table.plain_grouping())
            return applied_result(model, cohort), cohort.simulated

        self._workstation.run_task("Reading the table", call, lambda outcome: self.table_called.emit(*outcome))

    def _import(self) -> None:
        for path in ask_files(self, "Import models", _MODEL_FILES):
            self.add(model := models.import_model(self._clinic, path))
            self._workstation.told.emit(f"Imported “{model.name}”.")

    def _export_chosen(self) -> None:
        model = self.chosen
        if model and (path := ask_save_path(self, "Export", f"{safe_file_name(model.name)}.json", _MODEL_FILES)):
            models.export_model(self._clinic, model, path)
            self._workstation.told.emit(f"Saved {path}.")

    def _ask_to_remove(self) -> None:
        if model := self.chosen:
            question = f"Remove “{model.name}”? Results already stored in studies stay."
            confirm(self, question, "Remove", lambda: self._workstation.attempt(lambda: self._drop(model)))

    def _drop(self, model: Model) -> None:
        models.remove_model(self._clinic, model)
        self.listing.clearSelection()
        self.models = [other for other in self.models if other is not model]
        self._list(0)
        self.changed.emit()
