"""A patient's studies of one kind, side by side and over time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from core.measure.quality.analyses import with_doubts
from core.reference.printed import as_shown, comparable, flag_of
from core.reference.results_table import legend_of
from core.response import Response, responses_of
from core.results import Cell, Note, Plot, Result, Series, Table, Value, date_text, number_text, side_tone
from core.review import FLAG_SYMBOLS, Judgement, Review
from core.study import Comparison, Study
from core.trace import Side, Trace

METHOD = "follow-up"
_MOST_DATES = 5  # That fit under a plot and across a table.
_SECONDS_A_DAY = 86_400
_CHANGES = {  # By whether it was flagged before, and is now.
    (False, True): "Newly outside the limits",
    (True, True): "Still outside the limits",
    (True, False): "Back within the limits",
}
_BY_OTHER_LIMITS = "Flagged differently only because the limits differ"
_BY_TODAYS_LIMITS = {True: "Outside today's limits at both visits", False: "Within today's limits at both visits"}


@dataclass(frozen=True)
class Point:
    when: datetime
    value: Value
    judgement: Judgement | None = None
    sides_differ: bool = False  # By more than their limit.


@dataclass(frozen=True)
class Course:
    """One value over the visits."""

    label: str
    unit: str
    points: dict[Side | None, list[Point]] = field(default_factory=dict)

    @property
    def flagged(self) -> bool:
        points = (point for own in self.points.values() for point in own)
        return any(point.sides_differ or (point.judgement and point.judgement.flag) for point in points)

    def sides_differed(self, when: datetime) -> bool:
        return any(point.sides_differ for own in self.points.values() for point in own if point.when == when)


def _points(study: Study, review: Review) -> Iterator[tuple[str, str, Side | None, Point]]:
    """Key, label, side and point. Analyses are joined by label, which says the same at every visit."""
    unequal = {judgement.name for judgement in review.judgements if judgement.flag and judgement.of != "value"}
    for side in review.measurements.sides:
        for name, measured in side.values.items():
            value = replace(measured.value, value=None, reason="impossible") if measured.impossible else measured.value
            point = Point(study.recorded_at, value, review.judgement(name, side.side), name in unequal)
            yield name, measured.value.label or name, side.side, point
    for analysis in (analysis for analysis in study.analyses if analysis.method != METHOD):
        for name, value in with_doubts(analysis, study, review.measurements).values.items():
            label = value.label or name
            yield f"{analysis.method}: {label}", label, study.side_of(analysis), Point(study.recorded_at, value)


def courses(visits: Sequence[tuple[Study, Review]]) -> dict[str, Course]:
    """Every value that was a number at least once. Of repeated runs in one study, the last counts."""
    found: dict[str, Course] = {}
    for study, review in sorted(visits, key=lambda visit: visit[0].recorded_at):
        for key, label, side, point in {(each[0], each[2]): each for each in _points(study, review)}.values():
            course = found.setdefault(key, Course(label, point.value.unit))
            if point.value.unit == course.unit:
                course.points.setdefault(side, []).append(point)
    return {
        key: course
        for key, course in found.items()
        if any(point.value.number is not None for own in course.points.values() for point in own)
    }


def _plot(course: Course, dates: Sequence[datetime]) -> Plot:
    def days(when: datetime) -> float:
        return (when - dates[0]).total_seconds() / _SECONDS_A_DAY

    series, notes = [], []
    for side, points in course.points.items():
        x = np.array([days(point.when) for point in points])
        y = np.array([np.nan if point.value.number is None else point.value.number for point in points])
        series.append(Series(x, y, side.capitalize() if side else "", "line-points", side_tone(side) or "accent"))
        for point, at_x, at_y in zip(points, x, y, strict=True):
            if point.value.number is not None and (mark := point.value.bound + ("?" if point.value.doubtful else "")):
                notes.append(Note(at_x, at_y, mark))
    judged = [p.judgement for points in course.points.values() for p in points if p.judgement and p.when == dates[-1]]
    span = max(days(dates[-1]), 1e-3)
    for bound in {bound for judgement in judged for bound in (judgement.low, judgement.high) if bound is not None}:
        series.append(Series(np.array([-0.12, 1.12]) * span, np.full(2, bound), f"Limit {bound:g}", "dashed", "muted"))
    ticks: list[tuple[float, str]] = []
    for when in reversed(dates):
        if not ticks or ticks[-1][0] - days(when) >= span / (_MOST_DATES - 1):
            ticks.append((days(when), date_text(when)))
    margins = Series(np.array([-0.12, 1.12]) * span, np.full(2, np.nan))  # Room for the first and last date.
    return Plot(course.label, "", course.unit, (*series, margins), tuple(notes), x_ticks=tuple(reversed(ticks)))


def _row(course: Course, side: Side | None, dates: Sequence[datetime]) -> tuple[Cell, ...]:
    points = {point.when: point for point in course.points[side]}
    cells = []
    for when in dates:
        flag = judgement.flag if (point := points.get(when)) and (judgement := point.judgement) else ""
        cells.append(
            Cell(point.value.text + ("?" if point.value.doubtful else "") + FLAG_SYMBOLS[flag], "flag" if flag else "")
            if point
            else Cell("not tested", "muted")
        )
    before, now = (points[when].value if when in points else Value(None) for when in dates[-2:])
    change = ""
    if numbers := comparable(before, now):
        change = number_text(numbers[1] - numbers[0], now.decimals)
        change = f"+{change}" if numbers[1] > numbers[0] and change.strip("0.") else change
        change += "?" if before.doubtful or now.doubtful else ""
    name = ", ".join(filter(None, (course.label, side))) + (f" ({course.unit})" if course.unit else "")
    return (Cell(name), *cells, Cell(change))


def _change(before: Judgement, now: Judgement, decimals: int | None) -> str:
    """A signed study keeps its limits, and others may hold at another age, so a flag alone proves no change."""
    was, is_now = bool(before.flag), bool(now.flag)
    if was != is_now and before.number is not None and now.number is not None:
        would_be = bool(flag_of(as_shown(before.number, decimals), now.low, now.high))
        if would_be == is_now and (before.low, before.high) != (now.low, now.high):
            would_have_been = bool(flag_of(as_shown(now.number, decimals), before.low, before.high))
            return _BY_OTHER_LIMITS if would_have_been == was else _BY_TODAYS_LIMITS[is_now]
    return _CHANGES.get((was, is_now), "")


def _headline(chosen: Sequence[Course], before: datetime, now: datetime) -> str:
    """Only of values that were judged at both visits."""
    changes = (*_CHANGES.values(), *_BY_TODAYS_LIMITS.values(), _BY_OTHER_LIMITS)
    names: dict[str, list[str]] = {change: [] for change in changes}
    for course in chosen:
        for side, points in course.points.items():
            judged = [p.judgement for p in points if p.when in (before, now) and p.judgement]
            judged = [own for own in judged if own.flag or (own.has_limit and own.number is not None)]
            if len(judged) == 2 and (change := _change(judged[0], judged[1], points[-1].value.decimals)):
                doubt = " (in doubt)" if any(own.doubtful or own.caveat for own in judged) else ""
                names[change].append(", ".join(filter(None, (course.label, side))) + doubt)
    sentences = [f"{change}: {'; '.join(own)}." for change, own in names.items() if own]
    if unequal := [course.label for course in chosen if course.sides_differed(before)]:
        sentences.append(f"Side differences that were outside the limits then: {'; '.join(unequal)}.")
    return " ".join((f"Compared with {date_text(before)}.", *sentences))


def follow_up(chosen: Sequence[Course], dates: Sequence[datetime]) -> Result:
    """`dates` are those of all the visits, of which there are at least two."""
    dates = sorted(dates)
    shown = dates[-_MOST_DATES:]
    rows = tuple(_row(course, side, shown) for course in chosen for side in course.points)
    note = "The change is from the study before. It is not tested against the variation between visits."
    if legend := legend_of(rows):
        note = f"{note} {legend}"
    return Result(
        title="Follow-up",
        headline=_headline(chosen, *dates[-2:]),
        tables=(Table("", ("Measure", *map(date_text, shown), "Change"), rows, note),),
        plots=tuple(_plot(course, dates) for course in chosen),
    )


def _counterpart(response: Response, study: Study, earlier: Sequence[Response]) -> Trace | None:
    """The current that was supramaximal differs from visit to visit; a sound level must be the same."""

    def place(of: Response) -> tuple[object, ...]:
        return of.key.side, study.protocol.place_of(of.key), of.key.sequence, of.key.presentation

    alike = [other for other in earlier if place(other) == place(response)]
    if len(alike) > 1 or study.protocol.stimulus.kind != "electrical":
        alike = [other for other in alike if other.key.level == response.key.level]
    return alike[0].mean if alike else None


def comparison_with(study: Study, earlier: Study) -> Comparison:
    """The earlier means, on this study's responses and time axis."""
    before, shift_ms, traces = responses_of(earlier), study.earphone_delay_ms - earlier.earphone_delay_ms, []
    for response in responses_of(study):
        if found := _counterpart(response, study, before):
            key = response.key
            place = replace(found, site=key.site, channel=key.channel, level=key.level, derivation=None)
            traces.append(replace(place, start_ms=found.start_ms + shift_ms, halves=None, single_sweeps=None))
    return Comparison(recorded_at=earlier.recorded_at, traces=tuple(traces))
