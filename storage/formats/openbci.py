"""OpenBCI text, versions 4 and 5. The stated rate is believed, since the time stamps are those of arrival."""

import re

import numpy as np

from core.errors import DawsonError
from core.recording import CODE, MICROVOLTS, Continuous, Gap, Recording
from core.trace import Samples
from storage.formats.binary import loaded_signal
from storage.formats.limits import MOST_CHANNELS
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short, rest_lost
from storage.formats.settings import Settings, hertz
from storage.tables.cells import key
from storage.tables.limits import check_limit

_FIRST_ROW = re.compile(r"(?i)[\d-]|(?!%).*(?:sample index|e[xe]g)")
_VERSION_4_OTHERS = 4  # The sample's index, and three accelerometers.


def recognises(file: UserFile) -> bool:
    return re.match(r'(?i)\s*"?% ?openbci', file.top) is not None


def _gaps(indexes: Samples, rate_hz: float) -> list[Gap]:
    """The index counts round and round, so it skips where the radio lost samples."""
    steps = np.diff(indexes)
    if not (steps > 0).any():
        return []
    usual, cycle = float(np.median(steps[steps > 0])), float(np.nanmax(indexes))
    lost = np.where(steps < 0, steps + cycle + usual, steps) / usual - 1
    return [Gap((int(n) + 1) / rate_hz, float(lost[n]) / rate_hz) for n in np.flatnonzero(lost >= 1)]


def read(file: UserFile, options: ReadOptions) -> Recording:
    header, grid = file.lines_and_table(lambda _, line: bool(_FIRST_ROW.match(line)))
    settings, warnings = Settings(line.partition("=")[::2] for line in header), []
    stated_hz = hertz(settings.text("sample rate"))
    first = 0 if grid.number(grid.rows[0][0]) is not None else 1
    if len(grid.rows) < first + 3:
        raise cut_short()
    if len(grid.rows[-1]) < len(grid.rows[-2]):
        grid.rows.pop()
        warnings.append(rest_lost("rows"))
    if first:
        names = list(enumerate(grid.rows[0]))
        voltages = [(n, name) for n, name in names if key(name).startswith(("exg", "eeg"))]
        others = [
            (n, name) for start in ("marker", "digital", "analog") for n, name in names if key(name).startswith(start)
        ]
    else:
        before_clock = next((n for n, cell in enumerate(grid.rows[0]) if ":" in cell), len(grid.rows[0]))
        count = settings.count("number of channels") or before_clock - _VERSION_4_OTHERS
        voltages, others = [(n, f"EXG Channel {n - 1}") for n in range(1, min(count + 1, before_clock))], []
    check_limit(len(voltages) + len(others), MOST_CHANNELS, "channels")
    if not voltages:
        raise DawsonError("It has no EXG channel; export the raw recording.")
    rate_hz, scale = checked_rate(stated_hz or options.rate_hz), options.uv_per("uv", "its channels")
    signals = [
        loaded_signal(name, MICROVOLTS, rate_hz, scale * grid.numbers(grid.column(n, first))) for n, name in voltages
    ]
    signals += [loaded_signal(name, CODE, rate_hz, grid.numbers(grid.column(n, first))) for n, name in others]
    gaps = _gaps(grid.numbers(grid.column(0, first)), rate_hz)
    return Recording(format="OpenBCI", continuous=Continuous(tuple(signals), (), tuple(gaps)), warnings=tuple(warnings))
