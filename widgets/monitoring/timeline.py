"""One series down one time axis: its waterfall, its two trends, and the log beside them."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from core.entries.monitoring import EntryKind, LogEntry, MonitoredSeries, MonitoringRecord, State
from core.monitoring.plots import HIGHEST_PERCENT, drawn_part, is_negative_up, usual_size_uv, warning_lines
from core.monitoring.trends import trend_of
from core.monitoring.wording import CHANGES, KINDS, RECOVERIES, STATES, clock_ticks
from core.protocol import Protocol
from core.results import number_text, side_tone
from core.trace import Samples, Trace
from core.view import step_125
from widgets.common.theme import current_theme
from widgets.monitoring.drawing import CENTRE, LEFT, LINE_PX, RIGHT, begin, pen, stroke, write

_AXIS_PX, _HEAD_PX, _MARGIN_PX, _GAP_PX = 44, 72, 22, 10
_SHARES = (0.38, 0.17, 0.19, 0.26)  # Of the waterfall, latency, amplitude and the log.
_RESPONSE_PX = 26  # The height of the first baseline's response.
_ROW_PX = 13  # Closer traces are left out of the waterfall, never out of the trends.
_TICK_PX = 28  # Room for three digits.
_SHORTEST_SPAN_S = 300.0
_UNLISTED = (EntryKind.ACKNOWLEDGED, EntryKind.CORRECTION)


@dataclass(frozen=True)
class _Lane:
    left: float
    width: float
    low: float = 0.0
    high: float = 1.0

    def at(self, values: Samples | float) -> Samples:
        return np.asarray(self.left + self.width * np.clip((values - self.low) / (self.high - self.low), 0, 1))


def _caption(entry: LogEntry) -> str:
    if entry.kind is EntryKind.WARNING and entry.change:
        return f"⚠ {CHANGES[entry.change]}"
    if entry.kind is EntryKind.ENDED and entry.change:
        return RECOVERIES[entry.change]
    return KINDS[entry.kind] if entry.kind is EntryKind.WITHDRAWN else entry.text or KINDS[entry.kind]


class Timeline(QWidget):
    """The cost of drawing is bounded by its height, however long the monitoring has lasted."""

    chosen = Signal(object)  # The time of an average; None to follow the latest.

    def __init__(self, protocol: Protocol) -> None:
        super().__init__()
        self._protocol, self._record = protocol, MonitoringRecord()
        self._series: MonitoredSeries | None = None
        self._index = 0
        self.span_s: float | None = None  # None for the whole.
        self._end_s: float | None = None  # None while the latest is in sight.
        self.placeholder = ""
        self.setAccessibleName("Waterfall and trends")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(420, 220)

    def show_series(self, record: MonitoringRecord, series: MonitoredSeries | None, index: int) -> None:
        is_other = series is None or self._series is None or (series.key, index) != (self._series.key, self._index)
        self._record, self._series, self._index = record, series, index
        if series and is_other:
            (from_s, to_s), at_s = self._range(), float(series.times_s[index])
            if index == len(series.facts) - 1 and record.last_s - at_s < to_s - from_s:
                self._end_s = None
            elif not from_s <= at_s <= to_s:
                self._end_s = at_s + (to_s - from_s) / 2
        self.update()

    def set_span(self, span_s: float | None) -> None:
        self.span_s, self._end_s = span_s, None
        if self._series and span_s and self._record.last_s - (at_s := self._series.times_s[self._index]) > span_s:
            self._end_s = float(at_s) + span_s / 2
        self.update()

    def _range(self) -> tuple[float, float]:
        last_s = self._record.last_s
        span_s = self.span_s or max(last_s, _SHORTEST_SPAN_S)
        to_s = max(min(last_s if self._end_s is None else self._end_s, last_s), span_s)
        return to_s - span_s, to_s

    def y_of(self, times_s: Samples | float) -> Samples:
        from_s, to_s = self._range()
        top, bottom = _HEAD_PX + _MARGIN_PX, self.height() - _MARGIN_PX
        return np.asarray(top + (times_s - from_s) / (to_s - from_s) * (bottom - top))

    def _lanes(self, series: MonitoredSeries, delays: list[Samples]) -> list[_Lane]:
        widths = (self.width() - _AXIS_PX) * np.array(_SHARES)
        lefts = _AXIS_PX + np.cumsum(widths) - widths
        baseline = series.baseline_at()
        trace = baseline.trace if baseline else series.average(-1).trace
        latency_ms = (baseline and baseline.reading.latency_ms) or trace.end_ms / 2
        limit_ms = max((float(line[1, 0]) for line in delays), default=latency_ms / 10)
        ranges = (0.0, trace.end_ms), (-limit_ms, 2.5 * limit_ms), (0.0, HIGHEST_PERCENT), (0.0, 1.0)
        return [_Lane(x, width - _GAP_PX, *ends) for x, width, ends in zip(lefts, widths, ranges, strict=True)]

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = current_theme()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.surface)
            if (series := self._series) is None:
                painter.setPen(theme.tone("muted"))
                painter.drawText(
                    self.rect().adjusted(40, 0, -40, 0), CENTRE | Qt.TextFlag.TextWordWrap, self.placeholder
                )
                return
            begin(painter)
            delays, amplitudes = warning_lines(self._record, series)
            waterfall, latency, amplitude, log = self._lanes(series, delays)
            self._paint_head(painter, series, waterfall, latency, amplitude)
            painter.setClipRect(QRectF(0, _HEAD_PX, self.width(), self.height()))
            chosen_y = float(self.y_of(series.times_s[self._index]))
            painter.fillRect(QRectF(0, chosen_y - 5, log.left - _GAP_PX, 10), theme.selection)
            self._paint_times(painter, log.left - _GAP_PX)
            self._paint_log(painter, series, log)
            trend = trend_of(series)
            self._paint_trend(painter, series, latency, trend.shift_ms, 0.0, delays)
            self._paint_trend(painter, series, amplitude, trend.percent, 100.0, amplitudes)
            self._paint_waterfall(painter, series, waterfall)

    def _paint_head(self, painter: QPainter, series: MonitoredSeries, *lanes: _Lane) -> None:
        theme, baseline = current_theme(), series.baseline_at(series.times_s[self._index])
        bar_uv = step_125(usual_size_uv(self._protocol, series) / 2)
        up = "negative" if is_negative_up(self._protocol, series) else "positive"
        titles = f"Baseline and waterfall, ms; {up} up", "Delay, ms", "Amplitude, %"
        for lane, title in zip(lanes, titles, strict=True):
            write(painter, title, theme.text, QRectF(lane.left, 2, lane.width, LINE_PX), CENTRE)
            step = step_125((lane.high - lane.low) * _TICK_PX / lane.width)
            for place in (step * np.arange(math.ceil(lane.low / step), math.floor(lane.high / step) + 1)).tolist():
                x = float(lane.at(place))
                if lane is lanes[-1] or x < lane.left + lane.width - _GAP_PX:  # Or it joins the next lane's first.
                    box = QRectF(x - 20, _HEAD_PX - LINE_PX, 40, LINE_PX)
                    write(painter, number_text(place), theme.muted, box, CENTRE)
                painter.fillRect(QRectF(round(x), _HEAD_PX, 1, self.height()), theme.grid)
        bar_px = bar_uv * self._px_per_uv(series)
        painter.fillRect(QRectF(_AXIS_PX - 6, 54 - bar_px, 2, bar_px), theme.muted)
        write(painter, f"{bar_uv:g} µV", theme.muted, QRectF(0, 4, _AXIS_PX + 8, LINE_PX), RIGHT)
        if baseline:
            stroke(painter, *self._curve(series, baseline.trace, lanes[0], 42), pen(theme.accent))

    def _px_per_uv(self, series: MonitoredSeries) -> float:
        return _RESPONSE_PX / usual_size_uv(self._protocol, series)

    def _curve(self, series: MonitoredSeries, trace: Trace, lane: _Lane, level_y: float) -> tuple[Samples, Samples]:
        times_ms, values = drawn_part(self._protocol, series, trace)
        sign = 1 if is_negative_up(self._protocol, series) else -1
        heights = np.clip((values - values.mean()) * self._px_per_uv(series), -2 * _RESPONSE_PX, 2 * _RESPONSE_PX)
        return lane.at(times_ms), level_y + sign * heights

    def _paint_times(self, painter: QPainter, right: float) -> None:
        theme = current_theme()
        for at_s, text in clock_ticks(self._record, *self._range(), max(self.height() // 45, 2)):
            y = round(float(self.y_of(at_s)))
            write(painter, text, theme.muted, QRectF(0, y - LINE_PX / 2, _AXIS_PX - 6, LINE_PX), RIGHT)
            painter.fillRect(QRectF(_AXIS_PX, y, right - _AXIS_PX, 1), theme.grid)

    def _paint_log(self, painter: QPainter, series: MonitoredSeries, lane: _Lane) -> None:
        """From the latest back, each caption above the one after it. One that would stray far is left out."""
        theme, (from_s, to_s) = current_theme(), self._range()
        own = (e for e in self._record.log if from_s <= e.at_s <= to_s and e.series in (None, series.key))
        free_y = float(self.height())
        for entry in sorted((e for e in own if e.kind not in _UNLISTED), key=lambda entry: entry.at_s)[::-1]:
            y, is_warning = float(self.y_of(entry.at_s)), entry.kind is EntryKind.WARNING
            painter.fillRect(
                QRectF(_AXIS_PX, round(y), lane.left - _AXIS_PX - _GAP_PX, 1),
                theme.tone("flag" if is_warning else "muted", 0.7 if is_warning else 0.35),
            )
            if y - (text_y := min(y, free_y - LINE_PX)) > 6 * LINE_PX and not is_warning:
                continue
            painter.setPen(pen(theme.border))
            painter.drawLine(QPointF(lane.left - _GAP_PX, y), QPointF(lane.left, text_y))
            box = QRectF(lane.left + 2, text_y - LINE_PX / 2, lane.width, LINE_PX)
            write(painter, _caption(entry), theme.flag if is_warning else theme.text, box, LEFT)
            free_y = text_y

    def _paint_trend(
        self,
        painter: QPainter,
        series: MonitoredSeries,
        lane: _Lane,
        values: Samples,
        rest: float,
        lines: list[Samples],
    ) -> None:
        theme, trend, (from_s, to_s) = current_theme(), trend_of(series), self._range()
        colour = theme.tone(side_tone(series.key.side) or "accent")
        painter.fillRect(QRectF(round(float(lane.at(rest))), _HEAD_PX, 1, self.height()), theme.accent)
        for times_s, limits in lines:
            ys = np.clip(self.y_of(times_s), 0, self.height())
            stroke(painter, lane.at(limits), ys, pen(theme.flag, dashed=True))
        times_s, joined = trend.line(values)
        first, last = np.searchsorted(times_s, (from_s, to_s))
        near = slice(max(first - 1, 0), last + 1)
        stroke(painter, lane.at(joined[near]), self.y_of(times_s[near]), pen(colour))
        in_sight = (trend.times_s >= from_s) & (trend.times_s <= to_s)
        for y in np.unique(self.y_of(trend.times_s[in_sight & trend.gaps]).round()).tolist():
            painter.fillRect(QRectF(lane.left, y - 2, lane.width, 4), theme.tone("muted", 0.3))
        known = np.isfinite(values)
        dots = in_sight & known
        if 4 * dots.sum() > self.height():  # The line shows them, but for those that stand alone.
            dots &= ~np.r_[False, known[:-1]] & ~np.r_[known[1:], False]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        for x, y in zip(lane.at(values[dots]).tolist(), self.y_of(trend.times_s[dots]).tolist(), strict=True):
            painter.drawEllipse(QPointF(x, y), 2.2, 2.2)

    def drawn_rows(self) -> list[int]:
        """One average for each row of the waterfall. The rows are fixed in time, so that none flickers."""
        if (series := self._series) is None:
            return []
        from_s, to_s = self._range()
        row_s = _ROW_PX / float(self.y_of(1.0) - self.y_of(0.0))
        in_sight = np.flatnonzero((series.times_s >= from_s) & (series.times_s <= to_s))
        firsts = np.unique(series.times_s[in_sight] // row_s, return_index=True)[1]
        others = [index for index in in_sight[firsts].tolist() if index != self._index]
        return [*others, self._index] if self._index in in_sight else others

    def _paint_waterfall(self, painter: QPainter, series: MonitoredSeries, lane: _Lane) -> None:
        theme, tone = current_theme(), side_tone(series.key.side) or "accent"
        baseline = series.baseline_at(series.times_s[self._index])
        if baseline and baseline.reading.latency_ms:
            x = float(lane.at(baseline.reading.latency_ms).round())
            painter.fillRect(QRectF(x, _HEAD_PX, 1, self.height()), theme.tone("accent", 0.6))
        for index in self.drawn_rows():
            average, is_chosen = series.average(index), index == self._index
            y, reading = float(self.y_of(average.at_s)), average.reading
            if reading.state.is_gap and reading.state is not State.NOISY:
                box = QRectF(lane.left, y - LINE_PX / 2, lane.width, LINE_PX)
                write(painter, f"gap: {STATES[reading.state]}", theme.muted, box, CENTRE)
                continue
            if is_chosen and baseline:
                stroke(painter, *self._curve(series, baseline.trace, lane, y), pen(theme.accent))
            xs, ys = self._curve(series, average.trace, lane, y)
            colour = theme.tone("muted", 0.5) if reading.state.is_gap else theme.tone(tone, 0.8)
            stroke(painter, xs, ys, pen(theme.text if is_chosen else colour))
            if reading.latency_ms is not None:
                x = float(lane.at(reading.latency_ms))
                painter.fillRect(QRectF(x - 1, float(np.interp(x, xs, ys)) - 3, 2, 6), theme.text)

    def _choose(self, index: int) -> None:
        if series := self._series:
            index = min(max(index, 0), len(series.facts) - 1)
            self.chosen.emit(None if index == len(series.facts) - 1 else float(series.times_s[index]))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._series:
            self._choose(int(np.abs(self.y_of(self._series.times_s) - event.position().y()).argmin()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        from_s, to_s = self._range()
        end_s = to_s - event.angleDelta().y() / 120 * (to_s - from_s) / 8
        self._end_s = None if end_s >= self._record.last_s else end_s
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        count = len(self._series.facts) if self._series else 0
        places: dict[int, int] = {
            Qt.Key.Key_Up: self._index - 1,
            Qt.Key.Key_Down: self._index + 1,
            Qt.Key.Key_PageUp: self._index - 10,
            Qt.Key.Key_PageDown: self._index + 10,
            Qt.Key.Key_Home: 0,
            Qt.Key.Key_End: count,
        }
        if event.key() in places:
            self._choose(places[event.key()])
        else:
            super().keyPressEvent(event)
