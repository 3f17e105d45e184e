"""What stands between a table and its samples: settings, further rows of headings, clock times and stacked sweeps."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from storage.formats.settings import hertz, quantity
from storage.formats.table_in_rows import TIME_NAMES
from storage.tables import Column, Sheet
from storage.tables.cells import MS_PER_UNIT, UV_PER_UNIT, Heading, is_missing, is_unit, key, plain_unit
from storage.tables.grid import Grid
from storage.tables.limits import MOST_CELLS, check_limit
from storage.tables.sheet import sheet_of

_TOP_ROWS = 200
_FEWEST_ROWS_A_SWEEP = 8
_DAY_S = 86_400
_WORD = re.compile(r"[^\W\d_]")
_CLOCK = re.compile(r"(?i)(?:[^:]{6,24}[ t])??(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,:]\d{1,9})?) ?(?:[ap]m|z)?")
_RATES = ("samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "fs", "srate", "abtastrate")
_INTERVALS = ("sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod")
_OF_A_TRACE = ("side", "ear", "eye", "site", "muscle", "nerve", "channel", "condition", "stimulus", "route", "run")
_OF_A_STIMULUS = ("level", "intensity", "frequency", "freq", "current")


def _is_heading_row(grid: Grid, row: int, numeric: list[int]) -> bool:
    cells = [cell for index in numeric if not is_missing(cell := grid.cell(row, index))]
    worded = all(grid.number(cell) is None and _WORD.search(cell) and not _CLOCK.fullmatch(cell) for cell in cells)
    return worded and len(cells) >= max(len(numeric) - 1, min(len(numeric), 2))


def sheet_below_settings(grid: Grid) -> Sheet:
    """Rows of settings may hold numbers, but samples never come before the last row of headings."""
    sheet, middle = sheet_of(grid), grid.rows[len(grid.rows) // 2]
    numeric = [n for n, cell in enumerate(middle[:60]) if grid.number(cell) is not None]
    first, heading, numbers_only = grid.lines.index(sheet.lines[0]), None, 0
    for row in range(first, min(len(grid.rows) // 2, _TOP_ROWS) if numeric else 0):
        if numbers_only > 3:
            break
        if _is_heading_row(grid, row, numeric):
            heading = row
        numbers_only += all(grid.number(grid.cell(row, index)) is not None for index in numeric)
    if heading is None:
        return sheet
    if sheet.has_headings and all(_is_heading_row(grid, row, numeric) for row in range(first, heading)):
        return sheet  # With further rows of headings, which `with_all_headings` reads.
    is_units = all(is_unit(cell) for cell in grid.rows[heading] if cell)
    return sheet_of(
        grid, heading_row=heading - 1 if is_units and _is_heading_row(grid, heading - 1, numeric) else heading
    )


def is_time_heading(heading: Heading) -> bool:
    return heading.unit in MS_PER_UNIT or key(heading.name).rstrip("0123456789") in TIME_NAMES


def _with_clock_in_seconds(column: Column) -> Column:
    """From its first row."""
    if not _CLOCK.fullmatch(column.texts[min(2, len(column.texts) - 1)]):
        return column
    clocks = [_CLOCK.fullmatch(text) for text in column.texts]
    seconds = np.array(
        [3600 * int(c[1] or 0) + 60 * int(c[2]) + float(re.sub("[,:]", ".", c[3])) if c else np.nan for c in clocks]
    )
    first_s = seconds[np.isfinite(seconds)][0]
    seconds += _DAY_S * np.cumsum(np.diff(seconds, prepend=first_s) < -_DAY_S / 2)
    if len(np.unique(seconds[np.isfinite(seconds)])) < 3:
        return column
    heading = Heading(column.heading.text, "time", "s")
    texts = [f"{value:.9f}" for value in seconds - first_s]
    return Column(heading, texts, replace(column.grid, decimal="."), column.place, is_clock=bool(first_s))


def with_clocks_in_seconds(sheet: Sheet) -> Sheet:
    """Where there is no column of plain times."""
    if any(is_time_heading(column.heading) and column.is_numeric for column in sheet.columns):
        return sheet
    return replace(sheet, columns=tuple(map(_with_clock_in_seconds, sheet.columns)))


def _described(cell: str, name: Heading) -> str:
    """A cell of a row or column that describes traces, as it would stand in a label."""
    unit = {"db": "dB", "ma": "mA", "hz": "Hz", "khz": "kHz"}.get(name.unit, name.unit)
    if not re.fullmatch(r"-?[\d.,]+", cell):
        return "" if is_missing(cell) else cell
    return f"{cell} {unit}" if unit else f"{name.name} {cell}".strip()


def _with_words(column: Column, words: list[str]) -> Column:
    heading, said = column.heading, " ".join(filter(None, words))
    if not said or is_time_heading(heading):
        return column
    name = "" if re.fullmatch(r"column \d+", heading.text) else heading.name
    text = f"{said} {name and heading.text}".strip()
    return replace(column, heading=Heading(text, f"{said} {name}".strip(), heading.unit))


def _rows_that_are_no_samples(sheet: Sheet) -> int:
    """At the top: those without a time, those of words, and one that only counts the rest."""
    clock = next((c for c in sheet.columns if is_time_heading(c.heading) and c.is_numeric), None)
    numeric, count = [column for column in sheet.columns if column.is_numeric], 0
    is_timed = np.isfinite(clock.numbers_or_nan()) if clock else np.ones(len(sheet.lines), bool)
    for row in range(min(len(sheet.lines) // 2, _TOP_ROWS) if numeric else 0):
        cells = [column.texts[row] for column in numeric if column.texts[row]]
        numbers = [numeric[0].grid.number(cell) for cell in cells]
        is_worded = sheet.has_headings and len(numeric) > 1 and cells and all(number is None for number in numbers)
        is_count = not clock and len(sheet.lines) > 50 and set(numbers) == {len(sheet.lines) - row - 1}
        is_named = (
            not sheet.columns[0].is_numeric and sheet.columns[0].texts[row] and not any(sheet.columns[0].texts[-3:])
        )
        if is_timed[row] and not (is_worded or is_count or is_named):
            break
        count += 1
    return count


def with_all_headings(sheet: Sheet, warnings: list[str]) -> Sheet:
    """Rows above or below the headings that describe each trace join its label. A merged cell covers several."""
    body, skipped = sheet.columns[0].grid, _rows_that_are_no_samples(sheet)
    places = [column.place for column in sheet.columns]
    rows, unread = list[list[str]](), list[int]()
    for row in reversed(sheet.preamble[-3:] if sheet.has_headings else []):
        is_named = key(Heading.of(row[0]).name) in (*_OF_A_TRACE, *_OF_A_STIMULUS)
        has_clock = is_time_heading(sheet.columns[0].heading)
        is_aligned = sum(map(bool, row)) > 1 and len(row) <= places[-1] + 1 and not has_clock and len(places) > 2
        if any(row[1:]) and (not row[0] or is_named or (is_aligned and all(body.number(c) is None for c in row))):
            rows.insert(0, row)
    for row, line in zip(body.rows[:skipped], body.lines, strict=False):
        if key(Heading.of(row[0]).name) in _OF_A_STIMULUS or all(body.number(cell) is None for cell in row):
            rows.append(row)
        else:
            unread.append(line)
    if unread:
        warnings.append(f"Rows above the samples were left out: {len(unread)}, the first on line {unread[0]}.")
    body = Grid(body.rows[skipped:], body.lines[skipped:], body.decimal)
    columns = (
        [replace(column, texts=column.texts[skipped:], grid=body) for column in sheet.columns]
        if skipped
        else sheet.columns
    )
    for row in reversed(rows):
        name, cell, worded = Heading.of(row[0]), "", []
        is_named = key(name.name) in (*_OF_A_TRACE, *_OF_A_STIMULUS)
        for column in columns:
            own = row[column.place] if column.place < len(row) and (column.place or not is_named) else ""
            cell = "" if is_time_heading(column.heading) and not own else own or cell
            if is_unit(cell) and not column.heading.unit:
                worded.append(replace(column, heading=Heading.of(f"{column.heading.text} ({cell.strip('()[]')})")))
            else:
                worded.append(_with_words(column, [_described(cell, name if is_named else Heading.of(""))]))
        columns = worded
    return replace(sheet, columns=tuple(columns), lines=body.lines)


def unstacked(sheet: Sheet) -> Sheet:
    """Sweeps that lie one under another, each with its times starting again, put side by side."""
    numeric = [column for column in sheet.columns if column.is_numeric]
    named = [column for column in numeric if is_time_heading(column.heading)]
    if len(numeric) < 2 or len(named) > 1:
        return sheet
    clock = (named or numeric)[0]
    timed = np.flatnonzero(np.isfinite(times := clock.numbers_or_nan()))
    steps = np.diff(times[timed])
    edges = [0, *(np.flatnonzero(steps < 0) + 1).tolist(), len(timed)]
    if len(edges) < 3 or min(np.diff(edges)) < _FEWEST_ROWS_A_SWEEP or (step := np.median(steps)) <= 0:
        return sheet
    if np.ptp(times[timed[edges[:-1]]]) > step / 2 or np.percentile(steps[steps >= 0], 90) > 2.1 * step:
        return sheet
    parts = [range(timed[first], timed[stop - 1] + 1) for first, stop in pairwise(edges)]
    others = [column for column in sheet.columns if column is not clock]
    telling = [c for c in others if c.heading.unit not in UV_PER_UNIT and all(_is_constant(c, part) for part in parts)]
    longest, columns = max(map(len, parts)), []
    check_limit(longest * len(parts) * len(sheet.columns), 2 * MOST_CELLS, "cells, counting empty ones")
    for number, part in enumerate(parts, 1):
        lines = [*sheet.lines[part.start : part.stop], *[sheet.lines[part.stop - 1]] * (longest - len(part))]
        body = Grid([], lines, clock.grid.decimal)
        words = [_described(column.texts[part.start], column.heading) for column in telling]
        for column in (clock, *(column for column in others if column not in telling)):
            texts = [*column.texts[part.start : part.stop], *[""] * (longest - len(part))]
            heading = Heading(clock.heading.text, "time", clock.heading.unit) if column is clock else column.heading
            if column is not clock and not sheet.has_headings:
                heading = Heading.of(f"Channel {column.place}")
            columns.append(_with_words(Column(heading, texts, body), words if any(words) else [f"trace {number}"]))
    return replace(sheet, columns=tuple(columns), lines=sheet.lines[:longest])


def _is_constant(column: Column, part: range) -> bool:
    return len(set(column.texts[part.start : part.stop])) == 1


@dataclass(frozen=True)
class Preamble:
    """What the lines above a table state of all its traces."""

    rate_hz: float | None = None
    unit: str = ""

    @classmethod
    def of(cls, sheet: Sheet) -> "Preamble":
        rate_hz, unit = None, ""
        for row in sheet.preamble:
            name, value = [*re.split(r"\s*[:=\t][\s:=]*", "\t".join(filter(None, row[:4])), maxsplit=1), ""][:2]
            heading, (size, own_unit) = Heading.of(name.lstrip("#% ")), quantity(value)
            if key(heading.name) in _RATES:
                rate_hz = hertz(value, heading.unit or "hz")
            elif key(heading.name) in _INTERVALS and size and (scale := MS_PER_UNIT.get(own_unit or heading.unit)):
                rate_hz = 1000 / (size * scale)
            elif key(heading.name) in ("unit", "units", "yunit", "yunits") and plain_unit(value) in UV_PER_UNIT:
                unit = plain_unit(value)
        return cls(rate_hz, unit)
