"""The scope on paper, at a true and stated scale."""

from collections.abc import Iterable

import numpy as np
from reportlab.pdfgen.canvas import Canvas

from core.trace import Samples
from reports.fonts import BOLD, REGULAR, Typesetter
from reports.scope_drawing import Line, Text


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


def paint(canvas: Canvas, setter: Typesetter, shapes: Iterable[Line | Text], top: float) -> None:
    """`top` is the height on the canvas at which the drawing's y is zero."""
    canvas.setLineJoin(1)
    for shape in shapes:
        if isinstance(shape, Text):
            canvas.setFillColor(shape.colour, 1)
            font = BOLD if shape.bold else REGULAR
            setter.draw(canvas, shape.x, top - shape.baseline, shape.text, shape.size, font=font, anchor=shape.anchor)
            continue
        canvas.saveState()
        if box := shape.clip:
            clip_to(canvas, box.x, top - box.y - box.height, box.width, box.height)
        if shape.dashed:
            canvas.setDash([2, 1.5])
        canvas.setStrokeColor(shape.colour, shape.alpha)
        canvas.setLineWidth(shape.width)
        stroke_line(canvas, shape.x, top - shape.y)
        canvas.restoreState()
