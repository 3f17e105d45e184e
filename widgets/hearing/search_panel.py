"""The right column during a threshold search: the sound, its level, the verdict and the thresholds so far."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QProgressBar, QPushButton, QTabWidget, QWidget

from core.acquisition.collector import Tally
from core.results import Table
from core.trace import Presentation
from widgets.common.controls import NumberEdit, caption, column, label, panel, row, small_button, tooltip
from widgets.common.table_view import TableView
from widgets.examination.cells import show_message
from widgets.examination.keys import USUAL, Key, key_of
from widgets.examination.live_view import LiveView
from widgets.hearing.conditions import ConditionsFields

_SOUND_KEYS = "567890"  # The scope has 1 to 4.
_POLARITIES = {"": "Alternating", "rarefaction": "Rarefaction", "condensation": "Condensation"}
_STEPS = 1000


def short_name(frequency_hz: float | None) -> str:
    if frequency_hz is None:
        return "Click"
    return f"{frequency_hz / 1000:g}k" if frequency_hz >= 1000 else f"{frequency_hz:g}"


def _lines(text: QLabel, count: int) -> QLabel:
    text.setFixedHeight(count * text.fontMetrics().lineSpacing() + 2)
    text.setAlignment(Qt.AlignmentFlag.AlignTop)
    return text


def _grid(widgets: Sequence[QWidget], across: int) -> QGridLayout:
    grid = QGridLayout()
    grid.setSpacing(4)
    for place, widget in enumerate(widgets):
        grid.addWidget(widget, *divmod(place, across))
        grid.setColumnStretch(place % across, 1)
    return grid


class SearchPanel(QWidget):
    pressed = Signal(object)  # A Key.
    sound_chosen = Signal(object)  # A Presentation.
    suggestion_taken = Signal()
    conditions_changed = Signal()

    def __init__(self, frequencies_hz: Sequence[float | None]) -> None:
        super().__init__()
        self._given = Presentation()
        self.title, self.unit = label(role="heading"), label(role="reading")
        self.sounds = {
            hz: self._switch(short_name(hz), _SOUND_KEYS[n : n + 1], partial(self._choose, frequency_hz=hz))
            for n, hz in enumerate(frequencies_hz)
        }
        self.bone = self._switch("Bone", "B", self._turn_route)
        self.chirp = self._switch("Chirp", "C", lambda: self._choose(chirp=not self._given.chirp))
        self.masked = self._switch("Mask", "K", lambda: self._choose(masked=not self._given.masked))
        self.polarity = self._switch("Polarity", "I", self._turn_polarity)
        self.clamped = self._switch("Tube clamped", "U", self._turn_clamp)
        self.suggested = self._switch("Suggested level", "N", self.suggestion_taken.emit)
        self.suggested.setCheckable(False)
        self.level = NumberEdit("Level", low=-10, high=140)
        self.level.setProperty("role", "reading")
        self.level.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.buttons = {key: small_button("", partial(self.pressed.emit, key), USUAL[key][1]) for key in Key}
        self.buttons[Key.RUN].setProperty("primary", True)
        self.more, self.menu = QPushButton("More"), QMenu(self)
        self.more.setProperty("compact", True)
        self.more.setMenu(self.menu)
        self.verdict, self.figures = _lines(label(role="heading"), 1), _lines(label(), 1)
        self.verdict.setAccessibleName("Verdict")
        self.message = _lines(label(wrap=True), 3)
        self.message.setAccessibleName("Message")
        self._progress = QProgressBar(maximum=_STEPS, textVisible=False)
        self._progress.setAccessibleName("Progress of the run")
        self._progress.setFixedHeight(6)
        self.thresholds, self.monitor = TableView(), LiveView("", timed=False)
        self.thresholds.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.monitor.setMinimumSize(160, 80)
        self.monitor.placeholder = "The input appears here while the source runs."
        self.views = QTabWidget()
        self.views.addTab(self.thresholds, "Thresholds")
        self.views.addTab(self.monitor, "Signal")
        self.conditions = ConditionsFields()
        self.conditions.earphones.activated.connect(self.conditions_changed)
        self.conditions.gestation.editingFinished.connect(self.conditions_changed)
        self._lay_out()

    def _switch(self, text: str, key: str, act: Callable[[], object]) -> QPushButton:
        hint = f"{text} ({key})" if key else text
        # A digit after a frequency would read as part of it.
        made = small_button(hint if key.isdigit() else f"{text}  {key}".strip(), act, hint)
        made.setCheckable(True)
        QShortcut(QKeySequence(key), self, made.click, autoRepeat=False)
        return made

    def _lay_out(self) -> None:
        keys = [self.buttons[key] for key in (Key.RUN, Key.KEEP, Key.DISCARD, Key.OTHER_SIDE)]
        for made in keys:
            made.setMinimumHeight(30)
        dial = row(self.buttons[Key.LOWER], self.level, self.unit, self.buttons[Key.RAISE])
        dial.setStretch(1, 1)
        sounds = _grid(list(self.sounds.values()), 5)
        for place, made in enumerate(list(self.sounds.values())[:5]):
            sounds.setColumnStretch(place, made.sizeHint().width())
        layout = column(
            row(self.title, None, self.more),
            self.conditions,
            sounds,
            _grid([self.bone, self.chirp, self.masked], 3),
            _grid([self.polarity, self.clamped], 2),
            dial,
            self.suggested,
            self._progress,
            self.verdict,
            self.figures,
            self.message,
            self.views,
            _grid(keys, 2),
            margin=4,
        )
        layout.setSpacing(4)
        layout.setStretchFactor(self.views, 1)
        self.setLayout(layout)

    def _choose(self, **changes: object) -> None:
        self.sound_chosen.emit(replace(self._given, **changes))  # type: ignore[arg-type]

    def _turn_route(self) -> None:
        self._choose(route="air" if self._given.route == "bone" else "bone", clamped=False)

    def _turn_polarity(self) -> None:
        names = list(_POLARITIES)
        polarity = names[(names.index(self._given.polarity) + 1) % len(names)]
        self._choose(polarity=polarity, clamped=self._given.clamped and bool(polarity))

    def _turn_clamp(self) -> None:
        self._choose(clamped=not self._given.clamped)

    def add_placement(self, diagram: QWidget, instruction: str) -> None:
        diagram.setMinimumSize(160, 80)
        diagram.setToolTip(tooltip(instruction))
        self.views.addTab(panel(column(diagram)), "Placement")

    def show_sound(self, given: Presentation) -> None:
        self._given = given
        for hz, made in self.sounds.items():
            made.setChecked(hz == given.frequency_hz)
        self.polarity.setText(f"{_POLARITIES[given.polarity]}  I")
        switches = self.bone, self.chirp, self.masked, self.polarity, self.clamped
        states = given.route == "bone", given.chirp, given.masked, bool(given.polarity), given.clamped
        for made, is_on in zip(switches, states, strict=True):
            made.setChecked(is_on)

    def allow(self, *, is_draft: bool, is_free: bool) -> None:
        for made in (*self.sounds.values(), self.bone, self.chirp, self.masked, self.polarity):
            made.setEnabled(is_free or (is_draft and made.isChecked()))  # What is being given stays plain to see.
        self.clamped.setEnabled(is_free and bool(self._given.polarity) and self._given.route == "air")
        for field in (self.conditions, self.more):
            field.setEnabled(is_draft)

    def show_level(self, level: float, unit: str, *, is_free: bool) -> None:
        self.unit.setText(unit)
        self.level.setReadOnly(not is_free)
        if not self.level.isModified():
            self.level.set_value(level)

    def show_button(self, key: Key, text: str, *, enabled: bool = True) -> None:
        self.buttons[key].setText(caption(f"{text}  {key_of(key)}".strip()))
        self.buttons[key].setEnabled(enabled)

    def show_suggestion(self, text: str, *, enabled: bool) -> None:
        self.suggested.setText(caption(f"{text}  N" if enabled else text))
        self.suggested.setEnabled(enabled)

    def show_verdict(self, verdict: str, figures: str, evidence: str, tally: Tally) -> None:
        self.verdict.setText(verdict)
        self.figures.setText(figures)
        self.figures.setToolTip(tooltip(evidence))
        self._progress.setValue(min(_STEPS * tally.accepted // tally.planned, _STEPS) if tally.planned else 0)

    def show_thresholds(self, table: Table) -> None:
        self.thresholds.show_table(table)

    def say(self, text: str, *, is_warning: bool = False) -> None:
        show_message(self.message, text, is_warning=is_warning)
