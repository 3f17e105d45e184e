"""Rogue Research Brainsight text: a row a stimulus, with each channel's whole waveform in one cell."""

import re

from core.errors import DawsonError
from core.recording import Recording
from core.trace import Acquisition, Trace
from storage.formats.holes import in_row
from storage.formats.limits import MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, rest_lost
from storage.formats.settings import Settings, rate_of_interval
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave, trace_of
from storage.tables.cells import key
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

_NUMBERS = Grid([], [])


def recognises(file: UserFile) -> bool:
    return re.search(r'(?im)^"?# ?(?:created by: brainsight|sample name.*emg res)', file.top) is not None


def _waves(names: list[str], row: list[str], line: int, options: ReadOptions) -> list[Wave] | None:
    """Empty for a sample without EMG, and None for one that is incomplete."""
    own, places = Settings(zip(names, row, strict=False)), [n for n, name in enumerate(names) if "emgdata" in key(name)]
    start_ms, end_ms, power = map(own.period, ("EMG Start", "EMG End", "Stim. Power A"))
    if len(row) <= places[0]:
        return None
    if start_ms is None or end_ms is None or not own.period("EMG Res."):
        return []
    base, waves = TimeBase(rate_of_interval(own.text("EMG Res."), "ms"), start_ms), []
    recorded_at = options.date(f"{own.text('date')} {own.text('time')}")
    for place in places:
        # Saved with semicolons and no quotes, the last waveform spills into further cells.
        cell = ";".join(row[place : None if place == len(names) - 1 else place + 1]).strip(";")
        if not cell or key(cell[:9]) == "null":
            continue
        values = _NUMBERS.numbers(cell.replace(",", ".").split(";"))
        if len(values) < (end_ms - start_ms) * base.rate_hz / 1000 - 1.5:
            return None
        channel = f"EMG {names[place].split()[-1]}" if len(places) > 1 else ""
        label = " ".join(filter(None, (row[0], channel, f"{power:g} %MSO" if power else "")))
        details = {"Target": target} if key(target := own.text("Assoc. Target")) not in ("", "null") else {}
        acquisition = Acquisition(sweeps=1, recorded_at=recorded_at, details=details | own.details("Session Name"))
        waves.append(
            Wave(
                label=label,
                values=values,
                unit="uv",
                base=base,
                place=in_row(line),
                channel=channel,
                acquisition=acquisition,
            )
        )
    return waves


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, warnings, traces = file.grid_parted_after("sample name"), list[str](), list[Trace]()
    names, samples = list[str](), 0
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if row[0].startswith("#"):  # Of another table.
            names = [name for name in row if name] if any("emgdata" in key(name) for name in row) else []
        elif names and (waves := _waves(names, row, line, options)) is None:
            warnings.append(
                rest_lost("sweeps") if line == grid.lines[-1] else f"Line {line} is incomplete, and was left out."
            )
        elif names:
            samples += sum(len(wave.values) for wave in waves or ())
            check_limit(samples, MOST_LOADED_SAMPLES, "samples")
            traces += [trace_of(wave, options, warnings) for wave in waves or ()]
            check_limit(len(traces), MOST_TRACES, "traces")
    if not traces:
        raise DawsonError("It holds no EMG waveforms; export the samples with their EMG data.")
    return Recording(
        format="Brainsight",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="mep",
        recorded_at=traces[0].acquisition.recorded_at,
    )
