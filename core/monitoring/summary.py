"""What the summary and the report say of a monitored study."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.entries.monitoring import (
    Change,
    EntryKind,
    Fact,
    LogEntry,
    MonitoredSeries,
    MonitoringRecord,
    SeriesKey,
    State,
)
from core.monitoring.log import Alarm, alarms_of
from core.monitoring.plots import traces_plots, trend_plots
from core.monitoring.trends import is_beyond_rule, last_read, trend_of
from core.monitoring.wording import (
    KINDS,
    STATES,
    UNTRIED,
    change_text,
    clock,
    entry_text,
    latency_decimals,
    response_name,
    rule_text,
    series_name,
    shift_text,
)
from core.protocol import Protocol
from core.results import Cell, Origin, Result, Section, Table, Value, counted, date_text, number_text, side_tone
from core.study import Study
from core.trace import ResponseKey, Side

NAME, TITLE, _PLACE = "monitoring", "Monitoring", 80
_SIDE_ORDER = (Side.LEFT, Side.RIGHT, None)


def in_order(protocol: Protocol, record: MonitoringRecord) -> list[MonitoredSeries]:
    """By stimulus, side and channel, as the protocol lists them."""
    recorded = [series for series in record.series if series.pages]
    sites = [*(step.site for step in protocol.steps), *(series.key.site for series in recorded)]
    channels = [*(each.name for each in protocol.channels), *sorted(series.key.channel for series in recorded)]

    def place(series: MonitoredSeries) -> tuple[int, ...]:
        key = series.key
        return sites.index(key.site), _SIDE_ORDER.index(key.side), channels.index(key.channel)

    return sorted(recorded, key=place)


def _amplitude_text(amplitude_uv: float | None) -> str:
    return "" if amplitude_uv is None else number_text(amplitude_uv, 2 if amplitude_uv < 10 else 0)


def _latency_text(latency_ms: float | None) -> str:
    return "" if latency_ms is None else number_text(latency_ms, latency_decimals(latency_ms))


def _origin(study_uid: str, key: SeriesKey | None, index: int | None) -> Origin:
    """The average's number stands as the response's sequence."""
    if key is None or index is None:
        return Origin(study_uid, None)
    return Origin(study_uid, None, (ResponseKey(key.side, key.site, key.channel, sequence=index + 1), ""))


def _closing_row(record: MonitoringRecord, series: MonitoredSeries, study_uid: str) -> tuple[Cell, ...]:
    trend, index = trend_of(series), last_read(series)
    baseline = series.baseline_at() if index is None else series.baseline_at(series.times_s[index])
    name = series_name(series.key) + ("" if series.is_watched else " (not watched)")
    texts = ["none", "", "", ""]
    if baseline:
        read = baseline.reading
        wave = baseline.marker if read.latency_ms else "none"
        texts = [clock(record, baseline.recorded_s), wave, _latency_text(read.latency_ms)]
        texts.append(_amplitude_text(read.amplitude_uv))
    closing = [Cell("")] * 3
    if index is not None:
        is_absent = trend.states[index] == State.ABSENT
        percent = "absent" if is_absent else f"{trend.percent[index]:.0f}"
        shift = shift_text(trend.shift_ms[index], trend.baseline_ms[index])
        is_late, is_small = is_beyond_rule(record, series, index)
        closing = [
            Cell(clock(record, series.times_s[index])),
            Cell(f"{shift} ▲", "flag") if is_late else Cell(shift),
            Cell(f"{percent} {'!' if is_absent else '▼'}", "flag") if is_small else Cell(percent),
        ]
    counts = Cell(str(len(series.facts))), Cell(str(int(trend.gaps.sum())))
    origin = _origin(study_uid, series.key, len(series.facts) - 1 if index is None else index)
    return Cell(name, side_tone(series.key.side), origin=origin), *map(Cell, texts), *closing, *counts


def closing_table(title: str, protocol: Protocol, record: MonitoringRecord, study_uid: str) -> Table:
    return Table(
        f"{title}, {clock(record, 0)} to {clock(record, record.last_s)}",
        ("Response", "Time", "Marker", "ms", "µV", "Time", "Delay ms", "Amp %", "Averages", "Gaps"),
        tuple(_closing_row(record, series, study_uid) for series in in_order(protocol, record)),
        groups=("", *["Baseline"] * 4, *["Closing"] * 3, "", ""),
    )


def _outcome(record: MonitoringRecord, alarm: Alarm) -> str:
    if alarm.is_withdrawn:
        return "withdrawn on review"
    if alarm.ended is None:
        return "not recovered"
    if alarm.ended.change is None:
        return f"not recovered by {clock(record, alarm.ended.at_s)}, when the baseline or rule was changed"
    is_back = alarm.entry.change in (Change.LOST, Change.SIGNAL)
    return f"{'back' if is_back else 'recovered'} at {clock(record, alarm.ended.at_s)}"


def warnings_table(record: MonitoringRecord, study_uid: str) -> Table:
    def listed(entries: Sequence[LogEntry]) -> str:
        return "; ".join(f"{entry.text or KINDS[entry.kind]} {clock(record, entry.at_s)}" for entry in entries)

    rows = []
    for alarm in (alarm for alarm in alarms_of(record) if alarm.entry.is_announced or not alarm.is_withdrawn):
        entry, key = alarm.entry, alarm.entry.series
        series = record.of(key)
        origin = _origin(study_uid, key, series.nearest(entry.at_s) if series and series.pages else None)
        nobody = "not logged" if entry.is_announced else "found afterwards"
        rows.append(
            (
                Cell(clock(record, entry.at_s), origin=origin),
                Cell(series_name(key), side_tone(key.side)) if key else Cell("All"),
                Cell(alarm.name),
                Cell(listed(alarm.told) or nobody),
                Cell(listed(alarm.actions)),
                Cell(_outcome(record, alarm), "flag" if alarm.stands else ""),
            )
        )
    columns = ("Time", "Response", "Warning", "Told", "Done", "Outcome")
    shown = [n for n in range(len(columns)) if any(row[n].text for row in rows)]
    return Table("Warnings", tuple(columns[n] for n in shown), tuple(tuple(row[n] for n in shown) for row in rows))


def printed_log(record: MonitoringRecord) -> list[LogEntry]:
    return sorted(record.log, key=lambda entry: entry.at_s)


def log_table(record: MonitoringRecord) -> Table:
    withdrawn = {alarm.entry.id for alarm in alarms_of(record) if alarm.is_withdrawn}
    has_names, rows = any(entry.who for entry in record.log), []
    for number, entry in enumerate(printed_log(record), 1):
        text = entry_text(entry) + (" (withdrawn)" if entry.id in withdrawn else "")
        if entry.written_s is not None and entry.written_s - entry.at_s >= 60 and entry.kind is not EntryKind.WARNING:
            written = record.time_of(entry.written_s)
            text += f" (written {date_text(written)}, {written:%H:%M})"
        kind = Cell(KINDS[entry.kind], "flag" if entry.kind is EntryKind.WARNING else "")
        row = Cell(str(number)), Cell(clock(record, entry.at_s, seconds=True)), kind, Cell(text)
        rows.append((*row, Cell(entry.who)) if has_names else row)
    return Table("", ("No.", "Time", "Kind", "Entry", "By")[: 4 + has_names], tuple(rows))


def _findings(title: str, record: MonitoringRecord, ordered: Sequence[MonitoredSeries]) -> Iterator[str]:
    quiet, unfollowed = [], []
    for series in (series for series in ordered if series.is_watched or _alarms(record, series.key)):
        name, index = series_name(series.key), last_read(series)
        changes = [a for a in _alarms(record, series.key) if a.entry.change is not Change.SIGNAL or a.stands]
        said = [f"{a.name.lower()} at {clock(record, a.entry.at_s)}, {_outcome(record, a)}" for a in changes]
        if index is None:
            unfollowed.append(name)
        elif said or any(is_beyond_rule(record, series, index)):
            story = "; ".join(said) or "no confirmed change"
            closing = f"Closing at {clock(record, series.times_s[index])}: {change_text(series, index)}."
            yield f"{title}, {name[0].lower()}{name[1:]}: {story}. {closing}"
        elif record.rule_at(series.key.site):
            quiet.append(name)
    if quiet:
        yield f"{title}. No warning of a changed response: {'; '.join(quiet)}."
    if unfollowed:
        yield f"{title}. Not followed, for want of a baseline with a response: {'; '.join(unfollowed)}."


def _alarms(record: MonitoringRecord, key: SeriesKey) -> list[Alarm]:
    return [alarm for alarm in alarms_of(record) if alarm.entry.series == key and not alarm.is_withdrawn]


def cautions_of(record: MonitoringRecord, ordered: Sequence[MonitoredSeries]) -> Iterator[str]:
    for series in (series for series in ordered if series.is_watched):
        name, index = series_name(series.key), last_read(series)
        if record.rule_at(series.key.site) is None:
            yield f"{name}: no warning rule was chosen, so no change was announced."
        if index is None:
            continue
        when, last = clock(record, series.times_s[index]), series.average(-1)
        if last.reading.state.is_gap and last.at_s > series.times_s[index]:
            yield f"{name}: nothing is known after {when} ({STATES[last.reading.state]})."
        is_standing = any(alarm.stands for alarm in _alarms(record, series.key))
        if any(is_beyond_rule(record, series, index)) and not is_standing:
            yield f"{name}: the closing average, at {when}, lies beyond a warning line; no later one followed."
    if unseen := sum(alarm.is_calling for alarm in alarms_of(record)):
        yield f"Monitoring: {counted(unseen, 'warning')} not acknowledged."


def _technique(series: MonitoredSeries) -> str:
    def span(column: Fact, unit: str) -> str:
        known = series.facts[np.isfinite(series.facts[:, column]) & ~trend_of(series).gaps, column]
        return f"{'–'.join(dict.fromkeys((f'{known.min():g}', f'{known.max():g}')))} {unit}" if len(known) else ""

    made = series.acquisition
    parts = [
        made.stimulus,
        span(Fact.LEVEL, series.level_unit),
        f"{made.stimulus_rate_hz:.3g}/s" if made.stimulus_rate_hz and made.sweeps != 1 else "",
        f"{made.low_cut_hz:g}–{made.high_cut_hz:g} Hz" if made.low_cut_hz and made.high_cut_hz else "",
        span(Fact.SWEEPS, "sweeps") if made.sweeps != 1 else "single sweeps",
        "" if made.latency_calibrated else "latencies uncalibrated",
        made.source,
    ]
    return ", ".join(filter(None, parts))


def _techniques(sides: Sequence[MonitoredSeries]) -> str:
    texts = {series.key.side or "technique": _technique(series) for series in sides}
    if len(set(texts.values())) == 1:
        return f"Technique: {next(iter(texts.values()))}."
    return " ".join(f"{side.capitalize()}: {text}." for side, text in texts.items())


def _appendix(protocol: Protocol, record: MonitoringRecord, ordered: Sequence[MonitoredSeries]) -> Iterator[Result]:
    responses: dict[SeriesKey, list[MonitoredSeries]] = {}
    for series in ordered:
        responses.setdefault(replace(series.key, side=None), []).append(series)
    log = printed_log(record)
    for key, sides in sorted(responses.items(), key=lambda each: not any(series.is_watched for series in each[1])):
        plots = traces_plots(protocol, record, sides)
        if any(series.is_watched and last_read(series) is not None for series in sides):
            plots += trend_plots(record, sides, log)
        yield Result(title=f"Monitoring: {response_name(key)}", plots=tuple(plots), source=_techniques(sides))
    if log:
        yield Result(title="Monitoring: log", tables=(log_table(record),), source="The trends bear these numbers.")


def _sources(record: MonitoringRecord) -> Iterator[str]:
    for rule in dict.fromkeys(choice.rule for choice in record.rules):
        source = ", ".join(filter(None, (rule.source, rule.checked)))
        yield f"Warning rule. {rule_text(rule)}{f' ({source})' if source else ''}."
    yield UNTRIED


def trend_values(record: MonitoringRecord, series: MonitoredSeries, index: int) -> dict[str, Value]:
    trend, reading = trend_of(series), series.average(index).reading

    def value(number: float | None, unit: str, label: str) -> Value:
        is_known = number is not None and np.isfinite(number)
        return Value(float(number or 0) if is_known else None, unit, label, reason=STATES[reading.state])

    return {
        "time": Value(record.time_of(series.times_s[index]).isoformat(), label="Time"),
        "latency": value(reading.latency_ms, "ms", "Latency"),
        "amplitude": value(reading.amplitude_uv, "µV", "Amplitude"),
        "latency_shift": value(trend.shift_ms[index], "ms", "Latency shift"),
        "amplitude_percent": value(trend.percent[index], "%", "Amplitude of baseline"),
    }


def section_of(study: Study, record: MonitoringRecord, title: str) -> Section:
    protocol, ordered = study.protocol, in_order(study.protocol, record)
    tables = closing_table(title, protocol, record, study.uid), warnings_table(record, study.uid)
    values = {"monitoring.warnings": Value(sum(not a.is_withdrawn for a in alarms_of(record)), label="Warnings")}
    for series in ordered:
        if (index := last_read(series)) is not None:
            place = ".".join(filter(None, (series.key.side, "monitoring", series.key.site, series.key.channel)))
            closing = trend_values(record, series, index)
            for name in ("latency_shift", "amplitude_percent"):
                label = f"{series_name(series.key)}, closing {closing[name].label.lower()}"
                values[f"{place}.{name}"] = replace(closing[name], label=label)
    return Section(
        name=NAME,
        title=TITLE,
        place=_PLACE,
        tables=tuple(table for table in tables if table.rows),
        findings=tuple(_findings(title, record, ordered)),
        values=values,
        cautions=tuple(cautions_of(record, ordered)),
        sources=tuple(_sources(record)),
        appendix=tuple(_appendix(protocol, record, ordered)),
        covers=(study.uid,),
        draws=(study.uid,),
    )


def exported_values(protocol: Protocol, record: MonitoringRecord) -> Iterator[tuple[Side | None, str, str, Value]]:
    """Of every average: its side, its label, and each value under its name."""
    for series in in_order(protocol, record):
        for index in range(len(series.facts)):
            label = f"{response_name(series.key)} #{index + 1}"
            yield from ((series.key.side, label, *each) for each in trend_values(record, series, index).items())
