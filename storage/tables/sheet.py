"""A table with a row of headings, found among titles, notes and totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from core.errors import DawsonError, FieldError
from core.trace import Samples
from storage.tables.cells import Heading, date_and_time, is_missing, is_unit, key, plain_unit
from storage.tables.grid import Grid
from storage.tables.limits import MOST_CELLS, check_limit

_PREAMBLE_ROWS = 200
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}


@dataclass(frozen=True, eq=False)
class Column:
    heading: Heading
    texts: list[str]
    grid: Grid  # The rows under the headings.
    place: int = 0  # Among the file's columns.
    is_clock: bool = False  # It held times of day, which are now seconds from the first.

    def _unreadable(self, row: int, expected: str) -> DawsonError:
        return DawsonError(
            f"Line {self.grid.lines[row]} has “{self.texts[row][:30]}” under “{self.heading.text}”, "
            f"which is not {expected}; correct or empty the cell."
        )

    def numbers_or_nan(self) -> Samples:
        """A cell may repeat the heading's unit after its number."""
        return self._values.copy()

    @cached_property
    def _values(self) -> Samples:
        values = self.grid.numbers(self.texts)
        for row in np.flatnonzero(np.isnan(values)) if self.heading.unit else ():
            found = re.fullmatch(r"(.*\d)\s*(\D+)", self.texts[row])
            if found and plain_unit(found[2]) == self.heading.unit:
                values[row] = self.grid.numbers([found[1]])[0]
        return values

    def numbers(self) -> Samples:
        """NaN for an empty cell or “n/a”; anything else that is not a number is an error."""
        values = self.numbers_or_nan()
        for row in np.flatnonzero(np.isnan(values)):
            if not is_missing(self.texts[row]):
                raise self._unreadable(int(row), "a number")
        return values

    @cached_property
    def is_numeric(self) -> bool:
        others = np.flatnonzero(np.isnan(self._values))
        return len(self.texts) - len(others) > sum(not is_missing(self.texts[row]) for row in others)

    def dates(self, day_first: bool | None = None) -> list[date | None]:
        """Raises a FieldError for `day_first` if the whole column reads both ways, with different results."""
        filled = [row for row, text in enumerate(self.texts) if not is_missing(text)]
        readings = {}
        for order in (True, False) if day_first is None else (day_first,):
            moments = (date_and_time(text, order, serials=True) for text in self.texts)
            readings[order] = [moment.date() if moment else None for moment in moments]
        complete = [days for days in readings.values() if all(days[row] for row in filled)]
        if not complete:
            best = min(readings.values(), key=lambda days: days.count(None))
            raise self._unreadable(next(row for row in filled if not best[row]), "a date spelt like the others")
        if doubtful := [row for row in filled if complete[0][row] != complete[-1][row]]:
            raise FieldError(
                "day_first",
                f"“{self.texts[doubtful[0]]}” on line {self.grid.lines[doubtful[0]]} may have the day or the month "
                "first; say which.",
            )
        return complete[0]


@dataclass(frozen=True)
class Sheet:
    columns: tuple[Column, ...]  # Without those that have neither heading nor content.
    lines: list[int]  # Each data row's number in the file.
    preamble: list[list[str]]  # The rows above the headings.
    has_headings: bool  # If not, they are “column 1”, “column 2” and so on.

    def column(self, *names: str) -> Column | None:
        """The column with the first name that fits, with or without its unit, in any case and punctuation."""
        for name in names:
            exact = (column for column in self.columns if key(column.heading.text) == key(name))
            loose = (column for column in self.columns if column.heading.is_one_of([name]))
            if found := next(exact, None) or next(loose, None):
                return found
        return None

    def require(self, *names: str) -> Column:
        if (found := self.column(*names)) is None:
            present = ", ".join(column.heading.text for column in self.columns[:20])
            raise DawsonError(f"The table has no column “{names[0]}”; its columns are {present}.")
        return found


def _is_value(grid: Grid, text: str) -> bool:
    return grid.number(text) is not None or any(date_and_time(text, order) for order in (True, False))


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _is_units_row(row: list[str]) -> bool:
    units = [is_unit(cell) or re.fullmatch(r"[(\[]\D*[)\]]", cell) is not None for cell in row if not is_missing(cell)]
    return any(units) and 2 * sum(units) >= len(units) and not any(re.match(r"[+-]?\d", cell) for cell in row)


def _headings_by_shape(grid: Grid) -> tuple[int | None, int]:
    """The row of headings, if any, and the first row below the preamble."""
    count = len(grid.rows)
    body = grid.rows[count // 2 :][:40]
    width = sorted(map(_filled, body))[len(body) // 2]
    valued = []
    for index in range(min(max(map(len, body)), 60)):
        cells = [row[index] for row in body if index < len(row) and not is_missing(row[index])]
        if cells and 2 * sum(_is_value(grid, cell) for cell in cells) >= len(cells):
            valued.append(index)
    top = range(min(count, _PREAMBLE_ROWS))
    if not valued:
        widest = max(_filled(grid.rows[n]) for n in top)
        first = next(n for n in top if _filled(grid.rows[n]) >= widest)
        return first, first + 1
    worded: list[int] = []
    for n in top:
        cells = [cell for index in valued if not is_missing(cell := grid.cell(n, index))]
        values = sum(_is_value(grid, cell) for cell in cells)
        is_setting = grid.rows[n][0].endswith((":", "=")) or grid.rows[n][0].startswith("#")
        if values and not is_setting and (values == len(cells) or worded or 2 * values > len(cells)):
            if worded or 2 * _filled(grid.rows[n]) > width:
                break
        elif cells and not values and _filled(grid.rows[n]) >= max(width - 1, min(width, 2)):
            worded.append(n)
    else:
        n = worded[-1] + 1 if worded else 0
    worded = [row for row in worded if not (row - 1 in worded and _is_units_row(grid.rows[row]))]
    if not worded:
        return None, n
    # With one numeric column, a mistyped first row looks like headings; it must stay in the table and be reported.
    ordered = worded if len(valued) == 1 and width > 1 else reversed(worded)
    heading = max(ordered, key=lambda row: _filled(grid.rows[row]))
    return heading, heading + 1


def _headings_by_name(grid: Grid, expected: Sequence[str]) -> int | None:
    hits = [sum(Heading.of(cell).is_one_of(expected) for cell in row[:100]) for row in grid.rows[:_PREAMBLE_ROWS]]
    return hits.index(max(hits)) if any(hits) else None


def sheet_of(grid: Grid, expected: Sequence[str] = (), *, heading_row: int | None = None) -> Sheet:
    """`expected` names some headings, which tell the row of headings from a title more surely than its shape."""
    if heading_row is None and expected:
        heading_row = _headings_by_name(grid, expected)
    heading_row, first = _headings_by_shape(grid) if heading_row is None else (heading_row, heading_row + 1)
    names = [] if heading_row is None else list(grid.rows[heading_row])
    preamble = grid.rows[: first if heading_row is None else heading_row]
    if names and names[0].startswith("#") and len(names[0]) > 1:
        names[0] = names[0].lstrip("# ")
    if names and first < len(grid.rows) and _is_units_row(grid.rows[first]):
        units = [grid.cell(first, index).strip("()[]") for index in range(len(names))]
        bare = [not is_missing(unit) and not Heading.of(name).unit for name, unit in zip(names, units, strict=True)]
        names = [f"{name} ({unit})" if add else name for name, unit, add in zip(names, units, bare, strict=True)]
        first += 1
    kept = [n for n in range(first, len(grid.rows)) if not grid.rows[n][0].startswith("# ")]
    if kept and key(next(filter(None, grid.rows[kept[-1]]))) in _TOTALS:
        kept.pop()
    if not kept:
        raise DawsonError("It has no rows of data.")
    body = Grid([grid.rows[n] for n in kept], [grid.lines[n] for n in kept], grid.decimal)
    width = max(len(names), *map(len, body.rows))
    check_limit(width * len(kept), 2 * MOST_CELLS, "cells, counting empty ones")
    columns = []
    for index in range(width):
        name, texts = names[index] if index < len(names) else "", body.column(index)
        if name or any(texts):
            columns.append(Column(Heading.of(name or f"column {index + 1}"), texts, body, index))
    return Sheet(tuple(columns), body.lines, preamble, heading_row is not None)
