"""Every response at a glance, as it was last seen."""

from collections.abc import Sequence

from core.entries.monitoring import Change, MonitoredSeries, MonitoringRecord, State
from core.monitoring.log import alarms_of
from core.monitoring.trends import is_beyond_rule, trend_of
from core.monitoring.wording import STATES, clock, entry_text, series_name, shift_text
from core.results import Cell, Table, counted, side_tone

_BRIEFLY = {
    State.UNREAD: "–",
    State.ABSENT: "absent !",
    State.NOISY: "noisy",
    State.REJECTED: "rejected",
    State.FLAT: "flat",
    State.NO_STIMULUS: "no trigger",
}


def _row(record: MonitoringRecord, series: MonitoredSeries, warnings: Sequence[str]) -> tuple[Cell, ...]:
    trend, last, baseline = trend_of(series), len(series.facts) - 1, series.baseline_at()
    state = State(int(trend.states[last]))
    is_late, is_small = is_beyond_rule(record, series, last)
    shift, amplitude = Cell(""), Cell(_BRIEFLY.get(state, ""), "flag" if series.is_watched else "muted", STATES[state])
    if state is State.UNREAD and baseline:
        amplitude = Cell("unmarked", amplitude.tone, "No response is marked on its baseline.")
    elif state in (State.FOLLOWED, State.FAINT) and baseline:
        text, percent = shift_text(trend.shift_ms[last], trend.baseline_ms[last]), f"{trend.percent[last]:.0f}"
        shift = Cell(f"{text} ▲", "flag") if is_late else Cell(text)
        amplitude = Cell(f"{percent} ▼", "flag") if is_small else Cell(percent)
    name = ("⚠ " if warnings else "") + series_name(series.key)
    hint = ", ".join(warnings) if series.is_watched else "Its warnings are off."
    tone = side_tone(series.key.side) if series.is_watched else "muted"
    return Cell(name, tone, hint), Cell(clock(record, trend.times_s[last])), shift, amplitude


def overview(record: MonitoringRecord, ordered: Sequence[MonitoredSeries]) -> Table:
    standing = [alarm for alarm in alarms_of(record) if alarm.stands]
    rows = (_row(record, each, [a.name for a in standing if a.entry.series == each.key]) for each in ordered)
    return Table("Responses", ("Response", "Last", "Δ ms", "%"), tuple(rows))


def standing_text(record: MonitoringRecord) -> str:
    """The warnings that call, or else those that stand; changes of a response before lost signals."""
    alarms = alarms_of(record)
    shown = [alarm for alarm in alarms if alarm.is_calling] or [alarm for alarm in alarms if alarm.stands]
    shown.sort(key=lambda alarm: (alarm.entry.series is not None, alarm.entry.change is Change.SIGNAL))
    if not shown:
        return ""
    first, *others = shown
    over = "" if first.stands else " This warning has since ended."
    lines = [f"⚠ {clock(record, first.entry.at_s)}  {entry_text(first.entry)}{over}"]
    if others:
        names = (f"{series_name(a.entry.series) if a.entry.series else ''} {a.name.lower()}" for a in others)
        lines.append(f"And {len(others)} more: {'; '.join(names)}")
    return "\n".join(lines)


def calm_text(record: MonitoringRecord) -> str:
    """While no warning stands."""
    if not any(series.baselines for series in record.series):
        return ""
    earlier = sum(not alarm.is_withdrawn for alarm in alarms_of(record))
    return "No warning stands." + (f" The log has {counted(earlier, 'earlier warning')}." if earlier else "")
