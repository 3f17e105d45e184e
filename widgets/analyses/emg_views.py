"""The screens and readings of free-running EMG."""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from core.analyses.emg.interference import Activity
from core.analyses.emg.level_trigger import triggered_sweeps
from core.results import number_text
from core.trace import Samples
from core.view import DIVISIONS, View
from widgets.common.controls import SPACE, label, tooltip
from widgets.examination.live_view import Curve, Lane, LiveView

_TRIGGERED_MS_PER_DIV = 2.0
_MOST_TRIGGERED = 6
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

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.lanes and event.buttons() & Qt.MouseButton.LeftButton:
            plot = self.plot_rect()
            below_px = event.position().y() - plot.top() - plot.height() / len(self.lanes) / 2
            below_uv = below_px / plot.height() * DIVISIONS * self.view.uv_per_div
            self.level_chosen.emit(below_uv if self.view.negative_up else -below_uv)


class FreeRunningView(_EmgView):
    def show_signal(
        self, samples: Samples, channels: tuple[str, ...], rate_hz: float, view: View, level_uv: float
    ) -> None:
        """The trigger watches the first channel."""
        lanes = [
            Lane(
                name if len(channels) > 1 else "",
                [*_level_line(level_uv * (n == 0), view), Curve(row, 0, 1000 / rate_hz)],
            )
            for n, (name, row) in enumerate(zip(channels, samples, strict=True))
        ]
        self.show_lanes(lanes, view)


class TriggeredView(_EmgView):
    def show_signal(self, samples: Samples, rate_hz: float, scales: View, level_uv: float) -> None:
        """The last potentials of one channel that passed the level, superimposed."""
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
        *earlier, last = sweeps[-_MOST_TRIGGERED:]
        curves = [Curve(sweep, start_ms, 1000 / rate_hz, "faint") for sweep in earlier]
        self.footnote = f"{len(sweeps) * rate_hz / len(samples):.1f} a second"
        self.show_lanes(
            [Lane("", [*_level_line(level_uv, view), *curves, Curve(last, start_ms, 1000 / rate_hz)])], view
        )


class ActivityPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._values = [label() for _ in _READINGS]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(SPACE // 2)
        for place, ((name, meaning), value) in enumerate(zip(_READINGS.items(), self._values, strict=True)):
            title = label(name, "muted")
            title.setToolTip(tooltip(f"{meaning}, in the stretch that Keep would store"))
            value.setAccessibleName(name)
            grid.addWidget(title, place, 0)
            grid.addWidget(value, place, 1, Qt.AlignmentFlag.AlignRight)
        self.show_activity(None)

    def show_activity(self, found: Activity | None) -> None:
        numbers = (found.rms_uv, found.peak_to_peak_uv, found.turns_per_s, found.amplitude_uv) if found else [None] * 4
        for value, number, unit in zip(self._values, numbers, ("µV", "µV", "/s", "µV"), strict=True):
            value.setText("–" if number is None else f"{number_text(number, 0)} {unit}")
