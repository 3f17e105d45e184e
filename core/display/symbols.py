"""Marks for the points of a plot, as strokes that the screen and the page both draw.

Each stroke is a run of (x, y) points around the plotted one, in units of half the mark's size, with y downward.
"""

import math

Stroke = tuple[tuple[float, float], ...]

_RING = tuple((math.cos(n * math.pi / 12), math.sin(n * math.pi / 12)) for n in range(25))
# An audiogram's, after ASHA (1990). Those for bone stand beside their frequency, so as not to hide those for air.
_PLAIN: dict[str, tuple[Stroke, ...]] = {
    "circle": (_RING,),
    "cross": (((-1, -1), (1, 1)), ((-1, 1), (1, -1))),
    "triangle": (((0, -1.1), (1.1, 0.8), (-1.1, 0.8), (0, -1.1)),),
    "square": (((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9), (-0.9, -0.9)),),
    "less": (((-1.2, -1), (-2.6, 0), (-1.2, 1)),),
    "greater": (((1.2, -1), (2.6, 0), (1.2, 1)),),
    "left-bracket": (((-1.3, -1), (-2.2, -1), (-2.2, 1), (-1.3, 1)),),
    "right-bracket": (((1.3, -1), (2.2, -1), (2.2, 1), (1.3, 1)),),
}
_ARROWS = {"down-left": (-0.7, 0.7), "down-right": (0.7, 0.7), "up-left": (-0.7, -0.7), "up-right": (0.7, -0.7)}
REACH = 4.0  # No stroke goes farther from its point.


def _arrow(from_x: float, across: float, down: float) -> tuple[Stroke, ...]:
    tip_x, tip_y = from_x + 2.9 * across, 3.4 * down
    head = (tip_x - 1.1 * across, tip_y), (tip_x, tip_y), (tip_x, tip_y - 1.1 * down)
    return ((from_x + 0.9 * across, 1.4 * down), (tip_x, tip_y)), head


def strokes_of(symbol: str) -> tuple[Stroke, ...]:
    """A name, or a name and an arrow as in "circle down-left". An unknown one is a circle."""
    name, _, arrow = symbol.partition(" ")
    strokes = _PLAIN.get(name, _PLAIN["circle"])
    across = [x for stroke in strokes for x, _ in stroke]
    return (*strokes, *_arrow((min(across) + max(across)) / 2, *_ARROWS[arrow])) if arrow in _ARROWS else strokes
