"""What every reader is given."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Literal

from core.errors import DawsonError, FieldError
from core.recording import Selection
from core.trace import Side
from storage.formats.limits import HIGHEST_RATE_HZ, MOST_FILE_BYTES
from storage.tables.cells import MS_PER_UNIT, UV_PER_UNIT, certain_date, date_and_time, plain_unit
from storage.tables.grid import Grid, grid_of_text, may_be_grid, read_grid
from storage.tables.limits import MOST_TEXT_BYTES, check_limit
from storage.tables.text import decode, is_text

_MOST_HEADER_LINES = 2500
_WRAPPING = re.compile(r'(?i)\A(?:"?sep=.*|```.*)')  # A spreadsheet's first line, or that of pasted text.


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file may leave unsaid. One that contradicts the file wins, with a warning."""

    rate_hz: float | None = None
    unit: str | None = None
    time_unit: str | None = None  # Of a table's first column; "none" if that holds a trace.
    start_ms: float | None = None
    side: Side | None = None
    layout: Literal["columns", "rows"] | None = None  # How a trace lies in a table or array.
    variable: str | None = None  # The array of a MATLAB file, or the stream of an XDF file.
    day_first: bool | None = None
    selection: Selection = field(default_factory=Selection)

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz <= HIGHEST_RATE_HZ:
            raise FieldError("rate_hz", f"The sampling rate must be above 0 and at most {HIGHEST_RATE_HZ:,} Hz.")
        if self.unit is not None and plain_unit(self.unit) not in UV_PER_UNIT:
            raise FieldError("unit", f"“{self.unit}” is not a voltage unit; use nV, uV, mV or V.")
        if self.time_unit is not None and plain_unit(self.time_unit) not in (*MS_PER_UNIT, "none"):
            raise FieldError("time_unit", f"“{self.time_unit}” is not a time unit; use us, ms, s, min or none.")
        if self.start_ms is not None and not math.isfinite(self.start_ms):
            raise FieldError("start_ms", "The time of the first sample must be a finite number.")

    def uv_per(self, stated_unit: str, of: str) -> float:
        """Every reader asks this, even of a unit that its format fixes, so that the user can overrule the file."""
        if scale := UV_PER_UNIT.get(stated_unit) or UV_PER_UNIT.get(plain_unit(self.unit or "")):
            return scale
        raise FieldError("unit", f"It gives no voltage unit for {of}; choose one.")

    def date(self, text: str, usually_day_first: bool | None = None) -> datetime | None:
        """None if the text is no date, or if day and month cannot be told apart."""
        day_first = usually_day_first if self.day_first is None else self.day_first
        if self.day_first is None and text.count(".") == 2:  # No country writes the month first with points.
            day_first = True
        return date_and_time(text, True, serials=True) if text.isdigit() else certain_date(text, day_first)


def checked_rate(rate_hz: float | None) -> float:
    if rate_hz is None or not 1e-6 < rate_hz <= HIGHEST_RATE_HZ:
        raise DawsonError("Its sampling rate is missing or impossible; export it again.")
    return rate_hz


def rate_of_period(period_us: float | None) -> float:
    return checked_rate(1e6 / period_us if period_us else None)


def cut_short(what: str = "samples") -> DawsonError:
    return DawsonError(f"It holds fewer {what} than its header says, so it was cut short; copy or export it again.")


def rest_lost(what: str) -> str:
    """The warning for a file of which the whole `what` were read."""
    return f"It was cut short, so its end is missing; its whole {what} were read."


def file_beside(path: Path, name: str) -> Path | None:
    """Whatever its letter case. A header cannot point outside its own folder."""
    wanted = PureWindowsPath(name).name
    if wanted and (exact := path.parent / wanted).is_file():
        return exact
    return next((p for p in path.parent.iterdir() if p.name.casefold() == wanted.casefold() and p.is_file()), None)


class UserFile:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise DawsonError("It is not an ordinary file.")
        self.path, self.size = path, path.stat().st_size
        self.companions: list[Path] = []  # Further files that the reader used.
        if not self.size:
            raise DawsonError("It is empty.")
        check_limit(self.size, MOST_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            self.head = file.read(4096)

    @cached_property
    def head_text(self) -> str:
        return decode(self.head) if is_text(self.head) else ""

    @cached_property
    def text(self) -> str:
        check_limit(self.size, MOST_TEXT_BYTES, "bytes of text")
        return decode(self.path.read_bytes())

    @property
    def is_grid(self) -> bool:
        return may_be_grid(self.head)

    @cached_property
    def grid(self) -> Grid:
        return read_grid(self.path)

    def grid_parted_after(self, heading: str) -> Grid:
        """For rows whose cells mislead as to the separator: it is whichever follows the first such heading."""
        found = re.search(rf'(?i){heading}[" ]*([\t;,|])', self.head_text)
        return grid_of_text(self.text, found[1]) if found else self.grid

    def lines_and_table(self, is_first_row: Callable[[list[str], str], bool]) -> tuple[list[str], Grid]:
        """The lines of a header, without any padding from a spreadsheet, and the table below them."""
        header: list[str] = []
        if not self.head_text:
            for place, row in enumerate(self.grid.rows[:_MOST_HEADER_LINES]):
                if is_first_row(header, line := "\t".join(row).strip()):
                    return header, replace(self.grid, rows=self.grid.rows[place:], lines=self.grid.lines[place:])
                header.append(line)
            raise cut_short()
        lines = _WRAPPING.sub("", self.text, count=1).split("\n", _MOST_HEADER_LINES)
        for place, line in enumerate(lines):
            if line.strip() and is_first_row(header, plain := line.strip('\t;,| "')):
                return header, grid_of_text("\n" * place + "\n".join(lines[place:]))
            header += [plain] if line.strip() else []
        raise cut_short()

    @cached_property
    def top(self) -> str:
        """The first lines of a text or a workbook."""
        if self.head_text or not self.is_grid:
            return _WRAPPING.sub("", self.head_text, count=1)
        return "\n".join("\t".join(row[:40]) for row in self.grid.rows[:20])

    def has_rows_headed(self, *headings: str) -> bool:
        return self.is_grid and all(self.grid.row_headed(heading) is not None for heading in headings)

    def grid_headed(self, samples: str, setting: str) -> Grid | None:
        """With the column that holds these two headings first."""
        return self.grid.with_headings_first(samples, setting) if self.is_grid else None

    def companion(self, *names: str) -> "UserFile | None":
        """The first of these files that lies beside this one and is not empty."""
        for name in names:
            if (found := file_beside(self.path, name)) and found.stat().st_size:
                self.companions.append(found)
                return UserFile(found)
        return None
