"""Tucker-Davis BioSig .arf files: groups of records, each an average in volts."""

import struct
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from core.caution import QUESTION, Caution
from core.errors import DawsonError
from core.ingest.labels import named_channels
from core.recording import Recording
from core.trace import Acquisition, Samples, Trace
from storage.formats.limits import MOST_LOADED_SAMPLES
from storage.formats.reading import ReadOptions, UserFile, cut_short, rate_of_period, rest_lost
from storage.formats.settings import Settings
from storage.tables.limits import check_limit
from storage.tables.text import decode

_MOST_GROUPS, _MOST_RECORDS = 200, 2000
_FILE = struct.Struct(f"<3h{_MOST_GROUPS}i{_MOST_RECORDS}ii")
_CURSOR_BYTES = 360
_VARIABLES = 10


@dataclass(frozen=True)
class _Layout:
    group: struct.Struct
    record: struct.Struct


# BioSigRZ writes times in eight bytes, the older BioSigRP in four.
_LAYOUTS = [
    _Layout(struct.Struct(f"<3h16s32x50s2{t}200x150s50s106x"), struct.Struct(f"<2h{t}2hBcH5f3h2{t}{_VARIABLES}f"))
    for t in "qi"
]


def recognises(file: UserFile) -> bool:
    if len(file.head) < 10:
        return False
    _, groups, records, first_group = struct.unpack_from("<3hi", file.head)
    return bool(0 < groups <= _MOST_GROUPS and 0 < records <= _MOST_RECORDS and 0 <= first_group - _FILE.size < 16)


def biosig_trace(settings: Settings, samples: Samples) -> Trace:
    """From settings named as in the CSV export."""
    level, tone_hz, seconds = settings.number("Level"), settings.number("Freq"), settings.number("Time")
    stimulus = f"{tone_hz:g} Hz tone" if tone_hz else "click"
    is_dated = seconds is not None and 0 < seconds < 2**32
    return Trace(
        samples=samples,
        rate_hz=rate_of_period(settings.period("Samp. Per.")),
        start_ms=settings.number("O.S. Time") or 0.0,
        label=" ".join(filter(None, (settings.text("Sub. ID"), stimulus, "" if level is None else f"{level:g} dB"))),
        channel=settings.text("Chan"),
        level=level,
        level_unit="" if level is None else "dB",
        acquisition=Acquisition(
            sweeps=settings.count("No. Avgs"),
            rejected=settings.count("No. Arts"),
            stimulus=stimulus,
            pulse_ms=settings.number("Duration") or None,
            recorded_at=datetime(1970, 1, 1) + timedelta(seconds=seconds or 0) if is_dated else None,
            details=settings.details("Sub. ID", "Sub. Memo"),
        ),
    )


def biosig_recording(name: str, traces: list[Trace], warnings: list[str]) -> Recording:
    """Different subjects become different sites, so that they are never taken for replicates."""
    subjects = list(dict.fromkeys(trace.acquisition.details.get("Sub. ID", "") for trace in traces))
    if len(subjects) > 1:
        warnings.append(
            Caution(
                f"It holds several subjects ({', '.join(subjects[:5])}); take the traces of one.", QUESTION, "channels"
            )
        )

    def site(of: Acquisition) -> str:
        return of.details.get("Sub. ID", "") if len(subjects) > 1 else ""

    return Recording(
        format=name,
        traces=named_channels([replace(trace, site=site(trace.acquisition)) for trace in traces]),
        warnings=tuple(warnings),
        suggested_protocol="abr-threshold",
        patient_identifier=subjects[0] if len(subjects) == 1 else "",
        recorded_at=traces[0].acquisition.recorded_at if traces else None,
    )


def _text(field: bytes) -> str:
    return decode(field.split(b"\0")[0]).strip()  # Older text follows the NUL.


def _trace(content: bytes, layout: _Layout, group_at: int, record_at: int, uv_per_unit: float) -> Trace:
    *_, subject, memo, _, _, names, _ = layout.group.unpack_from(content, group_at)
    fields = layout.record.unpack_from(content, record_at)
    seconds, channel, count, delay_ms, period_us, sweeps, rejected = (fields[n] for n in (2, 5, 7, 8, 10, 14, 15))
    stated = {"Time": seconds, "Chan": channel, "O.S. Time": delay_ms, "No. Avgs": sweeps, "No. Arts": rejected}
    entries = [(name, str(value)) for name, value in stated.items()]
    entries += [("Sub. ID", _text(subject)), ("Sub. Memo", _text(memo)), ("Samp. Per.", f"{period_us:.7g}")]
    entries += [(_text(names[15 * n : 15 * n + 15]), f"{v:.7g}") for n, v in enumerate(fields[-_VARIABLES:])]
    volts = np.frombuffer(content, "<f4", count, record_at + layout.record.size + _CURSOR_BYTES)
    with np.errstate(invalid="ignore"):
        return biosig_trace(Settings(entries), uv_per_unit * volts.astype(np.float64))


def read(file: UserFile, options: ReadOptions) -> Recording:
    check_limit(file.size / 4, MOST_LOADED_SAMPLES, "samples")
    content, traces = file.path.read_bytes(), list[Trace]()
    try:
        _, group_count, record_count, *offsets = _FILE.unpack_from(content)
        groups_at, records_at = offsets[:group_count], offsets[_MOST_GROUPS:][:record_count]
        layout = next((found for found in _LAYOUTS if records_at[0] - groups_at[0] == found.group.size), _LAYOUTS[0])
        for record_at in records_at:
            if not (earlier := [at for at in groups_at if _FILE.size <= at < record_at]):
                raise DawsonError("Its list of records is damaged; copy it again.")
            traces.append(_trace(content, layout, max(earlier), record_at, options.uv_per("v", "its traces")))
            check_limit(len(traces) * len(traces[-1].samples), MOST_LOADED_SAMPLES, "samples")
    except (struct.error, ValueError) as error:
        if not traces:
            raise cut_short("records") from error
        return biosig_recording("BioSig", traces, [rest_lost("records")])
    return biosig_recording("BioSig", traces, [])
