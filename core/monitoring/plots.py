"""A record on paper: the traces that matter, and the trends with the log's numbers on one time axis."""

import math
from collections.abc import Sequence

import numpy as np

from core.dsp.between_samples import voltage_at
from core.entries.monitoring import Change, EntryKind, LogEntry, MonitoredSeries, MonitoringRecord, Reading
from core.monitoring.log import alarms_of
from core.monitoring.responses import monitored
from core.monitoring.trends import adaptive_line, delay_limit_ms, last_read, stretches_of, trend_of
from core.monitoring.wording import clock, clock_ticks, response_name, series_name
from core.protocol import Protocol
from core.results import Note, Plot, Series, number_text, side_tone
from core.trace import Samples, Trace
from core.view import step_125

_MOST_WARNINGS_DRAWN = 3
_MOST_BASELINES_DRAWN = 3
_ROW_HEIGHT = 1.5  # In baseline amplitudes.
HIGHEST_PERCENT = 200.0
ON_THE_TIME_AXIS = (EntryKind.EVENT, EntryKind.TOLD, EntryKind.ACTION, EntryKind.BASELINE, EntryKind.WARNING)


def is_negative_up(protocol: Protocol, series: MonitoredSeries) -> bool:
    return protocol.display.negative_up and monitored(protocol, series.key).kind != "baep"


def drawn_part(protocol: Protocol, series: MonitoredSeries, trace: Trace) -> tuple[Samples, Samples]:
    """Times and voltages after the stimulus artifact, which would run through the neighbouring rows."""
    part = trace.between(monitored(protocol, series.key).sweep.artifact_ms, trace.end_ms)
    part = part if part.stop - part.start > 1 else slice(None)
    return trace.times_ms[part], trace.samples[part]


def usual_size_uv(protocol: Protocol, series: MonitoredSeries) -> float:
    """Sets the scale, which then stays as it is, whatever becomes of the response."""
    if sizes_uv := [each.reading.amplitude_uv for each in series.baselines if each.reading.amplitude_uv]:
        return sizes_uv[0]
    first = next((each for each in series.averages() if not each.reading.state.is_gap), None)
    return (first and float(np.ptp(drawn_part(protocol, series, first.trace)[1]))) or protocol.display.uv_per_div


def _rows(record: MonitoringRecord, series: MonitoredSeries) -> list[tuple[float, str, Trace, Reading]]:
    distinct = {baseline.from_s: baseline for baseline in series.baselines}  # As last marked.
    baselines = list(distinct.values())
    baselines[1 : -_MOST_BASELINES_DRAWN + 1] = []
    rows = [(max(each.from_s, each.recorded_s), "Baseline", each.trace, each.reading) for each in baselines]
    own = (a.entry for a in alarms_of(record) if a.entry.series == series.key and not a.is_withdrawn)
    warned = dict.fromkeys(series.nearest(entry.at_s) for entry in own if entry.change is not Change.SIGNAL)
    names = dict.fromkeys(list(warned)[:_MOST_WARNINGS_DRAWN], "Warning")
    closing = last_read(series)
    for index, name in (names | {len(series.facts) - 1 if closing is None else closing: "Closing"}).items():
        average = series.average(index)
        rows.append((average.at_s, name, average.trace, average.reading))
    return sorted(rows, key=lambda row: row[0])


def _traces_plot(
    protocol: Protocol, record: MonitoringRecord, series: MonitoredSeries, size_uv: float, most_rows: int
) -> Plot:
    sign, pitch_uv = -1 if is_negative_up(protocol, series) else 1, _ROW_HEIGHT * size_uv
    own, faint, ticks, marks, notes = [], [], [], [], []

    def curve(trace: Trace, level_uv: float) -> tuple[Samples, Samples]:
        times_ms, values = drawn_part(protocol, series, trace)
        return times_ms, level_uv + sign * np.clip(values - values.mean(), -2 * pitch_uv, 2 * pitch_uv)

    for number, (at_s, name, trace, reading) in enumerate(_rows(record, series)):
        level_uv, baseline = -number * pitch_uv, series.baseline_at(at_s)
        own.append(curve(trace, level_uv))
        ticks.append((level_uv, f"{name} {clock(record, at_s)}"))
        if baseline and baseline.trace is not trace:
            faint.append(curve(baseline.trace, level_uv))
        if reading.latency_ms is not None and voltage_at(trace, reading.latency_ms) is not None:
            marks.append((reading.latency_ms, float(np.interp(reading.latency_ms, *own[-1]))))
            notes += [Note(*marks[-1], baseline.marker)] if baseline and name == "Baseline" else []
    bar_uv, bar_ms = step_125(size_uv / 2), max(times_ms[-1] for times_ms, _ in own) * 1.02
    bar = Series(np.full(2, bar_ms), np.array([0, bar_uv]), f"{number_text(bar_uv)} µV (bar)", tone="accent")
    points = np.array(marks).reshape(-1, 2).T
    return Plot(
        series_name(series.key),
        "ms",
        "Negative up" if sign < 0 else "Positive up",
        (
            Series.joined(faint, "Baseline in force", "muted"),
            Series.joined(own, tone=side_tone(series.key.side) or "accent"),
            Series(points[0], points[1], style="points", tone=side_tone(series.key.side) or "accent"),
            bar,
            Series(np.full(2, np.nan), pitch_uv * np.array([0.6, 0.4 - most_rows])),  # The scale of the other side.
        ),
        tuple(notes),
        y_ticks=tuple(ticks),
    )


def traces_plots(protocol: Protocol, record: MonitoringRecord, sides: Sequence[MonitoredSeries]) -> list[Plot]:
    """From the top down in order of time, each trace over the baseline that it is compared with."""
    size_uv = max(usual_size_uv(protocol, series) for series in sides)
    most_rows = max(len(_rows(record, series)) for series in sides)
    return [_traces_plot(protocol, record, series, size_uv, most_rows) for series in sides]


def warning_lines(record: MonitoringRecord, series: MonitoredSeries) -> tuple[list[Samples], list[Samples]]:
    """Of the delay in ms and of the amplitude in %, each line as two times over two values."""
    delays, amplitudes = [], []
    for stretch in stretches_of(record, series):
        if stretch.rule is None or stretch.baseline_ms is None or not series.is_watched:
            continue
        times_s = stretch.from_s, min(stretch.to_s, max(record.last_s, stretch.from_s))
        if limit_ms := delay_limit_ms(stretch.rule, stretch.baseline_ms):
            delays.append(np.array([times_s, (limit_ms, limit_ms)]))
        if fall := stretch.rule.fall_percent:
            amplitudes.append(np.array([times_s, (100 - fall, 100 - fall)]))
        if stretch.rule.recent_fall_percent:
            amplitudes.append(np.array(adaptive_line(stretch, trend_of(series))))
    return delays, amplitudes


def _dashed(lines: Sequence[Samples]) -> Series:
    joined = Series.joined((line[0], line[1]) for line in lines)
    return Series(joined.x, joined.y, "Warning line" if lines else "", "dashed", "flag")


def _of_side(series: MonitoredSeries, values: Samples) -> Series:
    label, tone = (series.key.side or "").capitalize(), side_tone(series.key.side) or "accent"
    return Series(*trend_of(series).line(values), label, "line-points", tone)


def _gaps(series: MonitoredSeries, height: float) -> Series:
    trend, side = trend_of(series), series.key.side
    times_s = trend.times_s[trend.gaps]
    name = f"Gap, {side}" if side else "Gap"
    return Series(times_s, np.full(len(times_s), height), name, "points", side_tone(side), "cross")


def _events(numbered: Sequence[tuple[int, LogEntry]], low: float, high: float) -> Series:
    return Series.joined(((np.full(2, entry.at_s), np.array([low, high])) for _, entry in numbered), tone="muted")


def trend_plots(
    record: MonitoringRecord, sides: Sequence[MonitoredSeries], log: Sequence[LogEntry]
) -> tuple[Plot, Plot]:
    """Amplitude over latency, for both sides of one response. `log` is as it is printed, and gives the numbers."""
    keys = {None, *(series.key for series in sides)}
    numbered = [(n, e) for n, e in enumerate(log, 1) if e.kind in ON_THE_TIME_AXIS and e.series in keys]
    lines = [warning_lines(record, series) for series in sides]
    trends, end_s = [trend_of(series) for series in sides], max(record.last_s, 60.0)
    span = Series(np.array([0, end_s]), np.full(2, np.nan))  # The same in every plot.
    ticks = tuple(clock_ticks(record, 0, end_s, 12))
    highest = np.nanmax(np.concatenate([[100.0], *(trend.percent for trend in trends)]))
    top = min(50 * math.ceil(highest / 50 + 0.2), HIGHEST_PERCENT)
    gaps = [_gaps(series, 0.92 * top) for series in sides if trend_of(series).gaps.any()]
    amplitude = Plot(
        f"{response_name(sides[0].key)}: amplitude",
        "",
        "% of baseline",
        (
            span,
            Series(np.full(1, np.nan), np.array([1.12 * top])),  # Room for the numbers.
            _events(numbered, 0, top),
            *(_of_side(series, np.minimum(trend_of(series).percent, top)) for series in sides),
            _dashed([line for _, own in lines for line in own]),
            *gaps,
        ),
        tuple(Note(entry.at_s, top, str(number)) for number, entry in numbered),
        x_ticks=ticks,
        y_ticks=tuple((percent, f"{percent:g}") for percent in np.arange(0, top + 1, 50).tolist()),
        is_wide=True,
    )
    delays = [line for own, _ in lines for line in own]
    shifts = np.concatenate([[0.0], *(trend.shift_ms for trend in trends), *(line[1] for line in delays)])
    events = _events(numbered, np.nanmin(shifts), np.nanmax(shifts))
    drawn = span, events, *(_of_side(series, trend_of(series).shift_ms) for series in sides), _dashed(delays)
    title = f"{response_name(sides[0].key)}: latency"
    return amplitude, Plot(title, "", "ms after baseline", drawn, x_ticks=ticks, is_wide=True)
