"""Placing texts so that none covers another. y grows downward."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float

    def overlaps(self, other: "Box") -> bool:
        across = self.x < other.x + other.width and other.x < self.x + self.width
        return across and self.y < other.y + other.height and other.y < self.y + self.height


class LabelPlacer:
    def __init__(self, bounds: Box) -> None:
        self._bounds = bounds
        self._taken: list[Box] = []

    def place(self, wanted: Box, *, upward: bool = True, reach: int = 3) -> Box | None:
        """The nearest free box within `reach` text heights, tried first in the given direction."""
        bounds = self._bounds
        away = -1 if upward else 1
        moves = [(across, step) for across in (0, 1, -1) for step in range(-reach, reach + 1)] if reach else [(0, 0)]
        for across, step in sorted(moves, key=lambda m: 1.2 * abs(m[0]) + (m[1] if m[1] >= 0 else 1 - 1.5 * m[1])):
            x = max(min(wanted.x + across * wanted.width, bounds.x + bounds.width - wanted.width), bounds.x)
            y = max(min(wanted.y + away * step * wanted.height, bounds.y + bounds.height - wanted.height), bounds.y)
            box = Box(x, y, wanted.width, wanted.height)
            if not any(box.overlaps(taken) for taken in self._taken):
                self._taken.append(box)
                return box
        return None
