"""Traces that change many times a second. It is for watching: measuring is the scope's job."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from core.results import Tone
from core.trace import Samples
from core.view import DIVISIONS, View, time_text, voltage_text
from widgets.common.theme import current_theme

_MARGIN, _HEADER, _FOOTER = 8, 26, 22
_LABELLED_LANE_PX = 15
_SMOOTH_UP_TO = 6  # Curves; antialiasing more would cost the frame rate.
_FARTHEST_DIVISIONS = 12


@dataclass(frozen=True, eq=False)
class Curve:
    samples: Samples
    start_ms: float
    step_ms: float
    style: Literal["main", "faint", "earlier"] = "main"


@dataclass(frozen=True, eq=False)
class Lane:
    label: str
    curves: Sequence[Curve]
    uv_per_div: float | None = None  # None for the view's.


def _drawn_points(curve: Curve, view: View, columns: int) -> tuple[Samples, Samples]:
    """Times and samples within the view; where they are dense, each pixel column's extremes, so no spike is hidden."""
    first = max(math.floor((view.start_ms - curve.start_ms) / curve.step_ms), 0)
    samples = curve.samples[first : max(math.ceil((view.end_ms - curve.start_ms) / curve.step_ms) + 1, 0)]
    size = len(samples) // max(columns, 1)
    places = np.arange(0, len(samples), size if size > 2 else 1)
    if size > 2:
        extremes = np.column_stack([np.minimum.reduceat(samples, places), np.maximum.reduceat(samples, places)])
        extremes[1::2] = extremes[1::2, ::-1]
        places, samples = np.repeat(places, 2), extremes.ravel()
    if not (known := np.isfinite(samples)).all():
        places, samples = places[known], samples[known]
    return curve.start_ms + curve.step_ms * (first + places), samples


def _paled(colour: QColor, share: float) -> QColor:
    """Mixed with the background beforehand, since an opaque line is drawn much faster."""
    paper = QColor(current_theme().surface)
    pairs = ((colour.red(), paper.red()), (colour.green(), paper.green()), (colour.blue(), paper.blue()))
    red, green, blue = (round(share * ink + (1 - share) * behind) for ink, behind in pairs)
    return QColor(red, green, blue)


class LiveView(QWidget):
    """Ten divisions each way, with the lanes' baselines evenly spaced down them."""

    def __init__(self, title: str, *, timed: bool = True) -> None:
        super().__init__()
        self.title, self._timed = title, timed
        self.lanes: Sequence[Lane] = ()
        self.view = View(uv_per_div=1, ms_per_div=1)
        self.tone: Tone = "accent"
        self.placeholder = self.footnote = self.alarm = ""
        self.frames = 0
        self.setAccessibleName(title)
        self.setMinimumSize(180, 140)

    def show_lanes(self, lanes: Sequence[Lane], view: View) -> None:
        self.lanes, self.view = lanes, view
        self.update()

    def plot_rect(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_MARGIN, _HEADER, -_MARGIN, -_FOOTER)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, self.frames = current_theme(), self.frames + 1
        whole, plot = QRectF(self.rect()), self.plot_rect()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.accent if self.hasFocus() else theme.border))
            painter.setBrush(QColor(theme.surface))
            painter.drawRoundedRect(whole.adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, on=False)
            self._draw_grid(painter, plot)
            self._draw_words(painter, plot)
            painter.setClipRect(plot)
            main_curves = sum(curve.style == "main" for lane in self.lanes for curve in lane.curves)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._timed and main_curves <= _SMOOTH_UP_TO)
            ink, grey = theme.tone(self.tone), theme.tone("muted")
            colours = {"main": ink, "faint": _paled(ink, 0.3), "earlier": _paled(grey, 0.6)}
            pens = {style: QPen(colour, 1) for style, colour in colours.items()}
            for place, lane in enumerate(self.lanes):
                self._draw_lane(painter, plot, lane, place, pens)

    def _draw_grid(self, painter: QPainter, plot: QRectF) -> None:
        painter.setPen(QColor(current_theme().grid))
        for division in range(DIVISIONS + 1):
            x, y = (
                round(a + b * division / DIVISIONS) for a, b in ((plot.x(), plot.width()), (plot.y(), plot.height()))
            )
            painter.drawLines([QLineF(x, plot.top(), x, plot.bottom()), QLineF(plot.left(), y, plot.right(), y)])

    def _draw_words(self, painter: QPainter, plot: QRectF) -> None:
        theme, view, align = current_theme(), self.view, Qt.AlignmentFlag
        header = QRectF(plot.x(), 2, plot.width(), _HEADER - 2)
        footer = QRectF(plot.x(), plot.bottom(), plot.width(), _FOOTER - 1)
        painter.setPen(QColor(theme.text))
        painter.drawText(header, align.AlignVCenter | align.AlignLeft, self.title)
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setPen(QColor(theme.flag if self.alarm else theme.muted))
        painter.drawText(header, align.AlignVCenter | align.AlignRight, self.alarm or self.footnote)
        painter.setPen(QColor(theme.muted))
        if not any(lane.curves for lane in self.lanes):
            painter.drawText(plot, align.AlignCenter | Qt.TextFlag.TextWordWrap, self.placeholder)
            return
        own_gains = any(lane.uv_per_div for lane in self.lanes)
        scales = [] if own_gains else [f"{voltage_text(view.uv_per_div)}/div"]
        scales += [f"{time_text(view.ms_per_div)}/div"]
        if self._timed:
            scales += [f"{'negative' if view.negative_up else 'positive'} up"]
            painter.drawText(
                footer, align.AlignVCenter | align.AlignRight, f"{view.start_ms:.4g} to {view.end_ms:.4g} ms"
            )
        painter.drawText(footer, align.AlignVCenter | align.AlignLeft, "   ".join(scales))

    def _draw_lane(self, painter: QPainter, plot: QRectF, lane: Lane, place: int, pens: dict[str, QPen]) -> None:
        theme, view, height = current_theme(), self.view, plot.height() / len(self.lanes)
        baseline, uv_per_div = plot.top() + (place + 0.5) * height, lane.uv_per_div or view.uv_per_div
        downward_px = plot.height() / DIVISIONS * (1 if view.negative_up else -1)
        px_per_ms = plot.width() / (DIVISIONS * view.ms_per_div)
        for curve in lane.curves:
            times_ms, samples = _drawn_points(curve, view, round(plot.width()))
            divisions = (samples / uv_per_div).clip(-_FARTHEST_DIVISIONS, _FARTHEST_DIVISIONS)
            if len(samples) > 1:
                painter.setPen(pens[curve.style])
                x = plot.left() + (times_ms - view.start_ms) * px_per_ms
                painter.drawPolyline(arrayToQPolygonF(x, baseline + downward_px * divisions))
        if height >= _LABELLED_LANE_PX and lane.curves:
            gain = f"   {voltage_text(lane.uv_per_div)}/div" if lane.uv_per_div else ""
            text, corner = f"{lane.label}{gain}".strip(), QPointF(plot.left() + 4, baseline - height / 2 + 13)
            backing = QColor(theme.surface)
            backing.setAlphaF(0.8)
            painter.fillRect(QRectF(painter.fontMetrics().boundingRect(text)).translated(corner), backing)
            painter.setPen(QColor(theme.muted))
            painter.drawText(corner, text)
