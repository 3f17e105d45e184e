"""Bare arrays of numbers, as MATLAB and NumPy files hold them."""

from dataclasses import dataclass, replace

import numpy as np

from core.caution import QUESTION, Caution
from core.errors import DawsonError, FieldError
from core.recording import Recording
from core.trace import Samples
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import ReadOptions
from storage.formats.table_in_rows import TIME_NAMES
from storage.formats.time_base import TimeBase, counts_samples, looks_like_time, time_base, time_unit_of, untimed
from storage.formats.waves import Wave, recording_of, traces_lie_in_rows
from storage.tables.cells import MS_PER_UNIT, Heading
from storage.tables.limits import check_limit

_RATE_NAMES = ("fs", "srate", "sfreq", "fsample", "rate", "sample rate", "sampling rate", "sampling frequency")
_FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Array:
    variable: str  # With its fields, such as “ABR.p”.
    values: Samples
    element: str = ""  # Its place in a cell or structure array, such as “{2}”.

    @property
    def heading(self) -> Heading:
        return Heading.of(self.variable.rpartition(".")[2])


def variables_of(arrays: list[Array]) -> dict[str, int]:
    """Those that could hold samples, with their sizes, the largest first."""
    sizes: dict[str, int] = {}
    for array in arrays:
        if max(array.values.shape, default=0) >= _FEWEST_SAMPLES:
            sizes[array.variable] = sizes.get(array.variable, 0) + array.values.size
    return dict(sorted(sizes.items(), key=lambda item: -item[1]))


def _chosen(arrays: list[Array], options: ReadOptions, warnings: list[str]) -> list[Array]:
    sizes = variables_of(arrays)
    if not (ranked := list(sizes)):
        raise DawsonError("It holds no array of samples.")
    listed = ", ".join(ranked[:8])
    wanted = options.variable or ranked[0]
    if not (chosen := [array for array in arrays if wanted in (array.variable, array.variable + array.element)]):
        raise FieldError("variable", f"It has no array “{wanted}”; choose one of {listed}.")
    if options.variable is None and len(ranked) > 1:
        if sizes[ranked[0]] < 4 * sizes[ranked[1]]:
            raise FieldError("variable", f"It holds several arrays; choose one of {listed}.")
        warnings.append(
            Caution(f"The largest of the arrays {listed} was read; another can be chosen.", QUESTION, "variable")
        )
    return [array for array in chosen if array.values.size >= 2]


def _rows_and_base(
    array: Array, clock: Array | None, options: ReadOptions, rate_hz: float | None, warnings: list[str]
) -> tuple[Samples, TimeBase]:
    matrix = np.atleast_2d(array.values.squeeze())
    if matrix.ndim > 2:
        raise DawsonError(f"“{array.variable}” has {matrix.ndim} dimensions; save one channel as sweeps × samples.")
    times = None if clock is None or clock.values.size not in matrix.shape else clock.values.ravel()
    if times is not None and matrix.shape[0] != matrix.shape[1]:
        matrix = matrix if matrix.shape[1] == len(times) else matrix.T
    elif not traces_lie_in_rows(matrix, options):
        matrix = matrix.T
    may_hold_times = times is None and len(matrix) > 1 and options.time_unit != "none"
    if may_hold_times and (options.time_unit or looks_like_time(matrix[0])):
        times, matrix = matrix[0], matrix[1:]
    if times is None or (counts_samples(times) and clock is None and options.time_unit is None):
        return matrix, untimed(options, rate_hz)
    options = replace(options, rate_hz=rate_hz or options.rate_hz)
    unit = time_unit_of(times, clock.heading.unit if clock else "", options, warnings)
    return matrix, time_base(times * MS_PER_UNIT[unit], options, warnings)


def recording_of_arrays(name: str, arrays: list[Array], options: ReadOptions) -> Recording:
    """A vector with a name such as `t` gives the times, and a number with a name such as `Fs` the rate."""
    warnings: list[str] = []
    rates = (a.values.item() for a in arrays if a.values.size == 1 and a.heading.is_one_of(_RATE_NAMES))
    clocks = [a for a in arrays if a.heading.is_one_of(TIME_NAMES) and a.values.squeeze().ndim == 1]
    rate_hz, clock = next(rates, None), next((a for a in clocks if looks_like_time(a.values.ravel())), None)
    levels = {
        a.element: a.values.item() for a in arrays if a.values.size == 1 and a.heading.is_one_of(("spl", "level"))
    }
    waves: list[Wave] = []
    for array in _chosen([array for array in arrays if array not in clocks], options, warnings):
        rows, base = _rows_and_base(array, clock, options, rate_hz, warnings)
        check_limit(len(waves) + len(rows), MOST_TRACES, "traces")
        label, level = array.variable + array.element, levels.get(array.element)
        waves += [
            Wave(
                label=f"{label} {place}" if len(rows) > 1 else label,
                values=np.where(np.isfinite(values), values, np.nan),
                unit=array.heading.unit,
                base=base,
                level=level if level is not None and np.isfinite(level) else None,
                site=label if array.element and len(rows) > 1 else "",  # Each matrix of a cell array is a condition.
            )
            for place, values in enumerate(rows, 1)
        ]
    return recording_of(name, waves, options, warnings)
