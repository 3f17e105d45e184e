"""A tab for the study's curves and one for each stored analysis, each built when first looked at."""

from dataclasses import replace

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from app.window.shell.workstation import Workstation
from core.analyses import method_names
from core.display.results import has_details
from core.freshness.analyses import is_outdated
from core.results import Result
from core.review import Review
from core.study import StoredAnalysis, Study
from widgets.common.controls import button, caption, column, row
from widgets.results.result_view import ResultView

_CURVES = "curves"


class _Tab(QWidget):
    def __init__(self, workstation: Workstation, key: str) -> None:
        super().__init__()
        self._workstation, self.key = workstation, key
        self._shown: object = None
        self.view = ResultView()
        self.in_report = QCheckBox("Print in the report")
        self.in_report.clicked.connect(lambda: workstation.attempt(self._toggle_in_report))
        self.use_button = button("Measure on these traces", lambda: workstation.attempt(self._use_traces))
        self.remove_button = button("Remove", lambda: workstation.attempt(self._remove))
        self.with_details = QCheckBox("with its details")
        self.with_details.clicked.connect(lambda: workstation.attempt(self._toggle_in_report))
        self.again_button = button("Run again", lambda: workstation.attempt(self._run_again), primary=True)
        self._controls = self.in_report, self.with_details, self.again_button, self.use_button, self.remove_button
        actions = [] if key == _CURVES else [row(*self._controls[:2], None, *self._controls[2:], margin=4)]
        self.setLayout(column(self.view, *actions))

    @property
    def _analysis(self) -> StoredAnalysis:
        return next(a for a in self._workstation.open_study.analyses if a.id == self.key)

    def refresh(self, study: Study, review: Review) -> None:
        from app.services.analysing import shown_result

        if self.key == _CURVES:
            result, shown = Result(title="Curves", plots=review.measurements.plots), review.measurements
        else:
            patient, visit = self._workstation.patient, self._workstation.visit
            result = shown_result(study, self._analysis, patient, visit.examined.reviewed if visit else ())
            self.with_details.setVisible(has_details(result) and self._analysis.in_report)
            self.with_details.setChecked(bool(result.brief and result.brief.prints_details))
            self.again_button.setVisible(
                self._analysis.method in method_names() and is_outdated(study, self._analysis, patient)
            )
            self.in_report.setChecked(self._analysis.in_report)
            self.use_button.setVisible(bool(result.traces))
            for control in self._controls:
                control.setEnabled(not study.locked)
        agreement = result.brief and result.brief.agreement
        if (signature := shown if self.key == _CURVES else (result.cautions, result.tables, agreement)) != self._shown:
            self._shown = signature
            self.view.show_result(result)

    def _toggle_in_report(self) -> None:
        study, wanted = self._workstation.open_study, self.in_report.isChecked()
        result = self._analysis.result
        if result.brief:
            result = replace(result, brief=replace(result.brief, prints_details=self.with_details.isChecked()))
        analyses = tuple(replace(a, in_report=wanted, result=result) if a.id == self.key else a for a in study.analyses)
        self._workstation.edit(replace(study, analyses=analyses), "Choose what is printed")

    def _run_again(self) -> None:
        from app.services.analysing import in_place_of, run_analysis

        workstation, old = self._workstation, self._analysis
        clinic, study, patient = workstation.clinic, workstation.open_study, workstation.patient
        keys = {trace.key for trace in study.traces if trace.id in old.sources}
        traces = [trace for trace in study.included_traces if trace.control or trace.key in keys] or None

        def store(fresh: StoredAnalysis) -> None:
            now, fresh = workstation.open_study, in_place_of(old, fresh)
            analyses = tuple(fresh if analysis.id == old.id else analysis for analysis in now.analyses)
            workstation.edit(replace(now, analyses=analyses), old.result.title)

        workstation.run_task(
            old.result.title,
            lambda progress: run_analysis(
                clinic, study, old.method, old.parameters, patient=patient, traces=traces, progress=progress
            ),
            store,
        )

    def _remove(self) -> None:
        study = self._workstation.open_study
        others = tuple(analysis for analysis in study.analyses if analysis.id != self.key)
        self._workstation.edit(replace(study, analyses=others), "Remove an analysis")

    def _use_traces(self) -> None:
        from app.services.analysing import with_result_traces

        self._workstation.edit(
            with_result_traces(self._workstation.open_study, self._analysis), "Use an analysis's traces"
        )
        self._workstation.analysis_stored.emit("")


class AnalysisTabs(QObject):
    def __init__(self, workstation: Workstation, tabs: QTabWidget) -> None:
        super().__init__(tabs)
        self._workstation, self._tabs, self._uid = workstation, tabs, ""
        self.by_key: dict[str, _Tab] = {}
        tabs.currentChanged.connect(self._refresh_current)
        workstation.analysis_stored.connect(self._bring_forward)
        workstation.test_changed.connect(self._begin_anew)

    def _begin_anew(self) -> None:
        """A special test that has just been finished opens at its answer, as it does on a later day."""
        study, test = self._workstation.study, self._workstation.test
        if study and test and test.side in study.sides and any(a.result.leads for a in study.analyses):
            self._uid = ""

    def show_study(self, study: Study, review: Review) -> None:
        wanted = {_CURVES: "Curves"} if review.measurements.plots else {}
        wanted |= {analysis.id: analysis.result.title for analysis in study.analyses}
        for tab in [self.by_key.pop(key) for key in self.by_key.keys() - wanted.keys()]:
            self._tabs.removeTab(self._tabs.indexOf(tab))
            tab.deleteLater()
        for key, title in wanted.items():
            if key not in self.by_key:
                self.by_key[key] = _Tab(self._workstation, key)
                self._tabs.addTab(self.by_key[key], caption(title))
        if study.uid != self._uid:
            self._uid = study.uid
            leading = [analysis.id for analysis in study.analyses if analysis.result.leads]
            self._bring_forward(next(iter(leading if leading or study.included_traces else wanted), ""))
        self._refresh_current()

    def _bring_forward(self, key: str) -> None:
        self._tabs.setCurrentIndex(self._tabs.indexOf(self.by_key[key]) if key in self.by_key else 0)

    def _refresh_current(self) -> None:
        study, review, tab = self._workstation.study, self._workstation.review, self._tabs.currentWidget()
        if study and review and isinstance(tab, _Tab) and self.by_key.get(tab.key) is tab:
            tab.refresh(study, review)
