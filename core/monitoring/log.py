"""The log: what has become of each warning, and keeping it in step with the readings by adding to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from core.entries.monitoring import Change, EntryKind, LogEntry, MonitoredSeries, MonitoringRecord, State
from core.monitoring.responses import control_of
from core.monitoring.trends import Episode, episodes_of, trend_of
from core.monitoring.wording import CHANGES, RECOVERIES, change_text
from core.protocol import Protocol

_CONTROL_WITHIN_S = 120.0
_CONTROL_FALLEN_PERCENT = 60.0
_REMEDIES = {
    State.NOISY: "Check the electrodes, and look for interference.",
    State.REJECTED: "Check the electrodes, and look for interference.",
    State.FLAT: "Check the electrodes and the amplifier.",
    State.NO_STIMULUS: "Check the stimulator and its trigger.",
}


@dataclass(frozen=True)
class QuickEntry:
    """What one key writes into the log."""

    key: str
    text: str
    kind: EntryKind = EntryKind.EVENT


@dataclass
class Alarm:
    """A warning, and the entries that answer it."""

    entry: LogEntry
    acknowledged: LogEntry | None = None
    ended: LogEntry | None = None
    is_withdrawn: bool = False
    told: list[LogEntry] = field(default_factory=list)
    actions: list[LogEntry] = field(default_factory=list)

    @property
    def name(self) -> str:
        return CHANGES[self.entry.change or Change.SIGNAL]

    @property
    def stands(self) -> bool:
        return self.ended is None and not self.is_withdrawn

    @property
    def is_calling(self) -> bool:
        """Even a warning that is over calls until somebody has seen it."""
        return self.entry.is_announced and self.acknowledged is None


@lru_cache(maxsize=2)
def alarms_of(record: MonitoringRecord) -> list[Alarm]:
    """In order of time. Whoever was told, and what was done, counts for every warning that stood at the time."""
    alarms: dict[str, Alarm] = {}
    endings: dict[str, Alarm] = {}
    for entry in record.log:
        alarm = alarms.get(entry.about)
        if entry.kind is EntryKind.WARNING:
            alarms[entry.id] = Alarm(entry)
        elif alarm and entry.kind is EntryKind.ACKNOWLEDGED:
            alarm.acknowledged = alarm.acknowledged or entry
        elif alarm and entry.kind is EntryKind.ENDED:
            alarm.ended, endings[entry.id] = entry, alarm
        elif alarm and entry.kind is EntryKind.WITHDRAWN:
            alarm.is_withdrawn = True
        elif entry.kind is EntryKind.WITHDRAWN and entry.about in endings:
            endings[entry.about].ended = None
    ordered = sorted(alarms.values(), key=lambda alarm: alarm.entry.at_s)
    for entry in (entry for entry in record.log if entry.kind in (EntryKind.TOLD, EntryKind.ACTION)):
        for alarm in ordered:
            if alarm.entry.at_s <= entry.at_s and (alarm.ended is None or entry.at_s <= alarm.ended.at_s):
                (alarm.told if entry.kind is EntryKind.TOLD else alarm.actions).append(entry)
    return ordered


def calling(record: MonitoringRecord) -> list[Alarm]:
    return [alarm for alarm in alarms_of(record) if alarm.is_calling]


def _about_control(record: MonitoringRecord, protocol: Protocol, series: MonitoredSeries, at_s: float) -> str:
    """A change that the peripheral response shares arises in the limb or the stimulator (MacDonald 2019)."""
    if (control := record.of(control_of(protocol, series.key))) is None or not control.pages:
        return ""
    trend, index = trend_of(control), control.nearest(at_s)
    if abs(trend.times_s[index] - at_s) > _CONTROL_WITHIN_S:
        return ""
    if trend.percent[index] <= _CONTROL_FALLEN_PERCENT:
        return " The peripheral response is down too: check the stimulus and the limb."
    return " The peripheral response is preserved." if trend.percent[index] > _CONTROL_FALLEN_PERCENT else ""


def _warning_text(record: MonitoringRecord, protocol: Protocol, series: MonitoredSeries, episode: Episode) -> str:
    index = series.nearest(episode.raised_s)
    if episode.change is Change.SIGNAL:
        remedy = _REMEDIES[State(int(trend_of(series).states[index]))]
        return f"{change_text(series, index)}, so nothing is known of the response. {remedy}"
    found = "none seen in a quiet signal" if episode.change is Change.LOST else change_text(series, index)
    return f"{found}.{_about_control(record, protocol, series, episode.raised_s)}"


def _ending_text(series: MonitoredSeries, episode: Episode, ended_s: float) -> str:
    if episode.ended_by == "renewal":
        return "Not recovered, but now judged by a new baseline or rule."
    return f"{RECOVERIES[episode.change]}: {change_text(series, series.nearest(ended_s))}."


def _missing_entries(
    record: MonitoringRecord, protocol: Protocol, series: MonitoredSeries, now_s: float, *, is_live: bool
) -> Iterator[LogEntry]:
    key = series.key

    def withdrawal(entry: LogEntry) -> LogEntry:
        what = "This warning" if entry.kind is EntryKind.WARNING else "The end of this warning"
        text = f"{what} no longer follows from the readings as they now stand."
        return LogEntry(
            at_s=entry.at_s, kind=EntryKind.WITHDRAWN, text=text, series=key, about=entry.id, written_s=now_s
        )

    own = (alarm for alarm in alarms_of(record) if alarm.entry.series == key and not alarm.is_withdrawn)
    logged = {(alarm.entry.change, alarm.entry.at_s): alarm for alarm in own}
    for episode in episodes_of(record, series):
        alarm = logged.pop((episode.change, episode.raised_s), None)
        if alarm is None:
            if not series.is_watched:
                continue
            text = _warning_text(record, protocol, series, episode)
            is_announced = is_live and episode.ended_s is None
            alarm = Alarm(
                LogEntry(
                    at_s=episode.raised_s,
                    kind=EntryKind.WARNING,
                    text=text,
                    series=key,
                    change=episode.change,
                    is_announced=is_announced,
                    written_s=now_s if now_s > episode.raised_s else None,
                )
            )
            yield alarm.entry
        if alarm.ended and alarm.ended.at_s == episode.ended_s:
            continue
        if alarm.ended:
            yield withdrawal(alarm.ended)
        if episode.ended_s is not None:
            text = _ending_text(series, episode, episode.ended_s)
            change = episode.change if episode.ended_by == "recovery" else None
            yield LogEntry(
                at_s=episode.ended_s, kind=EntryKind.ENDED, text=text, series=key, change=change, about=alarm.entry.id
            )
    yield from (withdrawal(alarm.entry) for alarm in logged.values())


def with_warnings(
    record: MonitoringRecord, protocol: Protocol, changed: list[MonitoredSeries], now_s: float, *, is_live: bool
) -> MonitoringRecord:
    """With those series, and with the warnings, recoveries and withdrawals that they add to the log."""
    for series in changed:
        record = record.with_series(series)
    found = [e for series in changed for e in _missing_entries(record, protocol, series, now_s, is_live=is_live)]
    return record.with_entries(*sorted(found, key=lambda entry: entry.at_s))
