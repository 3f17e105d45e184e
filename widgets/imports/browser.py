"""Scrolling through a continuous recording."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from statistics import median

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QGridLayout, QPushButton, QScrollBar, QWidget

from core.errors import DawsonError
from core.ingest.channels import named_signals
from core.ingest.triggers import events_named
from core.protocol import Protocol
from core.recording import Continuous, Event, Selection, Signal
from core.results import counted
from core.view import DIVISIONS, step_125, time_text, voltage_text
from widgets.common.controls import SPACE, button, label, row
from widgets.imports.view import MOST_LANES, Marks, PageView

_STEPS_A_PAGE = 1000
_MOST_SAMPLES_A_PAGE = 4_000_000  # So that no page takes long to read.
_FEWEST_SAMPLES_A_PAGE = 20
_USUAL_PAGE_S = 10.0
_GAINS_UV = (1e-3, 1e9)
_Key = Qt.Key


def _found_text(triggers: list[Event], selection: Selection) -> str:
    if not selection.triggers:
        return "No triggers are chosen."
    times_s = sorted({event.time_s for event in triggers})
    channels = ", ".join(dict.fromkeys(event.channel for event in triggers if event.channel))
    text = f"{counted(len(times_s), 'trigger')}{f' found in {channels}' if channels else ''}"
    if len(times_s) < 3:
        return f"{text}."
    intervals_s = [later - earlier for earlier, later in pairwise(times_s)]
    shortest, usual = (time_text(float(f"{1000 * seconds:.3g}")) for seconds in (min(intervals_s), median(intervals_s)))
    return f"{text}, usually {usual} apart" + ("." if shortest == usual else f", and at least {shortest}.")


class Browser(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.view = view = PageView()
        self._derivations: dict[str, Signal] = {}
        self.time_bar, self.lane_bar = QScrollBar(Qt.Orientation.Horizontal), QScrollBar()
        self.time_bar.setAccessibleName("Time")
        self.lane_bar.setAccessibleName("Channels in sight")
        self._length, self._gain, self.found = label(), label(), label(role="muted")
        view.setAccessibleName("Continuous recording")
        view.setToolTip("Arrows, Page Up and Down, Home and End scroll; + and − change the gain; N and P go to events")
        view.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        view.installEventFilter(self)
        tools = row(
            self._tool("−", "A shorter page ( [ )", lambda: self.zoom(-1)),
            self._tool("+", "A longer page ( ] )", lambda: self.zoom(1)),
            self._length,
            None,
            self._tool("−", "Smaller waves (−)", lambda: self.amplify(-1)),
            self._tool("+", "Larger waves (+)", lambda: self.amplify(1)),
            self._gain,
            None,
            button("Previous event", lambda: self.go_to_event(-1), hint="The chosen triggers, or else any event (P)"),
            button("Next event", lambda: self.go_to_event(1), hint="The chosen triggers, or else any event (N)"),
        )
        grid = QGridLayout(self)
        grid.setContentsMargins(0, SPACE // 2, 0, 0)
        grid.setSpacing(SPACE // 2)
        grid.addWidget(view, 0, 0)
        grid.addWidget(self.lane_bar, 0, 1)
        grid.addWidget(self.time_bar, 1, 0)
        grid.addLayout(tools, 2, 0, 1, 2)
        grid.addWidget(self.found, 3, 0, 1, 2)
        grid.setRowStretch(0, 1)
        grid.setColumnStretch(0, 1)
        self.time_bar.valueChanged.connect(self._scrolled)
        self.lane_bar.valueChanged.connect(self._scrolled)

    def _tool(self, text: str, hint: str, pressed: Callable[[], object]) -> QPushButton:
        made = button(text, pressed, hint=hint)
        made.setProperty("compact", True)
        made.setAccessibleName(hint.partition(" (")[0])
        made.setFixedWidth(28)
        return made

    def show_recording(self, continuous: Continuous, selection: Selection, protocol: Protocol | None) -> None:
        """Derivations come first, then every channel; those that are not taken are faint."""
        view, is_other = self.view, continuous.signals is not self.view.continuous.signals
        plain, known = {signal.label for signal in continuous.signals}, {} if is_other else self._derivations
        self._derivations = {}
        for name in (name for name in selection.channels if name not in plain):
            with suppress(DawsonError):  # The preview says why it cannot be made.
                self._derivations[name] = known.get(name) or named_signals(continuous, [name])[0]
        usual_ms = (protocol.sweep.start_ms, protocol.sweep.start_ms + protocol.sweep.length_ms) if protocol else None
        view.continuous, view.signals = continuous, [*self._derivations.values(), *continuous.signals]
        chosen = [event for name in selection.triggers for event in events_named(continuous, name)]
        self.found.setText(_found_text(chosen, selection))
        view.marks = Marks(
            channels=set(selection.channels),
            triggers={event.label for event in chosen},
            epoch_ms=selection.epoch_ms or usual_ms,
            span_s=selection.span_s,
        )
        self.lane_bar.setRange(0, max(len(view.signals) - MOST_LANES, 0))
        self.lane_bar.setPageStep(MOST_LANES)
        self.lane_bar.setHidden(len(view.signals) <= MOST_LANES)
        if is_other:
            self._show_page(0.0, _USUAL_PAGE_S)
            with suppress(DawsonError):  # The view says so as it draws.
                view.uv_per_lane = view.fitting_gain()
        self._scrolled()

    def _show_page(self, start_s: float, length_s: float) -> None:
        view = self.view
        rates_hz = sorted((signal.rate_hz for signal in view.signals), reverse=True)[:MOST_LANES] or [1.0]
        duration_s = max(view.continuous.duration_s, 1e-3)
        longest_s = min(step_125(duration_s), step_125(_MOST_SAMPLES_A_PAGE / sum(rates_hz), -1))
        shortest_s = step_125(max(_FEWEST_SAMPLES_A_PAGE / rates_hz[0], duration_s * _STEPS_A_PAGE / 1e9))
        view.length_s = max(min(length_s, longest_s), shortest_s)
        step_s = view.length_s / _STEPS_A_PAGE
        self.time_bar.setRange(0, max(round(duration_s / step_s) - _STEPS_A_PAGE, 0))
        self.time_bar.setPageStep(_STEPS_A_PAGE)
        self.time_bar.setSingleStep(_STEPS_A_PAGE // DIVISIONS)
        self.time_bar.setValue(round(max(start_s, 0) / step_s))
        self._scrolled()

    def _scrolled(self) -> None:
        view = self.view
        view.start_s, view.first_lane = self.time_bar.value() * view.length_s / _STEPS_A_PAGE, self.lane_bar.value()
        self._length.setText(f"{time_text(1000 * view.length_s)} a page")
        self._gain.setText(f"{voltage_text(view.uv_per_lane)} between channels, positive up")
        view.update()

    def zoom(self, steps: int) -> None:
        self._show_page(self.view.start_s, step_125(self.view.length_s, steps))

    def amplify(self, steps: int) -> None:
        self.view.uv_per_lane = min(max(step_125(self.view.uv_per_lane, -steps), _GAINS_UV[0]), _GAINS_UV[1])
        self._scrolled()

    def go_to_event(self, direction: int) -> None:
        """Brings the next one to the first division of the page."""
        view = self.view
        events = [e for e in view.continuous.events if e.label in view.marks.triggers] or view.continuous.events
        times_s, lead_s = [event.time_s for event in events], view.length_s / DIVISIONS
        here_s = view.start_s + lead_s + direction * view.length_s / _STEPS_A_PAGE
        index = bisect_right(times_s, here_s) if direction > 0 else bisect_left(times_s, here_s) - 1
        if 0 <= index < len(times_s):
            self._show_page(times_s[index] - lead_s, view.length_s)

    def _scroll(self, pages: float) -> None:
        self.time_bar.setValue(self.time_bar.value() + round(pages * _STEPS_A_PAGE))

    def _key(self, key: int) -> bool:
        keys: dict[int, Callable[[], object]] = {
            _Key.Key_Left: lambda: self._scroll(-1 / DIVISIONS),
            _Key.Key_Right: lambda: self._scroll(1 / DIVISIONS),
            _Key.Key_PageUp: lambda: self._scroll(-1),
            _Key.Key_PageDown: lambda: self._scroll(1),
            _Key.Key_Home: lambda: self.time_bar.setValue(0),
            _Key.Key_End: lambda: self.time_bar.setValue(self.time_bar.maximum()),
            _Key.Key_Up: lambda: self.lane_bar.setValue(self.lane_bar.value() - 1),
            _Key.Key_Down: lambda: self.lane_bar.setValue(self.lane_bar.value() + 1),
            _Key.Key_Plus: lambda: self.amplify(1),
            _Key.Key_Equal: lambda: self.amplify(1),
            _Key.Key_Minus: lambda: self.amplify(-1),
            _Key.Key_BracketLeft: lambda: self.zoom(-1),
            _Key.Key_BracketRight: lambda: self.zoom(1),
            _Key.Key_N: lambda: self.go_to_event(1),
            _Key.Key_P: lambda: self.go_to_event(-1),
        }
        if action := keys.get(key):
            action()
        return action is not None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            return self._key(event.key())
        if isinstance(event, QWheelEvent):
            self._scroll(-(event.angleDelta().x() or event.angleDelta().y()) / 120 / DIVISIONS)
            return True
        return False
