"""A monitoring record without names, typed words, or the day and hour of the operation."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from core.entries.monitoring import (
    Baseline,
    LogEntry,
    MonitoredSeries,
    MonitoringRecord,
    SeriesKey,
    Turn,
)
from core.trace import ResponseKey, Trace, new_id


def nameless_monitoring(
    record: MonitoringRecord,
    began_at: datetime,
    key_of: Callable[[ResponseKey], ResponseKey],
    trace_of: Callable[[Trace], Trace],
) -> MonitoringRecord:
    """`key_of` and `trace_of` give what may pass of a key and of a trace. Entries keep their time and kind."""
    ids = {entry.id: new_id() for entry in record.log}

    def key(was: SeriesKey) -> SeriesKey:
        passed = key_of(ResponseKey(was.side, was.site, was.channel))
        return SeriesKey(passed.side, passed.site, passed.channel)

    def site(name: str) -> str:
        return key(SeriesKey(site=name)).site

    def baseline(was: Baseline) -> Baseline:
        return replace(was, trace=trace_of(was.trace), id=new_id())

    def series(was: MonitoredSeries) -> MonitoredSeries:
        settings = Trace(samples=was.average(0).samples, rate_hz=1, acquisition=was.acquisition)
        passed = trace_of(replace(settings, level_unit=was.level_unit))
        return MonitoredSeries(
            key=key(was.key),
            pages=was.pages,
            baselines=tuple(map(baseline, was.baselines)),
            is_watched=was.is_watched,
            acquisition=passed.acquisition,
            level_unit=passed.level_unit,
        )

    def entry(was: LogEntry) -> LogEntry:
        return LogEntry(
            at_s=was.at_s,
            kind=was.kind,
            series=was.series and key(was.series),
            change=was.change,
            about=ids.get(was.about, ""),
            is_announced=was.is_announced,
            id=ids[was.id],
        )

    return MonitoringRecord(
        began_at=began_at,
        series=tuple(series(each) for each in record.series if each.pages),
        turns=tuple(Turn(site=site(t.site), side=t.side, level=t.level, is_on=t.is_on) for t in record.turns),
        rules=tuple(
            replace(each, site=site(each.site), rule=replace(each.rule, name="rule", title="Rule", source=""))
            for each in record.rules
        ),
        log=tuple(map(entry, record.log)),
    )
