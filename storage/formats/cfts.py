"""Eaton-Peabody CFTS level series: header lines that start with a colon, then a column a level, in µV."""

import re
from pathlib import PureWindowsPath

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.recording import Recording
from core.trace import Acquisition, Trace
from storage.formats.holes import bridged, on_line
from storage.formats.reading import ReadOptions, UserFile, rate_of_period
from storage.tables.cells import number
from storage.tables.grid import Grid

_HEADER_ROWS = 60


def _header(grid: Grid) -> tuple[str, int] | None:
    """The header with tabs between its cells, and the first row of samples."""
    end = next((n for n, row in enumerate(grid.rows[:_HEADER_ROWS]) if row[0].upper().startswith(":DATA")), None)
    return None if end is None else ("\n".join("\t".join(row) for row in grid.rows[:end]).replace("\xa0", " "), end + 1)


def recognises(file: UserFile) -> bool:
    return file.is_grid and _header(file.grid) is not None


def _entry(header: str, name: str) -> str:
    found = re.search(rf"(?i){name}[^:\t\n]*:[ \t]?([^\t\n]*)", header)
    return found[1].strip() if found else ""


def _number(text: str) -> float | None:
    return number(text.replace(",", "."))


def _list(header: str, name: str) -> list[float | None]:
    found = re.search(rf"(?im)^:{name}:(.*)", header)
    return [_number(item) for item in re.split(r"[;\s]+", found[1]) if item] if found else []


def _stimulus(text: str) -> str:
    if tone_khz := _number(text):
        return f"{1000 * tone_khz:g} Hz tone"
    return "click" if text.lower().startswith("click") else PureWindowsPath(text).stem


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, warnings = file.grid, list[str]()
    header, first = _header(grid) or ("", 0)
    levels, averages, tries = (_list(header, name) for name in ("levels", "avgs", "tries"))
    if not levels or first == len(grid.rows):
        raise DawsonError("It lists no levels or no samples; export it again.")
    for row, line in zip(grid.rows[first:], grid.lines[first:], strict=True):
        if len(row) < len(levels) or any(row[len(levels) :]):
            raise DawsonError(
                f"Line {line} does not have one value for each of the {len(levels)} levels; copy it again."
            )
    rate_hz, stimulus = rate_of_period(_number(_entry(header, "SAMPLE"))), _stimulus(_entry(header, "SW FREQ"))
    traces = []
    for column, level in enumerate(levels):
        label = "no stimulus" if level is None else f"{level:g} dB"
        sweeps = averages[column] if len(averages) == len(levels) else _number(_entry(header, "# AVERAGES"))
        tried = tries[column] if len(tries) == len(levels) else None
        traces.append(
            Trace(
                samples=bridged(grid.numbers(grid.column(column, first)), label, on_line(grid.lines[first:]), warnings),
                rate_hz=rate_hz,
                label=label,
                side=side_in(_entry(header, "SW EAR")),
                level=level,
                level_unit="" if level is None else "dB SPL",
                control=level is None,
                acquisition=Acquisition(
                    sweeps=round(sweeps) if sweeps else None,
                    rejected=round(tried - sweeps) if tried and sweeps else None,
                    stimulus=stimulus,
                    stimulus_rate_hz=_number(_entry(header, "REP RATE")),
                ),
            )
        )
    moment = re.search(r"(\d+/\d+/\d+)\s+(\d+:\d+(?:\s[AP]M)?)", header)
    return Recording(
        format="EPL CFTS",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="abr-threshold",
        recorded_at=options.date(f"{moment[1]} {moment[2]}", usually_day_first=False) if moment else None,
    )
