"""Cadwell CSV export: a column a trace. The file does not give the stimulus time."""

import re

from core.ingest.labels import level_in, side_in
from core.recording import Recording
from core.trace import Acquisition, Trace
from storage.formats.holes import bridged, on_line
from storage.formats.reading import ReadOptions, UserFile, cut_short, rate_of_period
from storage.formats.settings import Settings
from storage.tables.cells import MS_PER_UNIT, Heading, number, plain_unit

_HEADINGS = ("trace data", "ms/sample")
_INTERVAL_ROUNDING_MS = 0.00006


def recognises(file: UserFile) -> bool:
    return file.grid_headed(*_HEADINGS) is not None


def _rate_hz(step_ms: float | None, count: int) -> float:
    """The exported interval has four decimals; the sweep is a whole number of milliseconds."""
    if step_ms and abs((exact_ms := round(step_ms * count, 0) / count) - step_ms) <= _INTERVAL_ROUNDING_MS:
        step_ms = exact_ms
    return rate_of_period(step_ms and 1000 * step_ms)


def _pulse_ms(label: str) -> float | None:
    """From “200 µs”, or “1 k µs” for 1000."""
    for size, thousands, unit in re.findall(r"(?i)(\d+(?:[.,]\d+)?) ?(k)? ?([^\s\d:]{1,2}s)\b", label):
        if scale := MS_PER_UNIT.get(plain_unit(unit)):
            return round((number(size.replace(",", ".")) or 0) * (1000 if thousands else 1) * scale, 6) or None
    return None


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, warnings = file.grid_headed(*_HEADINGS) or file.grid, list[str]()
    first = grid.row_headed("trace data") or 0
    scale = options.uv_per(Heading.of(grid.cell(first, 0)).unit, "its traces")

    def settings_in(column: int) -> Settings:
        return Settings(((grid.cell(row, 0), grid.cell(row, column)) for row in range(first)), grid.decimal)

    def holds_a_trace(column: int) -> bool:
        """A column that somebody added has no settings, or runs on beyond its supposed number of samples."""
        own = settings_in(column)
        count = own.count("samples")
        return bool(count and own.number("ms/sample") and sum(map(bool, grid.column(column, first))) < 2 * count)

    columns = [column for column in range(1, max(map(len, grid.rows[: first + 1]))) if holds_a_trace(column)]
    if len(columns) < sum(cell.lower().startswith("tr ") for row in grid.rows[:first] for cell in row):
        warnings.append("A trace whose settings do not fit its samples was left out.")
    test = next((own for own in map(settings_in, columns) if own.text("test name")), settings_in(1))
    traces = []
    for column in columns:
        own = settings_in(column)
        label, count, cells = (
            own.text("trace label") or f"Tr {column}",
            own.count("samples"),
            grid.column(column, first),
        )
        if not count or len(cells) < count or not cells[count - 1]:
            raise cut_short()
        level, level_unit = level_in(label)
        traces.append(
            Trace(
                samples=scale * bridged(grid.numbers(cells[:count]), label, on_line(grid.lines[first:]), warnings),
                rate_hz=_rate_hz(own.number("ms/sample"), count),
                start_ms=options.start_ms or 0.0,
                label=label,
                side=side_in(test.text("test item")),
                level=level,
                level_unit=level_unit,
                acquisition=Acquisition(
                    sweeps=1,
                    low_cut_hz=own.number("locut"),
                    high_cut_hz=own.number("hicut"),
                    pulse_ms=_pulse_ms(label),
                    stimulus_time_known=options.start_ms is not None,
                    details=test.details("Test Name", "Test Item"),
                ),
            )
        )
    return Recording(
        format="Cadwell",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="recruitment" if len({trace.level for trace in traces}) > 1 else "",
        patient_name=" ".join(test.text("patient name").split()),
        patient_identifier=test.text("patient id"),
        recorded_at=options.date(test.text("test date"), usually_day_first=False),
    )
