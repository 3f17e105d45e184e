"""The workbench as a page of the main window."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton

from app.services import cohorts
from app.services.cohorts import StoredTest
from app.services.models import save_model
from app.services.protocols import all_protocols
from app.window.features.report import show_results
from app.window.features.workbench.saved_models import TABLE_FILES, SavedModels
from app.window.shell.workstation import Page, Workstation
from core.analyses.cohort.applying import calls_result
from core.analyses.cohort.cases import Cohort, Group
from core.analyses.cohort.evaluation import evaluate
from core.analyses.cohort.features import Templates
from core.analyses.cohort.model_results import model_result, statistics_result
from core.analyses.cohort.models import KIND_TITLES, Model, description, with_account
from core.analyses.cohort.of_studies import Records, StudyCohort, group_spectra, standard_wave_of, tree_reference_of
from core.analyses.cohort.validation_results import selection_result, validation_result
from core.analyses.common.feature import Feature
from core.analyses.standard_wave.template import StandardWave
from core.analyses.trees.reference import TreeReference, has_erb_response
from core.analysis import Progress
from core.display.wording import SIMULATED
from core.errors import DawsonError
from core.results import Result
from storage.tables.cohort_table import CohortTable, Grouping
from widgets.analyses.cohort.case_list import CaseList
from widgets.analyses.cohort.dialogs import SaveDialog, TableDialog
from widgets.analyses.cohort.result_tabs import ResultTabs
from widgets.analyses.cohort.training_panel import TrainingPanel
from widgets.common.controls import SPACE, Notice, button, choice, column, label, row, tooltip
from widgets.common.dialogs import ask_files, ask_save_path

Builder = Callable[[StudyCohort, Progress], tuple[Model, Result]]
_STATISTICS, _SELECTION, _TABLE_CALLS = "Statistics", "Selection", "Calls on a table"
_TEMPLATE_TABS = ("Standard Wave", "Tree reference", "Spectra")  # They outlast a change of template.
_NOTHING_STORED = "No study is stored yet. Record or import some, or load a table of cases."


class Workbench(Page):
    def __init__(
        self, workstation: Workstation, tests: Sequence[StoredTest], models: list[Model], titles: dict[str, str]
    ) -> None:
        super().__init__()
        self._workstation = workstation
        self.cohort: Cohort | None = None
        self._studies: StudyCohort | None = None  # None for a table.
        self._selected: list[Feature] = []  # The set that ranking chose.
        self._candidates: list[Feature] = []  # What it chose from.
        self._table_simulated = False
        self._source = choice([(f"{test.title} ({test.count})", test.protocol) for test in tests], "Stored studies")
        self._source.setToolTip(tooltip("The test whose stored studies become the cases, with their number"))
        self._source.setPlaceholderText("Choose a test")
        self._source.setMinimumContentsLength(30)
        self._source.setCurrentIndex(-1)
        self._simulated = Notice()
        self._simulated.setWordWrap(False)
        self.panel, self.cases, self.saved = TrainingPanel(), CaseList(), SavedModels(workstation)
        self.tabs = ResultTabs((self.cases, "Cases"), (self.saved, "Saved models"))
        self._spectra = self._button("Group spectra", self._show_spectra, "The average power spectrum of each group")
        top = row(
            label("Cohort workbench", "title"),
            self._source,
            self._button("Load a table…", self._ask_for_table, "A CSV or Excel table with a row for each case"),
            self._spectra,
            None,
            self._simulated,
            self._button("Print…", self._print, "The results in the tabs, or the saved model in sight"),
            self._button("Close", workstation.close_page, "The groups of stored studies are kept"),
        )
        self.setLayout(column(top, row(self.panel, self.tabs), margin=SPACE))
        self.setFocusProxy(self._source)
        self._connect()
        self.saved.show_models(models, titles)
        self.cases.notices.say("" if tests else _NOTHING_STORED)
        self._show_controls()

    def _button(self, text: str, work: Callable[[], object], hint: str) -> QPushButton:
        return button(text, partial(self._workstation.attempt, work), hint=hint)

    def _connect(self) -> None:
        panel, attempt = self.panel, self._workstation.attempt
        self._source.activated.connect(lambda: self.open_test(self._source.currentData()))
        self.cases.grouped.connect(lambda groups: attempt(lambda: self._regroup(groups)))
        self.cases.export_asked.connect(lambda: attempt(self._export_cases))
        self.saved.changed.connect(self._show_controls)
        self.saved.table_called.connect(self._show_table_calls)
        panel.features.itemChanged.connect(lambda: self._show_features())
        panel.train_asked.connect(lambda: attempt(self._train))
        panel.rank_asked.connect(lambda: attempt(self._rank))
        for template, build in ((panel.standard_wave, standard_wave_of), (panel.tree_reference, tree_reference_of)):
            template.chosen.connect(self._measure_again)
            template.build_asked.connect(partial(self._build, build))
        QShortcut(QKeySequence("Ctrl+Return"), self, panel.train_asked.emit)

    @property
    def _open_cohort(self) -> Cohort:
        if self.cohort is None:
            raise DawsonError("Choose a test with stored studies, or load a table, first.")
        return self.cohort

    def open_test(self, protocol: str) -> None:
        """Measured against the newest templates that were made for it."""
        clinic = self._workstation.clinic
        fitting = [model for model in self.saved.models if model.provenance.protocol == protocol]
        templates = _templates(sorted(fitting, key=lambda model: str(model.provenance.made_at)))
        self._load(lambda progress: cohorts.load_records(clinic, protocol, progress), templates)

    def _measure_again(self) -> None:
        chosen = {"standard wave": self.panel.standard_wave, "tree reference": self.panel.tree_reference}
        named = [m for m in self.saved.models if m.kind in chosen and m.name == chosen[m.kind].names.currentData()]
        if studies := self._studies:
            self._load(lambda _: studies.records, _templates(named))

    def _load(self, records: Callable[[Progress], Records], templates: Templates) -> None:
        clinic = self._workstation.clinic

        def work(progress: Progress) -> StudyCohort:
            loaded = records(lambda done: progress(done / 2))
            return cohorts.grouped_cohort(clinic, loaded, templates, lambda done: progress((1 + done) / 2))

        self._show_controls()  # Until the work succeeds, the lists say what is really in use.
        self._workstation.run_task("Measuring the studies", work, lambda source: self._show(source.cohort, source))

    def _ask_for_table(self) -> None:
        if paths := ask_files(self, "Load a table", TABLE_FILES):
            self.open_table(paths[0])

    def open_table(self, path: Path) -> None:
        def ask(table: CohortTable) -> None:
            def load() -> None:
                normal, abnormal = dialog.groups()
                grouping = Grouping(column=dialog.column, normal=normal, abnormal=abnormal, subject=dialog.subject)
                self._workstation.finish_dialog(
                    dialog, "Reading the table", lambda _: table.cohort(grouping), self._show
                )

            likely, about = table.likely_grouping(), f"{table.path.name} has {len(table.sheet.lines)} rows."
            dialog = TableDialog(about, table.headings, table.groups_in, likely.column, likely.subject or "")
            dialog.work, dialog.closes_itself = load, False
            self._workstation.show_dialog(dialog)

        self._workstation.run_task("Reading the table", lambda _: CohortTable.read(path), ask)

    def _show(self, cohort: Cohort, studies: StudyCohort | None = None) -> None:
        same_cases = bool(studies and self._studies and studies.records is self._studies.records)
        self.cohort, self._studies, self._selected = replace(cohort, cautions=()), studies, []
        self.tabs.drop(*(title for title in self.tabs.results if not (same_cases and title in _TEMPLATE_TABS)))
        self.cases.notices.say(*cohort.cautions)
        self.panel.offer(cohort.features, self.panel.features.ticked())
        self._show_features()
        if not same_cases:
            self.tabs.setCurrentIndex(0)

    def _show_controls(self) -> None:
        cohort, protocol = self.cohort, self._studies.protocol if self._studies else None
        self._source.setPlaceholderText(cohort.origin if cohort and not protocol else "Choose a test")
        self._source.setCurrentIndex(self._source.findData(protocol.name) if protocol else -1)
        self._simulated.say(SIMULATED if cohort and cohort.simulated else "")
        self._spectra.setEnabled(protocol is not None)
        self.panel.setEnabled(cohort is not None)
        in_use = cohort.templates if cohort else Templates()
        for template, kind, suits, current in (
            (self.panel.standard_wave, StandardWave, lambda _: True, in_use.standard_wave),
            (self.panel.tree_reference, TreeReference, has_erb_response, in_use.tree_reference),
        ):
            template.setVisible(bool(protocol and suits(protocol)))
            own = [m for m in self.saved.models if protocol and m.provenance.protocol == protocol.name]
            names = dict.fromkeys(m.name for m in (*own, current) if isinstance(m, kind))
            template.offer(list(names), current.name if current else "")

    def _show_features(self) -> None:
        cohort, ticked = self._open_cohort, self.panel.features.ticked()
        self.cases.show_cohort(cohort, ticked)
        if cohort.members():
            self.tabs.put(
                _STATISTICS, statistics_result(cohort, ticked or cohort.features, plotted=bool(ticked)), first=True
            )
        self._show_controls()

    def _regroup(self, groups: Mapping[str, Group | None]) -> None:
        """Results of the earlier groups go, so that what is printed belongs together."""
        self.cohort = cohorts.regroup(self._workstation.clinic, self._open_cohort, groups)
        self.tabs.drop(*self.tabs.results)
        self._show_features()

    def _export_cases(self) -> None:
        cohort = self._open_cohort
        if path := ask_save_path(self, "Export the cases", "cases.csv", "CSV (*.csv);;Excel (*.xlsx)"):
            self._workstation.run_task(
                "Exporting the cases",
                lambda _: cohorts.export_cases(self._workstation.clinic, cohort, path),
                lambda _: self._workstation.told.emit(f"Saved {path}."),
            )

    def _rank(self) -> None:
        cohort, ticked, method, stakes = (
            self._open_cohort,
            self.panel.features.ticked(),
            self.panel.method,
            self.panel.stakes(),
        )
        features = ticked if len(ticked) > 1 else cohort.common_features()

        def show(outcome: tuple[Result, list[Feature]]) -> None:
            (result, self._selected), self._candidates = outcome, features
            self.panel.offer(cohort.features, self._selected)
            self._show_features()
            self.tabs.put(_SELECTION, result, front=True)

        self._workstation.run_task(
            "Ranking the features", partial(selection_result, cohort, features, method, stakes), show
        )

    def _train(self) -> None:
        cohort, features, method, stakes = (
            self._open_cohort,
            self.panel.features.ticked(),
            self.panel.method,
            self.panel.stakes(),
        )
        candidates = self._candidates if self._selected and set(features) == set(self._selected) else []

        def work(progress: Progress) -> tuple[Model, dict[str, Result]]:
            evaluation = evaluate(cohort, features, method, stakes, progress, candidates=candidates)
            return evaluation.classifier, {
                "Classifier": model_result(evaluation.classifier, evaluation),
                "Validation": validation_result(evaluation),
                "Calls": calls_result(evaluation),
            }

        self._workstation.run_task("Training the classifier", work, lambda made: self._show_made(*made, "Validation"))

    def _build(self, build: Builder) -> None:
        def work(progress: Progress) -> tuple[Model, Result]:
            template, account = build(self._grouped_studies, progress)
            return template, with_account(template, account)

        def show(made: tuple[Model, Result]) -> None:
            title = KIND_TITLES[made[0].kind]
            self._show_made(made[0], {title: made[1]}, title)

        self._workstation.run_task("Building the template", work, show)

    @property
    def _grouped_studies(self) -> StudyCohort:
        assert self._studies is not None
        return replace(self._studies, cohort=self._open_cohort)

    def _show_made(self, model: Model, results: Mapping[str, Result], front: str) -> None:
        for title, result in results.items():
            save = self._button(f"Save the {_noun(model)}…", partial(self._ask_to_save, model), "To apply to patients")
            save.setProperty("primary", True)
            self.tabs.put(title, result, save, front=title == front)

    def _ask_to_save(self, model: Model) -> None:
        kept: list[Model] = []
        clinic = self._workstation.clinic
        dialog = SaveDialog(model, _noun(model), all_protocols(clinic))
        dialog.work = lambda: kept.append(save_model(clinic, dialog.completed(), dialog.name.text()))
        dialog.accepted.connect(lambda: self._take_up(kept[0]))
        self._workstation.show_dialog(dialog)

    def _take_up(self, model: Model) -> None:
        """A new template comes into use at once, which adds its distance to the features."""
        self.saved.add(model)
        self._workstation.told.emit(f"Saved “{model.name}”.")
        if isinstance(model, StandardWave | TreeReference) and (studies := self._studies):
            in_use = self._open_cohort.templates
            self._load(lambda _: studies.records, _templates([in_use.standard_wave, in_use.tree_reference, model]))
        else:
            self.tabs.setCurrentWidget(self.saved)

    def _show_spectra(self) -> None:
        work = partial(group_spectra, self._grouped_studies)
        self._workstation.run_task("Averaging the spectra", work, lambda r: self.tabs.put("Spectra", r, front=True))

    def _show_table_calls(self, result: Result, simulated: bool) -> None:
        self._table_simulated = simulated
        marked = replace(result, cautions=(*([f"{SIMULATED}."] if simulated else []), *result.cautions))
        self.tabs.put(_TABLE_CALLS, marked, front=True)

    def _print(self) -> None:
        results, model = self.tabs.results, self.saved.chosen
        if self.tabs.currentWidget() is self.saved and model:
            show_results(self._workstation, model.name, [description(model)], simulated=model.provenance.simulated)
        elif self.tabs.tabText(self.tabs.currentIndex()) == _TABLE_CALLS:
            calls = results[_TABLE_CALLS]
            show_results(self._workstation, calls.title, [calls], simulated=self._table_simulated)
        elif own := [result for title, result in results.items() if title != _TABLE_CALLS]:
            cohort = self._open_cohort
            subject = self._studies.protocol.title if self._studies else cohort.origin
            show_results(self._workstation, f"Cohort: {subject}", own, simulated=cohort.simulated)
        else:
            raise DawsonError("There is nothing to print yet; put cases into groups first.")


def _noun(model: Model) -> str:
    return KIND_TITLES[model.kind] if isinstance(model, StandardWave) else model.kind


def _templates(models: Sequence[Model | None]) -> Templates:
    """The last of each kind."""
    return Templates(
        next((model for model in reversed(models) if isinstance(model, StandardWave)), None),
        next((model for model in reversed(models) if isinstance(model, TreeReference)), None),
    )
