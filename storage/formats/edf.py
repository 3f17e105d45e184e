"""EDF, EDF+ and BDF (Kemp et al. 1992; Kemp and Olivan 2003).

edfio, which writes these files for Dawson, loads a BDF file whole and stops at sloppy headers and
at annotations that are not UTF-8. So the records are read here, and the tests compare the two.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import distinct
from core.ingest.triggers import is_trigger_name, levels_of
from core.patient import Sex
from core.recording import CODE, MICROVOLTS, UNCALIBRATED, Continuous, Event, Gap, Recording, Signal, Stretch
from core.trace import Samples
from storage.formats.binary import INT24, Records, StoredChannel, bytes_a_sample, stored_signal, unit_and_scale
from storage.formats.edf_averages import as_averages, is_stimulus, sweeps_among
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS
from storage.formats.reading import ReadOptions, UserFile, cut_short, rest_lost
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
_TIMING = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15([\d.,]*))?")
_BAD = re.compile(r"(?i)bad(?![a-z])|arte?i?fact")
_TRIGGER_BITS = 0xFFFF
_RESUMED_BIT = 1 << 16
_LONGEST_DELAY_S = 0.5


def recognises(file: UserFile) -> bool:
    """Some programs write another version than 0, so a header that adds up counts too."""
    size, signals = (_text(file.head[start:stop]) for start, stop in ((184, 192), (252, 256)))
    if re.fullmatch("[0-9]+", signals) and size == str(_BLOCK * (int(signals) + 1)):
        return True
    counts = re.fullmatch(rb"[ \0]*-?\d+[ \0]*", file.head[236:244]) and b"\n" not in file.head[184:256]
    return file.head.startswith(_BDF) or (file.head[:8].strip(b" \0") == b"0" and bool(counts or file.size < _BLOCK))


def _text(field: bytes) -> str:
    return decode(field.split(b"\0")[0]).strip()


_annotation_text = lru_cache(maxsize=256)(_text)  # Most of them repeat.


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
    claimed = int(number(_text(file.head[236:244])) or 0)
    if not held:
        raise cut_short()
    if claimed > held:
        warnings.append(rest_lost(f"records, {held:,} of {claimed:,},"))
    elif claimed <= 0:
        warnings.append("The recording was never closed properly, so its end may be missing.")
    elif held > claimed or rest:
        warnings.append("The file goes on after the last record that its header counts; the rest was left out.")
    return Records(file.path, offset, record_bytes, claimed if 0 < claimed < held else held)


def _calibration(header: dict[str, str]) -> tuple[float, float] | None:
    """The gain and the offset."""
    low, high, digital_low, digital_high = (number(header[name].replace(",", ".")) for name, _ in _SIGNAL_FIELDS[3:7])
    if low is None or high is None or digital_low is None or digital_high is None:
        return None
    if low == high or digital_low == digital_high:
        return None
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _signal(header: dict[str, str], channel: StoredChannel, rate_hz: float, options: ReadOptions) -> Signal:
    calibration = _calibration(header)
    unit, scale = unit_and_scale(header["unit"] if calibration else UNCALIBRATED, options, header["label"])
    gain, offset = calibration or (1.0, 0.0)
    if unit != MICROVOLTS and is_trigger_name(header["label"]):
        return _coded(header, channel, rate_hz)[0]
    return stored_signal(header["label"], unit, rate_hz, replace(channel, gain=scale * gain, offset=scale * offset))


def _coded(header: dict[str, str], channel: StoredChannel, rate_hz: float) -> tuple[Signal, list[Gap]]:
    """A channel of codes, and the pauses that it shows.

    Its calibration counts only where it gives whole numbers. BioSemi's upper 8 bits tell of the amplifier.
    """
    stored, is_status = stored_signal(header["label"], CODE, rate_hz, channel), key(header["label"]) == "status"
    (gain, offset), levels = _calibration(header) or (1.0, 0.0), levels_of(stored)
    calibrated = replace(stored, read=replace(channel, gain=gain, offset=offset).read)
    if levels is None:
        return calibrated, []
    is_biosemi = is_status and channel.dtype == INT24 and (key(header["unit"]) == "boolean" or gain > 1 / 40)
    codes = gain * np.unique(levels.values) + offset
    are_whole = np.abs(codes - codes.round()).max() <= 0.75 * abs(gain) and len(set(codes.round())) == len(codes)
    if are_whole and not is_biosemi and (gain, offset) != (1, 0):
        return replace(stored, read=lambda start, stop: calibrated.read(start, stop).round()), []
    if not is_status:
        return calibrated, []
    resumed = np.flatnonzero(np.diff(levels.values.astype(np.int64) & (_RESUMED_BIT if is_biosemi else 0)) > 0) + 1
    bits = replace(stored, read=lambda a, b: (channel.stored(a, b).astype(np.int32) & _TRIGGER_BITS).astype(np.float64))
    return bits, [Gap(int(levels.starts[n]) / rate_hz, 0.0) for n in resumed if levels.starts[n] > 1]


@dataclass(frozen=True)
class _Annotations:
    record_starts_s: Samples  # NaN where a record does not say.
    events: list[Event]  # By the wall clock.
    bad_s: dict[Event, float]  # How long each stretch marked bad lasts.


def _annotations(channels: list[StoredChannel], record_count: int) -> _Annotations:
    starts_s, events, bad_s = np.full(record_count, np.nan), [], {}
    for channel in channels:
        width = channel.samples_a_record * bytes_a_sample(channel.dtype)
        check_limit(width * record_count, MOST_TEXT_BYTES, "bytes of annotations")
        content = channel.records.field(channel.at, width, 0, width * record_count).tobytes()
        for record in range(record_count):
            entries = content[record * width : (record + 1) * width].rstrip(b"\0").split(b"\0")
            for place, entry in enumerate(filter(None, entries)):
                onset_s, duration, after_stamp = None, b"", True
                for part in entry.split(b"\x14"):
                    # Some machines leave out the NUL that should follow a record's time stamp.
                    if after_stamp and (timing := _TIMING.fullmatch(part)):
                        if onset_s is None and place == 0 and channel is channels[0]:
                            starts_s[record] = float(timing[1].replace(b",", b"."))
                        onset_s, duration = float(timing[1].replace(b",", b".")), timing[2]
                    elif part.strip() and onset_s is not None:
                        events.append(Event(onset_s, _annotation_text(part)))
                        if duration and _BAD.match(events[-1].label):
                            bad_s[events[-1]] = number(_text(duration).replace(",", ".")) or 0.0
                    after_stamp = not part
            check_limit(len(events), MOST_EVENTS, "annotations")
    return _Annotations(starts_s, events, bad_s)


def _on_sample_clock(
    annotations: _Annotations, record_s: float, step_s: float, flagged: bool, warnings: list[str]
) -> Continuous:
    """All but the signals. Gaps are believed from the records' time stamps, whatever the header is flagged as."""
    starts_s = annotations.record_starts_s
    if np.isnan(starts_s).any() or (np.diff(starts_s) < record_s / 2).any():
        if flagged:
            raise DawsonError(
                "It is discontinuous, but its records' times are missing or out of order; export it again."
            )
        starts_s = np.nan_to_num(starts_s[0]) + record_s * np.arange(len(starts_s))
    pauses_s = np.diff(starts_s) - record_s
    gaps = [Gap((int(n) + 1) * record_s, float(pauses_s[n])) for n in np.flatnonzero(np.abs(pauses_s) > step_s / 2)]
    times_s = np.array([event.time_s for event in annotations.events])
    records = np.maximum(np.searchsorted(starts_s, times_s + 1e-9) - 1, 0).tolist()
    counts = Counter(event.label for event in annotations.events)
    starts, events, owners, bad = starts_s.tolist(), [], [], []
    for event, record in zip(annotations.events, records, strict=True):
        if (
            event.time_s - starts[record] >= record_s - 1e-9
            and record < len(starts) - 1
            and pauses_s[record] > step_s / 2
        ):
            # A stimulus may precede the record that holds its response.
            if not (is_stimulus(event) or counts[event.label] > 1) or starts[record + 1] - event.time_s > max(
                record_s, _LONGEST_DELAY_S
            ):
                continue
            record += 1
        events.append(Event(record * record_s + event.time_s - starts[record], event.label))
        if annotations.bad_s and event in annotations.bad_s:
            bad.append(Stretch(events[-1].time_s, events[-1].time_s + annotations.bad_s[event]))
        owners.append(record)
    if lost := len(annotations.events) - len(events):
        warnings.append(f"Annotations that fall where nothing was recorded were left out: {lost}.")
    sweeps = sweeps_among(list(zip(owners, events, strict=True)), gaps, record_s, len(starts))
    return Continuous((), tuple(events), tuple(gaps), tuple(bad), sweeps)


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
    signals, texts, pauses = [], [], list[Gap]()
    for place, (header, label) in enumerate(zip(headers, distinct([h["label"] for h in headers]), strict=True)):
        if not counts[place]:
            continue
        channel = StoredChannel(records, sum(counts[:place]) * size, counts[place], dtype)
        rate_hz = counts[place] / record_s if record_s else 0.0
        if key(header["label"]) in _ANNOTATIONS:
            texts.append(channel)
        elif key(label) == "status":
            status, pauses = _coded(header, channel, rate_hz)
            signals.append(status)
        else:
            signals.append(_signal(header | {"label": label}, channel, rate_hz, options))
    kind = re.match(r"[EB]DF(\+[CD])", _text(file.head[192:236]))
    flagged = kind is not None and kind[1] == "+D"
    annotations = _annotations(texts, records.count if texts else 1)
    timed = Continuous((), tuple(annotations.events))
    if signals and (texts or flagged):
        timed = _on_sample_clock(
            annotations, record_s, 1 / max(signal.rate_hz for signal in signals), flagged, warnings
        )
    gaps = tuple(sorted({gap.time_s: gap for gap in (*pauses, *timed.gaps)}.values(), key=lambda gap: gap.time_s))
    recording = Recording(
        format=name + (kind[1] if kind else ""),
        continuous=replace(timed, signals=tuple(signals), gaps=gaps),
        warnings=tuple(warnings),
        recorded_at=_recorded_at(file.head),
    )
    titles = [header["transducer"] for header in headers if key(header["label"]) not in _ANNOTATIONS]
    recording = as_averages(recording, _text(file.head[88:168]).split(), titles, options)
    return _with_patient(recording, _text(file.head[8:88]))
