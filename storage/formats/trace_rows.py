"""Vendor tables with a trace in each row: settings first, then samples under the headings 0, 1, 2…"""

from collections.abc import Iterator

from core.errors import DawsonError
from core.trace import Samples
from storage.formats.holes import bridged, in_row
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import UserFile, cut_short, rest_lost
from storage.formats.settings import Settings
from storage.tables.cells import key
from storage.tables.limits import check_limit

_PREAMBLE_ROWS = 60


def row_with(file: UserFile, *headings: str) -> int | None:
    wanted = set(map(key, headings))
    rows = file.grid.rows[:_PREAMBLE_ROWS] if file.is_grid else []
    return next((n for n, row in enumerate(rows) if len(row) > 4 and wanted <= set(map(key, row[:100]))), None)


def traces_in_rows(
    file: UserFile, heading: int, count_name: str, warnings: list[str]
) -> Iterator[tuple[Settings, Samples]]:
    grid = file.grid
    names = grid.rows[heading]
    if (first := next((n for n, name in enumerate(names) if grid.number(name) == 0), None)) is None:
        raise DawsonError("It has no column “0” for the first sample; export it with the waveforms.")
    check_limit(len(grid.rows) - heading - 1, MOST_TRACES, "traces")
    for row, line in zip(grid.rows[heading + 1 :], grid.lines[heading + 1 :], strict=True):
        if row[:first] == names[:first] or key(row[0]) == "total":
            continue
        settings = Settings(zip(names[:first], row, strict=False), grid.decimal)
        count = settings.count(count_name)
        if not count or len(row) < first + count or not row[first + count - 1]:
            if line != grid.lines[-1] or line == grid.lines[heading + 1]:
                raise cut_short(f"samples on line {line}")
            warnings.append(rest_lost("traces"))
            return
        if any(row[first + count : len(names)]):
            raise DawsonError(
                f"Line {line} holds more samples than it says, so its cells have slipped; export it again."
            )
        yield settings, bridged(grid.numbers(row[first : first + count]), f"line {line}", in_row(line), warnings)
