"""The open study: the scope, its controls, the results and the analyses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from app.window.features.measuring.analysis_tabs import AnalysisTabs
from app.window.features.measuring.doubts import DoubtActions
from app.window.shell.workstation import Workstation
from core.freshness import texts
from core.planning.sites import sites_in
from core.review import Review
from core.study import Marker, Study, Verdict
from core.trace import ResponseKey
from core.view import View
from widgets.common.controls import SPACE, caption, column, label, panel, row
from widgets.examination.site_table import SiteTable
from widgets.results.findings_panel import FindingsPanel
from widgets.results.review_tabs import ReviewTabs
from widgets.scope.cursor_panel import CursorPanel
from widgets.scope.doubt_strip import DoubtStrip
from widgets.scope.marker_panel import MarkerPanel
from widgets.scope.scale_bar import ScaleBar
from widgets.scope.scope import Scope
from widgets.scope.trace_list import TraceList

_SIDE_WIDTH, _REVIEW_HEIGHT = 300, 195
_LONG_SERIES = 9  # Levels.


class StudyPage(QWidget):
    """Follows the workstation's open study. Whatever records it adds its panel to `side`."""

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, state = workstation, workstation.scope
        self.scope, self.cursors, self.markers = Scope(state), CursorPanel(state), MarkerPanel(state)
        self.traces, self.findings = TraceList(), FindingsPanel()
        self.sites = SiteTable()
        self.review = ReviewTabs(self.findings, self.sites)
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.doubts = DoubtStrip(state)
        above = column(self.scope, self.doubts)
        above.setSpacing(0)
        self.splitter.addWidget(panel(above))
        self.splitter.addWidget(self.review)
        self.splitter.setStretchFactor(0, 1)
        self.splitter.setSizes([1000, _REVIEW_HEIGHT])
        self._is_long = False
        self.measuring = panel(column(self.cursors, self.markers, label("Traces", "heading"), self.traces, margin=4))
        self.side = QTabWidget()
        self.side.addTab(self.measuring, "Measure")
        self.side.setFixedWidth(_SIDE_WIDTH)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.splitter, "Traces")
        self.tabs.setCornerWidget(scales := ScaleBar(state))
        self.tabs.currentChanged.connect(lambda index: scales.setVisible(index == 0))
        self.analyses = AnalysisTabs(workstation, self.tabs)
        self.setLayout(row(self.tabs, self.side))
        self.setFocusProxy(self.scope)
        self.setContentsMargins(0, 0, SPACE, 0)
        workstation.changed.connect(self.show_current)
        workstation.test_changed.connect(self.choose_tab)
        workstation.previewed.connect(self._show_review)
        workstation.flushing.connect(self.sites.flush)
        self.sites.distances_typed.connect(
            lambda: workstation.preview(self.sites.with_distances(state.study or workstation.open_study))
        )
        self.sites.distances_settled.connect(self._store_distances)
        workstation.flushing.connect(self.findings.flush)
        state.marker_dragged.connect(self._marker_dragged)
        state.marker_placed.connect(self._marker_placed)
        self._doubt_actions = DoubtActions(workstation, self._focus_distance)
        state.doubt_accepted.connect(self._doubt_actions.accept)
        self.doubts.mend_asked.connect(self._doubt_actions.mend)
        self.doubts.entry_asked.connect(self._doubt_actions.enter)
        state.view_chosen.connect(self._view_chosen)
        self.markers.verdict_chosen.connect(self._verdict_chosen)
        self.markers.reset_asked.connect(self._reset_marker)
        self.findings.typed.connect(self._typed)
        self.findings.confirmed.connect(lambda: self._edit_text(texts.confirmed, "Confirm the text"))
        self.traces.ticked.connect(self._ticked, Qt.ConnectionType.QueuedConnection)
        self.traces.itemSelectionChanged.connect(self._traces_selected)

    def showEvent(self, event: object) -> None:
        self.show_current()
        self._workstation.scope.select(self._workstation.scope.selected)

    def show_current(self) -> None:
        study, review = self._workstation.study, self._workstation.review
        if study and review:
            self._show_review(study, review)
            self.findings.show_study(study, review)
            self.traces.show_study(study)
            self._workstation.chosen_traces = self.traces.chosen()
            self.analyses.show_study(study, review)

    def choose_tab(self) -> None:
        if (study := self._workstation.study) and (test := self._workstation.test):
            self.review.show_tabs_for(study.protocol)
            self.tabs.setTabText(
                0, caption(f"{study.protocol.brief_title}, {test.side}" if test.side else study.protocol.brief_title)
            )
            if test.side:
                self._workstation.scope.select_side(test.side)

    def _make_room(self) -> None:
        """A long level series needs the height more than its table does. The operator's own choice lasts till then."""
        panels = self._workstation.scope.panels
        rows = max((len({lane.response.key.level for lane in panel.lanes}) for panel in panels), default=0)
        if (is_long := rows >= _LONG_SERIES) != self._is_long:
            self._is_long, below = is_long, self.review.minimumHeight() if is_long else _REVIEW_HEIGHT
            self.splitter.setSizes([max(sum(self.splitter.sizes()) - below, 1), below])

    def _show_review(self, study: Study, review: Review) -> None:
        self._make_room()
        self.review.show_review(review, (*study.cautions, *review.measurements.warnings))
        self.sites.show_study(study, review, self._workstation.test.side if self._workstation.test else None)

    def _store_distances(self) -> None:
        if fault := self.sites.fault():
            self._workstation.told.emit(str(fault))
        if (study := self._workstation.study) and (typed := self.sites.with_distances(study)) is not study:
            self._edit(typed, "Enter a distance")

    def _focus_distance(self, key: ResponseKey) -> bool:
        """False where the table of sites has no field for it, as when it shows the other side."""
        protocol, test = self._workstation.open_study.protocol, self._workstation.test
        site = next((site for site in sites_in(protocol) if site.step == protocol.step_for(key.site)), None)
        if site is None or test is None or test.side != key.side or self.review.isHidden():
            return False
        self.review.setCurrentWidget(self.sites)
        return self.sites.focus_on(site)

    def _edit(self, study: Study, what: str, *, mark_again: bool = False) -> None:
        from core.measure.propose import propose

        self._workstation.attempt(lambda: self._workstation.edit(propose(study) if mark_again else study, what))

    def _marker_dragged(self, marker: Marker) -> None:
        workstation = self._workstation
        if self.isVisible() and not workstation.open_study.locked:
            workstation.preview((workstation.scope.study or workstation.open_study).with_marker(marker))

    def _marker_placed(self, marker: Marker) -> None:
        if self.isVisible():
            self._workstation.marking.emit(marker.response)
            what = f"Set {marker.name} absent" if marker.latency_ms is None else f"Place {marker.name}"
            self._edit(self._workstation.open_study.with_marker(marker), what)

    def _reset_marker(self) -> None:
        study, state = self._workstation.open_study, self._workstation.scope
        others = tuple(m for m in study.markers if (m.response, m.name) != (state.selected, state.marker_name))
        self._edit(replace(study, markers=others), f"Place {state.marker_name} automatically", mark_again=True)

    def _verdict_chosen(self, verdict: Verdict) -> None:
        self._workstation.marking.emit(verdict.response)
        what = f"Call the response {verdict.status}" if verdict.by_person else "Judge the response automatically"
        self._edit(self._workstation.open_study.with_verdict(verdict), what, mark_again=True)

    def _view_chosen(self, view: View) -> None:
        if self.isVisible():
            self._workstation.attempt(lambda: self._workstation.keep_view(view))

    def _edit_text(self, change: Callable[[Study, Review], Study], what: str) -> None:
        if (study := self._workstation.study) and (review := self._workstation.review):
            self._edit(change(study, review), what)

    def _typed(self, findings: str, interpretation: str) -> None:
        if (study := self._workstation.study) and (study.findings, study.interpretation) != (findings, interpretation):
            self._edit_text(
                partial(texts.with_texts, findings=findings, interpretation=interpretation), "Edit the findings"
            )

    def _ticked(self, trace_id: str, included: bool) -> None:
        study = self._workstation.open_study
        changed = [replace(trace, included=included) for trace in study.traces if trace.id == trace_id]
        self.traces.forget()
        self._edit(study.with_traces(changed), "Include a trace" if included else "Leave out a trace", mark_again=True)

    def _traces_selected(self) -> None:
        self._workstation.chosen_traces = chosen = self.traces.chosen()
        if chosen and any(response.key == chosen[-1].key for response in self._workstation.scope.responses):
            self._workstation.scope.select(chosen[-1].key)
