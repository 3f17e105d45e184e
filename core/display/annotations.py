"""The texts on a panel and where they go, in the units of whatever draws it. y grows downward."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.display.labels import Box, LabelPlacer
from core.display.layout import Lane, Panel, gain_name
from core.dsp.between_samples import voltage_at
from core.review import Measurements, NormalRange, Review, Status
from core.trace import ResponseKey
from core.view import DIVISIONS, voltage_text

_TRIES_ALONG_THE_TRACE = 3
_OBSTACLE_POINTS = 800
_CLOSE_ROWS = 3.4  # In text heights.
_NAMED_ROWS = 2.2  # Likewise. In a closer series the names of its markers would hide the waves.
_CROWDED_ROWS = 14  # Beyond this, only the response in hand has its markers named.


@dataclass(frozen=True)
class MarkerLabel:
    response: ResponseKey
    name: str
    text: str
    x: float  # The point on the trace.
    y: float
    above: bool
    box: Box | None  # None where there is no room for the text.
    by_person: bool
    doubtful: bool
    on_trace: bool = False  # Its text found no place clear of the traces, and needs a veil behind it.


@dataclass(frozen=True)
class RowLabel:
    response: ResponseKey
    text: str
    box: Box
    on_trace: bool  # Needs a veil behind it.


@dataclass(frozen=True)
class RangeBar:
    """A marker's normal latencies: a column over its row, with a bar at its foot."""

    column: Box
    bar_y: float
    text: str
    box: Box | None


@dataclass(frozen=True)
class Guide:
    """A line down the rows: where the gain changes, or at the shortest latency of a series."""

    x: float
    top: float
    bottom: float
    is_divider: bool
    texts: tuple[tuple[str, Box], ...]


@dataclass(frozen=True)
class Annotations:
    markers: list[MarkerLabel]
    rows: list[RowLabel]
    ranges: list[RangeBar]
    guides: list[Guide]


def marker_text(name: str) -> str:
    return name.replace("_", " ")


class _Annotator:
    def __init__(self, panel: Panel, area: Box, text_width: Callable[[str], float], text_height: float) -> None:
        self._panel, self._area, self._text_width, self._height = panel, area, text_width, text_height
        is_sparse = len(panel.lanes) <= _CROWDED_ROWS  # In a raster there is no place between the traces.
        curves = [lane.curve(lane.response.mean, _OBSTACLE_POINTS) for lane in panel.lanes if is_sparse]
        scale_x, scale_y = area.width / DIVISIONS, area.height / DIVISIONS
        self._placer = LabelPlacer(area, [(area.x + x * scale_x, area.y + y * scale_y) for x, y in curves])

    def _width(self, text: str) -> float:
        return self._text_width(text) + self._height / 4

    def _x(self, x_div: float) -> float:
        return self._area.x + min(max(x_div, 0), DIVISIONS) * self._area.width / DIVISIONS

    def _y(self, y_div: float) -> float:
        return self._area.y + min(max(y_div, 0), DIVISIONS) * self._area.height / DIVISIONS

    def markers(self, lane: Lane, measurements: Measurements, *, named: bool) -> Iterator[MarkerLabel]:
        key, trace, view = lane.response.key, lane.response.mean, lane.view
        measured = measurements.of(key)
        for name, marker in measured.markers.items() if measured else ():
            at_ms = marker.latency_ms
            if at_ms is None or not view.start_ms <= at_ms <= view.end_ms or (uv := voltage_at(trace, at_ms)) is None:
                continue
            y_div = float(lane.y_div(uv, at_ms))
            nearby = trace.samples[trace.between(at_ms - view.ms_per_div / 4, at_ms + view.ms_per_div / 4)]
            above = not len(nearby) or y_div <= float(lane.y_div(float(nearby.mean()), at_ms))
            x, y = self._x(float(lane.x_div(at_ms))), self._y(y_div)
            sign = "*" if marker.by_person else "?" if marker.doubtful else ""
            text, box = marker_text(name) + sign if named else sign, None
            wave, space, _ = name.partition(" ")
            is_part = bool(space) and measured is not None and wave in measured.markers  # As “H peak” is of “H”.
            if text and (len(self._panel.lanes) <= _CROWDED_ROWS or (named and not is_part)):
                self._placer.keep_free(Box(x, y - self._height / 4, 0.1, self._height / 2))  # Its own tick.
                width, top = self._width(text), y - 1.4 * self._height if above else y + 0.4 * self._height
                box = self._placer.place(Box(x - width / 2, top, width, self._height), upward=above)
            on_trace = box is not None and (len(self._panel.lanes) > _CROWDED_ROWS or self._placer.crosses_a_curve(box))
            yield MarkerLabel(key, name, text, x, y, above, box, marker.by_person, marker.doubtful, on_trace)

    def trains(self) -> Iterator[RowLabel]:
        """Each is named once, above its first response."""
        firsts = {gain_name(lane.response.key): lane for lane in reversed(self._panel.lanes)}
        pitch_div = DIVISIONS / len({round(lane.centre_div, 3) for lane in firsts.values()})
        channels = {lane.response.key.channel for lane in firsts.values()}
        for lane in firsts.values():
            key = lane.response.key
            text = " · ".join(filter(None, (key.site, key.channel if len(channels) > 1 else "")))
            top = self._y(lane.centre_div - 0.69 * pitch_div)
            wanted = Box(self._x(lane.left_div), top, self._width(text), self._height)
            if len(firsts) > 1 and (box := self._placer.place(wanted, reach=0)):
                yield RowLabel(key, text, box, on_trace=False)

    def _beside(self, x: float, top: float, text: str, *, left: bool) -> tuple[tuple[str, Box], ...]:
        width = self._width(text)
        box = self._placer.place(Box(x - width - 1 if left else x + 1, top, width, self._height), reach=0)
        return ((text, box),) if box else ()

    def guides(self, measurements: Measurements) -> Iterator[Guide]:
        lanes, view, area = self._panel.lanes, self._panel.lanes[0].view, self._area
        if (split := lanes[0].split) and view.start_ms < split[0] < view.end_ms:
            x, gains = self._x(float(lanes[0].x_div(split[0]))), (split[1], lanes[0].uv_per_div)
            early, late = (f"{voltage_text(gain)}/div" for gain in gains)
            texts = (*self._beside(x, area.y + 1, early, left=True), *self._beside(x, area.y + 1, late, left=False))
            yield Guide(x, area.y, area.y + area.height, True, texts)
        values = next((side.values for side in measurements.sides if side.side == self._panel.side), {})
        for measured in (values[name] for name in self._panel.shortest if name in values):
            if (at_ms := measured.value.number) is None or not view.start_ms <= at_ms <= view.end_ms:
                continue
            key, marker = measured.markers[0]
            if len(own := [lane for lane in lanes if gain_name(lane.response.key) == gain_name(key)]) < 2:
                continue
            x, centres_div = self._x(float(own[0].x_div(at_ms))), [lane.centre_div for lane in own]
            top, bottom = self._y(min(centres_div) - 0.4), self._y(max(centres_div) + 0.4)
            text = f"shortest {marker} {measured.value}{'?' if measured.doubtful else ''}"
            foot = bottom if own[-1] is lanes[-1] else top - self._height
            yield Guide(x, top, bottom, False, self._beside(x, foot, text, left=False))

    def row(self, lane: Lane, measurements: Measurements) -> Iterator[RowLabel]:
        """At the right, where the response is over, and clear of the trace above which it stands."""
        measured, count = measurements.of(lane.response.key), len(self._panel.lanes)
        status = (
            [measured.status.value] if measured and measured.evidence and measured.status is not Status.PRESENT else []
        )
        status += [f"⚠ {fault.words}" for fault in measured.faults[:1]] if measured else []
        if not (text := " · ".join(self._panel.row_facts(lane) + status)):
            return
        left = self._x(DIVISIONS) - (width := self._width(text)) - self._height / 4
        # Between close rows a name could belong to either, so it stands on its own.
        on_trace = self._area.height / count < _CLOSE_ROWS * self._height and not lane.view.superimposed
        top = self._own_level(lane, left, width) - self._height / 2 if on_trace else self._above(lane, left)
        box = self._placer.place(Box(left, top, width, self._height), reach=0 if on_trace else 1)
        # In a raster a name further left would cover a late response, and its neighbours tell which row it is.
        for _ in range(_TRIES_ALONG_THE_TRACE if on_trace and lane.response.key.sequence is None else 0):
            if box is None and (left := left - width) > self._area.x:
                top = self._own_level(lane, left, width) - self._height / 2
                box = self._placer.place(Box(left, top, width, self._height), reach=0)
        if box:
            yield RowLabel(lane.response.key, text, box, on_trace)

    def _own_level(self, lane: Lane, left: float, width: float) -> float:
        """The height of the trace itself under its name: one that drifts has left its row's middle."""
        x, y = lane.curve(lane.response.mean)
        across = self._area.x + x * self._area.width / DIVISIONS
        under = y[(across >= left) & (across <= left + width)]
        return self._y(float(np.median(under if len(under) else y[-5:])) if len(y) else lane.centre_div)

    def _above(self, lane: Lane, left: float) -> float:
        """The top of a name that clears the row's lines from `left` on."""
        curves = [lane.curve(trace) for trace in (lane.response.mean, *self._panel.thin_lines(lane)[:3])]
        under = np.concatenate([y[x >= (left - self._area.x) / self._area.width * DIVISIONS] for x, y in curves])
        farthest_div = lane.centre_div - 4.5 / len(self._panel.lanes)
        return self._y(max(float(under.min()), farthest_div) if len(under) else lane.centre_div) - 1.2 * self._height

    def ranges(self, lane: Lane, ranges: Sequence[NormalRange]) -> Iterator[RangeBar]:
        """Bars alternate in height, which tells overlapping ones apart. Each is named at its upper limit."""
        reach_div = min(4.8, 4.4 / len(self._panel.lanes))
        top, foot = self._y(lane.centre_div - reach_div), self._y(min(lane.centre_div + reach_div, DIVISIONS - 0.1))
        for index, normal in enumerate(each for each in ranges if each.response == lane.response.key):
            left, right = (self._x(float(lane.x_div(ms))) for ms in (normal.from_ms, normal.to_ms))
            if right > left:
                width, bar_y = self._width(normal.marker), foot - self._height / 4 * (index % 2)
                wanted = (Box(x, foot - 1.3 * self._height, width, self._height) for x in (right - width, right))
                clear = (each for each in wanted if not self._placer.crosses_a_curve(each))
                box = next(filter(None, (self._placer.place(each, reach=0) for each in clear)), None)
                yield RangeBar(Box(left, top, right - left, foot - top), bar_y, normal.marker, box)


def _named_rows(lanes: Sequence[Lane], measurements: Measurements, *, are_close: bool) -> set[ResponseKey]:
    """Onset, peak and end look alike in every row, and so do the markers of a raster: one row names them for all."""
    has_room = not are_close and len(lanes) <= (3 if lanes[0].view.superimposed else _CROWDED_ROWS)
    named, seen = set(), set[str]()
    for key in (lane.response.key for lane in lanes if not lane.is_in_train):
        measured = measurements.of(key)
        names = (
            {name for name, marker in measured.markers.items() if marker.latency_ms is not None} if measured else set()
        )
        is_alike = key.sequence is not None or "onset" in names
        if (has_room and not is_alike) or (names and names.isdisjoint(seen)):
            named.add(key)
            seen |= names
    return named


def annotate(
    panel: Panel,
    review: Review,
    area: Box,
    text_width: Callable[[str], float],
    text_height: float,
    selected: ResponseKey | None = None,
) -> Annotations:
    """Where room is short, markers come before rows and ranges, and the response in hand before the others."""
    annotator, measurements = _Annotator(panel, area, text_width, text_height), review.measurements
    lanes = sorted(panel.lanes, key=lambda lane: lane.response.key != selected)
    guides = list(annotator.guides(measurements))
    rows = list(annotator.trains()) if panel.has_trains else []
    is_series = len({lane.response.key.series for lane in lanes}) == 1
    are_close = is_series and area.height / len(lanes) < _NAMED_ROWS * text_height
    named = _named_rows(lanes, measurements, are_close=are_close)
    shown = (lane for lane in lanes if not lane.is_in_train or lane.response.key == selected)
    markers = [m for lane in shown for m in annotator.markers(lane, measurements, named=lane.response.key in named)]
    if not panel.has_trains:
        rows = [row for lane in lanes for row in annotator.row(lane, measurements)]
    bars = [bar for lane in lanes if not lane.is_in_train for bar in annotator.ranges(lane, review.ranges)]
    return Annotations(markers, rows, bars, guides)
