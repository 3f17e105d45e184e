"""Making a baseline of averages, and marking it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.entries.monitoring import Average, Baseline, MonitoredSeries, Reading, SeriesKey, State
from core.measure.propose import propose
from core.monitoring.following import amplitude_uv, read_muscle
from core.monitoring.responses import Monitored, monitored, shows_wave_five
from core.protocol import Protocol
from core.study import Study
from core.trace import Trace

MOST_AVERAGES = 3
_MOST_APART_S = 900.0
_FALL_SHARE = 0.3  # Of a peak's latency, within which its trough is sought where none was marked.


def latest_usable(series: MonitoredSeries) -> list[Average]:
    """The last few averages, back to the one before which the settings differed. None if the last is a gap."""
    count = len(series.facts)
    latest = [series.average(index) for index in range(max(count - MOST_AVERAGES, 0), count)]
    if not latest or (last := latest[-1]).reading.state in (State.REJECTED, State.FLAT, State.NO_STIMULUS):
        return []
    return [
        each
        for each in latest
        if (each.time_base, each.level) == (last.time_base, last.level)
        and last.at_s - each.at_s <= _MOST_APART_S
        and (each is last or not each.reading.state.is_gap)
    ]


def trough_after(trace: Trace, peak_ms: float, sign: int) -> float:
    later = trace.between(peak_ms, peak_ms * (1 + _FALL_SHARE))
    values = sign * trace.samples[later]
    return float(trace.times_ms[later][values.argmin()]) if len(values) else trace.end_ms


def _marked(protocol: Protocol, key: SeriesKey, trace: Trace, response: Monitored) -> Reading:
    if response.kind == "motor":
        return read_muscle(trace, response, None)
    if response.kind == "baep" and not shows_wave_five(key.channel):
        return Reading()
    placed = replace(trace, side=key.side, site=key.site, channel=key.channel)
    found = {marker.name: marker.latency_ms for marker in propose(Study(protocol=protocol, traces=(placed,))).markers}
    if response.lead is None or (peak_ms := found.get(response.lead.name)) is None:
        return Reading(State.ABSENT)
    trough_ms = (response.trough and found.get(response.trough.name)) or trough_after(trace, peak_ms, response.sign)
    return Reading(State.FOLLOWED, peak_ms, trough_ms, amplitude_uv(trace, peak_ms, trough_ms))


def baseline_of(protocol: Protocol, key: SeriesKey, averages: Sequence[Average], from_s: float) -> Baseline:
    """Their mean. A muscle's responses would partly cancel, so it is the middle one of those that show."""
    response, last = monitored(protocol, key), averages[-1]
    if response.kind == "motor":
        window_ms = response.lead.window_ms[0] if response.lead else 0.0
        shown = [each for each in averages if read_muscle(each.trace, response, None).latency_ms is not None]
        by_size = sorted(shown or averages, key=lambda each: each.samples[each.trace.times_ms >= window_ms].std())
        averages = [last := by_size[(len(by_size) - 1) // 2]]
    trace = replace(last.trace, samples=np.mean([each.samples for each in averages], axis=0))
    is_marked = last.reading.by_person and len(averages) == 1
    return Baseline(
        from_s=from_s,
        recorded_s=last.at_s,
        trace=trace,
        averages=len(averages),
        marker=response.lead.name if response.lead else "",
        reading=last.reading if is_marked else _marked(protocol, key, trace, response),
    )


def is_unfollowed(series: MonitoredSeries) -> bool:
    """Whether it is meant to warn, and cannot because its baseline shows no response."""
    baseline = series.baseline_at()
    return series.is_watched and baseline is not None and baseline.reading.latency_ms is None


def has_emerged(protocol: Protocol, series: MonitoredSeries) -> bool:
    """Whether the latest averages show the response that its baseline lacks."""
    if not (is_unfollowed(series) and (usable := latest_usable(series))):
        return False
    return baseline_of(protocol, series.key, usable, usable[-1].at_s).reading.latency_ms is not None
