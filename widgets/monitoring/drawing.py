"""Strokes and words that the monitoring views share."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from core.trace import Samples

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
TEXT_PX, LINE_PX = 11, 14


def pen(colour: QColor | str, width: float = 1.0, *, dashed: bool = False) -> QPen:
    return QPen(QColor(colour), width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def begin(painter: QPainter) -> None:
    font = painter.font()
    font.setPixelSize(TEXT_PX)
    painter.setFont(font)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)


def stroke(painter: QPainter, x: Samples, y: Samples, with_pen: QPen) -> None:
    """NaN breaks the line."""
    if np.isfinite(x + y).sum() > 1:
        painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), with_pen)


def write(painter: QPainter, text: str, colour: QColor | str, box: QRectF, alignment: Qt.AlignmentFlag) -> None:
    painter.setPen(QColor(colour))
    painter.drawText(
        box, alignment, painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    )
