"""Placing texts so that none covers another. y grows downward."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from core.trace import Samples

_COLUMNS = 400
_INK_MARGIN = 0.08  # Of a text's height, which its letters leave empty.
# In text heights. To dodge a curve a name may change sides of its own point, but not wander into another row.
_FARTHEST_ON, _FARTHEST_BACK = 0.5, 2.5


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float

    def overlaps(self, other: "Box") -> bool:
        across = self.x < other.x + other.width and other.x < self.x + self.width
        return across and self.y < other.y + other.height and other.y < self.y + self.height


@cache
def _moves(reach: int) -> list[tuple[float, float]]:
    """Across in widths and away in heights, the least disturbing first."""
    moves = [(across, step / 2) for across in (0, 0.6, -0.6, 1, -1) for step in range(-2 * reach, 2 * reach + 1)]
    return sorted(moves, key=lambda m: 1.2 * abs(m[0]) + (m[1] if m[1] >= 0 else 0.3 - m[1])) if reach else [(0, 0)]


class LabelPlacer:
    """`curves` are (x, y) lines that a text should not cross, if there is any other place for it."""

    def __init__(self, bounds: Box, curves: Sequence[tuple[Samples, Samples]] = ()) -> None:
        self._bounds = bounds
        self._taken: list[Box] = []
        self._columns = np.linspace(bounds.x, bounds.x + bounds.width, _COLUMNS)
        heights = [np.interp(self._columns, x, y, left=np.nan, right=np.nan) for x, y in curves if len(x)]
        self._heights = np.array(heights).reshape(-1, _COLUMNS)

    def crosses_a_curve(self, box: Box) -> bool:
        first, last = np.searchsorted(self._columns, (box.x, box.x + box.width))
        under, margin = self._heights[:, max(first - 1, 0) : last + 1], _INK_MARGIN * box.height
        return bool(((under > box.y + margin).any(axis=1) & (under < box.y + box.height - margin).any(axis=1)).any())

    def keep_free(self, box: Box) -> None:
        self._taken.append(box)

    def _moved(self, wanted: Box, across: float, down: float) -> Box:
        bounds = self._bounds
        x = max(min(wanted.x + across * wanted.width, bounds.x + bounds.width - wanted.width), bounds.x)
        y = max(min(wanted.y + down * wanted.height, bounds.y + bounds.height - wanted.height), bounds.y)
        return Box(x, y, wanted.width, wanted.height)

    def place(self, wanted: Box, *, upward: bool = True, reach: int = 3) -> Box | None:
        """The nearest free box within `reach` text heights, tried first in the given direction."""
        away, free = -1 if upward else 1, None
        for across, step in _moves(reach):
            box = self._moved(wanted, across, away * step)
            if not any(box.overlaps(taken) for taken in self._taken):
                free = free or box
                if -_FARTHEST_BACK <= step <= _FARTHEST_ON and not self.crosses_a_curve(box):
                    free = box
                    break
        if free:
            self._taken.append(free)
        return free
