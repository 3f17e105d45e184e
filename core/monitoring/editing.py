"""All that changes a record. Nothing here removes an average, a baseline or an entry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.entries.monitoring import (
    Average,
    Baseline,
    Change,
    EntryKind,
    Fact,
    LogEntry,
    MonitoredSeries,
    MonitoringRecord,
    Reading,
    RuleChoice,
    SeriesKey,
    State,
    Turn,
    WarningRule,
)
from core.errors import DawsonError
from core.monitoring.baselines import baseline_of, has_emerged, latest_usable, trough_after
from core.monitoring.following import amplitude_uv, reading_of
from core.monitoring.log import Alarm, alarms_of, calling, with_warnings
from core.monitoring.responses import kind_of, monitored, shows_wave_five
from core.monitoring.wording import clock, reading_text, rule_text
from core.protocol import Protocol
from core.trace import Trace

LONGEST_TEXT = 500
INSTANT_S = 0.001  # Parts averages that bear the same time.


def _last_latency_ms(series: MonitoredSeries, before_s: float) -> float | None:
    """Under the baseline that is in force then."""
    if (baseline := series.baseline_at(before_s)) is None:
        return None
    own = (series.times_s >= baseline.from_s) & (series.times_s < before_s)
    seen = series.facts[own, Fact.LATENCY_MS]
    seen = seen[np.isfinite(seen)]
    return float(seen[-1]) if len(seen) else None


def followed_anew(protocol: Protocol, series: MonitoredSeries, from_s: float) -> MonitoredSeries:
    response, readings = monitored(protocol, series.key), {}
    last_ms, before = _last_latency_ms(series, from_s), series.baseline_at(from_s)
    for average in (each for each in series.averages() if each.at_s >= from_s):
        if (baseline := series.baseline_at(average.at_s)) is not before:
            last_ms, before = None, baseline
        readings[average.at_s] = reading = reading_of(average, response, baseline, last_ms)
        last_ms = reading.latency_ms or last_ms
    return series.with_readings(readings)


def new_series(protocol: Protocol, key: SeriesKey, first: Trace) -> MonitoredSeries:
    is_watched = kind_of(protocol, key.site) != "baep" or shows_wave_five(key.channel)
    acquisition = replace(first.acquisition, details={})
    return MonitoredSeries(key=key, is_watched=is_watched, acquisition=acquisition, level_unit=first.level_unit)


def average_of(trace: Trace, at_s: float, state: State = State.UNREAD) -> Average:
    noise_uv = None if trace.halves is None else float(np.std(trace.halves[0] - trace.halves[-1]) / 2)
    return Average(
        at_s=at_s,
        samples=trace.samples,
        rate_hz=trace.rate_hz,
        start_ms=trace.start_ms,
        sweeps=trace.acquisition.sweeps,
        rejected=trace.acquisition.rejected,
        level=trace.level,
        noise_uv=noise_uv,
        reading=Reading(state),
    )


@dataclass(frozen=True)
class Editor:
    """The record at one moment, in one person's hands. Each method returns the record as it then is."""

    protocol: Protocol
    record: MonitoringRecord
    now_s: float
    who: str = ""
    is_live: bool = False  # A new warning is then shown and sounded until it is acknowledged.
    written_s: float | None = None  # On review, when `now_s` stays at the end of the monitoring.

    def _series(self, key: SeriesKey) -> MonitoredSeries:
        if (series := self.record.of(key)) is None or not series.pages:
            raise DawsonError("Nothing has been recorded of this response yet.")
        return series

    def _entry(self, kind: EntryKind, text: str, key: SeriesKey | None = None, at_s: float | None = None) -> LogEntry:
        at_s, written_s = self.now_s if at_s is None else at_s, self.written_s or self.now_s
        later_s = written_s if written_s > at_s else None
        return LogEntry(at_s=at_s, kind=kind, text=text, series=key, who=self.who, written_s=later_s)

    def with_note(self, kind: EntryKind, text: str, at_s: float | None = None) -> MonitoringRecord:
        if not 0 < len(text := " ".join(text.split())) <= LONGEST_TEXT:
            raise DawsonError(f"Type what happened, in at most {LONGEST_TEXT} characters.")
        if at_s is not None and not 0 <= at_s <= self.now_s + INSTANT_S:
            span = f"{clock(self.record, 0)} to {clock(self.record, self.now_s)}"
            raise DawsonError(f"The time must lie within the monitoring, from {span}.")
        return self.record.with_entries(self._entry(kind, text, at_s=at_s))

    def with_fault(self, text: str) -> MonitoringRecord:
        """Monitoring has stopped by itself."""
        entry = self._entry(EntryKind.WARNING, f"monitoring has stopped. {text}")
        return self.record.with_entries(replace(entry, change=Change.SIGNAL, is_announced=True, who=""))

    def resumed(self) -> MonitoringRecord:
        """The warnings of a fault are over with that."""
        faults = [alarm.entry for alarm in alarms_of(self.record) if alarm.entry.series is None and alarm.stands]
        switches = [entry.kind for entry in self.record.log if entry.kind in (EntryKind.STARTED, EntryKind.STOPPED)]
        text = "Monitoring resumed" if switches else "Monitoring begun"
        if switches[-1:] == [EntryKind.STARTED]:
            text += " after an interruption"
        begun = self._entry(EntryKind.STARTED, text)
        ended = (self._entry(EntryKind.ENDED, "The source was started again.") for _ in faults)
        over = (replace(end, about=fault.id, change=Change.SIGNAL) for end, fault in zip(ended, faults, strict=True))
        return self.record.with_entries(begun, *over)

    def acknowledgement(self, alarm: Alarm) -> LogEntry:
        entry = self._entry(EntryKind.ACKNOWLEDGED, f"Acknowledged: {alarm.name.lower()}", alarm.entry.series)
        return replace(entry, about=alarm.entry.id)

    def acknowledged(self) -> MonitoringRecord:
        return self.record.with_entries(*map(self.acknowledgement, calling(self.record)))

    def _judged(self, record: MonitoringRecord, changed: list[MonitoredSeries]) -> MonitoringRecord:
        return with_warnings(record, self.protocol, changed, self.written_s or self.now_s, is_live=self.is_live)

    def with_averages(self, traces: Sequence[Trace], state: State = State.UNREAD) -> MonitoringRecord:
        """The channels of one turn, which has just ended. `state` tells of a gap."""
        changed = []
        for trace in traces:
            key = SeriesKey(trace.side, trace.site, trace.channel)
            series = self.record.of(key) or new_series(self.protocol, key, trace)
            at_s = max(self.now_s, float(series.times_s[-1]) + INSTANT_S) if series.pages else self.now_s
            average, response = average_of(trace, at_s, state), monitored(self.protocol, key)
            reading = reading_of(average, response, series.baseline_at(at_s), _last_latency_ms(series, at_s))
            changed.append(series.with_average(replace(average, reading=reading)))
        return self._judged(self.record, changed)

    def _based(self, series: MonitoredSeries, baseline: Baseline) -> MonitoredSeries:
        return followed_anew(self.protocol, replace(series, baselines=(*series.baselines, baseline)), baseline.from_s)

    def with_baselines(self, *, renew: bool = False) -> MonitoringRecord:
        """From the latest averages, for each series that has none with a response. `renew` gives the others one too.

        A series whose response is not to be seen keeps the baseline that it has.
        """
        changed, entries = [], []
        for series in self.record.series:
            usable, old = latest_usable(series), series.baseline_at()
            if not usable or (old and not (renew or has_emerged(self.protocol, series))):
                continue
            # The first is in force for the last average in it, so that the trend begins at once.
            from_s = usable[-1].at_s if old is None else max(self.now_s, usable[-1].at_s + INSTANT_S)
            baseline = baseline_of(self.protocol, series.key, usable, from_s)
            is_seen = baseline.reading.latency_ms and usable[-1].reading.state <= State.FOLLOWED
            if old and old.reading.latency_ms and not is_seen:
                entries.append(
                    self._entry(EntryKind.BASELINE, "Baseline not renewed: no response is seen.", series.key)
                )
            else:
                changed.append(self._based(series, baseline))
        if not (changed or entries):
            raise DawsonError("There is no usable average to take as a baseline yet.")
        if changed:
            is_all = len(changed) == len(self.record.series)
            names = "" if is_all else f" for {len(changed)} of {len(self.record.series)} responses"
            entries.insert(0, self._entry(EntryKind.BASELINE, f"Baselines {'renewed' if renew else 'set'}{names}"))
        return self._judged(self.record.with_entries(*entries), changed)

    def with_baseline_at(self, key: SeriesKey, index: int) -> MonitoringRecord:
        """That average, for itself and all after it."""
        series = self._series(key)
        if (average := series.average(index)).reading.state in (State.REJECTED, State.FLAT, State.NO_STIMULUS):
            raise DawsonError("This average is a gap, so it cannot be the baseline. Choose another.")
        baseline = baseline_of(self.protocol, key, [average], average.at_s)
        text = f"This average is the baseline: {reading_text(baseline.marker, baseline.reading)}."
        entry = self._entry(EntryKind.BASELINE, text, key, average.at_s)
        return self._judged(self.record.with_entries(entry), [self._based(series, baseline)])

    def _placed(self, key: SeriesKey, trace: Trace, latency_ms: float, trough_ms: float | None) -> Reading:
        response = monitored(self.protocol, key)
        if not all(max(trace.start_ms, 0) < ms <= trace.end_ms for ms in (latency_ms, trough_ms or latency_ms)):
            raise DawsonError("A marker must lie on the trace, after the stimulus.")
        if response.kind == "motor":
            size_uv = float(np.ptp(trace.samples[trace.between(latency_ms - trace.step_ms, trace.end_ms)]))
            return Reading(State.FOLLOWED, latency_ms, None, size_uv, by_person=True)
        if trough_ms is None or trough_ms <= latency_ms:
            trough_ms = trough_after(trace, latency_ms, response.sign)
        return Reading(State.FOLLOWED, latency_ms, trough_ms, amplitude_uv(trace, latency_ms, trough_ms), True)

    def _corrected(self, key: SeriesKey, index: int, reading: Reading, text: str) -> MonitoringRecord:
        series = self._series(key)
        at_s = float(series.times_s[index])
        changed = followed_anew(self.protocol, series.with_readings({at_s: reading}), at_s)
        return self._judged(self.record.with_entries(self._entry(EntryKind.CORRECTION, text, key, at_s)), [changed])

    def with_marker(self, key: SeriesKey, index: int, latency_ms: float, trough_ms: float | None) -> MonitoringRecord:
        average = self._series(key).average(index)
        self._require_recorded(average)
        reading, lead = self._placed(key, average.trace, latency_ms, trough_ms), monitored(self.protocol, key).lead
        return self._corrected(
            key, index, reading, f"Marked by hand: {reading_text(lead.name if lead else '', reading)}."
        )

    @staticmethod
    def _require_recorded(average: Average) -> None:
        if average.reading.state in (State.REJECTED, State.NO_STIMULUS):
            raise DawsonError("Too few sweeps were averaged here for anything to be marked.")

    def with_verdict(self, key: SeriesKey, index: int, state: State | None) -> MonitoringRecord:
        """A person calls the response absent or the average too noisy. None goes back to the automatic reading."""
        self._require_recorded(self._series(key).average(index))
        if state is None:
            return self._corrected(key, index, Reading(), "Back to the automatic reading.")
        text = "Judged by hand: no response." if state is State.ABSENT else "Judged by hand: too noisy to read."
        return self._corrected(key, index, Reading(state, by_person=True), text)

    def with_baseline_marker(
        self, key: SeriesKey, at_s: float, latency_ms: float, trough_ms: float | None
    ) -> MonitoringRecord:
        """Of the baseline in force at that time. Later ones stay in force."""
        series = self._series(key)
        if (old := series.baseline_at(at_s)) is None:
            raise DawsonError("There is no baseline yet.")
        new = Baseline(
            from_s=old.from_s,
            recorded_s=old.recorded_s,
            trace=old.trace,
            averages=old.averages,
            marker=old.marker,
            reading=self._placed(key, old.trace, latency_ms, trough_ms),
        )
        place = series.baselines.index(old) + 1
        changed = replace(series, baselines=(*series.baselines[:place], new, *series.baselines[place:]))
        text = f"Baseline marked by hand: {reading_text(new.marker, new.reading)}."
        record = self.record.with_entries(self._entry(EntryKind.CORRECTION, text, key, old.recorded_s))
        return self._judged(record, [followed_anew(self.protocol, changed, new.from_s)])

    def with_rule(self, site: str, rule: WarningRule, *, from_start: bool) -> MonitoringRecord:
        """`from_start` is for averages that are reviewed afterwards, of which nobody was warned at the time."""
        if rule.response != (kind := kind_of(self.protocol, site)):
            raise DawsonError(f"“{rule.title}” is no rule for {_RESPONSES[kind]}.")
        if rule == (before := self.record.rule_at(site)):
            return self.record
        from_s = 0.0 if from_start or before is None else self.now_s + INSTANT_S
        record = replace(self.record, rules=(*self.record.rules, RuleChoice(site=site, from_s=from_s, rule=rule)))
        if before and self.record.has_begun:
            since = "from the start" if from_start else f"from {clock(record, from_s)}"
            text = f"Rule{f' for {site}' if site else ''}, {since}. {rule_text(rule)}."
            record = record.with_entries(self._entry(EntryKind.SETTING, text))
        return self._judged(record, [series for series in record.series if series.key.site == site])

    def with_watching(self, key: SeriesKey, *, is_watched: bool) -> MonitoringRecord:
        """What was announced stays in the log. A change that stands when warnings are switched on is announced."""
        series = self._series(key)
        entry = self._entry(EntryKind.SETTING, "Warnings on" if is_watched else "Warnings off", key)
        return self._judged(self.record.with_entries(entry), [replace(series, is_watched=is_watched)])

    def with_turns(self, turns: Sequence[Turn]) -> MonitoringRecord:
        entries = []
        for turn in (turn for turn in turns if turn not in self.record.turns and self.record.has_begun):
            unit = monitored(self.protocol, SeriesKey(turn.side, turn.site)).stimulus.unit
            level = "on" if turn.level is None else f"at {turn.level:g} {unit}"
            text = f"Stimulus {level if turn.is_on else 'off'}"
            entries.append(self._entry(EntryKind.SETTING, text, SeriesKey(turn.side, turn.site)))
        return replace(self.record, turns=tuple(turns)).with_entries(*entries)


_RESPONSES = {"baep": "a BAEP", "sep": "an SEP", "motor": "a motor response"}
