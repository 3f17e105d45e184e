"""Intelligent Hearing SmartEP text export: six columns a recording, settings above the samples."""

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import named_channels, side_in
from core.recording import Recording
from core.trace import Acquisition, Presentation, Trace
from storage.formats.holes import bridged, on_line
from storage.formats.reading import ReadOptions, UserFile, cut_short, rate_of_period
from storage.formats.settings import Settings
from storage.tables.cells import UV_PER_UNIT, Heading, key
from storage.tables.grid import Grid

_HEADINGS = ("data pnt", "smp. period")
_POINTS = 1024  # In every export; the header does not say so.


def recognises(file: UserFile) -> bool:
    return file.grid_headed(*_HEADINGS) is not None


def _body(grid: Grid, heading: int) -> Grid:
    """A row for each point, placed by its number, so that a lost line shifts nothing."""
    points = grid.numbers(grid.column(0, heading + 1))
    rows: dict[int, int] = {}
    for row, point in enumerate(points, heading + 1):
        if point >= 1 and point.is_integer() and point <= 2 * len(points) + _POINTS:
            if int(point) in rows or int(point) < next(reversed(rows), 0):
                raise DawsonError(f"The point number on line {grid.lines[row]} is out of order; export it again.")
            rows[int(point)] = row
    last = max(rows, default=0)
    if last < _POINTS:
        raise DawsonError(f"It ends at point {last} of {_POINTS}, so it was cut short; export it again.")
    found = [rows.get(point) for point in range(1, last + 1)]
    return Grid(
        [[] if row is None else grid.rows[row] for row in found],
        [grid.lines[heading] + place if row is None else grid.lines[row] for place, row in enumerate(found, 1)],
        grid.decimal,
    )


def _trace(settings: Settings, body: Grid, columns: dict[int, float], warnings: list[str]) -> Trace:
    rate_hz, zero = rate_of_period(settings.period("smp. period")), settings.number("zero position")
    if zero is None:
        raise DawsonError("A recording lacks its zero position; export it again.")
    label = settings.text("file name")
    average, *halves = (
        scale * bridged(body.numbers(body.column(index)), label, on_line(body.lines), warnings)
        for index, scale in columns.items()
    )
    tone_hz = settings.number("stim. freq.")
    return Trace(
        samples=average,
        halves=np.array(halves) if len(halves) == 2 and all(half.any() for half in halves) else None,
        rate_hz=rate_hz,
        start_ms=1000 * (1 - zero) / rate_hz,
        label=label,
        side=side_in(settings.text("ear")),
        channel=settings.text("channel"),
        level=settings.number("intensity"),
        level_unit="dB",
        presentation=Presentation(frequency_hz=tone_hz or None),
        acquisition=Acquisition(
            sweeps=settings.count("sweeps"),
            rejected=settings.count("artifacts"),
            low_cut_hz=settings.number("high pass"),
            high_cut_hz=settings.number("low pass"),
            notch={"true": True, "wahr": True, "false": False, "falsch": False}.get(key(settings.text("notch filter"))),
            stimulus=f"{tone_hz:g} Hz tone" if tone_hz else "click",
            stimulus_rate_hz=settings.number("stim. rate"),
            details=settings.details("Identifier", "Comment", "Masking", "Amp. Gain"),
        ),
    )


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, warnings = file.grid_headed(*_HEADINGS) or file.grid, list[str]()
    row = grid.row_headed("data pnt") or 0
    headings, body = [Heading.of(text) for text in grid.rows[row]], _body(grid, row)
    starts = [n for n, heading in enumerate(headings) if key(heading.text) == "average"]
    # Columns go together by their turn among those of their name, so that others may stand between them.
    averages, *buffers = (
        [n for n, heading in enumerate(headings) if key(heading.name) == name and heading.unit in UV_PER_UNIT]
        for name in ("average", "buffer1", "buffer2")
    )
    if len(averages) != len(starts):
        raise cut_short("columns")
    traces = []
    for start, *own in zip(starts, averages, *(found for found in buffers if len(found) == len(starts)), strict=True):
        columns = {n: options.uv_per(headings[n].unit, "its traces") for n in own}
        settings = Settings(((grid.cell(n, 0), grid.cell(n, start)) for n in range(row)), grid.decimal)
        traces.append(_trace(settings, body, columns, warnings))
    return Recording(
        format="SmartEP", traces=named_channels(traces), warnings=tuple(warnings), suggested_protocol="baep"
    )
