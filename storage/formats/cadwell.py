"""Cadwell CSV export: a column a trace. The file does not give the stimulus time."""

from core.errors import DawsonError
from core.recording import Recording
from core.trace import Acquisition, Trace
from storage.formats.reading import ReadOptions, UserFile
from storage.formats.text import column_of, level_in, number, side_in


def recognises(file: UserFile) -> bool:
    return file.row_headed("trace data") is not None and file.row_headed("ms/sample") is not None


def read(file: UserFile, options: ReadOptions) -> Recording:
    def cell(heading: str, column: int = 1) -> str:
        index = file.row_headed(heading)
        return file.rows[index][column] if index is not None and column < len(file.rows[index]) else ""

    body = file.rows[file.row_headed("trace data") :]
    traces = []
    for column in range(1, sum(map(bool, body[0]))):
        label, step_ms = cell("trace label", column), number(cell("ms/sample", column))
        samples = column_of(body, column, label)
        if not step_ms or len(samples) != number(cell("samples", column)):
            raise DawsonError(f"“{label}” does not hold the samples that its header promises.")
        level, level_unit = level_in(label)
        traces.append(
            Trace(
                samples=samples,
                # The exported interval is rounded; the sweep is a whole number of milliseconds.
                rate_hz=1000 * len(samples) / round(step_ms * len(samples)),
                start_ms=options.start_ms or 0.0,
                label=label,
                side=side_in(cell("test item")),
                level=level,
                level_unit=level_unit,
                acquisition=Acquisition(
                    sweeps=1,
                    low_cut_hz=number(cell("locut", column)),
                    high_cut_hz=number(cell("hicut", column)),
                    stimulus_time_known=options.start_ms is not None,
                ),
            )
        )
    return Recording(
        format="Cadwell",
        traces=tuple(traces),
        suggested_protocol="recruitment",
        patient_name=cell("patient name"),
        patient_identifier=cell("patient id"),
    )
