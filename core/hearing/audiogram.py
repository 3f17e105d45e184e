"""Thresholds as an audiogram, with the symbols of ASHA (1990)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.measure.values.thresholds import Bracket
from core.results import Plot, Series, number_text, side_tone
from core.trace import Presentation, Side

DB_PER_OCTAVE = 20
_USUAL_HZ = 250, 8000
_USUAL_DB = -10, 110
_NUDGE_OCTAVES = 0.13  # Of a chirp, which would hide the pip of its frequency.
# By route and masking.
_SYMBOLS: dict[tuple[str, bool], dict[Side | None, str]] = {
    ("air", False): {Side.RIGHT: "circle", Side.LEFT: "cross"},
    ("air", True): {Side.RIGHT: "triangle", Side.LEFT: "square"},
    ("bone", False): {Side.RIGHT: "less", Side.LEFT: "greater"},
    ("bone", True): {Side.RIGHT: "left-bracket", Side.LEFT: "right-bracket"},
}
KEY = "An arrow down: no response at that level. An arrow up: the threshold is at that level or better."


@dataclass(frozen=True)
class Point:
    side: Side | None
    given: Presentation
    bracket: Bracket


def _octave(frequency_hz: float) -> float:
    return math.log2(frequency_hz / 1000)


def _series(points: Sequence[Point], click_place: float, nudged: bool) -> list[Series]:
    """Of one ear, route and masking. Only thresholds that were found by air are joined."""
    side, given = points[0].side, points[0].given
    symbol, tone = _SYMBOLS[given.route, given.masked].get(side, "circle"), side_tone(side) or "muted"
    label = ", ".join(filter(None, (side or "side not stated", given.route, "masked" if given.masked else "")))

    def drawn(own: Sequence[Point], symbol: str, label: str = "") -> Series:
        x = [
            (_octave(p.given.frequency_hz) if p.given.frequency_hz else click_place)
            + (_NUDGE_OCTAVES if nudged and p.given.chirp else 0)
            for p in own
        ]
        return Series(np.array(x), np.array([p.bracket.level for p in own]), label, "points", tone, symbol)

    way = "left" if side is Side.RIGHT else "right"
    series = [drawn([p for p in points if p.bracket.relation == "="], symbol, label.capitalize())]
    for relation, arrow in (("≤", f"up-{way}"), (">", f"down-{way}")):
        if own := [point for point in points if point.bracket.relation == relation]:
            series.append(drawn(own, f"{symbol} {arrow}"))
    for chirp in (False, True) if given.route == "air" else ():
        tones = [point for point in points if point.given.frequency_hz and point.given.chirp == chirp]
        tones.sort(key=lambda point: point.given.frequency_hz or 0)
        if len(tones) > 1:
            line = drawn(tones, "")
            heard = np.array([point.bracket.relation != ">" for point in tones])
            series.append(Series(line.x, np.where(heard, line.y, np.nan), tone=tone))
    return series


def audiogram(points: Sequence[Point], unit: str) -> Plot:
    """All in one unit. Clicks stand in a column of their own, to the right of the tones."""
    points = [point for point in points if point.bracket.level is not None]
    octaves = [_octave(hz) for hz in (*_USUAL_HZ, *(p.given.frequency_hz for p in points if p.given.frequency_hz))]
    places = range(math.floor(min(octaves)), math.ceil(max(octaves)) + 1)
    x_ticks = [(float(n), f"{2.0**n:g}") for n in places]
    click_place = float(places.stop)
    if any(point.given.frequency_hz is None for point in points):
        x_ticks += [(click_place, "Click"), (click_place + 0.5, "")]
    levels = [*_USUAL_DB, *((point.bracket.level or 0) + edge for point in points for edge in (-10, 10))]
    decades = range(10 * math.floor(min(levels) / 10), 10 * math.ceil(max(levels) / 10) + 1, 10)
    groups: dict[tuple[str, str, bool], list[Point]] = {}
    for point in points:
        groups.setdefault((point.given.route, point.side or "", point.given.masked), []).append(point)
    nudged = len({point.given.chirp for point in points}) > 1
    return Plot(
        f"Audiogram, {unit}" if unit else "Audiogram",
        "Frequency (kHz)" + ("; chirps stand just to the right" if nudged else ""),
        unit or "Level (unit not stated)",
        tuple(series for _, own in sorted(groups.items()) for series in _series(own, click_place, nudged)),
        invert_y=True,
        x_ticks=tuple(x_ticks),
        y_ticks=tuple((float(db), number_text(db)) for db in decades),
        aspect=DB_PER_OCTAVE,
    )
