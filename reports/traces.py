"""The scope on paper, at a true and stated scale."""

import numpy as np
from reportlab.lib.colors import Color
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from core.display.annotations import annotate
from core.display.labels import Box
from core.display.layout import Lane, Panel, lay_out, view_of
from core.display.view import DIVISIONS
from core.response import responses_of
from core.results import side_tone
from core.review import Review
from core.study import Study
from core.trace import Samples, Trace
from reports import style
from reports.fonts import BOLD, Typesetter

_DIVISION_WIDTH_MM = {1: 17.0, 2: 8.5, 3: 5.5}  # By the number of panels.
_ABOVE, _BELOW = 5 * mm, 8.5 * mm
_TEXT = 6.5


def stroke_line(canvas: Canvas, x: Samples, y: Samples) -> None:
    """A polyline, broken at NaN. Written as PDF operators: a path object is ten times slower."""
    finite = np.isfinite(x) & np.isfinite(y)
    if finite.any():
        joined = np.concatenate([[False], finite[:-1]])[finite]
        points = zip(x[finite].tolist(), y[finite].tolist(), joined.tolist(), strict=True)
        canvas.addLiteral(" ".join(f"{a:.2f} {b:.2f} {'l' if join else 'm'}" for a, b, join in points) + " S")


def clip_to(canvas: Canvas, x: float, y: float, width: float, height: float) -> None:
    outline = canvas.beginPath()
    outline.rect(x, y, width, height)
    canvas.clipPath(outline, stroke=0)


class ScopeFigure(Flowable):
    def __init__(self, setter: Typesetter, study: Study, review: Review) -> None:
        super().__init__()
        self._setter, self._review = setter, review
        self._earlier = study.comparison.traces if study.comparison else ()
        responses = responses_of(study)
        self._view = view_of(study, responses)
        self._panels = lay_out(study, responses, self._view)
        rows = 1 if self._view.superimposed else max(len(panel.lanes) for panel in self._panels)
        self._division_mm = _DIVISION_WIDTH_MM[len(self._panels)], 6 if rows == 1 else 8 if rows <= 5 else 12
        self.width, self.height = style.WIDTH, DIVISIONS * self._division_mm[1] * mm + _ABOVE + _BELOW

    def draw(self) -> None:
        width, height = (DIVISIONS * size * mm for size in self._division_mm)
        gap = (style.WIDTH - width * len(self._panels)) / max(len(self._panels) - 1, 1)
        for index, panel in enumerate(self._panels):
            area = Box(index * (width + gap), 0, width, height)
            self._graticule(panel, area)
            self._curves(panel, area)
            self._labels(panel, area)
        across, down = self._division_mm
        self.canv.setFillColor(style.INK)
        self._setter.draw(self.canv, 0, 1 * mm, self._view.caption, 7.5, font=BOLD)
        self.canv.setFillColor(style.MUTED)
        note = f"Time in ms. One division is {across:g} mm × {down:g} mm when printed at 100 %."
        self._setter.draw(self.canv, style.WIDTH, 1 * mm, note, 7, anchor=1)

    def _graticule(self, panel: Panel, area: Box) -> None:
        canvas, steps = self.canv, np.linspace(0, 1, DIVISIONS + 1)
        canvas.setStrokeColor(style.GRID)
        canvas.setLineWidth(0.3)
        canvas.grid((area.x + steps * area.width).tolist(), (_BELOW + steps * area.height).tolist())
        canvas.setStrokeColor(style.RULE)
        canvas.rect(area.x, _BELOW, area.width, area.height)
        canvas.setFillColor(style.MUTED)
        for division in range(0, DIVISIONS + 1, 1 if len(self._panels) == 1 else 2):
            text = f"{self._view.start_ms + division * self._view.ms_per_div:.6g}"
            anchor = 0 if division == 0 else 1 if division == DIVISIONS else 0.5
            self._setter.draw(
                canvas, area.x + steps[division] * area.width, _BELOW - 3 * mm, text, _TEXT, anchor=anchor
            )
        canvas.setFillColor(style.TONES[side_tone(panel.side)])
        self._setter.draw(canvas, area.x, _BELOW + area.height + 1.5 * mm, panel.title, 8.5, font=BOLD)

    def _curves(self, panel: Panel, area: Box) -> None:
        canvas, colour = self.canv, style.TONES[side_tone(panel.side)]

        def draw(lane: Lane, trace: Trace, ink: Color, thickness: float, alpha: float = 1.0) -> None:
            x_div, y_div = lane.curve(trace, 1500)
            canvas.setStrokeColor(ink, alpha)
            canvas.setLineWidth(thickness)
            stroke_line(canvas, area.x + x_div * area.width / DIVISIONS, _BELOW + area.height * (1 - y_div / DIVISIONS))

        canvas.saveState()
        clip_to(canvas, area.x, _BELOW, area.width, area.height)
        canvas.setLineJoin(1)
        for lane in panel.lanes:
            canvas.setDash([2, 1.5])
            for trace in lane.raw:
                draw(lane, trace, style.MUTED, 0.35)
            canvas.setDash([])
            if before := lane.counterpart(self._earlier):
                draw(lane, before, style.MUTED, 0.9, 0.55)
            replicates = lane.response.replicates
            for trace in replicates if len(replicates) > 1 else ():
                draw(lane, trace, colour, 0.35, 0.55 if len(replicates) <= 3 else 0.25)
            draw(lane, lane.response.mean, colour, 0.75)
        canvas.restoreState()

    def _labels(self, panel: Panel, area: Box) -> None:
        canvas, setter, top = self.canv, self._setter, _BELOW + area.height
        markers, rows = annotate(
            panel, self._review.measurements, area, lambda text: setter.width(text, _TEXT, BOLD), 1.2 * _TEXT
        )
        canvas.setLineWidth(0.5)
        canvas.setStrokeColor(style.INK)
        canvas.setFillColor(style.INK)
        for marker in markers:
            canvas.line(marker.x, top - marker.y - 2, marker.x, top - marker.y + 2)
            if box := marker.box:
                middle = box.x + box.width / 2
                setter.draw(canvas, middle, top - box.y - _TEXT, marker.text, _TEXT, font=BOLD, anchor=0.5)
                edge = box.y + box.height if box.y < marker.y else box.y
                if abs(edge - marker.y) > box.height or abs(middle - marker.x) > 1:
                    canvas.setLineWidth(0.2)
                    canvas.line(marker.x, top - marker.y, middle, top - edge)
                    canvas.setLineWidth(0.5)
        canvas.setFillColor(style.MUTED)
        for row in rows:
            setter.draw(canvas, row.box.x + row.box.width, top - row.box.y - _TEXT, row.text, _TEXT, anchor=1)
