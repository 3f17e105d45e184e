"""Intelligent Hearing SmartEP text export: six columns a recording, settings above the samples."""

import numpy as np

from core.errors import DawsonError
from core.recording import Recording
from core.trace import Acquisition, Trace
from storage.formats.reading import ReadOptions, UserFile
from storage.formats.text import column_of, number, side_in

_COLUMNS = 6


def recognises(file: UserFile) -> bool:
    return file.row_headed("data pnt") is not None


def _trace(settings: dict[str, str], body: list[list[str]], column: int) -> Trace:
    def setting(name: str) -> float | None:
        return number(settings.get(name, ""))

    period_us, zero = setting("smp. period"), setting("zero position")
    if not period_us or zero is None:
        raise DawsonError("A recording lacks its sample period or zero position.")
    label = settings.get("file name", "")
    average, odd, even = (column_of(body, column + offset, label) for offset in (1, 3, 5))
    if not len(average) == len(odd) == len(even) == len(body):
        raise DawsonError("The file is cut short; export it again.")
    sweeps, rejected, tone_hz = setting("sweeps"), setting("artifacts"), setting("stim. freq.")
    return Trace(
        samples=average,
        halves=np.array([odd, even]),
        rate_hz=1e6 / period_us,
        start_ms=(1 - zero) * period_us / 1000,
        label=label,
        side=side_in(settings.get("ear", "")),
        level=setting("intensity"),
        level_unit="dB",
        acquisition=Acquisition(
            sweeps=None if sweeps is None else round(sweeps),
            rejected=None if rejected is None else round(rejected),
            low_cut_hz=setting("high pass"),
            high_cut_hz=setting("low pass"),
            notch=settings.get("notch filter", "").lower() == "true",
            stimulus=f"{tone_hz:g} Hz tone" if tone_hz else "click",
            stimulus_rate_hz=setting("stim. rate"),
        ),
    )


def read(file: UserFile, options: ReadOptions) -> Recording:
    heading = file.row_headed("data pnt") or 0
    head, body = file.rows[:heading], file.rows[heading + 1 :]
    traces = [
        _trace({row[0].rstrip(":").lower(): row[column] for row in head if column < len(row)}, body, column)
        for column in range(1, sum(map(bool, file.rows[heading])), _COLUMNS)
    ]
    return Recording(format="SmartEP", traces=tuple(traces), suggested_protocol="baep")
