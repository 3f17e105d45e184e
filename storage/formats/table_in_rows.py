"""Plain tables with a trace in each row, after any cells that describe it."""

from dataclasses import dataclass

import numpy as np

from core.errors import FieldError
from core.ingest.labels import level_in
from core.recording import Recording
from storage.formats.holes import in_row
from storage.formats.limits import MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions
from storage.formats.time_base import TimeBase, counts_samples, time_base, time_unit_of, untimed
from storage.formats.waves import Wave, recording_of
from storage.tables.cells import MS_PER_UNIT, UV_PER_UNIT, Heading, key
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

TIME_NAMES = ("time", "t", "tim", "times", "timestamp", "timestamps", "latency", "zeit", "temps", "tiempo", "tempo")
_FEWEST_SAMPLES = 24  # Fewer rising numbers in a row of headings are more likely stimulus levels.
_TOP_ROWS = 20
_TELLING = ("eye", "site", "muscle", "nerve", "channel", "condition", "frequency", "freq", "route", "transducer")


@dataclass(frozen=True)
class TimesRow:
    row: int
    columns: range


def _rising_run(grid: Grid, row: int) -> range:
    """The longest run of evenly rising numbers."""
    values = grid.numbers(grid.rows[row])
    with np.errstate(invalid="ignore", over="ignore"):
        edges = np.flatnonzero(np.diff(np.concatenate([[0], np.diff(values) > 0, [0]])))
        if not len(edges):
            return range(0)
        start, last = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
        steps = np.diff(values[start : last + 1])
        return range(start, last + 1) if np.ptp(steps) <= np.median(steps) else range(0)


def row_of_times(grid: Grid, options: ReadOptions) -> TimesRow | None:
    """The row that heads the samples with their times or numbers."""
    fewest = 3 if options.layout == "rows" else _FEWEST_SAMPLES
    for row in range(min(len(grid.rows) - 1, _TOP_ROWS)):
        if len(grid.rows[row]) < fewest:
            continue
        run, below = _rising_run(grid, row), grid.numbers(grid.column(0, row + 1)[:_FEWEST_SAMPLES])
        if len(run) >= max(fewest, len(grid.rows[row]) / 2):
            times_run_down = len(below) == _FEWEST_SAMPLES and run.start <= 1 and (np.diff(below) > 0).all()
            return None if times_run_down and options.layout is None else TimesRow(row, run)
        if np.isfinite(grid.numbers(grid.rows[row])).sum() >= fewest:
            break
    return None


def _base(grid: Grid, times: TimesRow | None, options: ReadOptions, warnings: list[str]) -> TimeBase:
    if times is None or options.time_unit == "none":
        return untimed(options)
    cells = grid.rows[times.row]
    values = grid.numbers(cells[times.columns.start : times.columns.stop])
    stated = Heading.of(cells[times.columns.start - 1]).unit if times.columns.start == 1 else ""
    if counts_samples(values) and stated not in MS_PER_UNIT and options.time_unit is None:
        return untimed(options)
    return time_base(values * MS_PER_UNIT[time_unit_of(values, stated, options, warnings)], options, warnings)


def _label(names: list[Heading], cells: list[str], place: int) -> tuple[str, str, float | None]:
    """The label, the unit and the level, from the cells before the samples."""
    first = Heading.of(cells[0] if cells and cells[0] else f"row {place}")
    unit = first.unit if first.unit in UV_PER_UNIT else ""
    parts, level = [first.name if unit else first.text], None
    for name, cell in zip(names[1:], cells[1:], strict=False):
        if key(name.name) in ("side", "ear", "stimulusside"):
            parts.append(cell)
        elif key(name.name) in ("level", "intensity", "stimulus") and cell:
            parts.append(f"{cell} {level_in(f'1 {name.unit}')[1]}".strip())
            level = level_in(f"{cell} dB")[0]
        elif key(name.name) in _TELLING and cell:
            parts.append(f"{cell} {name.unit}".strip() if name.unit in ("hz", "khz") else cell)
        elif key(name.name) in ("unit", "units"):
            unit = Heading.of(f"({cell})").unit
    return " ".join(filter(None, parts)), unit, level


def read_rows(grid: Grid, times: TimesRow | None, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    check_limit(len(grid.rows) - 1, MOST_TRACES, "traces")
    if times:
        first_row, columns = times.row + 1, times.columns
    else:
        numbers = [np.flatnonzero(np.isfinite(grid.numbers(row))) for row in grid.rows]
        fullest = max(map(len, numbers))
        if fullest < 2:
            raise FieldError("layout", "No row holds two numbers or more; its traces may lie in columns.")
        first_row = next(n for n, found in enumerate(numbers) if 2 * len(found) > fullest)
        first_column = min(int(found[0]) for found in numbers[first_row:] if len(found))
        columns = range(first_column, max(map(len, grid.rows)))
    names = [Heading.of(text) for text in grid.rows[times.row][: columns.start]] if times else []
    base, waves = _base(grid, times, options, warnings), []
    check_limit(len(columns) * len(grid.rows), MOST_LOADED_SAMPLES, "samples")
    for place, (row, line) in enumerate(zip(grid.rows[first_row:], grid.lines[first_row:], strict=True), 1):
        label, unit, level = _label(names, row[: columns.start], place)
        cells = row[columns.start : columns.stop]
        values = grid.numbers(cells + [""] * (len(columns) - len(cells)))
        if np.isfinite(values).sum() < 2 or key(label) == "total":
            warnings.append(f"Line {line} holds no trace and was left out.")
        else:
            waves.append(Wave(label=label, values=values, unit=unit, base=base, place=in_row(line), level=level))
    return recording_of("table", waves, options, warnings)
