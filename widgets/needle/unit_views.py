"""The motor units of a muscle: all of them small, and one large with its markers and firing times."""

from collections.abc import Sequence

import numpy as np
from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from core.analyses.emg.potentials import measures_of, times_ms
from core.analyses.emg.unit_results import doubt_text
from core.entries.needle import MotorUnit
from core.results import Tone, number_text
from core.trace import Samples, Trace
from core.view import DIVISIONS, View
from widgets.common.theme import current_theme
from widgets.examination.live_view import Curve, Lane, LiveView

_TILE = QSize(104, 48)
_TILE_FROM_MS, _TILE_TO_MS = -10.0, 15.0
_MEMBERS_DRAWN = 8
_FIRING_PX = 10


def _tile(unit: MotorUnit, height_uv: float, tone: Tone, ratio: float) -> QIcon:
    """`height_uv` is negative where positive is up."""
    picture = QPixmap(_TILE * ratio)
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    px_per_ms, middle_uv = (
        _TILE.width() / (_TILE_TO_MS - _TILE_FROM_MS),
        (unit.template.max() + unit.template.min()) / 2,
    )
    x, y = (
        (times_ms(unit) - _TILE_FROM_MS) * px_per_ms,
        (0.5 + (unit.template - middle_uv) / height_uv) * _TILE.height(),
    )
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        left, across = (unit.onset_ms - _TILE_FROM_MS) * px_per_ms, (unit.end_ms - unit.onset_ms) * px_per_ms
        painter.fillRect(QRectF(left, 0, across, _TILE.height()), current_theme().tone("muted", 0.12))
        painter.setPen(current_theme().tone(tone if unit.included else "muted"))
        painter.drawPolyline(arrayToQPolygonF(x, y))
    return QIcon(picture)


class UnitGallery(QListWidget):
    """All at one gain. `itemChanged` tells of a tick."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: Sequence[MotorUnit] = ()
        self.setAccessibleName("Motor units")
        self.setViewMode(QListWidget.ViewMode.IconMode)
        self.setMovement(QListWidget.Movement.Static)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setIconSize(_TILE)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setGridSize(QSize(_TILE.width() + 22, _TILE.height() + 26))

    def show_units(self, units: Sequence[MotorUnit], tone: Tone, *, negative_up: bool, locked: bool) -> None:
        if list(units) == list(self._shown):
            return
        place, self._shown = self.currentRow(), units
        height_uv = 1.05 * max((float(np.ptp(unit.template)) for unit in units), default=1) * (1 if negative_up else -1)
        self.blockSignals(True)
        self.clear()
        for unit in units:
            measures = measures_of(unit)
            text = f"{number_text(measures.amplitude_uv, 0)} µV {number_text(measures.duration_ms, 1)} ms"
            item = QListWidgetItem(
                _tile(unit, height_uv, tone, self.devicePixelRatioF()), f"{text}?" if doubt_text(unit) else text, self
            )
            item.setCheckState(Qt.CheckState.Checked if unit.included else Qt.CheckState.Unchecked)
            font = item.font()
            font.setPixelSize(11)
            item.setFont(font)
            if locked:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsUserCheckable)
        self.setCurrentRow(min(max(place, 0), len(units) - 1))
        self.blockSignals(False)


class UnitView(LiveView):
    """The template over some of its discharges. A drag moves the nearer marker."""

    marker_dragged = Signal(str, float, bool)  # Which, to what time, and whether it has been let go.

    def __init__(self) -> None:
        super().__init__("Motor unit potential")
        self.unit: MotorUnit | None = None
        self.marker = "onset"  # The one that the keys move.
        self._clip_ms, self._has_moved = 0.0, False
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def show_unit(self, unit: MotorUnit | None, clip: Trace | None, view: View) -> None:
        self.unit, self._clip_ms = unit, len(clip.samples) * clip.step_ms if clip else 0.0
        if unit is None:
            self.show_lanes((), view)
            return
        members = self._members(unit, clip) if clip else []
        self.show_lanes([Lane("", [*members, Curve(unit.template, unit.start_ms, 1000 / unit.rate_hz)])], view)

    @staticmethod
    def _members(unit: MotorUnit, clip: Trace) -> list[Curve]:
        curves = []
        for time_ms in unit.discharges_ms[:: len(unit.discharges_ms) // _MEMBERS_DRAWN + 1].tolist():
            first = max(round((time_ms + unit.start_ms) / clip.step_ms), 0)
            part: Samples = clip.samples[first : round((time_ms + times_ms(unit)[-1]) / clip.step_ms)]
            curves.append(Curve(part - np.median(part), first * clip.step_ms - time_ms, clip.step_ms, "faint"))
        return curves

    def x_of(self, time_ms: float) -> float:
        plot = self.plot_rect()
        return plot.left() + plot.width() * (time_ms - self.view.start_ms) / (DIVISIONS * self.view.ms_per_div)

    def _time_at(self, event: QMouseEvent) -> float:
        plot = self.plot_rect()
        return (
            self.view.start_ms + (event.position().x() - plot.left()) / plot.width() * DIVISIONS * self.view.ms_per_div
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if (unit := self.unit) is None:
            return
        theme, plot = current_theme(), self.plot_rect()
        with QPainter(self) as painter:
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            for name, time_ms in (("onset", unit.onset_ms), ("end", unit.end_ms)):
                x, is_current = self.x_of(time_ms), self.hasFocus() and name == self.marker
                painter.setPen(QPen(theme.tone("accent"), 2 if is_current else 1))
                painter.drawLine(QLineF(x, plot.top(), x, plot.bottom() - _FIRING_PX))
                beside = 4 if name == "end" else -4 - painter.fontMetrics().horizontalAdvance(name)
                painter.drawText(QPointF(x + beside, plot.top() + 12), name)
            if self._clip_ms:
                painter.fillRect(
                    QRectF(plot.left(), plot.bottom() - _FIRING_PX, plot.width(), _FIRING_PX), QColor(theme.grid)
                )
                painter.setPen(theme.tone(self.tone))
                places = (plot.left() + plot.width() * unit.discharges_ms / self._clip_ms).tolist()
                painter.drawLines([QLineF(x, plot.bottom() - _FIRING_PX, x, plot.bottom()) for x in places])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if unit := self.unit:
            self.marker = "onset" if self._time_at(event) < (unit.onset_ms + unit.end_ms) / 2 else "end"
            self._has_moved = False
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.unit and event.buttons() & Qt.MouseButton.LeftButton:
            self._has_moved = True
            self.marker_dragged.emit(self.marker, self._time_at(event), False)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A click without a drag only gives the view the keyboard."""
        if self.unit and self._has_moved:
            self.marker_dragged.emit(self.marker, self._time_at(event), True)
