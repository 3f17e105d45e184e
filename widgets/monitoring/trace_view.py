"""One average over its baseline, with markers that can be moved."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from core.entries.monitoring import Reading
from core.results import Tone, number_text
from core.trace import Samples, Trace
from core.view import step_125
from widgets.common.theme import current_theme
from widgets.monitoring.drawing import CENTRE, LEFT, LINE_PX, begin, pen, stroke, write

_MARGIN_PX = 8
_RESPONSE_SHARE = 0.42  # Of the height.
_SETTLED_MS = 700  # After the last arrow key, so that a move is one entry in the log.


@dataclass(frozen=True, eq=False, kw_only=True)
class ShownTrace:
    trace: Trace
    reading: Reading
    baseline: Trace | None
    names: tuple[str, str]  # Of the two markers.
    size_uv: float
    from_ms: float  # Where the stimulus artifact ends.
    is_negative_up: bool
    tone: Tone
    is_editable: bool


class TraceView(QWidget):
    grabbed = Signal()  # A marker is about to move, so the average must stay on show.
    marked = Signal(float, object)  # The latency, and that of the trough if there is one.

    def __init__(self) -> None:
        super().__init__()
        self.shown: ShownTrace | None = None
        self._moved_ms: list[float] = []  # While a move is under way.
        self._active = 0
        self._settling = QTimer(self, interval=_SETTLED_MS, singleShot=True)
        self._settling.timeout.connect(self.flush)
        self.setAccessibleName("Trace")
        self.setToolTip("Drag a marker, or move it with ← and →. ↑ and ↓ choose the marker.")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumHeight(110)

    def show_trace(self, shown: ShownTrace | None) -> None:
        self.shown = shown
        self.update()

    def _places_ms(self) -> list[float]:
        if self._moved_ms or self.shown is None:
            return self._moved_ms
        return [ms for ms in (self.shown.reading.latency_ms, self.shown.reading.trough_ms) if ms is not None]

    def x_of(self, times_ms: Samples | float) -> Samples:
        end_ms = self.shown.trace.end_ms if self.shown else 1.0
        return np.asarray(_MARGIN_PX + times_ms / end_ms * (self.width() - 2 * _MARGIN_PX))

    def _curve(self, shown: ShownTrace, trace: Trace) -> tuple[Samples, Samples]:
        late = trace.samples[trace.between(shown.from_ms, trace.end_ms)]
        heights = (trace.samples - (late.mean() if len(late) else 0)) / shown.size_uv * _RESPONSE_SHARE
        middle = (self.height() - LINE_PX) / 2
        ys = middle + self.height() * np.clip(heights if shown.is_negative_up else -heights, -1, 1)
        return self.x_of(trace.times_ms), ys

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.surface)
            if (shown := self.shown) is None:
                return
            begin(painter)
            step_ms, foot = step_125(shown.trace.end_ms / 8), self.height() - LINE_PX
            for ms in (step_ms * np.arange(1, math.ceil(shown.trace.end_ms / step_ms))).tolist():
                x = float(self.x_of(ms).round())
                painter.fillRect(QRectF(x, 0, 1, foot), theme.grid)
                write(painter, number_text(ms), theme.muted, QRectF(x - 20, foot, 40, LINE_PX), CENTRE)
            write(painter, "ms", theme.muted, QRectF(4, foot, 30, LINE_PX), LEFT)
            bar_uv = step_125(shown.size_uv / 3)
            bar_px = bar_uv / shown.size_uv * _RESPONSE_SHARE * self.height()
            painter.fillRect(QRectF(self.width() - 6, 4, 2, bar_px), theme.muted)
            write(painter, f"{bar_uv:g} µV", theme.muted, QRectF(self.width() - 54, 2, 46, LINE_PX), CENTRE)
            if shown.baseline:
                stroke(painter, *self._curve(shown, shown.baseline), pen(theme.tone("accent", 0.7)))
            xs, ys = self._curve(shown, shown.trace)
            stroke(painter, xs, ys, pen(theme.tone(shown.tone), 1.4))
            for number, ms in enumerate(self._places_ms()):
                x, is_active = float(self.x_of(ms)), self.hasFocus() and number == self._active
                y = float(np.interp(x, xs, ys))
                painter.fillRect(QRectF(x - 1, y - 7, 2, 14), theme.accent if is_active else theme.text)
                above = y <= foot / 2 + 2
                box = QRectF(x - 24, y - 8 - LINE_PX if above else y + 8, 48, LINE_PX)
                write(painter, shown.names[number], theme.text, box, CENTRE)
            if self.hasFocus():
                painter.setPen(pen(theme.accent))
                painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))

    def _ms_at(self, event: QMouseEvent) -> float:
        return float((event.position().x() - _MARGIN_PX) / (self.x_of(1.0) - _MARGIN_PX))

    def _move_to(self, ms: float) -> None:
        if (shown := self.shown) is None or not shown.is_editable:
            return
        self.grabbed.emit()
        self._moved_ms = list(self._places_ms()) or [ms]
        self._active = min(self._active, len(self._moved_ms) - 1)
        self._moved_ms[self._active] = min(max(ms, shown.trace.start_ms, shown.trace.step_ms), shown.trace.end_ms)
        self.update()

    def flush(self) -> None:
        self._settling.stop()
        moved, self._moved_ms = self._moved_ms, []
        if moved:
            self.marked.emit(moved[0], moved[1] if len(moved) > 1 else None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click only chooses the nearest marker, unless there is none yet."""
        if places_ms := self._places_ms():
            self._active = int(np.abs(np.array(places_ms) - self._ms_at(event)).argmin())
            self.update()
        else:
            self._move_to(self._ms_at(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._move_to(self._ms_at(event))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.flush()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.shown and event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            steps = 5 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            places_ms = self._places_ms() or [self.shown.trace.end_ms / 2]
            change_ms = steps * self.shown.trace.step_ms * (1 if event.key() == Qt.Key.Key_Right else -1)
            self._move_to(places_ms[min(self._active, len(places_ms) - 1)] + change_ms)
            self._settling.start()
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._active = int(event.key() == Qt.Key.Key_Down)
            self.update()
        else:
            super().keyPressEvent(event)
