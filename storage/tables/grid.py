"""The cells of a text file or workbook, before anything is known of their meaning."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from core.errors import DawsonError
from core.trace import Samples
from storage.tables.cells import EITHER_WAY, decimal_mark, key, number, other_mark
from storage.tables.limits import MOST_CELLS, MOST_TEXT_BYTES, check_limit
from storage.tables.text import decode, is_text, separator_of, split_rows
from storage.tables.workbook import workbook_rows

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_HEADER_ROWS = 200
_SAMPLED_CELLS = 20_000


@dataclass(frozen=True)
class Grid:
    rows: list[list[str]]  # Without blank rows, and without blank columns at the left.
    lines: list[int]  # Each row's number in the file, from 1.
    decimal: str = "."

    def number(self, text: str) -> float | None:
        return number(text, self.decimal)

    def numbers(self, texts: Sequence[str]) -> Samples:
        """NaN stands wherever a cell is not a finite number."""
        joined = "".join(texts)
        if "_" not in joined and (self.decimal == "." or "." not in joined):
            plain = texts if self.decimal == "." else (text.replace(",", ".") for text in texts)
            with suppress(ValueError):
                values = np.fromiter(map(float, plain), np.float64, len(texts))
                return np.where(np.isfinite(values), values, np.nan)
        return np.array([number(text, self.decimal) for text in texts], dtype=np.float64)

    def cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def column(self, index: int, first_row: int = 0) -> list[str]:
        return [row[index] if index < len(row) else "" for row in islice(self.rows, first_row, None)]

    def row_headed(self, heading: str) -> int | None:
        """The first of the top rows whose first cell starts so, ignoring case, spaces and punctuation."""
        wanted = key(heading)
        return next((n for n, row in enumerate(self.rows[:_HEADER_ROWS]) if key(row[0][:80]).startswith(wanted)), None)

    def _place_of(self, heading: str) -> tuple[int, int] | None:
        wanted, rows = key(heading), enumerate(self.rows[:_HEADER_ROWS])
        worded = ((n, column, cell) for n, row in rows for column, cell in enumerate(row) if cell[:1].isalpha())
        return next(((n, column) for n, column, cell in worded if key(cell[:80]).startswith(wanted)), None)

    def with_headings_first(self, samples: str, setting: str) -> "Grid | None":
        """For a table with headings down a column, wherever that has been moved. None if it lacks either heading.

        The rows from that headed `samples` have moved together. Those above have if `setting` has moved too.
        """
        if (table := self._place_of(samples)) is None or (above := self._place_of(setting)) is None:
            return None
        (first, column), width = table, len(self.rows[table[0]])
        if not column:
            return self
        check_limit(width * len(self.rows), 2 * MOST_CELLS, "cells, counting empty ones")

        def mended(number: int, row: list[str]) -> list[str]:
            is_heading = (
                column < len(row) and row[column][:1].isalpha() and (len(row) > column + 1 or len(row) == width)
            )
            if number < first and not (above[1] and is_heading):
                return row
            row = row + [""] * (width - len(row))
            return row[width - 1 :: -1] if column == width - 1 else row[column:] + row[:column]

        return replace(self, rows=[mended(number, row) for number, row in enumerate(self.rows)])


def _groups_thousands(rows: list[list[str]], column: int) -> bool:
    """Whole numbers up to 999 beside others such as 7.865: no program writes decimals so."""
    cells = [row[column].lstrip("+-−") for row in rows if column < len(row)]
    longest = max((len(cell) for cell in cells if cell.isdigit()), default=0)
    return 1 < longest <= 3 and len({cell for cell in cells if EITHER_WAY.fullmatch(cell)}) > 2


def _decimal(rows: list[list[str]], lines: list[int], separator: str) -> str:
    spread = rows[:: max(len(rows) // 500, 1)]
    if mark := decimal_mark(islice(chain.from_iterable(row[:200] for row in spread), _SAMPLED_CELLS)):
        return mark
    doubtful: dict[int, tuple[int, str]] = {}  # The first such cell of each column.
    for line, row in zip(lines, rows, strict=True):
        for column, cell in enumerate(row):
            if ("," in cell or "." in cell) and column not in doubtful and EITHER_WAY.fullmatch(cell.lstrip("−")):
                doubtful[column] = line, cell
    if not doubtful or (mark := decimal_mark(chain.from_iterable(rows))):
        return mark or "."
    for column, (_, cell) in islice(doubtful.items(), 200):
        if _groups_thousands(rows, column):
            return other_mark(cell[-4])
    line, cell = next((found for found in doubtful.values() if "," in found[1]), (0, ""))
    if cell and separator != ";":
        raise DawsonError(
            f"“{cell}” on line {line} may have a decimal comma or a thousands comma; "
            "save the numbers with a decimal point and no thousands mark."
        )
    return "," if cell else "."


def _grid(numbered: Iterable[tuple[int, list[str]]], separator: str) -> Grid:
    rows, lines, cells = [], [], 0
    for line, row in numbered:
        cells += len(row)
        check_limit(cells, MOST_CELLS, "cells")
        rows.append(row)
        lines.append(line)
    if not rows:
        raise DawsonError("It is empty.")
    if not any(row[0] for row in rows):
        margin = min(next(n for n, cell in enumerate(row) if cell) for row in rows)
        rows = [row[margin:] for row in rows]
    # A workbook's own numbers always arrive with a point.
    return Grid(rows, lines, _decimal(rows, lines, separator) if separator else ".")


def grid_of_text(text: str, separator: str = "") -> Grid:
    separator = separator or separator_of(text)
    return _grid(split_rows(text, separator), separator)


def may_be_grid(head: bytes) -> bool:
    return head.startswith((_ZIP, _OLD_OFFICE)) or is_text(head)


def read_grid(path: Path, encoding: str | None = None) -> Grid:
    """Raises OSError, and DawsonError without the file's name."""
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(_OLD_OFFICE):
        raise DawsonError("It is an old or password-protected Office file; save it as xlsx or CSV.")
    if not may_be_grid(head):
        raise DawsonError("It is neither text nor an xlsx workbook; save it as one of those.")
    check_limit(path.stat().st_size, MOST_TEXT_BYTES, "bytes of table")
    if head.startswith(_ZIP):
        return _grid(workbook_rows(path), "")
    return grid_of_text(decode(path.read_bytes(), encoding))
