"""One page of a continuous recording: a lane a channel, with its events and gaps."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from core.dsp.envelope import Envelope
from core.errors import DawsonError
from core.recording import MICROVOLTS, Continuous, Signal
from core.trace import Samples
from core.view import DIVISIONS, step_125, time_text
from widgets.common.theme import current_theme

MOST_LANES = 32
_NAMES, _TOP, _BOTTOM, _RIGHT = 96, 22, 22, 8
_REACH = 2.5  # Lanes that a curve may stray from its own.
_MOST_EVENTS = 2000
_Align = Qt.AlignmentFlag


@dataclass(frozen=True, kw_only=True)
class Marks:
    """What the user has chosen, as it is drawn over the recording."""

    channels: Collection[str] = ()
    triggers: Collection[str] = ()
    epoch_ms: tuple[float, float] | None = None
    span_s: tuple[float, float] | None = None


def clock_text(seconds: float, step_s: float) -> str:
    """Minutes and seconds, with as many decimals as the step needs."""
    decimals = max(-int(np.floor(np.log10(step_s) + 1e-9)), 0)
    minutes, rest = divmod(round(seconds, decimals), 60)
    return f"{minutes:.0f}:{rest:0{decimals + 2 + bool(decimals)}.{decimals}f}"


class PageView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.continuous, self.marks = Continuous(()), Marks()
        self.signals: Sequence[Signal] = ()
        self.start_s, self.length_s, self.uv_per_lane, self.first_lane = 0.0, 10.0, 100.0, 0
        self._envelopes: dict[tuple[Signal, float], Envelope] = {}
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(360, 200)

    @property
    def page_s(self) -> tuple[float, float]:
        return self.start_s, min(self.start_s + self.length_s, self.continuous.duration_s)

    @property
    def lanes(self) -> Sequence[Signal]:
        return self.signals[self.first_lane : self.first_lane + MOST_LANES]

    @property
    def area(self) -> QRectF:
        return QRectF(_NAMES, _TOP, self.width() - _NAMES - _RIGHT, self.height() - _TOP - _BOTTOM)

    def _x(self, time_s: float) -> float:
        return _NAMES + min(max((time_s - self.start_s) / self.length_s, -1), 2) * self.area.width()

    def curves(self) -> list[tuple[Samples, Samples]]:
        """Of the lanes in sight: pixels from the page's left edge, and values less the page's own offset."""
        columns = round(self.area.width())
        column_s = self.length_s / columns
        keys = [(signal, column_s) for signal in self.lanes]
        self._envelopes = {key: self._envelopes.get(key) or Envelope(*key) for key in keys}
        curves = []
        for key in keys:
            x, values = self._envelopes[key].points(round(self.start_s / column_s), columns)
            known = values[np.isfinite(values)]
            curves.append((x, values - (known.mean() if len(known) else 0.0)))
        return curves

    def fitting_gain(self) -> float:
        """The 1-2-5 step at which the middle channel fills about its lane."""
        spans = [
            float(np.ptp(np.nanpercentile(values, (2, 98))))
            for signal, (_, values) in zip(self.lanes, self.curves(), strict=True)
            if signal.unit == MICROVOLTS and signal.label not in self.continuous.trigger_channels
            if np.isfinite(values).any()
        ]
        live = sorted(span for span in spans if 1e-6 < span < 1e12)
        return step_125(1.2 * live[len(live) // 2]) if live else 100.0

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            font = QFont(self.font())
            font.setPixelSize(11)
            painter.setFont(font)
            painter.fillRect(self.rect(), QColor(theme.surface))
            self._paint_axis(painter)
            self._paint_events(painter)
            try:
                self._paint_lanes(painter, self.curves())
            except DawsonError as error:  # The file has gone, or changed, since it was opened.
                painter.setPen(theme.tone("flag"))
                painter.drawText(self.area, _Align.AlignCenter, str(error))
            painter.setClipRect(self.area)
            self._paint_breaks(painter)
            painter.setClipping(False)
            painter.setPen(theme.tone("accent") if self.hasFocus() else QColor(theme.border))
            painter.drawRect(self.area)

    def _paint_axis(self, painter: QPainter) -> None:
        theme, area, step_s = current_theme(), self.area, self.length_s / DIVISIONS
        first = int(np.ceil(self.start_s / step_s - 1e-9))
        for tick in range(first, first + DIVISIONS + 1):
            if (x := round(self._x(tick * step_s))) <= area.right():
                painter.setPen(QColor(theme.grid))
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
                painter.setPen(theme.tone("muted"))
                box = QRectF(x - 40, area.bottom() + 4, 80, 14)
                if box.center().x() + 24 < self.width():
                    painter.drawText(box, _Align.AlignHCenter, clock_text(tick * step_s, step_s))
        painter.drawText(QRectF(8, area.bottom() + 4, 60, 14), "min:s")

    def _paint_events(self, painter: QPainter) -> None:
        theme, area, events, marks = current_theme(), self.area, self.continuous.events, self.marks
        from_s, to_s = (ms / 1000 for ms in marks.epoch_ms or (0, 0))
        first, stop = (
            bisect_left(events, time_s, key=lambda event: event.time_s)
            for time_s in (self.start_s - max(to_s, 0), self.start_s + self.length_s - min(from_s, 0))
        )
        free_from, lanes = 0.0, {signal.label: lane for lane, signal in enumerate(self.lanes)}
        for event in events[first : stop : max((stop - first) // _MOST_EVENTS, 1)]:
            x, is_trigger = round(self._x(event.time_s)), event.label in marks.triggers
            if is_trigger:
                left, right = self._x(event.time_s + from_s), self._x(event.time_s + to_s)
                band = QRectF(left, area.top(), right - left, area.height() if stop - first < 100 else 6)
                painter.fillRect(band & area, theme.tone("accent", 0.07))
            if not area.left() <= x <= area.right():
                continue
            painter.setPen(theme.tone("accent" if is_trigger else "muted", 0.9 if is_trigger else 0.4))
            painter.drawLine(QLineF(x, area.top() - 4, x, area.bottom() if stop - first < 100 else area.top() + 6))
            if event.channel in lanes:  # A pointer on the channel in which it was found.
                top = area.top() + (lanes[event.channel] + 0.5) * area.height() / len(lanes)
                pointer = QPainterPath(QPointF(x, top))
                pointer.lineTo(x - 5, top - 9)
                pointer.lineTo(x + 5, top - 9)
                painter.fillPath(pointer, theme.tone("accent" if is_trigger else "muted"))
            text = painter.fontMetrics().elidedText(" ".join(event.label.split()), Qt.TextElideMode.ElideRight, 140)
            width = painter.fontMetrics().horizontalAdvance(text)
            if free_from <= x and x + width <= self.width():
                painter.setPen(theme.tone("accent" if is_trigger else "muted"))
                painter.drawText(QPointF(x, area.top() - 7), text)
                free_from = x + width + 6

    def _paint_lanes(self, painter: QPainter, curves: list[tuple[Samples, Samples]]) -> None:
        from pyqtgraph.functions import arrayToQPolygonF

        theme, area = current_theme(), self.area
        height = area.height() / max(len(curves), 1)
        for lane, (signal, (x, values)) in enumerate(zip(self.lanes, curves, strict=True)):
            middle, is_chosen = area.top() + (lane + 0.5) * height, signal.label in self.marks.channels
            painter.setClipping(False)
            painter.setPen(theme.tone("" if is_chosen else "muted"))
            name = painter.fontMetrics().elidedText(signal.label, Qt.TextElideMode.ElideMiddle, _NAMES - 10)
            painter.drawText(QRectF(0, middle - 8, _NAMES - 6, 16), _Align.AlignRight | _Align.AlignVCenter, name)
            if not (known := np.isfinite(values)).any():
                continue
            # A trigger, or what is not a voltage, has no common scale, so it fills its lane.
            is_response = signal.unit == MICROVOLTS and signal.label not in self.continuous.trigger_channels
            a_lane = self.uv_per_lane if is_response else 2.2 * np.abs(values[known]).max() or 1.0
            y = middle - height * np.clip(values / a_lane, -_REACH, _REACH)
            painter.setClipRect(area)
            painter.setPen(QPen(QColor(theme.text) if is_chosen else QColor(theme.muted).lighter(140), 0))
            for start, stop in np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2):
                painter.drawPolyline(arrayToQPolygonF(x[start:stop] + area.left(), y[start:stop]))

    def _paint_breaks(self, painter: QPainter) -> None:
        theme, area, gaps = current_theme(), self.area, self.continuous.gaps
        if span := self.marks.span_s:
            veil = QColor(theme.window)
            veil.setAlphaF(0.75)
            for left, right in ((area.left(), self._x(span[0])), (self._x(span[1]), area.right())):
                painter.fillRect(QRectF(left, area.top(), max(right - left, 0), area.height()), veil)
        for bad in self.continuous.bad:
            if bad.to_s >= self.start_s and bad.from_s <= self.start_s + self.length_s:
                box = QRectF(self._x(bad.from_s), area.top(), self._x(bad.to_s) - self._x(bad.from_s), area.height())
                painter.fillRect(box, QBrush(theme.tone("flag", 0.35), Qt.BrushStyle.BDiagPattern))
                painter.setPen(theme.tone("flag"))
                painter.drawText(box, _Align.AlignHCenter | _Align.AlignTop, "bad" if box.width() > 24 else "")
        free_from = 0.0
        for gap in (gap for gap in gaps if self.start_s <= gap.time_s <= self.start_s + self.length_s):
            x = round(self._x(gap.time_s))
            painter.fillRect(QRectF(x - 2, area.top(), 5, area.height()), QColor(theme.surface))
            painter.setPen(QPen(theme.tone("flag"), 1, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
            text = f" gap {time_text(float(f'{1000 * gap.duration_s:.4g}'))} " if gap.duration_s else " gap "
            if x >= free_from:
                box = QRectF(x + 2, area.bottom() - 15, painter.fontMetrics().horizontalAdvance(text), 15)
                painter.fillRect(box, QColor(theme.surface))
                painter.drawText(box, _Align.AlignVCenter, text)
                free_from = box.right()
