"""What is recorded, decided and noted while a patient is monitored.

Times are seconds from the record's beginning. Averages are kept in pages, two arrays each, so that the document of
a study stays small over hours, and storing an average writes no earlier one again but when its page is bound.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import IntEnum, StrEnum
from functools import cached_property
from itertools import groupby
from typing import Literal

import numpy as np

from core.errors import FieldError
from core.protocol.recording import require_between, require_positive
from core.trace import Acquisition, Samples, Side, Trace, new_id, read_only

MONITOR_TIME = "Time on the monitor"  # A detail of an acquisition, which also says that a monitor exported it.
PAGE_ROWS = 32
ResponseKind = Literal["baep", "sep", "motor"]


class State(IntEnum):
    """What an average shows. From `NOISY` on it is a gap: nothing is known of the response. The numbers are stored."""

    UNREAD = 0  # There is no baseline to follow it from.
    FOLLOWED = 1
    ABSENT = 2
    FAINT = 3  # Below half its baseline, and too near the noise for a latency.
    NOISY = 4
    REJECTED = 5
    FLAT = 6
    NO_STIMULUS = 7

    @property
    def is_gap(self) -> bool:
        return self >= State.NOISY


class Fact(IntEnum):
    """The columns of a page's facts, NaN where unknown. The numbers are stored."""

    AT_S = 0
    SWEEPS = 1
    REJECTED = 2
    LEVEL = 3
    NOISE_UV = 4
    STATE = 5
    LATENCY_MS = 6
    TROUGH_MS = 7
    AMPLITUDE_UV = 8
    BY_PERSON = 9


@dataclass(frozen=True)
class Reading:
    state: State = State.UNREAD
    latency_ms: float | None = None
    trough_ms: float | None = None  # The other end of the amplitude.
    amplitude_uv: float | None = None
    by_person: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Average:
    """One row of a page."""

    at_s: float
    samples: Samples
    rate_hz: float
    start_ms: float = 0.0
    sweeps: float | None = None
    rejected: float | None = None
    level: float | None = None
    noise_uv: float | None = None  # As the averager estimated it.
    reading: Reading = Reading()

    @cached_property
    def trace(self) -> Trace:
        return Trace(samples=self.samples, rate_hz=self.rate_hz, start_ms=self.start_ms)

    @property
    def time_base(self) -> tuple[float, float, int]:
        return self.rate_hz, self.start_ms, len(self.samples)

    def facts(self) -> list[float]:
        read = self.reading
        recorded = self.at_s, self.sweeps, self.rejected, self.level, self.noise_uv
        found = read.state, read.latency_ms, read.trough_ms, read.amplitude_uv, read.by_person
        return [math.nan if fact is None else float(fact) for fact in (*recorded, *found)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Page:
    """Successive averages on one time base."""

    rate_hz: float
    start_ms: float
    samples: Samples  # Averages × samples, in µV.
    facts: Samples  # Averages × `Fact`.

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", read_only(self.samples))
        object.__setattr__(self, "facts", read_only(self.facts))
        if self.samples.ndim != 2 or self.facts.shape != (len(self.samples), len(Fact)):
            raise FieldError("facts", "a page needs one row of facts for each average")

    @classmethod
    def of(cls, averages: Sequence[Average]) -> "Page":
        samples, facts = np.array([each.samples for each in averages]), np.array([each.facts() for each in averages])
        return cls(rate_hz=averages[0].rate_hz, start_ms=averages[0].start_ms, samples=samples, facts=facts)

    def average(self, row: int) -> Average:
        facts = [None if math.isnan(fact) else fact for fact in self.facts[row].tolist()]
        at_s, sweeps, rejected, level, noise_uv, state, latency_ms, trough_ms, amplitude_uv, by_person = facts
        return Average(
            at_s=at_s or 0.0,
            samples=self.samples[row],
            rate_hz=self.rate_hz,
            start_ms=self.start_ms,
            sweeps=sweeps,
            rejected=rejected,
            level=level,
            noise_uv=noise_uv,
            reading=Reading(State(int(state or 0)), latency_ms, trough_ms, amplitude_uv, bool(by_person)),
        )

    def averages(self) -> list[Average]:
        return [self.average(row) for row in range(len(self.facts))]


def _bound(averages: Iterable[Average]) -> Iterator[Page]:
    for _, alike in groupby(averages, key=lambda average: average.time_base):
        rows = list(alike)
        yield from (Page.of(rows[first : first + PAGE_ROWS]) for first in range(0, len(rows), PAGE_ROWS))


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    from_s: float  # Averages from then on are compared with it.
    recorded_s: float
    trace: Trace
    averages: int = 1  # Of how many it is the mean.
    marker: str = ""
    reading: Reading = Reading()  # Without a latency where no response was found in it.
    id: str = field(default_factory=new_id)


@dataclass(frozen=True)
class SeriesKey:
    side: Side | None = None
    site: str = ""  # The protocol's step.
    channel: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitoredSeries:
    """One channel's answers to one stimulus, in order of time. No two share a time."""

    key: SeriesKey
    pages: tuple[Page, ...] = ()
    baselines: tuple[Baseline, ...] = ()  # In the order in which they were set. None is ever removed.
    is_watched: bool = True  # False shows it without warnings.
    acquisition: Acquisition = field(default_factory=Acquisition)  # Of its first average.
    level_unit: str = ""

    @cached_property
    def facts(self) -> Samples:
        return np.concatenate([np.empty((0, len(Fact))), *(page.facts for page in self.pages)])

    @property
    def times_s(self) -> Samples:
        return self.facts[:, Fact.AT_S]

    def average(self, index: int) -> Average:
        row = range(len(self.facts))[index]
        for page in self.pages:
            if row < len(page.facts):
                break
            row -= len(page.facts)
        return page.average(row)

    def averages(self) -> Iterator[Average]:
        return (average for page in self.pages for average in page.averages())

    def nearest(self, at_s: float) -> int:
        return int(np.abs(self.times_s - at_s).argmin())

    def baseline_at(self, at_s: float = math.inf) -> Baseline | None:
        return next((baseline for baseline in reversed(self.baselines) if baseline.from_s <= at_s), None)

    def with_average(self, average: Average) -> "MonitoredSeries":
        """After all the others. It is a page of its own until there are enough to bind."""
        pages = (*self.pages, Page.of([average]))
        loose = pages[-PAGE_ROWS:]
        if len(loose) == PAGE_ROWS and all(len(page.facts) == 1 for page in loose):
            pages = (*pages[:-PAGE_ROWS], *_bound(page.average(0) for page in loose))
        return replace(self, pages=pages)

    def with_averages(self, averages: Iterable[Average]) -> "MonitoredSeries":
        """At any times. Where a time is taken, what is here stays."""
        by_time = {average.at_s: average for average in (*averages, *self.averages())}
        return replace(self, pages=tuple(_bound(by_time[at_s] for at_s in sorted(by_time))))

    def with_readings(self, readings: Mapping[float, Reading]) -> "MonitoredSeries":
        """By the times of their averages."""

        def read(page: Page) -> Page:
            if readings.keys().isdisjoint(page.facts[:, Fact.AT_S].tolist()):
                return page
            rows = [replace(each, reading=readings.get(each.at_s, each.reading)).facts() for each in page.averages()]
            return replace(page, facts=np.array(rows))

        return replace(self, pages=tuple(map(read, self.pages)))


@dataclass(frozen=True, kw_only=True)
class WarningRule:
    """When a change from the baseline is announced. A response that is lost always is."""

    name: str
    title: str
    response: ResponseKind
    source: str = ""
    checked: Literal["verified", "second-hand", "from memory", ""] = ""  # Against that source.
    delay_ms: float | None = None
    delay_percent: float | None = None
    fall_percent: float | None = None
    needs_both: bool = False  # The delay and the fall warn only together.
    # A fall from the recent values: the first figure where they are steady, rising to the second where they scatter.
    recent_fall_percent: tuple[float, float] | None = None
    repeats: int = 2  # Successive averages that must show the change.
    gaps: int = 3  # Successive gaps after which the signal counts as lost.

    def __post_init__(self) -> None:
        require_positive(self, "delay_ms", "delay_percent", "fall_percent")
        require_between(self, "fall_percent", highest=100)
        require_between(self, "repeats", 1, 10)
        require_between(self, "gaps", 1, 100)
        if self.recent_fall_percent and not 0 < self.recent_fall_percent[0] <= self.recent_fall_percent[1] < 100:
            raise FieldError("recent_fall_percent", "recent_fall_percent must be two rising figures between 0 and 100")
        if self.needs_both and not (self.fall_percent and (self.delay_ms or self.delay_percent)):
            raise FieldError("needs_both", "needs_both takes a delay and a fall")


@dataclass(frozen=True, kw_only=True)
class RuleChoice:
    site: str
    from_s: float
    rule: WarningRule


@dataclass(frozen=True, kw_only=True)
class Turn:
    """One stimulus of the rotation."""

    site: str
    side: Side | None
    level: float | None = None
    is_on: bool = True


class Change(StrEnum):
    """The kinds of warning."""

    LATENCY = "latency"
    AMPLITUDE = "amplitude"
    BOTH = "latency-and-amplitude"
    LOST = "lost"
    SIGNAL = "signal"


class EntryKind(StrEnum):
    EVENT = "event"
    TOLD = "told"
    ACTION = "action"
    STARTED = "started"
    STOPPED = "stopped"
    SETTING = "setting"
    BASELINE = "baseline"
    CORRECTION = "correction"
    WARNING = "warning"
    ACKNOWLEDGED = "acknowledged"
    ENDED = "ended"  # Of a warning, by recovery or by a new baseline or rule.
    WITHDRAWN = "withdrawn"  # Of a warning or its end, which no longer follows from the readings.


@dataclass(frozen=True, kw_only=True)
class LogEntry:
    at_s: float
    kind: EntryKind
    text: str = ""  # Never names the series, which may yet be corrected or withheld.
    series: SeriesKey | None = None
    change: Change | None = None  # Of a warning, and of its end where that is a recovery.
    about: str = ""  # The ID of the entry that it answers.
    is_announced: bool = False  # A warning that was shown and sounded, and not only found afterwards.
    who: str = ""
    written_s: float | None = None  # Where it was written later than it happened.
    id: str = field(default_factory=new_id)


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitoringRecord:
    began_at: datetime = field(default_factory=lambda: datetime.now().replace(microsecond=0))
    series: tuple[MonitoredSeries, ...] = ()
    turns: tuple[Turn, ...] = ()
    rules: tuple[RuleChoice, ...] = ()  # In the order in which they were chosen.
    log: tuple[LogEntry, ...] = ()  # In the order of writing. Entries are only ever added.

    @property
    def has_begun(self) -> bool:
        return bool(self.series or self.log)

    @property
    def simulated(self) -> bool:
        return any(series.acquisition.simulated for series in self.series)

    @cached_property
    def last_s(self) -> float:
        """Of the last average or entry."""
        recorded = (float(series.times_s[-1]) for series in self.series if series.pages)
        return max((*recorded, *(entry.at_s for entry in self.log)), default=0.0)

    def time_of(self, at_s: float) -> datetime:
        return self.began_at + timedelta(seconds=math.floor(at_s))

    def of(self, key: SeriesKey | None) -> MonitoredSeries | None:
        return next((series for series in self.series if series.key == key), None)

    def rule_at(self, site: str, at_s: float = math.inf) -> WarningRule | None:
        return next((each.rule for each in reversed(self.rules) if each.site == site and each.from_s <= at_s), None)

    def with_series(self, changed: MonitoredSeries) -> "MonitoringRecord":
        merged = {series.key: series for series in (*self.series, changed)}
        return replace(self, series=tuple(merged.values()))

    def with_entries(self, *entries: LogEntry) -> "MonitoringRecord":
        return replace(self, log=(*self.log, *entries)) if entries else self

    def with_sides(self, sides: Mapping[Side | None, Side]) -> "MonitoringRecord":
        """From what was entered to what is true."""

        def true(key: SeriesKey) -> SeriesKey:
            return replace(key, side=sides.get(key.side, key.side))

        moves = ", ".join(f"{was or 'no side'} is {side}" for was, side in sides.items())
        moved = replace(
            self,
            series=tuple(replace(series, key=true(series.key)) for series in self.series),
            turns=tuple(replace(turn, side=sides.get(turn.side, turn.side)) for turn in self.turns),
            log=tuple(replace(entry, series=entry.series and true(entry.series)) for entry in self.log),
        )
        text = f"Sides corrected throughout: what was entered as {moves}."
        return moved.with_entries(LogEntry(at_s=self.last_s, kind=EntryKind.CORRECTION, text=text))

    def holds_more_than(self, other: "MonitoringRecord | None") -> bool:
        """Whether it has an average or an entry that the other lacks."""
        if other is None:
            return self.has_begun
        for series in self.series:
            if (theirs := other.of(series.key)) is None or not np.isin(series.times_s, theirs.times_s).all():
                return True
        return not {entry.id for entry in self.log} <= {entry.id for entry in other.log}

    def joined(self, other: "MonitoringRecord") -> "MonitoringRecord":
        """With all that another copy of this record has gained meanwhile. Where both have a say, this one stands."""
        known, record = {entry.id for entry in self.log}, self
        for theirs in other.series:
            if (ours := self.of(theirs.key)) is None:
                record = record.with_series(theirs)
                continue
            baselines = {baseline.id: baseline for baseline in (*ours.baselines, *theirs.baselines)}
            marked = {each.at_s: each.reading for each in theirs.averages() if each.reading.by_person}
            marked |= {each.at_s: each.reading for each in ours.averages() if each.reading.by_person}
            both = ours.with_averages(theirs.averages()).with_readings(marked)
            record = record.with_series(replace(both, baselines=tuple(baselines.values())))
        record = replace(record, rules=tuple(dict.fromkeys((*self.rules, *other.rules))), turns=other.turns)
        return record.with_entries(*(entry for entry in other.log if entry.id not in known))
