"""A series against its baselines and rules: its trend, and the warnings that follow from it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from core.entries.monitoring import Change, Fact, MonitoredSeries, MonitoringRecord, State, WarningRule
from core.trace import Samples

Flags = NDArray[np.bool_]

RECOVERED_WITHIN = 0.8  # Of a limit, so that a response which hovers at it warns only once.
RECENT = 8  # Averages from which an adaptive rule takes the usual size.
_SCATTERS = 3.0  # A fall of this many standard deviations is beyond the recent values' variability.
LONGEST_JOINED_S = 1200.0  # A trend's line is broken over a longer pause.


@dataclass(frozen=True, eq=False)
class Trend:
    """NaN where an average is a gap or has no baseline. An absent response has no latency and an amplitude of 0."""

    times_s: Samples
    states: Samples
    baseline_ms: Samples
    shift_ms: Samples
    percent: Samples

    @property
    def gaps(self) -> Flags:
        return self.states >= State.NOISY

    def part(self, chosen: Flags) -> "Trend":
        return Trend(*(values[chosen] for values in vars(self).values()))

    def line(self, values: Samples) -> tuple[Samples, Samples]:
        """Times and values, broken at long pauses."""
        pauses = np.flatnonzero(np.diff(self.times_s) > LONGEST_JOINED_S) + 1
        return np.insert(self.times_s, pauses, self.times_s[pauses]), np.insert(values, pauses, np.nan)


@lru_cache(maxsize=32)
def trend_of(series: MonitoredSeries) -> Trend:
    facts, times_s = series.facts, series.times_s
    baseline_ms, baseline_uv = np.full(len(facts), np.nan), np.full(len(facts), np.nan)
    for baseline in series.baselines:
        later = times_s >= baseline.from_s
        baseline_ms[later] = baseline.reading.latency_ms or math.nan
        baseline_uv[later] = baseline.reading.amplitude_uv or math.nan
    states = facts[:, Fact.STATE]
    percent = 100 * np.where(states == State.ABSENT, 0, facts[:, Fact.AMPLITUDE_UV]) / baseline_uv
    return Trend(times_s, states, baseline_ms, facts[:, Fact.LATENCY_MS] - baseline_ms, percent)


def delay_limit_ms(rule: WarningRule, baseline_ms: float) -> float | None:
    """The smaller, where a rule has two."""
    limits = [rule.delay_ms, rule.delay_percent and rule.delay_percent * baseline_ms / 100]
    return min(filter(None, limits), default=None)


@dataclass(frozen=True)
class Stretch:
    """A time under one baseline and one rule."""

    from_s: float
    to_s: float
    rule: WarningRule | None
    baseline_ms: float | None


def stretches_of(record: MonitoringRecord, series: MonitoredSeries) -> list[Stretch]:
    changes = {baseline.from_s for baseline in series.baselines}
    changes |= {choice.from_s for choice in record.rules if choice.site == series.key.site}
    stretches = []
    for from_s, to_s in pairwise(sorted({0.0, *changes, math.inf})):
        baseline = series.baseline_at(from_s)
        rule = record.rule_at(series.key.site, from_s)
        stretches.append(Stretch(from_s, to_s, rule, baseline.reading.latency_ms if baseline else None))
    return stretches


@dataclass(frozen=True)
class Episode:
    """One warning, from the average that confirmed the change to the one that confirmed its end."""

    change: Change
    raised_s: float
    ended_s: float | None = None
    ended_by: Literal["", "recovery", "renewal"] = ""  # A renewal of the baseline or the rule.


def _confirmed(flags: Flags, repeats: int) -> Flags:
    """Where that many in a row have been true."""
    if len(flags) < repeats:
        return np.zeros(len(flags), dtype=bool)
    return np.concatenate([np.zeros(repeats - 1, dtype=bool), sliding_window_view(flags, repeats).all(axis=1)])


def _first(flags: Flags, start: int) -> int | None:
    found = np.flatnonzero(flags[start:])
    return start + int(found[0]) if len(found) else None


def _spells(raised: Flags, cleared: Callable[[int], Flags]) -> Iterator[tuple[int, int | None]]:
    """`cleared` is given the place at which a spell began."""
    place = 0
    while (began := _first(raised, place)) is not None:
        yield began, (ended := _first(cleared(began), began + 1))
        if ended is None:
            return
        place = ended + 1


def _falls(rule: WarningRule, percent: Samples) -> tuple[Samples, Samples]:
    """For each average, the amplitudes in % at which a fall is announced and above which it is over."""
    lines = np.full((2, len(percent)), -np.inf)
    shares = np.array([[1.0], [RECOVERED_WITHIN]])
    if rule.fall_percent:
        lines[:] = 100 - shares * rule.fall_percent
    if rule.recent_fall_percent and len(percent):
        # The baseline stands in for what came before, and the averages that confirm a fall are left out.
        earlier = np.concatenate([np.full(RECENT + rule.repeats - 1, 100.0), percent])
        recent = sliding_window_view(earlier, RECENT)[: len(percent)]
        usual = np.median(recent, axis=1)
        scatter = 1.4826 * np.median(np.abs(recent - usual[:, None]), axis=1) / np.maximum(usual, 1)
        fall = np.clip(100 * _SCATTERS * scatter, *rule.recent_fall_percent)
        fall[: RECENT // 2] = rule.recent_fall_percent[1]  # Too few to know how steady it is.
        lines = np.maximum(lines, usual * (1 - shares * fall / 100))
    return lines[0], lines[1]


def _of_response(rule: WarningRule, seen: Trend, baseline_ms: float) -> Iterator[tuple[Change, int, int | None]]:
    """`seen` has no gaps: they neither confirm a change nor interrupt one."""

    def held(flags: Flags) -> Flags:
        return _confirmed(flags, rule.repeats)

    absent = seen.states == State.ABSENT
    limit_ms = delay_limit_ms(rule, baseline_ms) or math.inf
    late, in_time = seen.shift_ms >= limit_ms, seen.shift_ms < RECOVERED_WITHIN * limit_ms
    warning_line, recovery_line = _falls(rule, seen.percent)
    small, lost = seen.percent <= warning_line, held(absent)

    def large(began: int) -> Flags:
        return np.asarray(~absent & (seen.percent > recovery_line[began]))

    tests: dict[Change, tuple[Flags, Callable[[int], Flags]]] = {
        Change.LOST: (lost, lambda _: held(seen.states == State.FOLLOWED))
    }
    if rule.needs_both:
        tests[Change.BOTH] = (
            held(small & (late | np.isnan(seen.shift_ms))) & ~lost,
            lambda began: held(large(began) | in_time),
        )
    else:
        tests[Change.LATENCY] = held(late), lambda _: held(in_time)
        tests[Change.AMPLITUDE] = held(small) & ~lost, lambda began: held(large(began))
    for change, (raised, cleared) in tests.items():
        yield from ((change, began, ended) for began, ended in _spells(raised, cleared))


def _within(stretch: Stretch, trend: Trend) -> Iterator[Episode]:
    if stretch.rule is None or stretch.baseline_ms is None:
        return
    seen = _seen(stretch, trend)
    for change, began, ended in _of_response(stretch.rule, seen, stretch.baseline_ms):
        raised_s = float(seen.times_s[began])
        if ended is not None:
            yield Episode(change, raised_s, float(seen.times_s[ended]), "recovery")
        elif math.isfinite(stretch.to_s):
            yield Episode(change, raised_s, stretch.to_s, "renewal")
        else:
            yield Episode(change, raised_s)


def _of_signal(stretches: list[Stretch], trend: Trend) -> Iterator[Episode]:
    """A lost signal needs no baseline, and no new one ends it."""
    raised = np.zeros(len(trend.times_s), dtype=bool)
    for stretch in stretches:
        later = trend.times_s >= stretch.from_s
        raised[later] = _confirmed(trend.gaps, stretch.rule.gaps)[later] if stretch.rule else False
    for began, ended in _spells(raised, lambda _: ~trend.gaps):
        raised_s = float(trend.times_s[began])
        if ended is None:
            yield Episode(Change.SIGNAL, raised_s)
        else:
            yield Episode(Change.SIGNAL, raised_s, float(trend.times_s[ended]), "recovery")


def episodes_of(record: MonitoringRecord, series: MonitoredSeries) -> list[Episode]:
    """In order of time. No later average changes when an earlier one began."""
    trend, stretches = trend_of(series), stretches_of(record, series)
    found = [*_of_signal(stretches, trend), *(each for stretch in stretches for each in _within(stretch, trend))]
    return sorted(found, key=lambda episode: episode.raised_s)


def last_read(series: MonitoredSeries) -> int | None:
    """The place of the last average that was compared with a baseline."""
    read = np.flatnonzero(np.isfinite(trend_of(series).percent))
    return int(read[-1]) if len(read) else None


def _seen(stretch: Stretch, trend: Trend) -> Trend:
    return trend.part((trend.times_s >= stretch.from_s) & (trend.times_s < stretch.to_s) & np.isfinite(trend.percent))


def adaptive_line(stretch: Stretch, trend: Trend) -> tuple[Samples, Samples]:
    """Times, and the amplitude in % at which each average would count as fallen."""
    seen = _seen(stretch, trend)
    return seen.times_s, _falls(stretch.rule, seen.percent)[0] if stretch.rule else seen.percent * np.nan


def is_beyond_rule(record: MonitoringRecord, series: MonitoredSeries, index: int) -> tuple[bool, bool]:
    """Whether this one average is late, and whether it is small or absent."""
    trend = trend_of(series)
    at_s = trend.times_s[index]
    stretch = next(each for each in stretches_of(record, series) if at_s < each.to_s)
    if stretch.rule is None or not series.is_watched or np.isnan(trend.percent[index]):
        return False, False
    times_s, lines = adaptive_line(stretch, trend)
    is_late = trend.shift_ms[index] >= (delay_limit_ms(stretch.rule, trend.baseline_ms[index]) or math.inf)
    return bool(is_late), bool(trend.percent[index] <= max(lines[times_s == at_s][0], 0))
