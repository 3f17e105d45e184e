"""A tab for the study's curves and one for each stored analysis, each built when first looked at."""

from dataclasses import replace

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QCheckBox, QTabWidget, QWidget

from app.window.shell.workstation import Workstation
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
        actions = [] if key == _CURVES else [row(self.in_report, None, self.use_button, self.remove_button, margin=4)]
        self.setLayout(column(self.view, *actions))

    @property
    def _analysis(self) -> StoredAnalysis:
        return next(a for a in self._workstation.open_study.analyses if a.id == self.key)

    def refresh(self, study: Study, review: Review) -> None:
        from app.services.analysing import shown_result

        if self.key == _CURVES:
            result, shown = Result(title="Curves", plots=review.measurements.plots), review.measurements
        else:
            result = shown_result(study, self._analysis, self._workstation.patient)
            self.in_report.setChecked(self._analysis.in_report)
            self.use_button.setVisible(bool(result.traces))
            for control in (self.in_report, self.use_button, self.remove_button):
                control.setEnabled(not study.locked)
        if (signature := shown if self.key == _CURVES else (result.cautions, result.tables)) != self._shown:
            self._shown = signature
            self.view.show_result(result)

    def _toggle_in_report(self) -> None:
        study, wanted = self._workstation.open_study, self.in_report.isChecked()
        analyses = tuple(replace(a, in_report=wanted) if a.id == self.key else a for a in study.analyses)
        self._workstation.edit(replace(study, analyses=analyses), "Choose what is printed")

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
