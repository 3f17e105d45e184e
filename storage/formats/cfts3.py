"""Eaton-Peabody CFTS 3: lines of “name=value”, then the time and a neural and a microphonic column for each level."""

import re

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.recording import Recording
from core.trace import Acquisition
from storage.formats.cfts import LevelSeries, stimulus_named
from storage.formats.holes import bridged, on_line
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, rest_lost
from storage.formats.settings import Settings, hertz
from storage.formats.time_base import time_base, untimed
from storage.tables.cells import key, number
from storage.tables.limits import check_limit

_COLUMN = re.compile(r"(?i)(neural|cm)_(.+)")


def recognises(file: UserFile) -> bool:
    return re.match(r'(?i)\s*"?\[(?:fast|standard) abr\]', file.top) is not None


def read(file: UserFile, options: ReadOptions) -> Recording:
    header, grid = file.lines_and_table(lambda above, line: bool(above) and "neural_" in line.lower())
    own, warnings, headings = Settings(line.partition("=")[::2] for line in header), list[str](), grid.rows[0]
    check_limit(len(headings), MOST_TRACES, "traces")
    columns = [(n, found) for n, heading in enumerate(headings) if (found := _COLUMN.fullmatch(heading))]
    if not columns or len(grid.rows) < 4:
        raise DawsonError("It lists no levels or no samples; export it again.")
    if not grid.cell(-1, columns[-1][0]):
        grid.rows.pop()
        warnings.append(rest_lost("rows"))
    stated_hz = hertz(own.text("Response.Fs") or own.text("Response.Sampling rate"))
    clock = next((n for n, heading in enumerate(headings) if key(heading).startswith("time")), None)
    base = (
        untimed(options, stated_hz)
        if clock is None
        else time_base(grid.numbers(grid.column(clock, 1)), options, warnings)
    )
    levels, counts = (
        [number(item.replace(",", ".")) for item in re.findall(r'[^;\s"]+', own.text(n))] for n in ("Levels", "Avgs")
    )
    sweeps, stimulus = dict(zip(levels, counts, strict=False)), stimulus_named(own.text("Frequency"))
    series = LevelSeries(
        rate_hz=checked_rate(stated_hz or base.rate_hz),
        start_ms=base.start_ms or 0.0,
        side=side_in(own.text("Stimulus.Destination") or own.text("Ear")),
    )
    traces, scale = [], options.uv_per("uv", "its traces")
    for column, found in columns:
        level = number(found[2].replace(",", "."))
        values = bridged(base.place(grid.numbers(grid.column(column, 1))), found[0], on_line(grid.lines[1:]), warnings)
        acquisition = Acquisition(sweeps=round(sweeps.get(level) or 0) or None, stimulus=stimulus)
        traces.append(series.trace(scale * values, level, acquisition, is_microphonic=key(found[1]) == "cm"))
    return Recording(
        format="EPL CFTS 3",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="abr-threshold",
        recorded_at=options.date(own.text("Date"), usually_day_first=False),
    )
