"""A `Plot` on the screen."""

import html
from itertools import cycle
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QLabel, QWidget

from core.display.symbols import REACH, strokes_of
from core.results import Plot, Series
from widgets.common.controls import column, label
from widgets.common.theme import current_theme

_KEYS = {"line": "━", "dashed": "╍", "points": "●", "line-points": "●", "bars": "■"}
_SYMBOL_KEYS = {"circle": "○", "cross": "✕", "triangle": "△", "square": "□", "less": "&lt;", "greater": "&gt;"}
_SYMBOL_KEYS |= {"left-bracket": "[", "right-bracket": "]"}
_AXES_PX = 64, 54  # Taken by the axes and margins, across and down.
_SMOOTH_UP_TO_POINTS = 20_000  # Antialiasing more than this takes longer than a frame.
_NOTE_ROOM = 0.2  # Of the height beneath it.


class PlotView(QWidget):
    """`canvas` is the pyqtgraph widget, for a view that adds cursors of its own."""

    def __init__(self, plot: Plot | None = None) -> None:
        super().__init__()
        self.plot: Plot | None = None
        self._items: list[Any] = []
        self._title = label(role="heading", wrap=True)
        self._legend = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.canvas: Any = pg.PlotWidget(enableMenu=False)
        self.canvas.hideButtons()
        for side in ("bottom", "left"):
            # Only here: on an axis that has its label, this very call multiplies small numbers by a thousand.
            self.canvas.getAxis(side).enableAutoSIPrefix(False)
        self.canvas.setMouseEnabled(False, False)
        self.canvas.wheelEvent = lambda event: event.ignore()  # The wheel scrolls the page.
        self.canvas.showGrid(x=True, y=True, alpha=0.12)
        self.canvas.getPlotItem().layout.setContentsMargins(4, 10, 14, 4)
        layout = column(self._title, self._legend, self.canvas)
        layout.setSpacing(2)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.setMinimumSize(240, 160)
        if plot:
            self.show_plot(plot)

    def show_plot(self, plot: Plot) -> None:
        self.plot, theme = plot, current_theme()
        for item in self._items:
            self.canvas.removeItem(item)
        self.canvas.setBackground(theme.surface)
        self.canvas.invertY(plot.invert_y)
        self._title.setText(plot.title)
        self.setAccessibleName(plot.title)
        for side, text, ticks in (("bottom", plot.x_label, plot.x_ticks), ("left", plot.y_label, plot.y_ticks)):
            axis = self.canvas.getAxis(side)
            axis.setPen(theme.muted)
            axis.setTextPen(theme.muted)
            axis.setStyle(maxTickLevel=1, maxTextLevel=1)
            axis.setLabel(html.escape(text), color=theme.muted)
            axis.setTicks([list(ticks)] if ticks else None)
        palette = cycle(theme.palette)
        colours = [theme.tone(series.tone) if series.tone else QColor(next(palette)) for series in plot.series]
        smooth = sum(len(series.x) for series in plot.series) <= _SMOOTH_UP_TO_POINTS
        self._items = self._backdrop(plot)
        self._items += [_item(series, colour, smooth) for series, colour in zip(plot.series, colours, strict=True)]
        for note in plot.notes:
            self._items.append(text := pg.TextItem(note.text, theme.text, anchor=(0.5, 1)))
            text.setPos(note.x, note.y)
        if plot.notes and not plot.invert_y:  # Text takes no part in the range, and a note often stands on the top.
            highest = max(plot.notes, key=lambda note: note.y)
            lowest_y = min((float(np.nanmin(s.y, initial=highest.y)) for s in plot.series), default=highest.y)
            room_y = highest.y + _NOTE_ROOM * (highest.y - lowest_y)
            self._items.append(pg.ScatterPlotItem([highest.x], [room_y], size=0, pen=None))
        for item in self._items:
            self.canvas.addItem(item)
        self._legend.setText(
            " &nbsp; ".join(
                f'<span style="color:{colour.name()}">'
                f"{_SYMBOL_KEYS.get(series.symbol, _KEYS[series.style])}</span>&nbsp;"
                + html.escape(series.label).replace(" ", "&nbsp;")
                for series, colour in zip(plot.series, colours, strict=True)
                if series.label
            )
        )
        self._legend.setHidden(not self._legend.text())
        self._keep_to_scale()

    def _keep_to_scale(self) -> None:
        """A plot with an aspect spans its ticks, and leaves the rest of its room empty."""
        if not (self.plot and self.plot.aspect and self.plot.x_ticks and self.plot.y_ticks):
            return
        xs, ys = ([place for place, _ in ticks] for ticks in (self.plot.x_ticks, self.plot.y_ticks))
        self.canvas.setRange(xRange=(min(xs), max(xs)), yRange=(min(ys), max(ys)), padding=0.03)
        wide = (max(xs) - min(xs)) * self.plot.aspect / (max(ys) - min(ys))
        self.canvas.setMaximumWidth(round(wide * (self.canvas.height() - _AXES_PX[1])) + _AXES_PX[0])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._keep_to_scale()

    def _backdrop(self, plot: Plot) -> list[Any]:
        items, theme = [], current_theme()
        if image := plot.image:
            shades = pg.ImageItem(np.nan_to_num(image.values), axisOrder="row-major")
            shades.setColorMap(pg.ColorMap(None, [theme.surface, theme.text]))
            (left, right), (low, high) = image.x_range, image.y_range
            shades.setRect(QRectF(left, low, right - left, high - low))
            items.append(shades)
        for band in plot.bands:
            way = "vertical" if band.axis == "x" else "horizontal"
            brush = theme.tone("accent", 0.14)
            items.append(pg.LinearRegionItem((band.low, band.high), way, brush, pg.mkPen(None), movable=False))
        return items

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and getattr(self, "plot", None) and self.plot:
            self.show_plot(self.plot)
        super().changeEvent(event)


def _path(symbol: str) -> QPainterPath:
    path = QPainterPath()
    for stroke in strokes_of(symbol):
        path.addPolygon(QPolygonF([QPointF(x, y) / (2 * REACH) for x, y in stroke]))
    return path


def _item(series: Series, colour: QColor, smooth: bool) -> Any:
    if series.style == "bars":
        return pg.BarGraphItem(x=series.x, height=series.y, width=0.8 * series.bar_pitch, brush=colour, pen=colour)
    line = Qt.PenStyle.DashLine if series.style == "dashed" else Qt.PenStyle.SolidLine
    dots: dict[str, Any] = {
        "symbol": "o",
        "symbolSize": 7 if len(series.x) < 150 else 3,
        "symbolBrush": colour,
        "symbolPen": None,
    }
    if series.symbol:
        dots = {"symbol": _path(series.symbol), "symbolSize": 12 * REACH, "symbolBrush": None}
        dots["symbolPen"] = pg.mkPen(colour, width=1.6)
    return pg.PlotDataItem(
        series.x,
        series.y,
        pen=None if series.style == "points" else pg.mkPen(colour, width=1, style=line),
        connect="finite",
        antialias=smooth,
        **(dots if series.style.endswith("points") else {}),
    )
