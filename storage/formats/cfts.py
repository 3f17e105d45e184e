"""Eaton-Peabody CFTS level series: header lines that start with a colon, then a column a level, in µV.

Each column holds two waveforms, one under the other: the mean of both polarities, then their difference.
"""

import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.recording import Recording
from core.trace import Acquisition, Presentation, Samples, Side, Trace
from storage.formats.holes import bridged, on_line
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, rate_of_period
from storage.tables.cells import number
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

_HEADER_ROWS = 60


@dataclass(frozen=True, kw_only=True)
class LevelSeries:
    rate_hz: float
    start_ms: float = 0.0
    side: Side | None
    is_of_masker: bool = False  # The levels are the masker's, and the stimulus stays the same.

    def trace(self, samples: Samples, level: float | None, acquisition: Acquisition, *, is_microphonic: bool) -> Trace:
        """The microphonic is kept but not measured. A level of None is the control: no stimulus, or no masker."""
        if self.is_of_masker:
            label = "unmasked" if level is None else f"masker {level:02g} dB"
            level, presentation = None, Presentation() if level is None else Presentation(variant=label)
        else:
            label, presentation = "no stimulus" if level is None else f"{level:g} dB", Presentation()
        return Trace(
            samples=samples,
            rate_hz=self.rate_hz,
            start_ms=self.start_ms,
            label=f"{label} microphonic" if is_microphonic else label,
            side=self.side,
            channel="Microphonic" if is_microphonic else "",
            level=level,
            level_unit="" if level is None else "dB SPL",
            presentation=presentation,
            control=level is None and not self.is_of_masker,
            included=not is_microphonic,
            acquisition=acquisition,
        )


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


def stimulus_named(text: str) -> str:
    if tone_khz := _number(text):
        return f"{1000 * tone_khz:g} Hz tone"
    return "click" if text.lower().startswith("click") else PureWindowsPath(text).stem


def _is_masking_series(header: str, levels: list[float | None]) -> bool:
    if varied := re.search(r"(?i)vary signal level:\s*(\w+)", header):
        return varied[1].lower() == "false"
    control = re.search(r"(?i):control:\s*(\S+)", header)
    if control and control[1].lower() == "nan":
        return False
    return (_number(control[1]) if control else None) in levels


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
    if (len(grid.rows) - first) % 2:
        raise DawsonError("Its two halves differ in length, so it was cut short; copy it again.")
    check_limit(2 * len(levels), MOST_TRACES, "traces")
    series = LevelSeries(
        rate_hz=rate_of_period(_number(_entry(header, "SAMPLE"))),
        side=side_in(_entry(header, "SW EAR")),
        is_of_masker=_is_masking_series(header, levels),
    )
    if series.is_of_masker:
        warnings.append("It is a masking series: the levels are the masker's, so it gives no hearing threshold.")
    neural, microphonic, scale = [], [], options.uv_per("uv", "its traces")
    for column, level in enumerate(levels):
        sweeps = averages[column] if len(averages) == len(levels) else _number(_entry(header, "# AVERAGES"))
        tried = tries[column] if len(tries) == len(levels) else None
        acquisition = Acquisition(
            sweeps=round(sweeps) if sweeps else None,
            rejected=round(tried - sweeps) if tried and sweeps else None,
            stimulus=stimulus_named(_entry(header, "SW FREQ")),
            stimulus_rate_hz=_number(_entry(header, "REP RATE")),
        )
        values = grid.numbers(grid.column(column, first))
        mean, difference = np.split(
            scale * bridged(values, f"column {column + 1}", on_line(grid.lines[first:]), warnings), 2
        )
        neural.append(series.trace(mean, level, acquisition, is_microphonic=False))
        microphonic.append(series.trace(difference, level, acquisition, is_microphonic=True))
    moment = re.search(r"(\d+/\d+/\d+)\s+(\d+:\d+(?:\s[AP]M)?)", header)
    return Recording(
        format="EPL CFTS",
        traces=(*neural, *microphonic),
        warnings=tuple(warnings),
        suggested_protocol="abr-threshold",
        recorded_at=options.date(f"{moment[1]} {moment[2]}", usually_day_first=False) if moment else None,
    )
