"""Traces that change many times a second. It is for watching: measuring is the scope's job."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pyqtgraph.functions import arrayToQPolygonF
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from core.display.view import DIVISIONS, View, time_text, voltage_text
from core.results import Tone
from core.trace import Samples
from widgets.theme import current_theme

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


def _thinned(times_ms: Samples, samples: Samples, columns: int) -> tuple[Samples, Samples]:
    """The extremes within each pixel column, so that no spike is hidden."""
    if (size := len(samples) // max(columns, 1)) < 3:
        return times_ms, samples
    starts = np.arange(0, len(samples), size)
    extremes = np.column_stack([np.fmin.reduceat(samples, starts), np.fmax.reduceat(samples, starts)])
    extremes[1::2] = extremes[1::2, ::-1]
    return np.repeat(times_ms[starts], 2), extremes.ravel()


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
            painter.fillRect(whole.adjusted(2, 2, -2, -2), QColor(theme.surface))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.accent if self.hasFocus() else theme.border))
            painter.setBrush(QColor(theme.surface))
            painter.drawRoundedRect(whole.adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, on=False)
            self._draw_grid(painter, plot)
            self._draw_words(painter, plot)
            painter.setClipRect(plot)
            main_curves = sum(curve.style == "main" for lane in self.lanes for curve in lane.curves)
            for place, lane in enumerate(self.lanes):
                self._draw_lane(painter, plot, lane, place, smooth=self._timed and main_curves <= _SMOOTH_UP_TO)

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

    def _draw_lane(self, painter: QPainter, plot: QRectF, lane: Lane, place: int, *, smooth: bool) -> None:
        theme, view, height = current_theme(), self.view, plot.height() / len(self.lanes)
        baseline, uv_per_div = plot.top() + (place + 0.5) * height, lane.uv_per_div or view.uv_per_div
        downward_px = plot.height() / DIVISIONS * (1 if view.negative_up else -1)
        colours = {
            "main": theme.tone(self.tone),
            "faint": theme.tone(self.tone, 0.3),
            "earlier": theme.tone("muted", 0.6),
        }
        for curve in lane.curves:
            times_ms = curve.start_ms + curve.step_ms * np.arange(len(curve.samples), dtype=np.float64)
            within = (times_ms >= view.start_ms - curve.step_ms) & (times_ms <= view.end_ms + curve.step_ms)
            times_ms, samples = _thinned(times_ms[within], curve.samples[within], round(plot.width()))
            known = np.isfinite(samples)
            x = plot.left() + (times_ms[known] - view.start_ms) / (DIVISIONS * view.ms_per_div) * plot.width()
            divisions = np.clip(samples[known] / uv_per_div, -_FARTHEST_DIVISIONS, _FARTHEST_DIVISIONS)
            if len(x) > 1:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
                painter.setPen(QPen(colours[curve.style], 1))
                painter.drawPolyline(arrayToQPolygonF(x, baseline + downward_px * divisions))
        if height >= _LABELLED_LANE_PX and lane.curves:
            gain = f"   {voltage_text(lane.uv_per_div)}/div" if lane.uv_per_div else ""
            text, corner = f"{lane.label}{gain}".strip(), QPointF(plot.left() + 4, baseline - height / 2 + 13)
            backing = QColor(theme.surface)
            backing.setAlphaF(0.8)
            painter.fillRect(QRectF(painter.fontMetrics().boundingRect(text)).translated(corner), backing)
            painter.setPen(QColor(theme.muted))
            painter.drawText(corner, text)
