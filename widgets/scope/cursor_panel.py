"""The cursors' readout."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from core.errors import FieldError
from core.results import number_text
from widgets.common.controls import NumberEdit, column, label, row, small_button
from widgets.scope.state import ScopeState


class _Reading(QWidget):
    """A number that follows a drag. A QLabel would have the whole window laid out again at each change."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._text = ""
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def text(self) -> str:
        return self._text

    def setText(self, text: str) -> None:
        if text != self._text:
            self._text = text
            self.setAccessibleDescription(text)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, self._text)


class CursorPanel(QWidget):
    def __init__(self, state: ScopeState) -> None:
        super().__init__()
        self._state = state
        self.times, self.voltages, self.levels = (
            [_Reading(f"{what}, {which}") for which in ("first cursor", "second cursor", "difference")]
            for what in ("Time", "Voltage of the trace", "Voltage")
        )
        self.area, self.velocity = _Reading("Area"), _Reading("Velocity")
        self.distance = NumberEdit("Distance", low=1, high=3000)
        self.distance.setPlaceholderText("Distance, mm")
        self.distance.setFixedWidth(104)
        self.distance.setToolTip("Gives the velocity over the time between cursors 1 and 2")
        self.distance.textChanged.connect(self._distance_typed)
        kinds = ("time", "time", "voltage", "voltage")
        self._takers = [
            small_button(str(n + 1), partial(state.activate, n), f"Take {kind} cursor {n + 1}")
            for n, kind in enumerate(kinds)
        ]
        self._zero = small_button(
            "Zero", lambda: state.set_cursors(state.cursors.zero_toggled()), "Zero on this cursor (Z)"
        )
        for checkable in (*self._takers, self._zero):
            checkable.setCheckable(True)
        grid = QGridLayout()
        grid.setSpacing(2)
        for line in range(3):
            grid.addWidget(self._takers[line] if line < 2 else label("  Δ"), line, 0)
            grid.addWidget(self.times[line], line, 1)
            grid.addWidget(self.voltages[line], line, 2)
            grid.addWidget(self._takers[line + 2] if line < 2 else label("  Δ"), line, 4)
            grid.addWidget(self.levels[line], line, 5)
        grid.setColumnMinimumWidth(3, 6)
        for stretched in (1, 2, 5):
            grid.setColumnStretch(stretched, 1)
        snaps = row(
            small_button("Peak", partial(state.snap, "peak"), "Snap to the nearest peak (P)"),
            small_button("Trough", partial(state.snap, "trough"), "Snap to the nearest trough (T)"),
            small_button("Onset", partial(state.snap, "onset"), "Snap to the onset (O)"),
            self._zero,
        )
        snaps.setSpacing(4)
        self._heading = label("Cursors", "heading")
        layout = column(row(self._heading, self.area))
        layout.addLayout(grid)
        layout.addLayout(snaps)
        layout.addLayout(row(self.distance, self.velocity))
        layout.setSpacing(4)
        self.setLayout(layout)
        state.cursors_changed.connect(self._refresh)

    def _distance_typed(self) -> None:
        try:
            distance_mm = self.distance.value()
        except FieldError:
            distance_mm = None
        self._state.set_cursors(replace(self._state.cursors, distance_mm=distance_mm))

    def _refresh(self) -> None:
        cursors, lane = self._state.cursors, self._state.lane
        self._heading.setText("Cursors (cleaned)" if lane and lane.raw else "Cursors")
        for index, taker in enumerate(self._takers):
            taker.setChecked(index == cursors.active)
        self._zero.setChecked((cursors.zero_time if cursors.on_time else cursors.zero_level) is not None)
        if cursors.distance_mm is None and self.distance.text() and not self.distance.hasFocus():
            self.distance.clear()
        if lane is None:
            for reading in (*self.times, *self.voltages, *self.levels, self.area, self.velocity):
                reading.setText("")
            return
        readout = cursors.read(lane.response.mean)
        scale, unit = (1000, "mV") if lane.uv_per_div >= 500 else (1, "µV")
        decimals = 2 if lane.uv_per_div / scale < 10 else 1 if lane.uv_per_div / scale < 100 else 0
        time_decimals = 2 if lane.view.ms_per_div < 10 else 1 if lane.view.ms_per_div < 100 else 0

        def volts(uv: float | None) -> str:
            return "–" if uv is None else f"{number_text(uv / scale, decimals)} {unit}"

        for line in range(3):
            self.times[line].setText(f"{number_text(readout.times_ms[line], time_decimals)} ms")
            self.voltages[line].setText(volts(readout.trace_uv[line]))
            self.levels[line].setText(volts(readout.levels_uv[line]))
        area, velocity = readout.area_uv_ms, readout.velocity_m_s
        self.area.setText("" if area is None else f"Area {number_text(area / scale)} {unit}·ms")
        typed_badly = cursors.distance_mm is None and self.distance.text().strip()
        self.velocity.setText(f"{velocity:.1f} m/s" if velocity else "Enter 1 to 3000 mm" if typed_badly else "")
