"""A study as EDF+ (Kemp and Olivan, 2003): one signal a trace, with the stimulus and the markers as annotations."""

import io
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress

import edfio
import numpy as np

from core.errors import DawsonError
from core.patient import Sex
from core.trace import Samples, Trace
from storage.exports.record import Record
from storage.exports.trace_table import headings_of, on_one_grid

_LONGEST_PADDING = 256  # Samples.
_YEARS = range(1985, 2085)  # What the header's two digits can mean.


def _ascii(text: str, length: int) -> str:
    """The header allows printable ASCII only."""
    letters = unicodedata.normalize("NFKD", text.replace("–", "-").replace("µ", "u"))
    return re.sub(r"[^ -~]", "?", "".join(c for c in letters if not unicodedata.combining(c)))[:length]


def _subfield(text: str, length: int) -> str:
    return _ascii(text, length).replace(" ", "_") or "X"


def _record_shapes(length: int, rate_hz: float) -> list[tuple[int, float]]:
    """Samples and seconds of the one data record, best first. The header gives its duration in eight
    characters only, so a few samples are added where that states the rate more exactly."""

    def duration_s(count: int) -> float:
        return float(f"{max(count / rate_hz, 1e-4):.7f}"[:8])

    shapes = [(count, duration_s(count)) for count in range(length, length + _LONGEST_PADDING)]
    return sorted(shapes, key=lambda shape: round(abs(shape[0] / shape[1] / rate_hz - 1), 6))


def _signal(number: int, trace: Trace, heading: str, row: Samples, count: int, duration_s: float) -> edfio.EdfSignal:
    recorded = np.flatnonzero(np.isfinite(row))
    values = np.interp(np.arange(count), recorded, row[recorded])  # Holds the first and last sample.
    largest = float(np.abs(values).max())
    unit, scale = ("mV", 1e-3) if largest >= 1e6 else ("uV", 1.0)
    edges = (("HP", trace.acquisition.low_cut_hz), ("LP", trace.acquisition.high_cut_hz))
    reach = max(largest * scale, 0.001)
    return edfio.EdfSignal(
        values * scale,
        count / duration_s,
        label=_ascii(f"{number} {heading}", 16).strip(),
        transducer_type=_ascii(heading, 80),
        physical_dimension=unit,
        physical_range=(-reach, reach),
        prefiltering=" ".join(f"{name}:{hz:g}Hz" for name, hz in edges if hz),
    )


def _annotations(record: Record, start_ms: float, headings: list[str]) -> Iterator[edfio.EdfAnnotation]:
    def at(time_ms: float, text: str) -> edfio.EdfAnnotation:
        return edfio.EdfAnnotation(round((time_ms - start_ms) / 1000, 9), None, re.sub(r"[\x00-\x1f]", " ", text))

    yield at(max(start_ms, 0), "Stimulus" if start_ms <= 0 else f"{start_ms:g} ms after the stimulus")
    for response in record.review.measurements.responses:
        for name, marker in response.markers.items():
            if marker.latency_ms is not None:
                yield at(marker.latency_ms, f"{response.label}: {name}")
    spans = {heading: (t.start_ms, t.end_ms) for heading, t in zip(headings, record.study.included_traces, strict=True)}
    if len(set(spans.values())) == 1:
        spans = {"all traces": spans[headings[0]]}
    for heading, (first_ms, last_ms) in spans.items():
        if first_ms > start_ms + 1e-6:
            yield at(first_ms, f"First sample of {heading}")
        yield at(last_ms, f"Last sample of {heading}")


def _edf(record: Record, times_ms: Samples, rows: Samples, count: int, duration_s: float) -> edfio.Edf:
    patient, study, traces = record.patient, record.study, record.study.included_traces
    headings = headings_of(traces)
    return edfio.Edf(
        [_signal(n + 1, trace, headings[n], rows[n], count, duration_s) for n, trace in enumerate(traces)],
        patient=edfio.Patient(
            code=_subfield(patient.identifier, 24),
            sex="F" if patient.sex is Sex.FEMALE else "M" if patient.sex is Sex.MALE else "X",
            birthdate=patient.birth_date,
            name=_subfield(f"{patient.family_name} {patient.given_name}".strip(), 40),
        ),
        recording=edfio.Recording(
            startdate=study.recorded_at.date(),
            equipment_code="Dawson",
            additional=[_subfield(study.protocol.name, 32), *(["SIMULATED"] if record.simulated else [])],
        ),
        starttime=study.recorded_at.time().replace(microsecond=0),
        data_record_duration=duration_s,
        annotations=list(_annotations(record, float(times_ms[0]), headings)),
    )


def edf_bytes(record: Record) -> bytes:
    traces = record.study.included_traces
    if record.study.recorded_at.year not in _YEARS:
        raise DawsonError(f"EDF holds dates from {_YEARS[0]} to {_YEARS[-1]} only; correct the study's date.")
    times_ms, rows = on_one_grid(traces)
    for shape in _record_shapes(len(times_ms), max(trace.rate_hz for trace in traces)):
        with suppress(ValueError):  # edfio refuses a duration that does not divide back exactly in floating point.
            _edf(record, times_ms, rows, *shape).write(content := io.BytesIO())
            return content.getvalue()
    raise DawsonError("EDF cannot state the rate or size of these traces; export them as a table.")
