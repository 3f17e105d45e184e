"""The scope. Traces are painted once into a picture; moving a cursor only draws lines over it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QRegion,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu, QWidget

from core.display import zoom
from core.display.layout import Lane
from core.dsp.between_samples import voltage_at
from core.view import DIVISIONS
from widgets.common.controls import caption
from widgets.common.theme import current_theme
from widgets.scope.keys import handle_key
from widgets.scope.scene import PanelScene, Scene, rectangle
from widgets.scope.state import ScopeState

_GRAB = 5  # Pixels within which a line or marker is taken.
_TAG = 15
_Shape = Qt.CursorShape


@dataclass(frozen=True)
class _Handle:
    """Something under the pointer, and what pressing, dragging and releasing it do."""

    shape: Qt.CursorShape
    press: Callable[[], object]
    drag: Callable[[QPointF, bool], object]  # The flag is true on release.


class Scope(QWidget):
    def __init__(self, state: ScopeState | None = None) -> None:
        super().__init__()
        self.state = state or ScopeState()
        self.shows_cursors = True
        self._scene: Scene | None = None
        self._picture: QPixmap | None = None
        self._held: _Handle | None = None
        self._pressed_at: QPointF | None = None
        self._zoom_band: QRectF | None = None
        self._wheel_turn = 0
        self._under_cursors = QRegion()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setMinimumSize(360, 200)
        self.setAccessibleName("Scope")
        self.state.changed.connect(self._outdate)
        self.state.cursors_changed.connect(self._cursors_moved)

    @property
    def scene(self) -> Scene:
        if self._scene is None:
            state = self.state
            self._scene = Scene(state.panels, state.view, state.review, state.selected, self.size(), self.font())
        return self._scene

    def _outdate(self) -> None:
        self._scene = self._picture = None
        self.update()

    def _cursor_strips(self) -> QRegion:
        strips, area = QRegion(), self.rect()
        found = self.scene.locate(self.state.selected)
        for index, place in enumerate(self._cursor_lines(*found) if found else ()):
            start, width = round(place) - _TAG // 2 - 2, _TAG + 4
            if index < 2:
                strips += QRect(start, 0, width, area.height())
            elif found and self.state.cursors.on_time:
                strips += QRect(round(found[0].area.left()) - _TAG // 2 - 2, start, width, width)
            else:
                strips += QRect(0, start, area.width(), width)
        return strips

    def _cursors_moved(self) -> None:
        if self._picture is not None:  # Otherwise all of it is about to be painted.
            before, self._under_cursors = self._under_cursors, self._cursor_strips()
            self.update(before + self._under_cursors)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.PaletteChange, QEvent.Type.DevicePixelRatioChange):
            self._outdate()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture is None:
            self._under_cursors = self._cursor_strips() if self.state.panels else QRegion()
            self._picture = QPixmap(self.size() * self.devicePixelRatioF())
            self._picture.setDevicePixelRatio(self.devicePixelRatioF())
            with QPainter(self._picture) as painter:
                self.scene.paint(painter, self.state.study.comparison if self.state.study else None)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if not self.state.panels:
                painter.setPen(current_theme().tone("muted"))
                painter.drawText(
                    self.rect(),
                    Qt.AlignmentFlag.AlignCenter,
                    "No response yet. Stimulate, import a file, or tick a trace.",
                )
            elif self.shows_cursors and (found := self.scene.locate(self.state.selected)):
                self._paint_cursors(painter, *found)
            if self._zoom_band:
                painter.fillRect(self._zoom_band, current_theme().tone("accent", 0.15))

    def _cursor_lines(self, scene: PanelScene, lane: Lane) -> list[float]:
        """x of the time cursors, then y of the voltage cursors; one out of sight waits at the edge."""
        cursors, area = self.state.cursors, scene.area
        xs = [min(max(scene.x(lane, time_ms), area.left()), area.right()) for time_ms in cursors.times_ms]
        return xs + [scene.y(min(max(float(lane.y_div(uv)), 0), DIVISIONS)) for uv in cursors.levels_uv]

    def _paint_cursors(self, painter: QPainter, scene: PanelScene, lane: Lane) -> None:
        theme, area, cursors = current_theme(), scene.area, self.state.cursors
        painter.setFont(self.scene.small_font)
        for index, place in enumerate(self._cursor_lines(scene, lane)):
            active = index == cursors.active
            colour = theme.tone("accent" if active else "muted", 1 if active else 0.7)
            painter.setPen(QPen(colour, 0, Qt.PenStyle.SolidLine if active else Qt.PenStyle.DotLine))
            if index < 2:
                painter.drawLine(QPointF(place, area.top()), QPointF(place, area.bottom()))
                tag = QRectF(place - _TAG // 2, area.top(), _TAG, _TAG)
                if (uv := voltage_at(lane.response.mean, cursors.times_ms[index])) is not None:
                    y = scene.y(min(max(float(lane.y_div(uv, cursors.times_ms[index])), 0), DIVISIONS))
                    painter.fillRect(QRectF(place - 2, y - 2, 5, 5), colour)
            else:
                if not cursors.on_time:  # Otherwise only their tags show, which keeps the traces clear.
                    painter.drawLine(QPointF(area.left(), place), QPointF(area.right(), place))
                tag = QRectF(area.left() - _TAG // 2, place - _TAG // 2, _TAG, _TAG)
            painter.fillRect(tag, colour)
            painter.setPen(theme.on_accent)
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, str(index + 1))

    def _panel_at(self, point: QPointF) -> PanelScene | None:
        return next((p for p in self.scene.panels if p.area.adjusted(-7, -4, 2, 4).contains(point)), None)

    def _handle_at(self, point: QPointF, modifiers: Qt.KeyboardModifier) -> _Handle | None:
        if (scene := self._panel_at(point)) is None:
            return None
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            return self._zoom_handle(scene, point)
        if modifiers & Qt.KeyboardModifier.ControlModifier:
            return self._row_handle(scene, scene.nearest_lane(point), point)
        for marker in scene.markers:
            on_tick = abs(marker.x - point.x()) <= _GRAB and abs(marker.y - point.y()) <= _GRAB
            if on_tick or (marker.box and rectangle(marker.box).contains(point)):
                found = self.scene.locate(marker.response)
                return self._marker_handle(scene, found[1], marker.name, marker.x - point.x()) if found else None
        if (found := self.scene.locate(self.state.selected)) and found[0] is scene:
            for index, place in enumerate(self._cursor_lines(*found)):
                reachable = index < 2 or not self.state.cursors.on_time or point.x() < scene.area.left() + _TAG
                if reachable and abs((point.x() if index < 2 else point.y()) - place) <= _GRAB:
                    return self._cursor_handle(scene, found[1], index)
        for row in scene.rows:
            if rectangle(row.box).contains(point) and (found := self.scene.locate(row.response)):
                return self._row_handle(scene, found[1], point)
        handle = self._cursor_handle(scene, scene.nearest_lane(point), self.state.cursors.active % 2)
        return _Handle(_Shape.CrossCursor, lambda: (handle.press(), handle.drag(point, False)), handle.drag)

    def _cursor_handle(self, scene: PanelScene, lane: Lane, index: int) -> _Handle:
        state = self.state

        def press() -> None:
            if lane.response.key != state.selected:
                state.select(lane.response.key)
            state.activate(index)

        def drag(point: QPointF, released: bool) -> None:
            place = scene.time_ms(lane, point.x()) if index < 2 else lane.voltage_uv(scene.y_div(point.y()))
            state.set_cursors(state.cursors.moved_to(place))

        return _Handle(_Shape.SplitHCursor if index < 2 else _Shape.SplitVCursor, press, drag)

    def _marker_handle(self, scene: PanelScene, lane: Lane, name: str, grip: float) -> _Handle:
        state, trace = self.state, lane.response.mean

        def drag(point: QPointF, released: bool) -> None:
            time_ms = min(max(scene.time_ms(lane, point.x() + grip), trace.start_ms), trace.end_ms)
            state.move_time_cursor(time_ms)
            (state.marker_placed if released else state.marker_dragged).emit(state.marker_at(time_ms))

        def press() -> None:
            state.select(lane.response.key)
            state.choose_marker(name)

        return _Handle(_Shape.SizeHorCursor, press, drag)

    def _row_handle(self, scene: PanelScene, lane: Lane, start: QPointF) -> _Handle:
        def drag(point: QPointF, released: bool) -> None:
            target_div = min(max(lane.centre_div + scene.y_div(point.y()) - scene.y_div(start.y()), 0), DIVISIONS)
            if (now := self.state.lane) and not self.state.view.superimposed:
                self.state.shift_row(now.centre_div - target_div, final=released)

        return _Handle(_Shape.SizeVerCursor, lambda: self.state.select(lane.response.key), drag)

    def _zoom_handle(self, scene: PanelScene, start: QPointF) -> _Handle:
        def drag(point: QPointF, released: bool) -> None:
            band = QRectF(QPointF(start.x(), scene.area.top()), QPointF(point.x(), scene.area.bottom()))
            self._zoom_band = None if released else band.normalized() & scene.area
            self.update()
            if released:
                lane = scene.nearest_lane(start)
                span_ms = scene.time_ms(lane, start.x()), scene.time_ms(lane, point.x())
                self.state.set_view(zoom.zoomed(self.state.view, *span_ms))

        return _Handle(_Shape.CrossCursor, lambda: None, drag)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held, self._pressed_at = self._handle_at(event.position(), event.modifiers()), event.position()
            if self._held:
                self._held.press()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None:
            handle = self._handle_at(event.position(), event.modifiers())
            self.setCursor(handle.shape if handle else _Shape.ArrowCursor)
        # A click with an unsteady hand must not move a marker.
        elif self._pressed_at is None or (event.position() - self._pressed_at).manhattanLength() > 2:
            self._pressed_at = None
            self._held.drag(event.position(), False)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, self._held = self._held, None
        if held and self._pressed_at is None:
            held.drag(event.position(), True)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._wheel_turn += event.angleDelta().y() or event.angleDelta().x()
        if steps := int(self._wheel_turn / 120):
            self._wheel_turn = 0
            if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                self.state.step_sweep(-steps)
            elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self.state.pan(-steps)
            else:
                self.state.step_gain(steps)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._held is None and not handle_key(self.state, event):
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        point, state = QPointF(event.pos()), self.state
        if (scene := self._panel_at(point)) is None:
            return
        lane = scene.nearest_lane(point)
        state.select(lane.response.key)
        time_ms, menu = scene.time_ms(lane, point.x()), QMenu(self)

        def place(name: str) -> None:
            state.choose_marker(name)
            state.move_time_cursor(time_ms)
            state.place_marker()

        for name in state.marker_names:
            menu.addAction(caption(f"Place {name} here"), partial(place, name))
        menu.addSeparator()
        menu.addAction("Fit the traces", state.fit)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(event.globalPos())
