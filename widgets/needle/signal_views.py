"""The screens and readings of free-running EMG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from core.analyses.emg.interference import Activity
from core.analyses.emg.level_trigger import triggered_sweeps
from core.needle.playback import outline
from core.results import number_text
from core.trace import Samples, Trace
from core.view import DIVISIONS, View
from widgets.common.controls import label, tooltip
from widgets.common.theme import current_theme
from widgets.examination.live_view import Curve, Lane, LiveView

_TRIGGERED_MS_PER_DIV = 2.0
_MOST_TRIGGERED = 6
_OVERVIEW_PX, _OVERVIEW_COLUMNS = 28, 900
_READINGS = {
    "RMS": "Root mean square about the mean",
    "Peak to peak": "From the lowest to the highest sample",
    "Turns": "Reversals of at least 100 µV",
    "Amplitude per turn": "The mean step from one turn to the next",
}


def _level_line(level_uv: float, view: View) -> list[Curve]:
    return [Curve(np.full(2, level_uv), view.start_ms, view.end_ms - view.start_ms, "earlier")] if level_uv else []


class _EmgView(LiveView):
    """A click or a drag puts the trigger level there."""

    level_chosen = Signal(float)
    _lane = 0  # In which the mouse went down.

    def _lane_px(self) -> float:
        return self.plot_rect().height() / max(len(self.lanes), 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        lane = int((event.position().y() - self.plot_rect().top()) / self._lane_px())
        self._lane = max(min(lane, len(self.lanes) - 1), 0)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.lanes and event.buttons() & Qt.MouseButton.LeftButton:
            plot = self.plot_rect()
            below_px = event.position().y() - plot.top() - (self._lane + 0.5) * self._lane_px()
            below_uv = below_px / plot.height() * DIVISIONS * self.view.uv_per_div
            self.level_chosen.emit(below_uv if self.view.negative_up else -below_uv)


class FreeRunningView(_EmgView):
    def show_signal(
        self, samples: Samples, channels: Sequence[str], rate_hz: float, view: View, level_uv: float, lines: int = 1
    ) -> None:
        """The trigger watches the first channel. Several lines continue it one below the other."""
        length = round(DIVISIONS * view.ms_per_div * rate_hz / 1000)
        rows = [("", samples[0, n * length : (n + 1) * length]) for n in range(lines)]
        rows += zip(channels[1:], samples[1:] if lines == 1 else (), strict=False)
        lanes = [
            Lane(name, [*_level_line(0 if name else level_uv, view), Curve(row, view.start_ms, 1000 / rate_hz)])
            for name, row in rows
        ]
        self.show_lanes(lanes, view)


class TriggeredView(_EmgView):
    def show_signal(self, samples: Samples, rate_hz: float, scales: View, level_uv: float, *, raster: bool) -> None:
        """The last potentials of one channel that passed the level, superimposed or one below the other."""
        sweeps, start_ms = triggered_sweeps(samples, rate_hz, level_uv, DIVISIONS * _TRIGGERED_MS_PER_DIV)
        view = View(
            uv_per_div=scales.uv_per_div,
            ms_per_div=_TRIGGERED_MS_PER_DIV,
            start_ms=start_ms,
            negative_up=scales.negative_up,
        )
        if not (level_uv and len(sweeps)):
            self.placeholder = "Nothing passes the level." if level_uv else "Click on the trace to set a trigger level."
            self.footnote = ""
            self.show_lanes((), view)
            return
        self.footnote = f"{len(sweeps) * rate_hz / len(samples):.1f} a second"
        *earlier, last = (Curve(sweep, start_ms, 1000 / rate_hz) for sweep in sweeps[-_MOST_TRIGGERED:])
        if raster:
            self.show_lanes([Lane("", [curve]) for curve in (*earlier, last)], view)
        else:
            faint = (replace(curve, style="faint") for curve in earlier)
            self.show_lanes([Lane("", [*_level_line(level_uv, view), *faint, last])], view)


class Overview(QWidget):
    """All of a held signal, with the part that is on the screen. A click or a drag goes there."""

    time_chosen = Signal(float)  # In seconds.

    def __init__(self) -> None:
        super().__init__()
        self._samples: Samples | None = None
        self._outline: tuple[Samples, Samples] = np.empty(0), np.empty(0)
        self._length_s = self._from_s = self._shown_s = 0.0
        self.setAccessibleName("Overview")
        self.setFixedHeight(_OVERVIEW_PX)

    def show_place(self, trace: Trace | None, from_s: float = 0.0, shown_s: float = 0.0, *, negative_up: bool) -> None:
        if trace is not None and trace.samples is not self._samples:
            places, values = outline(trace.samples - np.median(trace.samples), _OVERVIEW_COLUMNS)
            largest_uv = max(float(np.abs(values).max()), 100.0)
            self._outline = places / len(trace.samples), values / largest_uv * (1 if negative_up else -1)
        self._samples = None if trace is None else trace.samples
        self._length_s = 0.0 if trace is None else len(trace.samples) / trace.rate_hz
        self._from_s, self._shown_s = from_s, shown_s
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, width, half = current_theme(), self.width(), self.height() / 2
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.border))
            painter.setBrush(QColor(theme.surface if self._length_s else theme.window))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            if self._length_s:
                painter.setPen(theme.tone("muted"))
                painter.drawPolyline(arrayToQPolygonF(self._outline[0] * width, half + (half - 2) * self._outline[1]))
                left, across = (width * seconds / self._length_s for seconds in (self._from_s, self._shown_s))
                painter.setPen(theme.tone("accent"))
                painter.setBrush(theme.tone("accent", 0.25))
                painter.drawRect(QRectF(left, 0, max(across, 3), 2 * half - 1))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.time_chosen.emit(self._length_s * event.position().x() / self.width())


class ActivityPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._values = [label() for _ in _READINGS]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        for place, ((name, meaning), value) in enumerate(zip(_READINGS.items(), self._values, strict=True)):
            title = label(name, "muted")
            title.setToolTip(tooltip(f"{meaning}, over two seconds round the screen"))
            value.setAccessibleName(name)
            grid.addWidget(title, place, 0)
            grid.addWidget(value, place, 1, Qt.AlignmentFlag.AlignRight)
        self.show_activity(None)

    def show_activity(self, found: Activity | None) -> None:
        numbers = (found.rms_uv, found.peak_to_peak_uv, found.turns_per_s, found.amplitude_uv) if found else [None] * 4
        for value, number, unit in zip(self._values, numbers, ("µV", "µV", "/s", "µV"), strict=True):
            value.setText("–" if number is None else f"{number_text(number, 0)} {unit}")
