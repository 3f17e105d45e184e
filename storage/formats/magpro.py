"""MagVenture MagPro MEP export: settings, a row of units, then the time and a column a sweep."""

from core.recording import Recording
from core.trace import Acquisition
from storage.formats.holes import on_line
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, cut_short, rest_lost
from storage.formats.settings import Settings, hertz
from storage.formats.time_base import time_base
from storage.formats.waves import Wave, trace_of
from storage.tables.cells import MS_PER_UNIT, Heading
from storage.tables.limits import check_limit


def recognises(file: UserFile) -> bool:
    return file.has_rows_headed("data offset", "curve no")


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, warnings = file.grid, list[str]()
    clocks = ((n, Heading.of(row[0])) for n, row in enumerate(grid.rows[:200]))
    units, clock = next(((n, h.unit) for n, h in clocks if not h.name and h.unit in MS_PER_UNIT), (0, ""))
    count = sum(cell.startswith("(") for cell in grid.rows[units]) - 1
    if not clock or len(grid.rows) < units + 4:
        raise cut_short()
    check_limit(count, MOST_TRACES, "traces")
    stop = len(grid.rows) - units - 1
    if not grid.cell(-1, count):
        stop -= 1
        warnings.append(rest_lost("rows"))
    test = Settings((row[0], row[1]) for row in grid.rows[:units] if len(row) > 1)
    base = time_base(grid.numbers(grid.column(0, units + 1)[:stop]) * MS_PER_UNIT[clock], options, warnings)
    recorded_at = options.date(f"{test.text('date')} {test.text('time')}".strip())
    acquisition = Acquisition(
        sweeps=1,
        low_cut_hz=hertz(test.text("lower frequency limit")),
        high_cut_hz=hertz(test.text("upper frequency limit")),
        details=test.details("Model"),
    )
    traces = []
    for column in range(1, count + 1):
        # The table of sweeps repeats a name from the settings above it.
        own = Settings(((grid.cell(n, 0), grid.cell(n, column)) for n in reversed(range(units))), grid.decimal)
        output = own.number("amplitude")
        wave = Wave(
            label=f"Curve {own.text('curve no') or column}" + (f" {output:g} %MSO" if output else ""),
            values=grid.numbers(grid.column(column, units + 1)[:stop]),
            unit=Heading.of(grid.cell(units, column)).unit,
            base=base,
            place=on_line(grid.lines[units + 1 :]),
            acquisition=acquisition,
        )
        traces.append(trace_of(wave, options, warnings))
    return Recording(
        format="MagPro",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="mep",
        recorded_at=recorded_at,
    )
