"""EDF, EDF+ and BDF (Kemp et al. 1992; Kemp and Olivan 2003).

edfio, which writes these files for Dawson, loads a BDF file whole and stops at sloppy headers and
at annotations that are not UTF-8. So the records are read here, and the tests compare the two.
"""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import distinct
from core.patient import Sex
from core.recording import Continuous, Event, Gap, Recording, Signal
from core.trace import Samples
from storage.formats.binary import INT24, Records, StoredChannel, bytes_a_sample, stored_signal, unit_and_scale
from storage.formats.edf_averages import as_averages
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS
from storage.formats.reading import ReadOptions, UserFile, cut_short
from storage.tables.cells import certain_date, key, number
from storage.tables.limits import MOST_TEXT_BYTES, check_limit
from storage.tables.text import decode

_BDF = b"\xffBIOSEMI"
_BLOCK = 256
_SIGNAL_FIELDS = (
    *(("label", 16), ("transducer", 80), ("unit", 8)),
    *(("physical minimum", 8), ("physical maximum", 8), ("digital minimum", 8), ("digital maximum", 8)),
    *(("filter", 80), ("samples in a record", 8), ("reserved", 32)),
)
_ANNOTATIONS = ("edfannotations", "bdfannotations")
_TIMING = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15[\d.,]*)?")
_TRIGGER_BITS = 0xFFFF
_SCANNED_SAMPLES = 1_000_000


def recognises(file: UserFile) -> bool:
    counts = re.fullmatch(rb"[ \0]*-?\d+[ \0]*", file.head[236:244]) and b"\n" not in file.head[184:256]
    return file.head.startswith(_BDF) or (file.head[:8].strip(b" \0") == b"0" and bool(counts or file.size < _BLOCK))


def _text(field: bytes) -> str:
    return decode(field.split(b"\0")[0]).strip()


def _number(text: str, name: str) -> float:
    if (value := number(text.replace(",", "."))) is None:
        raise DawsonError(f"Its header is damaged: the {name} is “{text}”; export it again.")
    return value


def _count(text: str, name: str, least: int = 1) -> int:
    if (value := _number(text, name)) < least or not value.is_integer():
        raise DawsonError(f"Its header is damaged: the {name} is “{text}”; export it again.")
    return int(value)


def _signal_headers(file: UserFile) -> list[dict[str, str]]:
    if file.size < _BLOCK:
        raise cut_short("bytes")
    count = _count(_text(file.head[252:256]), "number of signals")
    check_limit(count, MOST_CHANNELS, "channels")
    if file.size < _BLOCK * (count + 1):
        raise cut_short("channels")
    with file.path.open("rb") as content:
        content.seek(_BLOCK)
        fields = {name: [_text(content.read(width)) for _ in range(count)] for name, width in _SIGNAL_FIELDS}
    return [{name: texts[n] for name, texts in fields.items()} for n in range(count)]


def _records(file: UserFile, offset: int, record_bytes: int, warnings: list[str]) -> Records:
    held, rest = divmod(file.size - offset, record_bytes)
    claimed = _count(_text(file.head[236:244]), "number of records", least=-1)
    if claimed > held or not held:
        raise cut_short()
    if claimed <= 0:
        warnings.append("The recording was never closed properly, so its end may be missing.")
    elif held > claimed or rest:
        warnings.append("The file goes on after the last record that its header counts; the rest was left out.")
    return Records(file.path, offset, record_bytes, claimed if claimed > 0 else held)


def _signal(header: dict[str, str], channel: StoredChannel, rate_hz: float, options: ReadOptions) -> Signal:
    low, high, digital_low, digital_high = (number(header[name].replace(",", ".")) for name, _ in _SIGNAL_FIELDS[3:7])
    if low is None or high is None or digital_low is None or digital_high is None:
        return stored_signal(header["label"], "uncalibrated", rate_hz, channel)
    if low == high or digital_low == digital_high:
        return stored_signal(header["label"], "uncalibrated", rate_hz, channel)
    unit, scale = unit_and_scale(header["unit"], options)
    gain = scale * (high - low) / (digital_high - digital_low)
    calibrated = replace(channel, gain=gain, offset=scale * low - gain * digital_low)
    return stored_signal(header["label"], unit, rate_hz, calibrated)


def _status_events(channel: StoredChannel, rate_hz: float) -> list[Event]:
    """Each change of the trigger bits to a code other than zero."""
    events: list[Event] = []
    for start in range(0, channel.length, _SCANNED_SAMPLES):
        first = max(start - 1, 0)
        codes = channel.stored(first, start + _SCANNED_SAMPLES).astype(np.int32) & _TRIGGER_BITS
        changes = np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] != 0)) + 1
        check_limit(len(events) + len(changes), MOST_EVENTS, "triggers")
        events += [Event((first + int(n)) / rate_hz, str(codes[n])) for n in changes]
    return events


@dataclass(frozen=True)
class _Annotations:
    record_starts_s: Samples  # NaN where a record does not say.
    events: list[Event]  # By the wall clock.


def _annotations(channels: list[StoredChannel], record_count: int) -> _Annotations:
    starts_s, events = np.full(record_count, np.nan), []
    for channel in channels:
        width = channel.samples_a_record * bytes_a_sample(channel.dtype)
        check_limit(width * record_count, MOST_TEXT_BYTES, "bytes of annotations")
        content = channel.records.field(channel.at, width, 0, width * record_count).tobytes()
        for record in range(record_count):
            entries = content[record * width : (record + 1) * width].rstrip(b"\0").split(b"\0")
            for place, entry in enumerate(filter(None, entries)):
                onset_s, after_stamp = None, True
                for part in entry.split(b"\x14"):
                    # Some machines leave out the NUL that should follow a record's time stamp.
                    if after_stamp and (timing := _TIMING.fullmatch(part)):
                        if onset_s is None and place == 0 and channel is channels[0]:
                            starts_s[record] = float(timing[1].replace(b",", b"."))
                        onset_s = float(timing[1].replace(b",", b"."))
                    elif part.strip() and onset_s is not None:
                        events.append(Event(onset_s, _text(part)))
                    after_stamp = not part
            check_limit(len(events), MOST_EVENTS, "annotations")
    return _Annotations(starts_s, events)


def _on_sample_clock(
    annotations: _Annotations, record_s: float, step_s: float, flagged: bool, warnings: list[str]
) -> tuple[list[Event], list[Gap]]:
    """Gaps are believed from the records' time stamps, whatever the header is flagged as."""
    starts_s = annotations.record_starts_s
    if np.isnan(starts_s).any() or (np.diff(starts_s) < record_s / 2).any():
        if flagged:
            raise DawsonError(
                "It is discontinuous, but its records' times are missing or out of order; export it again."
            )
        starts_s = np.nan_to_num(starts_s[0]) + record_s * np.arange(len(starts_s))
    pauses_s = np.diff(starts_s) - record_s
    gaps = [Gap((int(n) + 1) * record_s, float(pauses_s[n])) for n in np.flatnonzero(np.abs(pauses_s) > step_s / 2)]
    events = []
    for event in annotations.events:
        record = max(int(np.searchsorted(starts_s, event.time_s + 1e-9)) - 1, 0)
        within_s = event.time_s - float(starts_s[record])
        if within_s < record_s or record == len(starts_s) - 1 or pauses_s[record] <= step_s / 2:
            events.append(Event(record * record_s + within_s, event.label))
    if lost := len(annotations.events) - len(events):
        warnings.append(f"Annotations that fall where nothing was recorded were left out: {lost}.")
    return events, gaps


def _recorded_at(head: bytes) -> datetime | None:
    stated = re.match(r"Startdate (\S+)", _text(head[88:168]))
    if stated and stated[1] == "X":  # Removed on purpose.
        return None
    clock = re.sub(r"\D", ":", _text(head[176:184]))
    days = [stated[1]] if stated else []
    return next(filter(None, (certain_date(f"{day} {clock}", True) for day in (*days, _text(head[168:176])))), None)


def _with_patient(recording: Recording, field: str) -> Recording:
    parts = ["" if part == "X" else part.replace("_", " ") for part in field.split()]
    if len(parts) < 4 or parts[1] not in ("", "F", "M"):  # Plain EDF has free text here.
        return replace(recording, patient_name=" ".join(filter(None, parts)))
    born = certain_date(parts[2])
    return replace(
        recording,
        patient_identifier=parts[0] and field.split()[0],
        patient_sex={"F": Sex.FEMALE, "M": Sex.MALE}.get(parts[1]),
        patient_birth_date=born.date() if born and born.year >= 1900 else None,
        patient_name=parts[3],
    )


def read(file: UserFile, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    headers = _signal_headers(file)
    name, dtype = ("BDF", INT24) if file.head.startswith(_BDF) else ("EDF", "<i2")
    counts = [_count(header["samples in a record"], "number of samples in a record", 0) for header in headers]
    if not any(counts):
        raise DawsonError("It holds no samples.")
    size = bytes_a_sample(dtype)
    records = _records(file, _BLOCK * (len(headers) + 1), sum(counts) * size, warnings)
    record_s = _number(_text(file.head[244:252]), "duration of a record")
    signals, texts, events = [], [], []
    for place, (header, label) in enumerate(zip(headers, distinct([h["label"] for h in headers]), strict=True)):
        if not counts[place]:
            continue
        channel = StoredChannel(records, sum(counts[:place]) * size, counts[place], dtype)
        rate_hz = counts[place] / record_s if record_s else 0.0
        if key(header["label"]) in _ANNOTATIONS:
            texts.append(channel)
        elif key(label) == "status":
            signals.append(stored_signal(label, "code", rate_hz, channel))
            events += _status_events(channel, rate_hz)
        else:
            signals.append(_signal(header | {"label": label}, channel, rate_hz, options))
    kind = re.match(r"[EB]DF(\+[CD])", _text(file.head[192:236]))
    flagged = kind is not None and kind[1] == "+D"
    annotations, gaps = _annotations(texts, records.count if texts else 1), list[Gap]()
    if signals and (texts or flagged):
        step_s = 1 / max(signal.rate_hz for signal in signals)
        timed, gaps = _on_sample_clock(annotations, record_s, step_s, flagged, warnings)
        events += timed
    else:
        events += annotations.events
    recording = Recording(
        format=name + (kind[1] if kind else ""),
        continuous=Continuous(tuple(signals), tuple(events), tuple(gaps)),
        warnings=tuple(warnings),
        recorded_at=_recorded_at(file.head),
    )
    titles = [header["transducer"] for header in headers if key(header["label"]) not in _ANNOTATIONS]
    recording = as_averages(recording, _text(file.head[88:168]).split(), titles, options)
    return _with_patient(recording, _text(file.head[8:88]))
