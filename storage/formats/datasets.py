"""Tables that hold no waveform: CMAP scans and slow washout curves."""

import numpy as np

from core.errors import DawsonError
from core.recording import Dataset, Recording
from core.trace import Samples, Side
from storage.formats.reading import ReadOptions
from storage.tables import Column, Sheet
from storage.tables.cells import MS_PER_UNIT, UV_PER_UNIT, key

_MA_PER_UNIT = {"ua": 1e-3, "ma": 1.0, "a": 1e3}
_AMPLITUDES = ("amplitude", "amp", "cmap", "cmap amplitude", "response", "peak")
_SLOWEST_WAVEFORM_MS = 1000


def scan_dataset(
    label: str,
    stimuli_ma: Samples,
    amplitudes_uv: Samples,
    lines: list[int],
    warnings: list[str],
    *,
    side: Side | None = None,
    details: dict[str, str] | None = None,
) -> Dataset:
    sound = np.isfinite(stimuli_ma) & np.isfinite(amplitudes_uv)
    if not sound.any():
        raise DawsonError("It holds no row with both a stimulus and an amplitude.")
    if not sound.all():
        first = lines[int(np.argmin(sound))]
        warnings.append(f"Empty or damaged stimuli were left out: {(~sound).sum()}, the first on line {first}.")
    columns = {"stimulus_ma": stimuli_ma[sound], "amplitude_uv": amplitudes_uv[sound]}
    return Dataset(kind="cmap-scan", label=label, columns=columns, side=side, details=details or {})


def scan_table(sheet: Sheet, options: ReadOptions) -> Recording | None:
    stimulus = next((c for c in sheet.columns if key(c.heading.name).startswith(("stim", "current"))), None)
    voltages = [column for column in sheet.columns if column.heading.unit in UV_PER_UNIT and column is not stimulus]
    amplitude = sheet.column(*_AMPLITUDES) or (voltages[0] if len(voltages) == 1 else None)
    if stimulus is None or amplitude is None or stimulus.heading.unit not in _MA_PER_UNIT:
        return None
    stimuli_ma, warnings = stimulus.numbers_or_nan() * _MA_PER_UNIT[stimulus.heading.unit], list[str]()
    if len(np.unique(stimuli_ma)) <= 2 and any(column.heading.unit in MS_PER_UNIT for column in sheet.columns):
        return None  # A waveform beside its stimulus pulse.
    scale = options.uv_per(amplitude.heading.unit, f"“{amplitude.heading.text}”")
    scan = scan_dataset("CMAP scan", stimuli_ma, scale * amplitude.numbers_or_nan(), sheet.lines, warnings)
    return Recording(format="table", datasets=(scan,), warnings=tuple(warnings), suggested_protocol="cmap-scan")


def electrode_table(sheet: Sheet) -> Recording | None:
    """A hydrogen electrode's plateau against temperature, which is the first column."""
    first, *others = sheet.columns
    plateaus = [column for column in others if column.is_numeric]
    timed = any(column.heading.unit in MS_PER_UNIT or key(column.heading.name) == "time" for column in others)
    if not key(first.heading.name).startswith("temp") or first.heading.unit in MS_PER_UNIT or timed or not plateaus:
        return None
    if first.heading.unit not in ("", "°c", "c", "degc"):
        raise DawsonError(f"Give “{first.heading.text}” in °C.")
    columns = {"temperature (°C)": first.numbers(), **_in_millivolts(plateaus)}
    test = Dataset(kind="electrode-temperature", label="Electrode test", columns=columns)
    return Recording(format="table", datasets=(test,), suggested_protocol="blood-flow")


def _in_millivolts(readings: list[Column]) -> dict[str, Samples]:
    """Gain does not affect a washout's rate, so a column needs no unit."""
    columns: dict[str, Samples] = {}
    for column in readings:
        scale = UV_PER_UNIT.get(column.heading.unit)
        name = f"{column.heading.name} (mV)" if scale else column.heading.text
        while name in columns:
            name += "′"
        columns[name] = column.numbers() * (scale / 1000 if scale else 1)
    return columns


def is_slow(times_ms: Samples, time_unit: str) -> bool:
    steps_ms = np.diff(times_ms[np.isfinite(times_ms)])
    return time_unit == "min" or (len(steps_ms) > 0 and bool(np.median(steps_ms) >= _SLOWEST_WAVEFORM_MS))


def washout_table(label: str, times_ms: Samples, readings: list[Column]) -> Recording:
    timed = np.isfinite(times_ms)
    columns = {"time (min)": times_ms[timed] / MS_PER_UNIT["min"]}
    columns |= {name: values[timed] for name, values in _in_millivolts(readings).items()}
    washout = Dataset(kind="washout", label=label, columns=columns)
    return Recording(format="table", datasets=(washout,), suggested_protocol="blood-flow")
