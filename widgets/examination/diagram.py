"""Where the electrodes go, drawn on the parts of the body that carry any."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QLinearGradient, QPainter, QPainterPath, QPaintEvent, QPen, QTransform
from PySide6.QtWidgets import QGridLayout, QWidget

from core.trace import Side
from widgets.common.controls import SPACE, column, label
from widgets.common.theme import Theme, current_theme
from widgets.examination.anatomy import Electrode, Figure, Role, figures

_CENTRED = Qt.AlignmentFlag.AlignCenter
_CAPTION_PX = 26
_POLES_APART = 20.0  # In figure units, about 25 mm.
_BEYOND_LANDMARKS = 75.0
_FADE = 40.0
_LARGEST_SCALE = 1.9


def _curve(numbers: Sequence[float], *, closed: bool = False) -> QPainterPath:
    """A Catmull-Rom spline through x, y pairs."""
    points = [QPointF(x, y) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]
    points = [points[-1], *points, *points[:2]] if closed else [points[0], *points, points[-1]]
    path = QPainterPath(points[1])
    for before, start, end, after in zip(points, points[1:], points[2:], points[3:], strict=False):
        if start != end:
            path.cubicTo(start + (end - before) / 6, end - (after - start) / 6, end)
    return path


def _role_colour(theme: Theme, role: Role) -> QColor:
    return QColor({"Ground": theme.palette[3], "Stimulator": theme.palette[1]}.get(role, theme.accent))


def _draw_disc(
    painter: QPainter, centre: QPointF, radius: float, role: Role, code: str, *, hollow: bool, behind: bool = False
) -> None:
    theme = current_theme()
    colour, surface = _role_colour(theme, role), QColor(theme.surface)
    if behind:
        painter.setPen(QPen(colour, 1.2, Qt.PenStyle.DashLine))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, radius + 3.5, radius + 3.5)
    painter.setPen(QPen(colour, 1.6))
    painter.setBrush(surface if hollow else colour)
    painter.drawEllipse(centre, radius, radius)
    font = QFont(painter.font())
    font.setPixelSize(round(radius * (0.76 if len(code) > 2 else 0.95 if len(code) > 1 else 1.1)))
    font.setWeight(QFont.Weight.DemiBold)
    painter.save()
    painter.setFont(font)
    painter.setPen(colour if hollow else surface)
    painter.drawText(QRectF(centre.x() - 2 * radius, centre.y() - radius, 4 * radius, 2 * radius), _CENTRED, code)
    painter.restore()


class ElectrodeDiagram(QWidget):
    """`cathode_distal` says on which side of its anode the cathode lies."""

    def __init__(
        self, electrodes: Sequence[Electrode], side: Side | None, nerve: str, *, cathode_distal: bool = True
    ) -> None:
        super().__init__()
        self._side, self._nerve, self._cathode_distal = side, nerve.casefold(), cathode_distal
        on = {name: [e for e in electrodes if e.landmark and e.landmark.figure == name] for name in figures()}
        self.drawn = {name: own for name, own in on.items() if own}
        self.setAccessibleName("Electrode diagram")
        self.setAccessibleDescription("; ".join(f"{e.role} {e.name} {e.where}" for e in electrodes))
        self.setMinimumSize(160, 150)

    def _extent(self, name: str) -> QRectF:
        """The figure, cut back at its open end to the part that matters."""
        figure, heights = figures()[name], [e.landmark.at[1] for e in self.drawn[name] if e.landmark]
        (width, bottom), top = figure.size, 0.0
        if figure.open_below:
            bottom = min(bottom, max(max(heights) + _BEYOND_LANDMARKS, figure.shortest))
        if figure.open_above:
            top = max(top, min(min(heights) - _BEYOND_LANDMARKS, bottom - figure.shortest))
        return QRectF(0, top, width, bottom - top)

    def _cells(self) -> list[QRectF]:
        """Side by side, but short figures stand one above the other where that draws them larger."""
        area, extents = QRectF(self.rect()).adjusted(SPACE, SPACE, -SPACE, -SPACE), map(self._extent, self.drawn)
        short = [extent.height() <= 1.1 * extent.width() for extent in extents]
        columns: list[list[int]] = []
        for index, is_short in enumerate(short):
            if len(short) > 2 and is_short and columns and len(columns[-1]) == 1 and short[index - 1]:
                columns[-1].append(index)
            else:
                columns.append([index])
        width = area.width() / len(columns)
        return [
            QRectF(
                area.x() + across * width, area.y() + down * area.height() / len(own), width, area.height() / len(own)
            )
            for across, own in enumerate(columns)
            for down in range(len(own))
        ]

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.border))
            painter.setBrush(QColor(theme.surface))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            if not self.drawn:
                painter.setPen(QColor(theme.muted))
                painter.drawText(self.rect(), _CENTRED, "The protocol names no landmark that can be drawn.")
                return
            for name, cell in zip(self.drawn, self._cells(), strict=True):
                self._draw_figure(painter, name, cell.adjusted(0, 0, 0, -SPACE / 2))

    def _draw_figure(self, painter: QPainter, name: str, cell: QRectF) -> None:
        figure, extent, room = figures()[name], self._extent(name), cell.adjusted(0, 0, 0, -_CAPTION_PX)
        scale = min(room.width() / extent.width(), room.height() / extent.height(), _LARGEST_SCALE)
        placing = QTransform().translate(room.center().x(), room.center().y())
        placing.scale(-scale if self._side is Side.LEFT else scale, scale)
        placing.translate(-extent.center().x(), -extent.center().y())
        box = placing.mapRect(extent)
        self._draw_body(painter, figure, placing, box)
        self._draw_words(painter, figure, box, cell)
        for electrode in self.drawn[name]:
            self._draw_electrode(painter, figure, electrode, placing, min(max(10.5 * scale, 7), 15))

    def _draw_body(self, painter: QPainter, figure: Figure, placing: QTransform, box: QRectF) -> None:
        theme = current_theme()
        painter.save()
        painter.setClipRect(box)
        painter.setPen(QPen(theme.tone("muted", 0.9), 1.4))
        painter.setBrush(QColor(theme.grid))
        for shape in figure.shapes:
            painter.drawPath(placing.map(_curve(shape, closed=True)))
        nerve = _role_colour(theme, "Stimulator")
        nerve.setAlphaF(0.55)
        for lines, pen in (
            (figure.lines, QPen(theme.tone("muted", 0.45), 1.1)),
            (figure.guides, QPen(theme.tone("muted", 0.45), 1, Qt.PenStyle.DashLine)),
            ([figure.nerves[self._nerve]] if self._nerve in figure.nerves else [], QPen(nerve, 2.4)),
        ):
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            for line in lines:
                painter.strokePath(placing.map(_curve(line)), pen)
        painter.restore()
        if figure.open_below or figure.open_above:
            edge, inward = (box.bottom() + 1, -1) if figure.open_below else (box.top() - 1, 1)
            fade, clear = QLinearGradient(0, edge, 0, edge + inward * _FADE * placing.m22()), QColor(theme.surface)
            fade.setColorAt(0.05, clear)
            clear.setAlpha(0)
            fade.setColorAt(1, clear)
            painter.fillRect(box.adjusted(0, -1, 0, 1), fade)

    def _draw_words(self, painter: QPainter, figure: Figure, box: QRectF, cell: QRectF) -> None:
        theme, caption = current_theme(), figure.caption
        if figure.right_at:
            words = (("L", theme.left), ("R", theme.right))[:: 1 if figure.right_at == "right" else -1]
            for (letter, colour), x in zip(words, (box.left() + 4, box.right() - 24), strict=True):
                painter.setPen(QColor(colour))
                painter.drawText(QRectF(x, box.top() + 0.12 * box.height(), 20, 20), _CENTRED, letter)
        else:
            caption = f"{self._side or ''} {caption}".strip().capitalize()
        if painter.fontMetrics().horizontalAdvance(caption) > cell.width():
            caption = caption.partition(",")[0]
        painter.setPen(QColor(theme.muted))
        painter.drawText(QRectF(cell.left(), box.bottom(), cell.width(), _CAPTION_PX), _CENTRED, caption)

    def _draw_electrode(
        self, painter: QPainter, figure: Figure, electrode: Electrode, placing: QTransform, radius: float
    ) -> None:
        if (mark := electrode.landmark) is None:
            return
        for x, y in filter(None, (mark.at, mark.also_at)):
            centre = placing.map(QPointF(figure.size[0] - x if mark.fixed and self._side is Side.LEFT else x, y))
            if electrode.is_coil:
                painter.setPen(QPen(_role_colour(current_theme(), "Stimulator"), 2.4))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(centre, 2.2 * radius, 2.2 * radius)
            elif electrode.role == "Stimulator":
                proximal = 1 if figure.open_below else -1
                is_distal = self._cathode_distal and not electrode.records_upstream
                across, down = mark.anode or (0, proximal if is_distal else -proximal)
                apart = max(_POLES_APART * placing.m22(), 2.1 * radius)
                anode = centre + QPointF(apart * (-across if self._side is Side.LEFT else across), apart * down)
                bar = _role_colour(current_theme(), "Stimulator")
                bar.setAlphaF(0.3)
                painter.setPen(QPen(bar, 2 * radius + 6, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
                painter.drawLine(centre, anode)
                _draw_disc(painter, anode, radius, "Stimulator", "+", hollow=True)
            hollow = electrode.role == "Reference"
            _draw_disc(painter, centre, radius, electrode.role, electrode.code, hollow=hollow, behind=mark.behind)


class _Disc(QWidget):
    def __init__(self, electrode: Electrode) -> None:
        super().__init__()
        self._electrode = electrode
        self.setFixedSize(34, 34)

    def paintEvent(self, event: QPaintEvent) -> None:
        role, mark = self._electrode.role, self._electrode.landmark
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            behind = bool(mark and mark.behind)
            _draw_disc(
                painter, QPointF(17, 17), 12.5, role, self._electrode.code, hollow=role == "Reference", behind=behind
            )


class ElectrodeLegend(QWidget):
    def __init__(self, electrodes: Sequence[Electrode]) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(SPACE)
        several = len({name for electrode in electrodes for name in electrode.channels}) > 1
        for place, electrode in enumerate(electrodes):
            role = "Coil" if electrode.is_coil else "Cathode" if electrode.role == "Stimulator" else electrode.role
            use = f" ({', '.join(electrode.channels)})" if several and electrode.channels else ""
            words = column(label(f"{role}: {electrode.name}{use}", "heading", wrap=True))
            if electrode.where:
                words.addWidget(label(f"{electrode.where[0].upper()}{electrode.where[1:]}.", "muted", wrap=True))
            words.setSpacing(0)
            grid.addWidget(_Disc(electrode), place, 0, Qt.AlignmentFlag.AlignTop)
            grid.addLayout(words, place, 1)
        grid.setRowStretch(len(electrodes), 1)
        grid.setColumnStretch(1, 1)
