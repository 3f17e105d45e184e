"""A stage of a count or a scan: its traces, the intensity to come, the operator's consent and the kept runs."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from widgets.common.controls import button, column, label, row
from widgets.common.tick_list import TickList
from widgets.examination.live_view import LiveView
from widgets.examination.run_panels import RunView, TallyPanel
from widgets.results.plot_view import PlotView


class StagePanel(QWidget):
    allowed = Signal()
    ticked = Signal()

    def __init__(self) -> None:
        super().__init__()
        hint = "Let automatic stimulation go on above the intensity at which it asks"
        self.allow_button = button("", self.allowed.emit, primary=True, hint=hint)
        self._title, self.runs = label("Kept runs", "heading"), TickList[int]("Kept runs")
        self.runs.setToolTip("Only a ticked run is used")
        self.runs.setMinimumHeight(34)
        self.runs.itemChanged.connect(self.ticked, Qt.ConnectionType.QueuedConnection)
        self.setLayout(column(self.allow_button, self._title, self.runs))

    def ask_for_consent(self, *, asks: bool) -> None:
        self.allow_button.setVisible(asks)
        self.allow_button.setEnabled(asks)

    def show_runs(self, texts: Sequence[str], used: Sequence[int]) -> None:
        self.runs.offer([(text, place) for place, text in enumerate(texts)], used)
        for part in (self._title, self.runs):
            part.setVisible(bool(texts))


class StageView(RunView):
    """`top` and `bottom` take further traces."""

    watch_asked = Signal()
    gain_stepped = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.live, self.input, self.plot = LiveView("Sweep"), LiveView("Input", timed=False), PlotView()
        self.live.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.live.setToolTip("Space starts and pauses; + and \N{MINUS SIGN} change the gain")
        self.input.placeholder, self.input.tone = "The input appears here.", "muted"
        self.plot.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.next_level, self.tally, self.panel = label(role="title"), TallyPanel(), StagePanel()
        self.next_level.setAccessibleName("Next intensity")
        self.side.addLayout(row(label("Next intensity", "heading"), None, self.next_level))
        for part in (self.tally, self.notice, self.panel):
            self.side.addWidget(part)
        self.watch_button = button("Watch input", self.watch_asked.emit, hint="Show the input without stimuli")
        self.top, self.bottom = row(), row()
        self.top.addWidget(self.input, 2)
        self.top.addWidget(self.live, 3)
        self.bottom.addWidget(self.plot, 5)
        below = row(self.watch_button, None, label("Gain", "muted"), self._gain_button(-1), self._gain_button(1))
        traces = column(self.top, self.bottom, below)
        traces.setStretch(0, 1)
        traces.setStretch(1, 1)
        self.arrange(traces)
        self.setFocusProxy(self.live)

    def _gain_button(self, steps: int) -> QPushButton:
        words = "Larger traces" if steps > 0 else "Smaller traces"
        made = button("+" if steps > 0 else "\N{MINUS SIGN}", lambda: self.gain_stepped.emit(steps), hint=words)
        made.setAccessibleName(words)
        return made
