"""Plots on the page, as vectors."""

import math
from collections.abc import Sequence
from itertools import cycle, groupby

import numpy as np
from reportlab.lib.colors import Color
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.platypus import Flowable, KeepTogether

from core.display.labels import Box, LabelPlacer
from core.display.symbols import strokes_of
from core.results import Plot, Series, number_text
from core.trace import Samples
from core.view import step_125
from reports import style
from reports.fonts import BOLD, Typesetter
from reports.traces import clip_to, stroke_line

_HEIGHT, _GAP = 56 * mm, 6 * mm
_HEIGHT_TO_SCALE, _HEIGHT_OF_WIDE = 84 * mm, 36 * mm
_LEFT_OF_WIDE = 13 * mm  # The same for all, so that their x axes line up.
_TEXT = 6.5


class _Axis:
    """Maps values to points between two ends."""

    def __init__(self, values: Sequence[Samples], named: Sequence[tuple[float, str]], margin: float) -> None:
        known = np.concatenate([*values, [place for place, _ in named]])
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        pad = margin * (high - low) if high - low > 1e-9 * abs(high) else max(abs(high) / 10, 0.5)
        self.low, self.high = low - pad, high + pad
        step = step_125((self.high - self.low) / 7)
        decimals = max(0, -math.floor(math.log10(step)))
        places = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        self.ticks = list(named) or [(place, number_text(place, decimals)) for place in places.tolist()]
        self.ends = 0.0, 1.0

    def at(self, values: Samples | float) -> Samples:
        return np.asarray(self.ends[0] + (values - self.low) / (self.high - self.low) * (self.ends[1] - self.ends[0]))


class PlotRow(Flowable):
    """One or two plots side by side."""

    def __init__(self, setter: Typesetter, plots: Sequence[Plot]) -> None:
        super().__init__()
        self._setter, self._plots = setter, plots
        self.width, self.spaceBefore = style.WIDTH, 3 * mm
        self.height = _HEIGHT_TO_SCALE if any(plot.aspect for plot in plots) else _HEIGHT
        if plots[0].is_wide:
            self.height = _HEIGHT_OF_WIDE

    def draw(self) -> None:
        width = (style.WIDTH + _GAP) / len(self._plots) - _GAP
        for index, plot in enumerate(self._plots):
            self.canv.saveState()
            self.canv.translate(index * (width + _GAP), 0)
            self._plot(plot, width)
            self.canv.restoreState()

    def _plot(self, plot: Plot, width: float) -> None:
        canvas, image = self.canv, plot.image
        bars = [series for series in plot.series if series.style == "bars"]
        xs = [s.x for s in plot.series] + [s.x + side * s.bar_pitch for s in bars for side in (-0.5, 0.5)]
        ys = [s.y for s in plot.series] + [np.zeros(len(bars))]
        for band in plot.bands:
            (xs if band.axis == "x" else ys).append(np.array([band.low, band.high]))
        x = _Axis([np.array(image.x_range)] if image else xs, plot.x_ticks, 0 if image else 0.03)
        y = _Axis([np.array(image.y_range)] if image else ys, plot.y_ticks, 0 if image else 0.1 if plot.notes else 0.05)
        palette = cycle(style.PALETTE)
        colours = [style.TONES[series.tone] if series.tone else next(palette) for series in plot.series]
        left = 5.5 * mm + max((self._setter.width(text, _TEXT) for _, text in y.ticks), default=0)
        if plot.is_wide:
            left = max(left, _LEFT_OF_WIDE)
        bottom, top = (9 if plot.x_label else 4) * mm, self._legend(plot, colours, width)
        if plot.aspect:
            wide = (x.high - x.low) * plot.aspect / (y.high - y.low)
            bottom = max(bottom, top - (width - left) / wide)
            width = left + wide * (top - bottom)
        x.ends, y.ends = (left, width), (top, bottom) if plot.invert_y else (bottom, top)
        self._axes(plot, x, y)
        clip_to(canvas, left, bottom, width - left, top - bottom)
        if image:
            shades = np.nan_to_num(image.values - np.nanmin(image.values))
            grey = (255 - 225 * shades / (shades.max() or 1)).astype(np.uint8)
            from PIL.Image import fromarray

            picture = ImageReader(fromarray(grey if plot.invert_y else grey[::-1]))
            canvas.drawImage(picture, left, bottom, width - left, top - bottom)
        canvas.setFillColor(style.TONES["accent"], 0.12)
        for band in plot.bands:
            axis = x if band.axis == "x" else y
            low, high = axis.at(np.clip([band.low, band.high], axis.low, axis.high))
            if axis is x:
                canvas.rect(low, bottom, high - low, top, stroke=0, fill=1)
            else:
                canvas.rect(left, low, width, high - low, stroke=0, fill=1)
        for series, colour in zip(plot.series, colours, strict=True):
            self._series(series, colour, x, y)
        placer = LabelPlacer(Box(left, -top, width - left, top - bottom))
        canvas.setFillColor(style.INK, 1)
        for note in plot.notes:
            size = self._setter.width(note.text, _TEXT) + 2
            if box := placer.place(Box(float(x.at(note.x)) - size / 2, -float(y.at(note.y)) - 9, size, 7.5)):
                self._setter.draw(canvas, box.x + 1, -box.y - _TEXT, note.text, _TEXT)

    def _legend(self, plot: Plot, colours: Sequence[Color], width: float) -> float:
        """Draws the title and the legend, and returns the height left beneath them."""
        canvas, setter = self.canv, self._setter
        canvas.setFillColor(style.INK)
        line = self.height - 8
        setter.draw(
            canvas, 0, line, plot.title, min(8, 8 * width / (setter.width(plot.title, 8, BOLD) or 1)), font=BOLD
        )
        across = width
        for series, colour in zip(plot.series, colours, strict=True):
            if not series.label or line < self.height / 1.6:
                continue
            size = setter.width(series.label, _TEXT) + 20
            if across + size - 7 > width:
                across, line = 0, line - 9
            canvas.setStrokeColor(colour)
            canvas.setFillColor(colour)
            canvas.setDash([2, 1.5] if series.style == "dashed" else [])
            if series.symbol:
                self._symbol(series.symbol, across + 6, line + 2.3, 2.0)
            elif series.style in ("points", "bars"):
                canvas.circle(across + 6, line + 2.3, 1.8, stroke=0, fill=1)
            else:
                canvas.line(across, line + 2.3, across + 10, line + 2.3)
            canvas.setFillColor(style.MUTED)
            setter.draw(canvas, across + 13, line, series.label, _TEXT)
            across += size
        canvas.setDash([])
        return line - 4

    def _axes(self, plot: Plot, x: _Axis, y: _Axis) -> None:
        canvas, setter = self.canv, self._setter
        (left, right), (bottom, top) = x.ends, sorted(y.ends)
        canvas.setStrokeColor(style.GRID)
        canvas.setFillColor(style.MUTED)
        canvas.setLineWidth(0.3)
        free_from = -math.inf
        for place, text in sorted(x.ticks):
            across, half = float(x.at(place)), setter.width(text, _TEXT) / 2
            canvas.line(across, bottom, across, top)
            if (middle := min(across, right - half)) - half > free_from:
                setter.draw(canvas, middle, bottom - 8, text, _TEXT, anchor=0.5)
                free_from = middle + half + 3
        last = math.inf
        for place, text in sorted(y.ticks):
            canvas.line(left, up := float(y.at(place)), right, up)
            if abs(up - last) >= _TEXT:
                setter.draw(canvas, left - 2, (last := up) - 2.3, text, _TEXT, anchor=1)
        canvas.setStrokeColor(style.RULE)
        canvas.rect(left, bottom, right - left, top - bottom)
        setter.draw(canvas, (left + right) / 2, bottom - 18, plot.x_label, 7, anchor=0.5)
        canvas.saveState()
        canvas.rotate(90)
        setter.draw(canvas, (bottom + top) / 2, -7, plot.y_label, 7, anchor=0.5)
        canvas.restoreState()

    def _series(self, series: Series, colour: Color, x: _Axis, y: _Axis) -> None:
        canvas, across, up = self.canv, x.at(series.x), y.at(series.y)
        canvas.setStrokeColor(colour)
        canvas.setFillColor(colour, 1)
        canvas.setLineWidth(0.7)
        canvas.setLineJoin(1)
        canvas.setDash([2.5, 2] if series.style == "dashed" else [])
        if series.style in ("line", "dashed", "line-points"):
            stroke_line(canvas, across, up)
        finite = np.isfinite(across) & np.isfinite(up)
        if series.style == "bars":
            size, base = float(x.at(x.low + 0.8 * series.bar_pitch)) - x.ends[0], float(y.at(0))
            for a, b in zip(across[finite], up[finite], strict=True):
                canvas.rect(a - size / 2, base, size, b - base, stroke=0, fill=1)
        elif series.symbol:
            for a, b in zip(across[finite], up[finite], strict=True):
                self._symbol(series.symbol, a, b, 3.2)
        elif series.style in ("points", "line-points"):
            for a, b in zip(across[finite], up[finite], strict=True):
                canvas.circle(a, b, 1.6 if len(across) < 150 else 0.7, stroke=0, fill=1)

    def _symbol(self, symbol: str, across: float, up: float, half_size: float) -> None:
        self.canv.setLineWidth(0.9)
        for stroke in strokes_of(symbol):
            x, y = np.array(stroke).T
            stroke_line(self.canv, across + half_size * x, up - half_size * y)


def plot_flowables(setter: Typesetter, plots: Sequence[Plot]) -> list[Flowable]:
    """Two to a row. Wide ones have a row each, and a run of them stays on one page."""
    story: list[Flowable] = []
    for is_wide, alike in groupby(plots, key=lambda plot: plot.is_wide):
        own = list(alike)
        if is_wide:
            story.append(KeepTogether([PlotRow(setter, [plot]) for plot in own]))
        else:
            story += [PlotRow(setter, own[first : first + 2]) for first in range(0, len(own), 2)]
    return story
