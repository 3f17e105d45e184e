"""A record's averages as ordinary traces, for previews and exports. Each has a number, so that none is pooled."""

from dataclasses import replace

from core.entries.monitoring import MonitoredSeries, MonitoringRecord
from core.monitoring.wording import clock, series_name
from core.trace import Trace


def _trace(record: MonitoringRecord, series: MonitoredSeries, index: int) -> Trace:
    average, key = series.average(index), series.key
    counts = [None if count is None else int(count) for count in (average.sweeps, average.rejected)]
    return replace(
        average.trace,
        label=f"{series_name(key)} {clock(record, average.at_s, seconds=True)}",
        side=key.side,
        site=key.site,
        channel=key.channel,
        level=average.level,
        level_unit=series.level_unit,
        sequence=index + 1,
        acquisition=replace(
            series.acquisition, sweeps=counts[0], rejected=counts[1], recorded_at=record.time_of(average.at_s)
        ),
    )


def all_traces(record: MonitoringRecord) -> tuple[Trace, ...]:
    return tuple(_trace(record, series, index) for series in record.series for index in range(len(series.facts)))


def first_and_last_traces(record: MonitoringRecord) -> tuple[Trace, ...]:
    recorded = (series for series in record.series if series.pages)
    return tuple(_trace(record, each, index) for each in recorded for index in sorted({0, len(each.facts) - 1}))
