"""The scope as lines and texts in points, y downward, for the page and for picture files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from reportlab.lib.colors import Color, white
from reportlab.lib.units import mm

from core.display.annotations import Annotations, Guide, RangeBar, annotate
from core.display.labels import Box
from core.display.layout import Lane, Panel, lay_out, scales_text, view_of
from core.response import responses_of
from core.results import side_tone
from core.review import Review
from core.study import Study
from core.trace import Samples, Trace
from core.view import DIVISIONS
from reports import style
from reports.fonts import BOLD, Typesetter

_MOST_ROWS_OF_LOW_SCOPE = 5
_DIVISION_WIDTH_MM = {1: 17.0, 2: 8.5, 3: 5.5}  # By the number of panels.
_ABOVE, _BELOW = 5 * mm, 8.5 * mm
_TEXT = 6.5


@dataclass(frozen=True, eq=False)
class Line:
    x: Samples
    y: Samples
    colour: Color
    width: float
    alpha: float = 1.0
    dashed: bool = False
    clip: Box | None = None


@dataclass(frozen=True)
class Text:
    x: float
    baseline: float
    text: str
    colour: Color
    size: float = _TEXT
    bold: bool = False
    anchor: float = 0  # 0, 0.5 or 1 for its left end, middle or right end at x.


def _segment(x1: float, y1: float, x2: float, y2: float, colour: Color, width: float, alpha: float = 1.0) -> Line:
    return Line(np.array([x1, x2]), np.array([y1, y2]), colour, width, alpha)


def _veil(box: Box) -> Line:
    middle = box.y + box.height / 2
    return _segment(box.x, middle, box.x + box.width, middle, white, box.height, 0.85)


def _guide(guide: Guide) -> Iterator[Line | Text]:
    ends = np.array([guide.x, guide.x]), np.array([guide.top, guide.bottom])
    yield Line(*ends, style.MUTED if guide.is_divider else style.INK, 0.5, dashed=not guide.is_divider)
    for text, box in guide.texts:
        yield _veil(box)
        yield Text(box.x + box.width / 2, box.y + _TEXT, text, style.INK, anchor=0.5)


def _range(bar: RangeBar) -> Iterator[Line | Text]:
    colour = style.TONES["accent"]
    yield _segment(bar.column.x, bar.bar_y, bar.column.x + bar.column.width, bar.bar_y, colour, 1.2, 0.45)
    if box := bar.box:
        yield Text(box.x + box.width / 2, box.y + _TEXT, bar.text, colour, 5.5, anchor=0.5)


class ScopeDrawing:
    def __init__(
        self,
        setter: Typesetter,
        study: Study,
        review: Review,
        division_mm: float | None = None,
        *,
        width: float = style.WIDTH,
        title: str = "",
    ) -> None:
        """`division_mm` is the height of a division, where the page has no room for the usual one."""
        self._setter, self._review, self._title = setter, review, title
        self._earlier = study.comparison.traces if study.comparison else ()
        responses = responses_of(study)
        self._view = view_of(study, responses)
        self._panels = lay_out(study, responses, self._view)
        rows = 1 if self._view.superimposed else max(len(panel.lanes) for panel in self._panels)
        usual_mm = 6 if rows == 1 else 8 if rows <= _MOST_ROWS_OF_LOW_SCOPE else 12
        if trains := [panel for panel in self._panels if panel.has_trains]:
            division_mm = 1.5 + 2 * len({lane.centre_div for panel in trains for lane in panel.lanes})
        self._is_narrow = width < style.WIDTH
        self._division_mm = _DIVISION_WIDTH_MM[len(self._panels) + self._is_narrow], division_mm or usual_mm
        self.width, self.height = width, DIVISIONS * self._division_mm[1] * mm + _ABOVE + _BELOW

    def shapes(self, *, on_paper: bool) -> Iterator[Line | Text]:
        width, height = (DIVISIONS * size * mm for size in self._division_mm)
        gap = (self.width - width * len(self._panels)) / max(len(self._panels) - 1, 1)
        for index, panel in enumerate(self._panels):
            area = Box(index * (width + gap), _ABOVE, width, height)
            yield from self._graticule(panel, area)
            texts = annotate(panel, self._review, area, lambda text: self._setter.width(text, _TEXT, BOLD), 1.2 * _TEXT)
            for bar in texts.ranges:
                yield from _range(bar)
            for lane in panel.lanes:
                yield from self._curves(lane, panel.thin_lines(lane), area)
            for guide in texts.guides:
                yield from _guide(guide)
            yield from self._labels(texts, rows_from_left=panel.has_trains)
        across, down = self._division_mm
        notes = ["Bars: normal latencies."] if self._review.ranges and not self._is_narrow else []
        if on_paper:
            notes.append(
                f"{across:g} × {down:g} mm/div"
                if self._is_narrow
                else f"One division is {across:g} mm × {down:g} mm at 100 %."
            )
        scales, note = scales_text(self._view, self._panels), " ".join(notes)
        size = self._size_to_fit(f"{scales}  {note}", self.width, _TEXT)
        yield Text(0, self.height - 1 * mm, scales, style.INK, size, bold=True)
        yield Text(self.width, self.height - 1 * mm, note, style.MUTED, size, anchor=1)

    def _size_to_fit(self, text: str, width: float, usual: float) -> float:
        return usual * width / max(self._setter.width(text, usual, BOLD), width)

    def _graticule(self, panel: Panel, area: Box) -> Iterator[Line | Text]:
        right, bottom = area.x + area.width, area.y + area.height
        for division in range(DIVISIONS + 1):
            x, y = area.x + division * area.width / DIVISIONS, area.y + division * area.height / DIVISIONS
            colour = style.GRID if 0 < division < DIVISIONS else style.RULE
            yield _segment(x, area.y, x, bottom, colour, 0.3)
            yield _segment(area.x, y, right, y, colour, 0.3)
            is_numbered = (len(self._panels) == 1 and not self._is_narrow) or division % 2 == 0
            if is_numbered and not panel.has_trains:
                unit = " ms" if division == DIVISIONS else ""
                text = f"{self._view.start_ms + division * self._view.ms_per_div:.6g}{unit}"
                yield Text(x, bottom + 3 * mm, text, style.MUTED, anchor={0: 0, DIVISIONS: 1}.get(division, 0.5))
        title = " · ".join(filter(None, (self._title, panel.title)))
        size = self._size_to_fit(title, area.width, 8)
        yield Text(area.x, area.y - 1.5 * mm, title, style.TONES[side_tone(panel.side)], size, bold=True)

    def _curves(self, lane: Lane, thin: Sequence[Trace], area: Box) -> Iterator[Line]:
        def line(trace: Trace, colour: Color, width: float, alpha: float = 1.0, *, dashed: bool = False) -> Line:
            x_div, y_div = lane.curve(trace, 1500)
            x, y = area.x + x_div * area.width / DIVISIONS, area.y + y_div * area.height / DIVISIONS
            return Line(x, y, colour, width, alpha, dashed, area)

        colour = style.TONES[side_tone(lane.response.key.side)]
        for trace in lane.raw:
            yield line(trace, style.MUTED, 0.35, dashed=True)
        if before := lane.counterpart(self._earlier):
            yield line(before, style.MUTED, 0.9, 0.55)
        for trace in thin:
            yield line(trace, colour, 0.35, 0.55 if len(thin) <= 3 else 0.25)
        yield line(lane.response.mean, colour, 0.75)

    def _labels(self, texts: Annotations, *, rows_from_left: bool) -> Iterator[Line | Text]:
        for marker in texts.markers:
            yield _segment(marker.x, marker.y - 2, marker.x, marker.y + 2, style.INK, 0.5)
            if box := marker.box:
                middle, edge = box.x + box.width / 2, box.y + box.height if box.y < marker.y else box.y
                if marker.on_trace:
                    yield _veil(box)
                yield Text(middle, box.y + _TEXT, marker.text, style.INK, bold=True, anchor=0.5)
                if abs(edge - marker.y) > box.height or abs(middle - marker.x) > 1:
                    yield _segment(marker.x, marker.y, middle, edge, style.INK, 0.2)
        for row in texts.rows:
            if row.on_trace:
                yield _veil(row.box)
            anchor = 0 if rows_from_left else 1
            yield Text(row.box.x + anchor * row.box.width, row.box.y + _TEXT, row.text, style.MUTED, anchor=anchor)
