"""A plain table: a column of time and one column a trace, with units in the headings."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

from core.errors import DawsonError, FieldError
from core.recording import Recording
from core.response import on_common_times
from core.trace import Trace
from storage.formats.reading import ReadOptions, UserFile
from storage.formats.text import MS_PER_UNIT, UV_PER_UNIT, column_of, level_in, number, plain_unit, side_in


def recognises(file: UserFile) -> bool:
    return True


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.*?)\s*[(\[](\w+)[)\]]", heading)
    return (found[1], plain_unit(found[2])) if found else (heading, "")


def read(file: UserFile, options: ReadOptions) -> Recording:
    first = next((n for n, row in enumerate(file.rows) if number(row[0]) is not None), None)
    if first is None:
        raise DawsonError("It holds no rows of numbers and is not a format that Dawson reads.")
    body = file.rows[first:]
    headings = file.rows[first - 1] if first else [f"column {n + 1}" for n in range(len(body[0]))]
    columns = list(enumerate(map(_name_and_unit, headings)))
    rate_hz, start_ms = options.rate_hz, 0.0
    if (time_unit := columns[0][1][1]) in MS_PER_UNIT:
        times_ms = column_of(body, 0, headings[0]) * MS_PER_UNIT[time_unit]
        steps_ms = np.diff(times_ms)
        if not len(steps_ms) or steps_ms.min() <= 0 or steps_ms.max() > 1.5 * steps_ms.min():
            raise DawsonError("Its time column does not rise in even steps.")
        rate_hz, start_ms, columns = 1000 / float(steps_ms.mean()), float(times_ms[0]), columns[1:]
    if rate_hz is None:
        raise FieldError("rate_hz", "It has no time column with a unit; give the sampling rate (--rate).")
    traces = []
    for index, (label, unit) in columns:
        if (scale := UV_PER_UNIT.get(unit or plain_unit(options.unit or ""))) is None:
            raise FieldError("unit", f"Column “{label}” has no voltage unit; give it (--unit).")
        level, level_unit = level_in(label)
        traces.append(
            Trace(
                samples=column_of(body, index, label) * scale,
                rate_hz=rate_hz,
                start_ms=start_ms if options.start_ms is None else options.start_ms,
                label=label,
                side=side_in(label),
                level=level,
                level_unit=level_unit,
            )
        )
    if not traces:
        raise DawsonError("It has a time column but no traces.")
    return Recording(format="table", traces=tuple(traces))


def table_bytes(traces: Sequence[Trace]) -> bytes:
    base, rows = on_common_times(traces)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["time (ms)", *(f"{trace.label} (uV)" for trace in traces)])
    writer.writerows(np.column_stack([base.times_ms, rows.T]).tolist())
    return text.getvalue().encode()
