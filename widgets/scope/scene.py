"""What the scope shows at one size: panels, curves and labels, in pixels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from core.display.annotations import Guide, MarkerLabel, RangeBar, RowLabel, annotate
from core.display.labels import Box
from core.display.layout import Lane, Panel, scales_text
from core.results import date_text, side_tone
from core.review import Review
from core.study import Comparison
from core.trace import ResponseKey, Trace
from core.view import DIVISIONS, View
from widgets.common.theme import current_theme

_MARGIN, _TOP, _BOTTOM = 8, 22, 35
_VEIL = 0.85
_Align = Qt.AlignmentFlag


def rectangle(box: Box) -> QRectF:
    return QRectF(box.x, box.y, box.width, box.height)


@dataclass(frozen=True, eq=False)
class PanelScene:
    panel: Panel
    area: QRectF
    markers: list[MarkerLabel]
    rows: list[RowLabel]
    ranges: list[RangeBar]
    guides: list[Guide]

    def x(self, lane: Lane, time_ms: float) -> float:
        return self.area.left() + float(lane.x_div(time_ms)) * self.area.width() / DIVISIONS

    def y(self, y_div: float) -> float:
        return self.area.top() + y_div * self.area.height() / DIVISIONS

    def time_ms(self, lane: Lane, x: float) -> float:
        return lane.time_ms((x - self.area.left()) / self.area.width() * DIVISIONS)

    def y_div(self, y: float) -> float:
        return (y - self.area.top()) / self.area.height() * DIVISIONS

    def nearest_lane(self, point: QPointF) -> Lane:
        def distance(lane: Lane) -> float:
            x_div, y_div = lane.curve(lane.response.mean)
            at_div = (point.x() - self.area.left()) / self.area.width() * DIVISIONS
            height = float(np.interp(at_div, x_div, y_div)) if len(x_div) else lane.centre_div
            beside_div = max(lane.left_div - at_div, at_div - lane.left_div - lane.width_div, 0)
            return abs(height - self.y_div(point.y())) + DIVISIONS * beside_div

        return min(self.panel.lanes, key=distance)


class Scene:
    def __init__(
        self,
        panels: Sequence[Panel],
        view: View,
        review: Review,
        selected: ResponseKey | None,
        size: QSize,
        font: QFont,
    ) -> None:
        self.view, self._selected, self._size = view, selected, size
        self.small_font, self.bold_font = QFont(font), QFont(font)
        self.small_font.setPixelSize(11)
        self.bold_font.setPixelSize(12)
        self.bold_font.setWeight(QFont.Weight.DemiBold)
        metrics = QFontMetricsF(self.bold_font)
        pitch = (size.width() - _MARGIN) // max(len(panels), 1)
        self.panels = []
        for index, panel in enumerate(panels):
            area = Box(_MARGIN + index * pitch, _TOP, max(pitch - _MARGIN, 1), max(size.height() - _TOP - _BOTTOM, 1))
            texts = annotate(panel, review, area, metrics.horizontalAdvance, 14, selected)
            self.panels.append(
                PanelScene(panel, rectangle(area), texts.markers, texts.rows, texts.ranges, texts.guides)
            )

    def locate(self, key: ResponseKey | None) -> tuple[PanelScene, Lane] | None:
        return next(((p, lane) for p in self.panels for lane in p.panel.lanes if lane.response.key == key), None)

    def paint(self, painter: QPainter, comparison: Comparison | None = None) -> None:
        theme, earlier = current_theme(), comparison.traces if comparison else ()
        keys = ["Shaded: normal latencies."] if any(scene.ranges for scene in self.panels) else []
        keys += [f"Grey: {date_text(comparison.recorded_at)}."] if comparison else []
        painter.fillRect(0, 0, self._size.width(), self._size.height(), QColor(theme.surface))
        painter.setFont(self.bold_font)
        painter.setPen(theme.tone(""))
        strip = QRectF(_MARGIN, self._size.height() - 18, self._size.width() - 2 * _MARGIN, 16)
        painter.drawText(strip, _Align.AlignVCenter, scales_text(self.view, [scene.panel for scene in self.panels]))
        painter.setFont(self.small_font)
        painter.setPen(theme.tone("muted"))
        painter.drawText(strip, _Align.AlignRight | _Align.AlignVCenter, " ".join(keys))
        for scene in self.panels:
            self._graticule(painter, scene)
            painter.save()
            painter.setClipRect(scene.area)
            self._ranges(painter, scene)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._curves(painter, scene, earlier)
            self._guides(painter, scene)
            self._labels(painter, scene)
            painter.restore()

    def _graticule(self, painter: QPainter, scene: PanelScene) -> None:
        theme, area = current_theme(), scene.area
        painter.setFont(self.small_font)
        every = 1 if area.width() > 520 else 2
        for division in range(DIVISIONS + 1):
            x, y = round(area.left() + division * area.width() / DIVISIONS), round(scene.y(division))
            painter.setPen(QColor(theme.grid))
            painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
            if division % every == 0 and not scene.panel.has_trains:
                ends = {0: (x, _Align.AlignLeft, ""), DIVISIONS: (x - 82, _Align.AlignRight, " ms")}
                left, alignment, unit = ends.get(division, (x - 40, _Align.AlignHCenter, ""))
                text = f"{self.view.start_ms + division * self.view.ms_per_div:.7g}{unit}"
                painter.setPen(theme.tone("muted"))
                painter.drawText(QRectF(left, area.bottom() + 3, 80, 14), alignment, text)
        painter.setPen(QColor(theme.border))
        painter.drawRect(area)
        painter.setFont(self.bold_font)
        painter.setPen(theme.tone(side_tone(scene.panel.side)))
        painter.drawText(QRectF(area.left(), 0, area.width(), _TOP), _Align.AlignVCenter, scene.panel.title)

    def _ranges(self, painter: QPainter, scene: PanelScene) -> None:
        theme = current_theme()
        painter.setFont(self.small_font)
        painter.setPen(theme.tone("accent"))
        for bar in scene.ranges:
            painter.fillRect(rectangle(bar.column), theme.tone("accent", 0.06))
            painter.fillRect(QRectF(bar.column.x, bar.bar_y - 2, bar.column.width, 2), theme.tone("accent", 0.5))
            if bar.box:
                painter.drawText(rectangle(bar.box), _Align.AlignCenter, bar.text)

    def _curves(self, painter: QPainter, scene: PanelScene, earlier: Sequence[Trace]) -> None:
        from pyqtgraph.functions import arrayToQPath

        theme, area, tone = current_theme(), scene.area, side_tone(scene.panel.side)
        pixel = 1 / painter.device().devicePixelRatioF()

        def draw(lane: Lane, trace: Trace, pen: QPen, *, bold: bool = False) -> None:
            x_div, y_div = lane.curve(trace, 2 * round(area.width()))
            x, y = area.left() + x_div * area.width() / DIVISIONS, area.top() + y_div * area.height() / DIVISIONS
            path = arrayToQPath(x, y, finiteCheck=False)
            painter.setPen(pen)
            painter.drawPath(path)
            # Qt strokes a wide antialiased pen some 25 times slower than a hairline, so bold is hairlines.
            for across, down in ((0, 0.7), (0.7, 0))[: 2 * bold]:
                painter.drawPath(path.translated(across * pixel, down * pixel))

        for lane in scene.panel.lanes:
            response = lane.response
            for trace in lane.raw:
                draw(lane, trace, QPen(theme.tone("muted"), 0, Qt.PenStyle.DashLine))
            if before := lane.counterpart(earlier):
                draw(lane, before, QPen(theme.tone("muted"), 0), bold=True)
            for trace in (thin := scene.panel.thin_lines(lane)):
                draw(lane, trace, QPen(theme.tone(tone, 0.5 if len(thin) <= 3 else 0.22), 0))
            bold = response.key == self._selected or len(scene.panel.lanes) <= 4
            draw(lane, response.mean, QPen(theme.tone(tone), 0), bold=bold)

    def _guides(self, painter: QPainter, scene: PanelScene) -> None:
        theme = current_theme()
        (veil := QColor(theme.surface)).setAlphaF(_VEIL)
        painter.setFont(self.small_font)
        for guide in scene.guides:
            style = Qt.PenStyle.SolidLine if guide.is_divider else Qt.PenStyle.DashLine
            painter.setPen(QPen(theme.tone("muted" if guide.is_divider else ""), 0, style))
            painter.drawLine(QPointF(guide.x, guide.top), QPointF(guide.x, guide.bottom))
            painter.setPen(theme.tone(""))
            for text, box in guide.texts:
                painter.fillRect(rectangle(box), veil)
                painter.drawText(rectangle(box), _Align.AlignCenter, text)

    def _labels(self, painter: QPainter, scene: PanelScene) -> None:
        theme = current_theme()
        (veil := QColor(theme.surface)).setAlphaF(_VEIL)
        painter.setFont(self.bold_font)
        for marker in scene.markers:
            colour = theme.tone("flag" if marker.doubtful else "")
            painter.setPen(QPen(colour, 1.2))
            painter.drawLine(QPointF(marker.x, marker.y - 4), QPointF(marker.x, marker.y + 4))
            if marker.box:
                box = rectangle(marker.box)
                if marker.on_trace:
                    painter.fillRect(box, veil)
                painter.drawText(box, _Align.AlignCenter, marker.text)
                edge = QPointF(box.center().x(), box.bottom() if box.top() < marker.y else box.top())
                if (edge - QPointF(marker.x, marker.y)).manhattanLength() > box.height():
                    painter.setPen(QPen(theme.tone("muted", 0.6), 0))
                    painter.drawLine(QPointF(marker.x, marker.y), edge)
        for row in scene.rows:
            chosen = row.response == self._selected
            if row.on_trace:
                painter.fillRect(rectangle(row.box), veil)
            painter.setFont(self.bold_font if chosen else self.small_font)
            painter.setPen(theme.tone("" if chosen else "muted"))
            side = _Align.AlignLeft if scene.panel.has_trains else _Align.AlignRight
            painter.drawText(rectangle(row.box), side | _Align.AlignVCenter, row.text)
