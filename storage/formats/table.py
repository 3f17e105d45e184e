"""Plain tables in text or xlsx, with a trace in each column or in each row."""

import re
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from core.errors import DawsonError
from core.ingest.triggers import triggers_in
from core.recording import CODE, LONGEST_SWEEP_S, Event, Recording
from core.trace import Samples
from storage.formats import datasets
from storage.formats.binary import loaded_signal
from storage.formats.holes import on_line
from storage.formats.limits import MOST_EVENTS
from storage.formats.reading import ReadOptions, UserFile
from storage.formats.table_in_rows import read_rows, row_of_times
from storage.formats.table_tidying import (
    Preamble,
    is_time_heading,
    sheet_below_settings,
    unstacked,
    with_all_headings,
    with_clocks_in_seconds,
)
from storage.formats.time_base import TimeBase, counts_samples, looks_like_time, time_base, time_unit_of, untimed
from storage.formats.waves import Wave, recording_of, traces_lie_in_rows
from storage.tables import Column, Sheet
from storage.tables.cells import MS_PER_UNIT, UV_PER_UNIT, is_missing, key
from storage.tables.grid import Grid
from storage.tables.limits import check_limit
from storage.tables.sheet import sheet_of

_COUNTERS = ("sample", "samples", "index", "n", "no", "nr", "point", "row", "frame", "sample index", "sample number")
_MARKERS = re.compile(r"(marker|trig|trigger|event|stim|stimulus|annotation|ttl|status)s?(code|id|value)?\d*")


def recognises(file: UserFile) -> bool:
    return file.is_grid


def _with_blank_lines_as_holes(sheet: Sheet) -> Sheet:
    """With one column, an empty cell is a blank line; dropping it would shift every later sample."""
    if len(sheet.columns) > 1 or len(sheet.lines) < 2:
        return sheet
    spacing, (column,) = int(np.diff(sheet.lines).min()), sheet.columns
    by_place = {(line - sheet.lines[0]) // spacing: text for line, text in zip(sheet.lines, column.texts, strict=True)}
    texts = [by_place.get(place, "") for place in range(max(by_place) + 1)]
    lines = [sheet.lines[0] + spacing * place for place in range(len(texts))]
    return replace(sheet, lines=lines, columns=(Column(column.heading, texts, replace(column.grid, lines=lines)),))


def _with_levels_as_headings(grid: Grid, sheet: Sheet) -> Sheet | None:
    """A table of numbers only, whose first row gives each trace's stimulus instead of a sample."""
    times = sheet.columns[0].numbers_or_nan()
    if sheet.has_headings or len(times) < 4 or len(sheet.columns) < 2 or times[0] < times[1]:
        return None
    steps = np.diff(times[1:])
    if not (steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01)):
        return None
    return sheet_of(grid, heading_row=grid.lines.index(sheet.lines[0]))


def _time_columns(sheet: Sheet, numeric: list[Column], options: ReadOptions) -> list[Column]:
    if options.time_unit == "none" or not numeric:
        return []
    named = [c for c in numeric if is_time_heading(c.heading)]
    if rising := [column for column in named if looks_like_time(column.numbers_or_nan())]:
        return rising
    first = numeric[0]
    if named and len(sheet.lines) > 2:
        raise DawsonError(
            f"“{named[0].heading.text}” does not rise from row to row, so this is no table of waveforms; "
            "put the traces side by side, after one column of times."
        )
    if named or first.heading.unit in UV_PER_UNIT:
        return named[:1]
    values = first.numbers_or_nan()
    is_time = len(numeric) > 1 and looks_like_time(values) and not counts_samples(values)
    return [first] if options.time_unit or is_time else []


def _events(column: Column, base: TimeBase) -> list[Event]:
    """A code that lasts several rows is one event."""
    if column.is_numeric and all(column.texts):  # Codes, or pulses that may be noisy or go downwards.
        values = base.place(column.numbers_or_nan())
        is_at_once = values[0] and (values == 0).mean() > 0.5  # A table may well begin with its stimulus.
        first = [Event(0.0, f"{values[0]:g}", column.heading.name)] if is_at_once else []
        return first + triggers_in(loaded_signal(column.heading.name, CODE, base.rate_hz, values))
    events, before = [], ""
    for row, text in enumerate(column.texts):
        value = column.grid.number(text)
        label = "" if is_missing(text) or value == 0 else text if value is None else f"{value:g}"
        if label and label != before:
            events.append(Event(base.sample_of(row) / base.rate_hz, label))
        before = label
    check_limit(len(events), MOST_EVENTS, "markers")
    return events


def _is_marker(column: Column) -> bool:
    return _MARKERS.fullmatch(key(column.heading.name)) is not None and column.heading.unit not in UV_PER_UNIT


def _signal_columns(columns: list[Column], options: ReadOptions, warnings: list[str]) -> list[Column]:
    """Beside columns in volts, one with another unit or none is something else."""
    unit_needed = options.unit is None and any(column.heading.unit in UV_PER_UNIT for column in columns)
    kept, left_out = [], []
    for column in columns:
        is_voltage = column.heading.unit in UV_PER_UNIT or not (unit_needed or column.heading.is_of_other_unit)
        if is_voltage and column.is_numeric:
            kept.append(column)
        else:
            left_out.append(f"“{column.heading.text}”")
    if left_out:
        warnings.append(f"Columns that hold no voltage were left out: {', '.join(left_out[:6])}.")
    return kept


def _wave(column: Column, base: TimeBase, levels_are_headings: bool) -> Wave:
    values: Samples = column.numbers_or_nan()
    known = np.flatnonzero(np.isfinite(values))
    heading = column.heading
    label = (heading.name or heading.text) if heading.unit in UV_PER_UNIT else heading.text
    level = column.grid.number(label) if levels_are_headings else None
    return Wave(
        label=re.sub(r"^'(?=[=+@-])", "", label) if level is None else f"stimulus {level:g}",
        values=values,
        unit=heading.unit,
        base=base,
        place=on_line(column.grid.lines),
        level=level,
        ends_empty=not any(column.texts[: known[0]] + column.texts[known[-1] + 1 :]),
    )


def _check_rows_are_whole(sheet: Sheet, warnings: list[str]) -> None:
    rows = sheet.columns[0].grid.rows
    if len(rows) > 2 and len(rows[-1]) < len(rows[-2]) == len(rows[0]) and all(rows[-2]):
        warnings.append(f"The last row (line {sheet.lines[-1]}) is incomplete, so the file may have been cut short.")


def _without_slipped_rows(sheet: Sheet) -> Sheet:
    """A row that has lost or gained a separator would put its samples in the wrong traces."""
    body = sheet.columns[0].grid
    widths = np.array([len(row) for row in body.rows])
    usual = np.median(widths)
    inner = np.flatnonzero((widths[1:-1] != usual) & (widths[:-2] == usual) & (widths[2:] == usual)) + 1
    has_markers = any(_is_marker(column) or not column.is_numeric for column in sheet.columns[-1:])
    slipped = [] if has_markers else [int(n) for n in inner if widths[n] < usual or any(body.rows[n][int(usual) :])]
    if not slipped:
        return sheet
    columns = [replace(column, texts=list(column.texts)) for column in sheet.columns]
    for column in columns:
        for row in slipped:
            column.texts[row] = ""
    return replace(sheet, columns=tuple(columns))


def _read_columns(file: UserFile, sheet: Sheet, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    if by_level := _with_levels_as_headings(file.grid, sheet):
        sheet = by_level
        warnings.append("The first row was taken as the stimulus level of each trace.")
    _check_rows_are_whole(sheet, warnings)
    stated, began = (
        Preamble.of(sheet),
        options.date(sheet.columns[0].texts[0]) if ":" in sheet.columns[0].texts[0] else None,
    )
    sheet = with_all_headings(with_clocks_in_seconds(sheet), warnings)
    sheet = _without_slipped_rows(_with_blank_lines_as_holes(sheet))
    sheet = sheet if options.time_unit == "none" else unstacked(sheet)
    filled = [column for column in sheet.columns if any(column.texts)]
    markers = [column for column in filled if _is_marker(column)]
    numeric = [column for column in filled if column.is_numeric and not _is_marker(column)]
    if not numeric:
        raise DawsonError("It holds no rows of numbers and is not a format that Dawson reads.")
    clocks = _time_columns(sheet, numeric, options)
    counters = [
        column
        for column in numeric
        if column.heading.is_one_of(_COUNTERS) or (len(numeric) > 1 and counts_samples(column.numbers_or_nan()))
        if column.heading.unit not in UV_PER_UNIT
    ]
    no_signals = {*clocks, *counters, *markers}
    others = [column for column in filled if column not in no_signals]
    bases, timing = [], replace(options, rate_hz=options.rate_hz or stated.rate_hz)
    for clock in clocks:
        times = clock.numbers_or_nan()
        if clock.is_clock and options.time_unit:
            warnings.append("Its times are times of day, so the unit of times was not used.")
        unit = "s" if clock.is_clock else time_unit_of(times, clock.heading.unit, timing, warnings)
        if datasets.is_slow(times * MS_PER_UNIT[unit], unit):
            return datasets.washout_table(
                file.path.name, times * MS_PER_UNIT[unit], [c for c in others if c.is_numeric]
            )
        base = time_base(times * MS_PER_UNIT[unit], timing, warnings)
        bases.append(replace(base, start_ms=None) if clock.is_clock else base)
    bases = bases or [untimed(options, stated.rate_hz)]
    waves, places = [], {column: place for place, column in enumerate(filled)}
    clock_places = [places[clock] for clock in clocks]
    for column in _signal_columns(others, options, warnings):
        # Each trace goes with the nearest time column to its left.
        wave = _wave(column, bases[max(bisect_left(clock_places, places[column]) - 1, 0)], by_level is not None)
        waves.append(wave if wave.unit in UV_PER_UNIT else replace(wave, unit=stated.unit))
    events = [event for column in markers for event in _events(column, bases[0])]
    if len(events) == 1 and len(sheet.lines) <= LONGEST_SWEEP_S * bases[0].rate_hz:  # One sweep and its stimulus.
        waves = [replace(wave, base=replace(wave.base, start_ms=0.0 - 1000 * events[0].time_s)) for wave in waves]
        events = []
    recording = recording_of("table", waves, options, warnings, events)
    return replace(recording, recorded_at=began) if began and any(clock.is_clock for clock in clocks) else recording


def _is_timed(sheet: Sheet) -> bool:
    return looks_like_time(
        with_clocks_in_seconds(replace(sheet, columns=sheet.columns[:1])).columns[0].numbers_or_nan()
    )


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid = file.grid
    if options.layout != "columns" and (heading := row_of_times(grid, options)) is not None:
        return read_rows(grid, heading, options)
    if options.layout == "rows":
        return read_rows(grid, None, options)
    sheet = sheet_below_settings(grid)
    if table := datasets.scan_table(sheet, options) or datasets.electrode_table(sheet):
        return table
    if not sheet.has_headings and len(sheet.columns) > 1 and not _is_timed(sheet):
        numeric = [column.numbers_or_nan() for column in sheet.columns if column.is_numeric]
        if numeric and traces_lie_in_rows(np.column_stack(numeric), options):
            return read_rows(grid, None, options)
    return _read_columns(file, sheet, options)
