"""Averages from files as series in time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta

from core.caution import Caution
from core.entries.monitoring import MONITOR_TIME, Average, MonitoredSeries, MonitoringRecord, SeriesKey, State
from core.errors import DawsonError
from core.measure.propose import propose
from core.monitoring.baselines import baseline_of
from core.monitoring.editing import INSTANT_S, average_of, followed_anew, new_series
from core.monitoring.following import is_flat
from core.monitoring.log import with_warnings
from core.monitoring.responses import MONITORING, as_monitoring, can_be_monitored, kind_of
from core.protocol import Protocol
from core.study import Study
from core.trace import Trace

SERIES_IN_TIME = "series-in-time"  # A caution's code.
_FEWEST_AVERAGES, _SHORTEST_SPAN = 6, timedelta(minutes=20)  # More and longer than a diagnostic test is repeated.
_LONGEST_SPAN = timedelta(days=7)
_USUAL_INTERVAL_S = 60.0
_OF_THEIR_OWN = "These averages are a series in time. Import them as a test of their own."
_SOUND, _MOTOR = re.compile("click|tone|chirp|pip"), re.compile(r"(?i)mep\b|motor")
_TIME_OF_DAY = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))? *([AP]M)?", re.IGNORECASE)


def _stimulus(trace: Trace) -> object:
    return replace(trace.key, sequence=None), trace.acquisition.stimulus


def _by_series(traces: Sequence[Trace]) -> list[list[Trace]]:
    groups: dict[SeriesKey, list[Trace]] = {}
    for trace in traces:
        if trace.included and not trace.control:
            groups.setdefault(_key(trace), []).append(trace)
    return list(groups.values())


def _has_one_stimulus(traces: Sequence[Trace]) -> bool:
    return all(len(set(map(_stimulus, own))) == 1 for own in _by_series(traces))


def _lasts_long(traces: Sequence[Trace]) -> bool:
    dated = {trace.acquisition.recorded_at.replace(tzinfo=None) for trace in traces if trace.acquisition.recorded_at}
    return len(dated) >= _FEWEST_AVERAGES and _SHORTEST_SPAN <= max(dated) - min(dated) <= timedelta(days=1)


def is_series_in_time(traces: Sequence[Trace], protocol: Protocol) -> bool:
    """Whether one response was recorded again and again over a long time, and so must not be pooled.

    A search for a threshold also takes long, but it changes its stimulus.
    """
    if protocol.wizard == MONITORING:
        return True
    if not can_be_monitored(protocol):
        return False
    groups = _by_series(traces)
    if any(len({trace.acquisition.details.get(MONITOR_TIME) for trace in own} - {None}) > 2 for own in groups):
        return True
    is_evoked = protocol.modality in ("baep", "sep") and not protocol.separate_sweeps
    return is_evoked and any(map(_lasts_long, groups)) and _has_one_stimulus(traces)


def _time_of_day(trace: Trace) -> time | None:
    if not (found := _TIME_OF_DAY.search(trace.acquisition.details.get(MONITOR_TIME, ""))):
        return None
    hour = int(found[1]) % 12 + 12 * (found[4].upper() == "PM") if found[4] else int(found[1])
    return time(hour, int(found[2]), int(found[3] or 0)) if hour < 24 else None


def _key(trace: Trace) -> SeriesKey:
    return SeriesKey(trace.side, trace.site, trace.channel)


def _by_the_clock(times: Sequence[time], day: datetime) -> list[datetime]:
    """A step back by more than half a day has passed midnight."""
    moments = [datetime.combine(day, times[0])]
    for each in times[1:]:
        same_day = datetime.combine(moments[-1], each)
        moments.append(same_day + timedelta(days=round((moments[-1] - same_day) / timedelta(days=1))))
    return moments


def _moments(traces: Sequence[Trace], study: Study, every_s: float | None) -> tuple[list[datetime], str]:
    """When each was recorded, and what had to be assumed."""
    stated = [trace.acquisition.recorded_at.replace(tzinfo=None) for trace in traces if trace.acquisition.recorded_at]
    times_of_day = [found for found in map(_time_of_day, traces) if found is not None]
    places = [_key(trace) for trace in traces]
    # A file may give one time to all its averages, which then says nothing of their order.
    is_timed = len(stated) == len(traces) and (
        len(set(zip(places, stated, strict=True))) > len(set(places)) or len(set(places)) == len(places)
    )
    if is_timed:
        return stated, ""
    if len(times_of_day) == len(traces):
        return _by_the_clock(times_of_day, study.recorded_at), "The day is not known; the times are the file's."
    record = study.monitoring
    first = record.time_of(record.last_s + _USUAL_INTERVAL_S) if record and record.series else study.recorded_at
    counts: dict[SeriesKey, int] = {}
    moments = []
    for place in places:
        counts[place] = counts.get(place, -1) + 1
        moments.append(first.replace(microsecond=0) + timedelta(seconds=counts[place] * (every_s or _USUAL_INTERVAL_S)))
    return moments, "" if every_s else "No times are stated, so the averages stand a minute apart, in their order."


def _placed(series: MonitoredSeries, timed: Sequence[tuple[float, Trace]]) -> list[Average]:
    """Without those that the series holds already. Averages that bear one time keep their order."""
    taken, averages = {each.at_s: each for each in series.averages()}, []
    for at_s, trace in timed:
        place_s = at_s
        while place_s in taken and taken[place_s].samples.tobytes() != trace.samples.tobytes():
            place_s += INSTANT_S
        if place_s not in taken:
            state = State.REJECTED if trace.acquisition.sweeps == 0 else State.UNREAD
            taken[place_s] = average_of(trace, place_s, state)
            averages.append(taken[place_s])
    return averages


def _with_first_baseline(protocol: Protocol, series: MonitoredSeries) -> MonitoredSeries:
    usable = (each for each in series.averages() if not each.reading.state.is_gap and not is_flat(each.trace, None))
    if series.baselines or (first := next(usable, None)) is None:
        return series
    return replace(series, baselines=(baseline_of(protocol, series.key, [first], first.at_s),))


def _fits(trace: Trace, protocol: Protocol) -> bool:
    """An export may hold several modalities, and none must be judged by another's markers and rule."""
    kind, stimulus = kind_of(protocol, trace.site), trace.acquisition.stimulus
    if len(protocol.steps) > 1 and trace.site not in [step.site for step in protocol.steps]:
        return False
    if stimulus and bool(_SOUND.search(stimulus)) != (kind == "baep"):
        return False
    return kind == "motor" or not _MOTOR.search(trace.site)


def with_averages(study: Study, traces: Sequence[Trace], every_s: float | None = None) -> Study:
    """The study as a monitored one. The first average of each series is its baseline.

    `every_s` spaces averages whose files state no times.
    """
    if study.traces:
        raise DawsonError(_OF_THEIR_OWN)
    protocol, traces = as_monitoring(study.protocol), [t for t in traces if t.included and not t.control]
    others = ", ".join(dict.fromkeys(t.site or t.acquisition.stimulus for t in traces if not _fits(t, protocol)))
    if not (traces := [trace for trace in traces if _fits(trace, protocol)]):
        raise DawsonError(f"No average here is of a response that {protocol.title} follows. Choose another protocol.")
    if others:
        study = study.with_cautions(Caution(f"Left out, as no response of this protocol: {others}.", SERIES_IN_TIME))
    if not _has_one_stimulus(traces):
        text = "The stimulus or its intensity changes within a series, which alone can change the response."
        study = study.with_cautions(Caution(text, SERIES_IN_TIME))
    moments, assumed = _moments(traces, study, every_s)
    record = study.monitoring or MonitoringRecord()
    if not record.has_begun:
        record = replace(record, began_at=min(moments))
    if min(moments) < record.began_at or max(moments) - record.began_at > _LONGEST_SPAN:
        raise DawsonError("These averages are not all of one operation: their times lie before it or days apart.")
    timed: dict[SeriesKey, list[tuple[float, Trace]]] = {}
    for moment, trace in zip(moments, traces, strict=True):
        timed.setdefault(_key(trace), []).append(((moment - record.began_at).total_seconds(), trace))
    changed = []
    for key, own in timed.items():
        series = record.of(key) or new_series(protocol, key, own[0][1])
        series = _with_first_baseline(protocol, series.with_averages(_placed(series, own)))
        changed.append(followed_anew(protocol, series, min(at_s for at_s, _ in own)))
    last_s = (max(moments) - record.began_at).total_seconds()
    record = with_warnings(record, protocol, changed, last_s, is_live=False)
    monitored = replace(study, protocol=protocol, monitoring=record, recorded_at=record.began_at)
    return monitored.with_cautions(Caution(assumed, SERIES_IN_TIME))


def _one_by_one(study: Study, traces: Sequence[Trace]) -> Study:
    """For measuring each average by itself. No value is given for a side, since none holds for the whole time."""
    if study.traces or study.examination_id:
        raise DawsonError(_OF_THEIR_OWN)
    counts: dict[object, int] = {}
    numbered = []
    for trace in traces:
        place = replace(trace.key, sequence=None)
        counts[place] = counts.get(place, 0) + 1
        numbered.append(replace(trace, sequence=trace.sequence or counts[place]))
    text = "These averages are a series in time, so each is marked by itself. “dawson monitor” follows them."
    alone = replace(study, protocol=replace(study.protocol, values=(), analyses=())).with_traces(numbered)
    return alone.with_cautions(Caution(text, SERIES_IN_TIME))


def with_series_in_time(study: Study, traces: Sequence[Trace], *, follow: bool, every_s: float | None = None) -> Study:
    """Without `follow`, a diagnostic protocol marks each average by itself."""
    if follow or study.protocol.wizard == MONITORING:
        text = "These averages are a series in time. They are followed from the first of each series, and not pooled."
        noted = study if study.protocol.wizard == MONITORING else study.with_cautions(Caution(text, SERIES_IN_TIME))
        return with_averages(noted, traces, every_s)
    return propose(_one_by_one(study, traces))
