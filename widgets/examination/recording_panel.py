"""The right column while recording: the stimulus, the trials, and what to do now. Nothing in it moves."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QGridLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QProgressBar,
    QPushButton,
    QTabWidget,
    QWidget,
)

from core.acquisition.collector import Tally
from core.acquisition.series import CLIPPED
from core.acquisition.trials import AMPLITUDE_UV, DISCARDED, LATENCY_MS, Trial, amplitude_uv, is_single
from core.results import counted
from widgets.common.controls import NumberEdit, button, caption, column, label, panel, row, small_button, tooltip
from widgets.examination.cells import show_message
from widgets.examination.keys import USUAL, Key, key_of
from widgets.examination.live_view import LiveView

_STEPS = 1000
_MONITOR_HEIGHT = 220


def trial_text(number: int, trial: Trial) -> str:
    first, details = trial[0], trial[0].acquisition.details
    levels = {trace.level for trace in trial}
    parts = [f"{first.level:g} {first.level_unit}" if len(levels) == 1 and first.level is not None else ""]
    if not is_single(trial):
        sweeps = len({trace.sequence for trace in trial}) if first.sequence else first.acquisition.sweeps
        parts += ["control" if first.control else "", counted(sweeps, "sweep") if sweeps else ""]
    if LATENCY_MS in details:
        parts.append(f"{float(details[LATENCY_MS]):.2f} ms")
    if AMPLITUDE_UV in details:
        size_uv = amplitude_uv(trial)
        parts.append(f"{size_uv / 1000:.2f} mV" if size_uv >= 200 else f"{size_uv:.1f} µV")
    parts += [word.lower() for word in (CLIPPED, DISCARDED) if word in details]
    return f"{number}.  {' · '.join(filter(None, parts))}"


def tally_text(tally: Tally) -> str:
    rejected = sum(tally.rejections.values())
    parts = [
        f"{tally.accepted} of {tally.planned}" if tally.planned else "",
        f"{rejected} rejected" if rejected else "",
    ]
    if tally.noise_uv is not None:
        parts.append(f"noise {tally.noise_uv:#.2g} µV")
    if tally.confidence is not None:
        parts.append("response detected" if tally.confidence == 1 else "none detected yet")
    return " · ".join(filter(None, (*parts, tally.note)))


def _fixed(text: QLabel, lines: int) -> QLabel:
    text.setFixedHeight(lines * text.fontMetrics().lineSpacing() + 2)
    text.setAlignment(Qt.AlignmentFlag.AlignTop)
    return text


class RecordingPanel(QWidget):
    pressed = Signal(object)  # A Key.
    trial_toggled = Signal(int)
    settings_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.title, self.unit = label(role="heading"), label(role="reading")
        self.intensity = NumberEdit("Intensity", low=-20, high=1000)
        self.intensity.setProperty("role", "reading")
        self.intensity.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.settings = small_button("", self.settings_asked.emit, "Change the pulse width, filters or sweep")
        self.more, self.menu = QPushButton("More"), QMenu(self)
        self.more.setProperty("compact", True)
        self.more.setMenu(self.menu)
        self.buttons = {key: button("", partial(self.pressed.emit, key), primary=key is Key.STIMULATE) for key in Key}
        self.threshold = NumberEdit("Threshold", low=-20, high=1000)
        self._threshold_name = label(role="muted")
        self.use_intensity = small_button("As shown", lambda: None, "The threshold is the intensity shown")
        self.threshold.setMaximumWidth(56)
        self._threshold_row = panel(row(self._threshold_name, self.threshold, self.use_intensity))
        self.trials = QListWidget()
        self.trials.setAccessibleName("Trials")
        self.trials.setToolTip("Every trial is stored. The ticked one is measured and printed")
        self.trials.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.trials.setMinimumHeight(52)
        self.trials.itemChanged.connect(self._ticked)
        self._progress = QProgressBar(maximum=_STEPS, textVisible=False)
        self._progress.setAccessibleName("Progress of the run")
        self._progress.setFixedHeight(6)
        self.message, self.instruction = _fixed(label(wrap=True), 3), _fixed(label(role="muted", wrap=True), 4)
        self.message.setAccessibleName("Message")
        self.monitor = LiveView("", timed=False)
        self.monitor.setMinimumSize(160, 100)
        self.monitor.setMaximumHeight(_MONITOR_HEIGHT)
        self.monitor.placeholder = "The input appears here while the source runs."
        self._diagram = column()
        self.views = QTabWidget()
        self.views.addTab(panel(self._diagram), "Placement")
        self.signal_page = panel(column(self.trials, self.monitor))
        self.views.addTab(self.signal_page, "Trials and signal")
        self._lay_out()

    def _lay_out(self) -> None:
        for key, made in self.buttons.items():
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            made.setProperty("compact", True)
            made.setAccessibleName(USUAL[key][1])
            made.setMinimumHeight(30)
        keys = QGridLayout()
        keys.setSpacing(4)
        for place, key in enumerate((Key.STIMULATE, Key.RUN, Key.KEEP, Key.DISCARD, Key.NEXT_SITE, Key.OTHER_SIDE)):
            keys.addWidget(self.buttons[key], *divmod(place, 2))
        dial = row(self.buttons[Key.LOWER], self.intensity, self.unit, self.buttons[Key.RAISE])
        dial.setStretch(1, 1)
        settings = row(self.settings, self.more)
        settings.setStretch(0, 1)
        layout = column(
            self.title,
            dial,
            settings,
            self._threshold_row,
            self.views,
            self._progress,
            self.message,
            self.instruction,
            keys,
        )
        layout.setSpacing(4)
        layout.setStretch(4, 1)
        self.setLayout(layout)

    def _ticked(self, item: QListWidgetItem) -> None:
        self.trial_toggled.emit(self.trials.row(item))

    def show_site(self, title: str, instruction: str, diagram: QWidget, threshold: str) -> None:
        self.title.setText(title)
        self.instruction.setText(instruction)
        self.instruction.setToolTip(tooltip(instruction))
        if (old := self._diagram.takeAt(0)) and (widget := old.widget()):
            widget.hide()
            widget.deleteLater()
        diagram.setMinimumSize(160, 100)
        self._diagram.addWidget(diagram)
        self._threshold_name.setText(threshold)
        self.threshold.setAccessibleName(threshold or "Threshold")
        self._threshold_row.setVisible(bool(threshold))

    def turn_to(self, *, trials: bool) -> None:
        self.views.setCurrentIndex(self.views.indexOf(self.signal_page) if trials else 0)

    def show_button(self, key: Key, text: str, *, enabled: bool = True) -> None:
        made = self.buttons[key]
        made.setText(caption(f"{text}  {key_of(key)}".strip()))
        made.setEnabled(enabled)

    def show_intensity(self, level: float, unit: str, *, is_free: bool) -> None:
        self.unit.setText(unit)
        self.intensity.setEnabled(bool(unit))
        self.intensity.setReadOnly(not is_free)
        self.intensity.set_value(level if unit else None)

    def show_trials(self, trials: Sequence[Trial], shown: Trial | None) -> None:
        with QSignalBlocker(self.trials):
            while self.trials.count() > len(trials):
                self.trials.takeItem(len(trials))
            self.trials.setCurrentRow(-1)
            for place, trial in enumerate(trials):
                item = self.trials.item(place) or QListWidgetItem(self.trials)
                item.setText(trial_text(place + 1, trial))
                item.setCheckState(Qt.CheckState.Checked if trial[0].included else Qt.CheckState.Unchecked)
                if shown and trial[0].id == shown[0].id:
                    self.trials.setCurrentRow(place)

    def show_progress(self, tally: Tally) -> None:
        self._progress.setValue(min(_STEPS * tally.accepted // tally.planned, _STEPS) if tally.planned else 0)

    def say(self, text: str, *, is_warning: bool = False) -> None:
        show_message(self.message, text, is_warning=is_warning)
