"""The responses at a glance, the chosen one in time, and its chosen average."""

from functools import partial

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtWidgets import QMenu, QTableView, QTabWidget, QWidget

from core.entries.monitoring import MonitoredSeries, MonitoringRecord, SeriesKey, State
from core.monitoring.overview import overview
from core.monitoring.plots import is_negative_up, usual_size_uv
from core.monitoring.responses import monitored
from core.monitoring.summary import in_order, log_table, printed_log
from core.monitoring.wording import change_text, clock, reading_text, series_name
from core.protocol import Protocol
from core.results import side_tone
from widgets.common.controls import choice, column, label, panel, row, small_button
from widgets.common.table_view import TableView
from widgets.monitoring.timeline import Timeline
from widgets.monitoring.trace_view import ShownTrace, TraceView

_SIDE_PX, _COLUMNS_PX = 388, (50, 70, 80)
_SPANS = (("15 minutes", 900), ("30 minutes", 1800), ("1 hour", 3600), ("2 hours", 7200), ("Whole", 0))


class _Responses(TableView):
    """Its columns keep their places, whatever comes to stand in them."""

    def updateGeometries(self) -> None:
        for place, width in enumerate((self.viewport().width() - sum(_COLUMNS_PX), *_COLUMNS_PX)):
            self.setColumnWidth(place, width)
        QTableView.updateGeometries(self)


class Board(QWidget):
    """Each signal concerns the series and the average that are chosen."""

    marked = Signal(float, object)
    baseline_marked = Signal(float, object)
    judged = Signal(object)  # A `State`, or None for the automatic reading.
    baseline_asked = Signal()
    watching_toggled = Signal()

    def __init__(self, protocol: Protocol) -> None:
        super().__init__()
        self._protocol, self._record, self._is_editable = protocol, MonitoringRecord(), False
        self._ordered: list[MonitoredSeries] = []
        self.key: SeriesKey | None = None
        self.chosen_s: float | None = None  # None follows the latest average.
        self.responses, self.log = _Responses(whole=True), TableView()
        self.timeline, self.trace = Timeline(protocol), TraceView()
        self.span = choice(_SPANS, "Time shown", 0)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.timeline, "Trends")
        self.tabs.addTab(self.log, "Log")
        self.tabs.setCornerWidget(self.span)
        self.caption = label(role="heading")
        self.caption.setMinimumWidth(1)
        self.latest = small_button("Latest", partial(self.choose_time, None), "Follow the latest average (End)")
        self.of_baseline = small_button("Baseline", self._toggle_baseline, "Show the baseline, to move its markers")
        self.of_baseline.setCheckable(True)
        self.menu = QMenu(self)
        self._correct = small_button("Correct", lambda: None, "Correct this average")
        self._correct.setMenu(self.menu)
        self._fill_menu()
        for each in (self.latest, self.of_baseline, self._correct):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.numbers = label(role="muted")
        self.numbers.setMinimumWidth(1)
        buttons = row(self.numbers, self.latest, self.of_baseline, self._correct)
        buttons.setStretch(0, 1)
        side = column(self.responses, self.caption, self.trace, buttons)
        side.setSpacing(4)
        side.setStretch(2, 1)
        (holder := panel(side)).setFixedWidth(_SIDE_PX)
        self.setLayout(row(self.tabs, holder))
        self.setFocusProxy(self.timeline)
        self._connect()

    def _fill_menu(self) -> None:
        self.menu.addAction("No response", partial(self.judged.emit, State.ABSENT))
        self.menu.addAction("Too noisy to read", partial(self.judged.emit, State.NOISY))
        self.menu.addAction("Back to the automatic reading", partial(self.judged.emit, None))
        self.menu.addSeparator()
        self.menu.addAction("Take as the baseline, from here on", self.baseline_asked.emit)
        self._watching = self.menu.addAction("", self.watching_toggled.emit)

    def _connect(self) -> None:
        self.timeline.chosen.connect(self.choose_time)
        self.trace.grabbed.connect(self._hold_time)
        self.trace.marked.connect(self._marked)
        self.menu.aboutToShow.connect(self._hold_time)
        self.responses.selectionModel().currentRowChanged.connect(self._choose_row)
        for signal in (self.log.clicked, self.log.activated):
            signal.connect(self._choose_entry)
        self.tabs.currentChanged.connect(self._show_log)
        self.span.currentIndexChanged.connect(lambda: self.timeline.set_span(self.span.currentData() or None))

    @property
    def series(self) -> MonitoredSeries | None:
        return self._record.of(self.key)

    @property
    def index(self) -> int:
        if (series := self.series) is None:
            return 0
        return len(series.facts) - 1 if self.chosen_s is None else series.nearest(self.chosen_s)

    @property
    def at_s(self) -> float:
        return float(self.series.times_s[self.index]) if self.series else 0.0

    def show_record(self, record: MonitoringRecord, *, is_editable: bool) -> None:
        self._record, self._is_editable = record, is_editable
        self._ordered = in_order(self._protocol, record)
        if self.series is None:
            self.key = next((each.key for each in sorted(self._ordered, key=lambda s: not s.is_watched)), None)
        self.responses.show_table(overview(record, self._ordered))
        self._show_chosen()
        self._show_log()

    def choose(self, key: SeriesKey | None, at_s: float | None) -> None:
        self.trace.flush()
        self.key, self.chosen_s = key if self._record.of(key) else self.key, at_s
        self.of_baseline.setChecked(False)
        self._show_chosen()

    def choose_time(self, at_s: float | None) -> None:
        self.choose(self.key, at_s)

    def _hold_time(self) -> None:
        self.chosen_s = self.at_s

    def _choose_row(self, current: QModelIndex) -> None:
        if current.isValid() and (key := self._ordered[current.row()].key) != self.key:
            self.choose(key, self.chosen_s)

    def _choose_entry(self, current: QModelIndex) -> None:
        entry = printed_log(self._record)[current.row()]
        self.choose(entry.series, entry.at_s)

    def _toggle_baseline(self) -> None:
        self._show_chosen()

    def _marked(self, latency_ms: float, trough_ms: float | None) -> None:
        """An average that is the baseline is marked as that."""
        baseline = self.series.baseline_at(self.at_s) if self.series else None
        is_baseline = baseline is not None and (baseline.recorded_s, baseline.averages) == (self.at_s, 1)
        (self.baseline_marked if is_baseline or self.of_baseline.isChecked() else self.marked).emit(
            latency_ms, trough_ms
        )

    def _show_log(self) -> None:
        if self.tabs.currentWidget() is self.log:
            count = len(self.log.table.rows)
            self.log.show_table(log_table(self._record))
            self.log.setAccessibleName("Log")
            if len(self.log.table.rows) != count:
                self.log.scrollToBottom()

    def _show_chosen(self) -> None:
        series, index = self.series, self.index
        self.timeline.show_series(self._record, series, index)
        baseline = series.baseline_at(self.at_s) if series else None
        self.latest.setEnabled(self.chosen_s is not None)
        self.of_baseline.setEnabled(baseline is not None)
        self._correct.setEnabled(self._is_editable and series is not None)
        if series is None:
            self.trace.show_trace(None)
            return
        self.responses.selectRow(self._ordered.index(series))
        self._watching.setText(f"Switch this response's warnings {'off' if series.is_watched else 'on'}")
        average, response = series.average(index), monitored(self._protocol, series.key)
        shown = baseline if self.of_baseline.isChecked() and baseline else average
        change = change_text(series, index).removesuffix(" of baseline")
        when = f"{clock(self._record, average.at_s, seconds=True)}: {change}"
        if baseline and shown is baseline:
            when = f"baseline of {clock(self._record, baseline.recorded_s)}"
        self.caption.setText(f"{series_name(series.key)}, {when}")
        name = response.lead.name if response.lead else ""
        by_hand = ", by hand" if shown.reading.by_person else ""
        self.numbers.setText(reading_text(name, shown.reading) + by_hand if shown.reading.latency_ms else by_hand[2:])
        self.trace.show_trace(
            ShownTrace(
                trace=shown.trace,
                reading=shown.reading,
                baseline=baseline.trace if baseline and shown is not baseline else None,
                names=(name, response.trough.name if response.trough else ""),
                size_uv=usual_size_uv(self._protocol, series),
                from_ms=response.sweep.artifact_ms,
                is_negative_up=is_negative_up(self._protocol, series),
                tone="accent" if shown is baseline else side_tone(series.key.side),
                is_editable=self._is_editable and baseline is not None,
            )
        )
