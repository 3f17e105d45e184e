"""BrainVision: a text header, a marker file and a file of samples."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import distinct
from core.recording import MICROVOLTS, Continuous, Event, Gap, Recording, Selection, Signal
from storage.formats.binary import Records, StoredChannel, bytes_a_sample, loaded_signal, stored_signal, unit_and_scale
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS
from storage.formats.reading import ReadOptions, UserFile, cut_short, rate_of_period
from storage.tables.cells import key, number
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

_DTYPES = {"int16": "i2", "uint16": "u2", "int32": "i4", "ieeefloat32": "f4", "ieeefloat64": "f8"}

Sections = dict[str, dict[str, str]]


@dataclass(frozen=True)
class _Marker:
    kind: str
    description: str
    sample: int
    moment: datetime | None


def recognises(file: UserFile) -> bool:
    return re.match(r"(?i)\s*brain ?vision.{0,40}header file", file.head_text) is not None


def _sections(text: str) -> Sections:
    """configparser fails on the free text under [Comment]."""
    sections: Sections = {}
    entries: dict[str, str] = {}
    for line in map(str.strip, text.split("\n")):
        if line.startswith("[") and line.endswith("]"):
            entries = sections.setdefault(key(line), {})
        elif "=" in line and not line.startswith(";"):
            name, value = line.split("=", 1)
            entries.setdefault(name.strip().lower(), value.strip())
    return sections


def _fields(entry: str, count: int) -> list[str]:
    return [part.strip().replace(r"\1", ",") for part in (entry + "," * count).split(",")[:count]]


def _whole(entries: dict[str, str], name: str, default: int | None = None) -> int:
    value = number(entries.get(name.lower(), "")) if entries.get(name.lower()) else default
    if value is None or value < 0 or value != int(value):
        raise DawsonError(f"Its header has no usable {name}; export it again.")
    return int(value)


def _markers(file: UserFile) -> list[_Marker]:
    entries = _sections(file.text).get("markerinfos", {})
    check_limit(len(entries), MOST_EVENTS, "markers")
    markers = []
    for name, entry in entries.items():
        kind, description, position, _, _, stamp = _fields(entry, 6)
        if not re.fullmatch(r"[0-9]{1,12}", position):
            raise DawsonError(f"Marker {name} in {file.path.name} has no position; export the recording again.")
        try:
            moment = datetime.strptime(stamp, "%Y%m%d%H%M%S%f") if stamp else None
        except ValueError:
            moment = None
        markers.append(_Marker(kind, description, max(int(position) - 1, 0), moment))
    return markers


def _gaps(segments: list[_Marker], rate_hz: float) -> list[Gap]:
    gaps = []
    for before, after in zip([None, *segments], segments, strict=False):
        pause_s = 0.0
        if before and before.moment and after.moment:
            pause_s = (after.moment - before.moment).total_seconds() - (after.sample - before.sample) / rate_hz
        if after.sample > 1:
            gaps.append(Gap(after.sample / rate_hz, max(pause_s, 0.0)))
    return gaps


def _stored_channels(data: UserFile, sections: Sections, gains: list[float]) -> list[StoredChannel]:
    common, binary = sections["commoninfos"], sections.get("binaryinfos", {})
    if (kind := _DTYPES.get(key(binary.get("binaryformat", "INT_16")))) is None:
        raise DawsonError(
            f"Its samples are stored as {binary['binaryformat']}; export them as INT_16 or IEEE_FLOAT_32."
        )
    dtype = (">" if key(binary.get("usebigendianorder", "")) == "yes" and kind[0] != "f" else "<") + kind
    size, offset = bytes_a_sample(dtype), _whole(binary, "DataOffset", 0)
    held, rest = divmod(data.size - offset - _whole(binary, "TrailerSize", 0), size * len(gains))
    length = _whole(common, "DataPoints", 0) or held
    if rest or held < max(length, 1):
        raise cut_short()
    if key(common.get("dataorientation", "")) == "vectorized":
        whole = Records(data.path, offset, size * held * len(gains), 1)
        return [StoredChannel(whole, n * size * held, length, dtype, gain) for n, gain in enumerate(gains)]
    records = Records(data.path, offset, size * len(gains), length)
    return [StoredChannel(records, n * size, 1, dtype, gain) for n, gain in enumerate(gains)]


def _text_channels(data: UserFile, sections: Sections, count: int) -> list[list[str]]:
    common, layout = sections["commoninfos"], sections.get("asciiinfos", {})
    lines = data.text.rstrip().split("\n")[_whole(layout, "SkipLines", 0) :]
    rows = [line.replace(",", ".").split()[_whole(layout, "SkipColumns", 0) :] for line in lines]
    if len(set(map(len, rows))) != 1:
        raise DawsonError(f"The lines of {data.path.name} differ in length; export the recording again.")
    channels = rows if key(common.get("dataorientation", "")) == "vectorized" else [*map(list, zip(*rows, strict=True))]
    if len(channels) != count or len(channels[0]) < _whole(common, "DataPoints", 0):
        raise cut_short()
    return channels


def _signals(data: UserFile, sections: Sections, rate_hz: float, options: ReadOptions) -> list[Signal]:
    count = _whole(sections["commoninfos"], "NumberOfChannels")
    check_limit(count, MOST_CHANNELS, "channels")
    entries = [sections.get("channelinfos", {}).get(f"ch{n + 1}") for n in range(count)]
    if not entries or None in entries:
        raise cut_short("channels")
    labels, units, gains = [], [], []
    for entry in entries:
        label, _, resolution, stated = _fields(entry or "", 4)
        unit, scale = unit_and_scale(stated or MICROVOLTS, options)
        if (step := number(resolution or "1")) is None:
            raise DawsonError(f"Channel “{label}” has the resolution “{resolution}”, which is not a number.")
        labels.append(label)
        units.append(unit)
        gains.append(step * scale)
    named = list(zip(distinct(labels), units, strict=True))
    if key(sections["commoninfos"].get("dataformat", "")) == "ascii":
        values = [Grid([], []).numbers(texts) for texts in _text_channels(data, sections, count)]
        return [loaded_signal(*named[n], rate_hz, np.multiply(values[n], gains[n])) for n in range(count)]
    return [stored_signal(*named[n], rate_hz, c) for n, c in enumerate(_stored_channels(data, sections, gains))]


def read(file: UserFile, options: ReadOptions) -> Recording:
    sections = _sections(file.text)
    common = sections.setdefault("commoninfos", {})
    if key(common.get("datatype", "timedomain")) != "timedomain":
        raise DawsonError("It holds spectra, not waveforms; export it in the time domain.")
    rate_hz = rate_of_period(number(common.get("samplinginterval", "").replace(",", ".")))
    stem, warnings = file.path.stem, []
    # Renaming the files leaves old names in the header, and those may belong to another recording by now.
    data_name = common.get("datafile", "").replace("$b", stem)
    data = file.companion(f"{stem}.{data_name.rpartition('.')[2]}", data_name, f"{stem}.eeg")
    if data is None:
        raise DawsonError(f"Its samples are in {data_name or 'a data file'}, which is not in the same folder.")
    signals = _signals(data, sections, rate_hz, options)
    marker_file = file.companion(f"{stem}.vmrk", common.get("markerfile", ""))
    if marker_file is None and common.get("markerfile"):
        warnings.append(f"The marker file {common['markerfile']} is not in the same folder, so there are no triggers.")
    markers = _markers(marker_file) if marker_file else []
    if any(marker.sample > signals[0].length + rate_hz for marker in markers):
        raise DawsonError(f"Its markers go on after the end of {data.path.name}, which was cut short; copy it again.")
    segments = [marker for marker in markers if key(marker.kind) == "newsegment"]
    events = [Event(m.sample / rate_hz, m.description or m.kind) for m in markers if key(m.kind) != "newsegment"]
    zeros = [marker.sample for marker in markers if key(marker.kind) == "time0"]
    is_average = key(common.get("averaged", "")) == "yes" and len(zeros) == 1
    return Recording(
        format="BrainVision",
        continuous=Continuous(tuple(signals), tuple(events), tuple(_gaps(segments, rate_hz))),
        selection=Selection(start_ms=-1000 * zeros[0] / rate_hz if is_average else None),
        warnings=tuple(warnings),
        recorded_at=segments[0].moment if segments else None,
    )
