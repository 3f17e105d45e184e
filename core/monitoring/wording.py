"""The words for series, readings, rules and entries."""

import math
from datetime import timedelta

from core.entries.monitoring import (
    Change,
    EntryKind,
    LogEntry,
    MonitoredSeries,
    MonitoringRecord,
    Reading,
    SeriesKey,
    State,
    WarningRule,
)
from core.monitoring.trends import trend_of
from core.results import number_text

STATES = {
    State.UNREAD: "no baseline",
    State.FOLLOWED: "present",
    State.ABSENT: "no response",
    State.FAINT: "faint",
    State.NOISY: "too noisy",
    State.REJECTED: "sweeps rejected",
    State.FLAT: "flat input",
    State.NO_STIMULUS: "no trigger",
}
CHANGES = {
    Change.LATENCY: "Delayed",
    Change.AMPLITUDE: "Amplitude down",
    Change.BOTH: "Delayed and down",
    Change.LOST: "Response lost",
    Change.SIGNAL: "Signal lost",
}
RECOVERIES = {
    Change.LATENCY: "Latency recovered",
    Change.AMPLITUDE: "Amplitude recovered",
    Change.BOTH: "Recovered",
    Change.LOST: "Response back",
    Change.SIGNAL: "Signal back",
}
KINDS = {
    EntryKind.EVENT: "Event",
    EntryKind.TOLD: "Told",
    EntryKind.ACTION: "Action",
    EntryKind.STARTED: "Started",
    EntryKind.STOPPED: "Stopped",
    EntryKind.SETTING: "Setting",
    EntryKind.BASELINE: "Baseline",
    EntryKind.CORRECTION: "Correction",
    EntryKind.WARNING: "Warning",
    EntryKind.ACKNOWLEDGED: "Acknowledged",
    EntryKind.ENDED: "Warning over",
    EntryKind.WITHDRAWN: "Withdrawn",
}
UNTRIED = "Dawson's monitoring has not been tried in an operating room."
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 480, 1440)


def response_name(key: SeriesKey) -> str:
    return " · ".join(dict.fromkeys(filter(None, (key.site, key.channel)))) or "Response"


def series_name(key: SeriesKey) -> str:
    return f"{(key.side or '').capitalize()} {response_name(key)}".strip()


def clock(record: MonitoringRecord, at_s: float, *, seconds: bool = False) -> str:
    return f"{record.time_of(at_s):{'%H:%M:%S' if seconds else '%H:%M'}}"


def clock_ticks(record: MonitoringRecord, from_s: float, to_s: float, most: int) -> list[tuple[float, str]]:
    """At round times of day."""
    step_s = 60 * next((m for m in _TICK_STEPS_MIN if to_s - from_s <= 60 * m * most), _TICK_STEPS_MIN[-1])
    midnight = record.began_at.replace(hour=0, minute=0, second=0, microsecond=0)
    offset_s = (record.began_at - midnight) / timedelta(seconds=1)
    steps = range(math.ceil((from_s + offset_s) / step_s), math.floor((to_s + offset_s) / step_s) + 1)
    return [(n * step_s - offset_s, f"{midnight + timedelta(seconds=n * step_s):%H:%M}") for n in steps]


def latency_decimals(latency_ms: float | None) -> int:
    return 2 if (latency_ms or 0) < 12 else 1


def shift_text(shift_ms: float, baseline_ms: float) -> str:
    if math.isnan(shift_ms):
        return ""
    text = number_text(shift_ms, latency_decimals(baseline_ms))
    return f"+{text}" if shift_ms > 0 and float(text) else text


def change_text(series: MonitoredSeries, index: int) -> str:
    """One average against its baseline."""
    trend = trend_of(series)
    if (state := State(int(trend.states[index]))) is State.FAINT:
        return f"faint, about {trend.percent[index]:.0f} % of baseline"
    if state is not State.FOLLOWED or math.isnan(trend.percent[index]):
        return STATES[State.UNREAD if state is State.FOLLOWED else state]
    shift = shift_text(trend.shift_ms[index], trend.baseline_ms[index])
    return f"{shift} ms, {trend.percent[index]:.0f} % of baseline"


def rule_text(rule: WarningRule) -> str:
    delays = [
        f"{rule.delay_ms:g} ms" if rule.delay_ms else "",
        f"{rule.delay_percent:g} %" if rule.delay_percent else "",
    ]
    changes = [f"{' or '.join(filter(None, delays))} later"] if any(delays) else []
    changes += [f"down by {rule.fall_percent:g} %"] if rule.fall_percent else []
    changes = [" and ".join(changes)] if rule.needs_both else changes
    if recent := rule.recent_fall_percent:
        changes.append(f"down by {recent[0]:g} to {recent[1]:g} % from recent values")
    repeated = f", in {rule.repeats} successive averages" if rule.repeats > 1 else ""
    return f"{rule.title}: {', '.join(changes)}{', or ' if changes else ''}lost{repeated}"


def entry_text(entry: LogEntry) -> str:
    """With the series that it concerns."""
    words = entry.text or KINDS[entry.kind]
    if entry.kind is EntryKind.WARNING and entry.change:
        words = ": ".join(filter(None, (CHANGES[entry.change], entry.text)))
    return f"{series_name(entry.series)}. {words}" if entry.series else words


def reading_text(marker: str, reading: Reading) -> str:
    if reading.latency_ms is None:
        return "no response"
    latency = number_text(reading.latency_ms, latency_decimals(reading.latency_ms))
    return f"{marker} at {latency} ms, {number_text(reading.amplitude_uv or 0)} µV".strip()
