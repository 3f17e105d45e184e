"""Traces as a plain table: a column of time, then one column a trace."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from core.dsp.between_samples import sample_at
from core.errors import DawsonError
from core.response import Response
from core.trace import Samples, Trace
from storage.exports.spreadsheet import Row, csv_bytes

_MOST_VALUES = 50_000_000


def on_one_grid(traces: Sequence[Trace]) -> tuple[Samples, Samples]:
    """Times that span all the traces at the finest rate, and a row a trace, NaN where it has no samples."""
    if not traces:
        raise DawsonError("There are no traces to write.")
    finest = max(traces, key=lambda trace: trace.rate_hz)
    first = math.ceil((min(trace.start_ms for trace in traces) - finest.start_ms) / finest.step_ms - 1e-6)
    last = math.floor((max(trace.end_ms for trace in traces) - finest.start_ms) / finest.step_ms + 1e-6)
    if (last - first) * len(traces) > _MOST_VALUES:
        raise DawsonError("These traces are too long for one file; untick some of them.")
    times_ms = finest.start_ms + np.arange(first, last + 1) * finest.step_ms
    rows = np.full((len(traces), len(times_ms)), np.nan)
    for row, trace in zip(rows, traces, strict=True):
        if (trace.rate_hz, trace.start_ms) == (finest.rate_hz, finest.start_ms):
            row[-first : len(trace.samples) - first] = trace.samples
        else:
            inside = (times_ms >= trace.start_ms - 1e-9) & (times_ms <= trace.end_ms + 1e-9)
            row[inside] = sample_at(trace, times_ms[inside])
    return times_ms, rows


def headings_of(traces: Sequence[Trace]) -> list[str]:
    """Side, site, channel, level and run, which is all that an import needs to sort the traces again."""
    runs: Counter[str] = Counter()
    headings = []
    for trace in traces:
        place = Response(trace.key, (trace,)).row_label.replace(" · ", " ")
        name = " ".join(filter(None, (trace.side and trace.side[0].upper(), place))) or trace.label or "trace"
        marks = {"control": trace.control, "cleaned": trace.cleaned, "simulated": trace.acquisition.simulated}
        name = " ".join([name, *(word for word, applies in marks.items() if applies and word not in name)])
        runs[name] += 1
        headings.append(f"{name} run {runs[name]}")
    return headings


def trace_rows(traces: Sequence[Trace]) -> list[Row]:
    times_ms, rows = on_one_grid(traces)
    numbers = np.column_stack([times_ms.round(9), rows.T]).tolist()
    headings = ["time (ms)", *(f"{heading} (uV)" for heading in headings_of(traces))]
    return [headings, *([None if math.isnan(number) else number for number in row] for row in numbers)]


def table_bytes(traces: Sequence[Trace]) -> bytes:
    return csv_bytes(trace_rows(traces))
