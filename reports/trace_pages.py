"""The traces of an examination, several tests to a page."""

from collections.abc import Sequence
from dataclasses import replace

from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Spacer

from core.display.pages import paged
from core.response import responses_of
from core.summary.examined import Tested
from reports import style
from reports.fonts import Typesetter
from reports.scope_drawing import ScopeDrawing
from reports.traces import paint

_GAP = 4 * mm
_HALF = (style.WIDTH - _GAP) / 2


class _Row(Flowable):
    """One test with both its sides, or two tests of one side each."""

    def __init__(self, setter: Typesetter, drawings: Sequence[ScopeDrawing]) -> None:
        super().__init__()
        self._setter, self._drawings = setter, drawings
        self.width, self.height = style.WIDTH, max(drawing.height for drawing in drawings)

    def draw(self) -> None:
        for drawing in self._drawings:
            paint(self.canv, self._setter, drawing.shapes(on_paper=True), self.height)
            self.canv.translate(_HALF + _GAP, 0)


def _division_mm(rows: int, *, alone: bool, is_raster: bool) -> float:
    """The height of a division."""
    if rows > 10:
        return 9 if is_raster else 12  # Two rasters then share a page.
    if rows > 5:
        return 8
    return 6 if alone or rows > 3 else 4.5 if rows > 1 else 3.5


def trace_flowables(setter: Typesetter, tests: Sequence[Tested]) -> list[Flowable]:
    pages = [replace(tested, study=page) for tested in tests for page in paged(tested.study)]
    drawn = [(tested, responses) for tested in pages if (responses := responses_of(tested.study))]
    rows: list[list[ScopeDrawing]] = []
    for tested, responses in drawn:
        sides = [response.key.side for response in responses]
        is_half = len(set(sides)) == 1 and len(drawn) > 1
        is_raster = tested.study.protocol.separate_sweeps and len(drawn) > 1
        division_mm = _division_mm(max(map(sides.count, set(sides))), alone=len(drawn) == 1, is_raster=is_raster)
        width = _HALF if is_half else style.WIDTH
        drawing = ScopeDrawing(setter, tested.study, tested.review, division_mm, width=width, title=tested.title)
        if is_half and rows and len(rows[-1]) == 1 and rows[-1][0].width == _HALF:
            rows[-1].append(drawing)
        else:
            rows.append([drawing])
    return [part for row in rows for part in (Spacer(0, 2 * mm), _Row(setter, row))]
