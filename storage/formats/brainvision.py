"""BrainVision: a text header, a marker file and a file of samples."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import distinct
from core.recording import LONGEST_SWEEP_S, MICROVOLTS, Continuous, Event, Gap, Recording, Signal, Stretch
from storage.formats.binary import Records, StoredChannel, bytes_a_sample, loaded_signal, stored_signal, unit_and_scale
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS
from storage.formats.reading import ReadOptions, UserFile, cut_short, rate_of_period, rest_lost
from storage.tables.cells import key, number
from storage.tables.grid import Grid
from storage.tables.limits import MOST_CELLS, check_limit

_DTYPES = {"int16": "i2", "uint16": "u2", "int32": "i4", "ieeefloat32": "f4", "ieeefloat64": "f8"}

Sections = dict[str, dict[str, str]]


@dataclass(frozen=True)
class _Marker:
    kind: str
    description: str
    sample: int
    length: int
    channel: int  # From 1; 0 for all.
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


def _markers(file: UserFile, warnings: list[str]) -> list[_Marker]:
    entries = _sections(file.text).get("markerinfos", {})
    check_limit(len(entries), MOST_EVENTS, "markers")
    markers = []
    for name, entry in entries.items():
        kind, *rest = _fields(entry, min(entry.count(",") + 1, 20))
        # Some programs leave a comma in the description, which then takes several fields.
        at = next((n for n in range(1, len(rest)) if re.fullmatch(r"[0-9]{1,12}", rest[n])), 0)
        if not at:
            warnings.append(f"Marker {name} in {file.path.name} has no position, and was left out.")
            continue
        position, length, channel, stamp = [*rest[at:], "", "", ""][:4]
        try:
            moment = datetime.strptime(stamp, "%Y%m%d%H%M%S%f") if stamp else None
        except ValueError:
            moment = None
        extent = (int(text) if re.fullmatch(r"[0-9]{1,12}", text) else 0 for text in (length, channel))
        markers.append(
            _Marker(kind, ", ".join(rest[:at]), max(int(position) - 1, 0), next(extent), next(extent), moment)
        )
    return markers


def _events(markers: list[_Marker], rate_hz: float) -> list[Event]:
    """A stimulus and a response may bear one description, and are then told apart by their type."""
    markers = [marker for marker in markers if key(marker.kind) not in ("newsegment", "badinterval")]
    kinds: dict[str, set[str]] = {}
    for marker in markers:
        kinds.setdefault(marker.description, set()).add(key(marker.kind))

    def label(marker: _Marker) -> str:
        is_shared = marker.description and len(kinds[marker.description]) > 1
        return f"{marker.kind}/{marker.description}" if is_shared else marker.description or marker.kind

    return [Event(marker.sample / rate_hz, label(marker)) for marker in markers]


def _bad(markers: list[_Marker], signals: list[Signal]) -> list[Stretch]:
    rate_hz, labels = signals[0].rate_hz, dict(enumerate((signal.label for signal in signals), 1))
    return [
        Stretch(m.sample / rate_hz, (m.sample + max(m.length, 1)) / rate_hz, channel=labels.get(m.channel, ""))
        for m in markers
        if key(m.kind) == "badinterval"
    ]


def _sweeps(markers: list[_Marker], signal: Signal) -> list[Stretch]:
    """The segments of a segmented or averaged file, each with its “Time 0” and any stimulus marked there."""
    edges = sorted({0, signal.length, *(m.sample for m in markers if key(m.kind) == "newsegment" and m.sample > 1)})
    stimuli = {m.sample: m.description for m in markers if key(m.kind) == "stimulus"}
    zeros = {bisect_right(edges, m.sample): m.sample for m in markers if key(m.kind) == "time0"}
    sweeps = [
        Stretch(first / signal.rate_hz, stop / signal.rate_hz, stimuli.get(zeros[n], ""), zeros[n] / signal.rate_hz)
        for n, (first, stop) in enumerate(pairwise(edges), 1)
        if n in zeros and stop <= signal.length
    ]
    return sweeps if all(sweep.to_s - sweep.from_s <= LONGEST_SWEEP_S for sweep in sweeps) else []


def _gaps(segments: list[_Marker], rate_hz: float) -> list[Gap]:
    gaps = []
    for before, after in zip([None, *segments], segments, strict=False):
        pause_s = 0.0
        if before and before.moment and after.moment:
            pause_s = (after.moment - before.moment).total_seconds() - (after.sample - before.sample) / rate_hz
        if after.sample > 1:
            gaps.append(Gap(after.sample / rate_hz, max(pause_s, 0.0)))
    return gaps


def _stored_channels(
    data: UserFile, sections: Sections, gains: list[float], warnings: list[str]
) -> list[StoredChannel]:
    common, binary = sections["commoninfos"], sections.get("binaryinfos", {})
    if (kind := _DTYPES.get(key(binary.get("binaryformat", "INT_16")))) is None:
        raise DawsonError(
            f"Its samples are stored as {binary['binaryformat']}; export them as INT_16 or IEEE_FLOAT_32."
        )
    dtype = (">" if key(binary.get("usebigendianorder", "")) == "yes" and kind[0] != "f" else "<") + kind
    size, offset = bytes_a_sample(dtype), _whole(binary, "DataOffset", 0)
    held, rest = divmod(data.size - offset - _whole(binary, "TrailerSize", 0), size * len(gains))
    length = _whole(common, "DataPoints", 0) or held
    is_short, is_vectorized = rest or held < length, key(common.get("dataorientation", "")) == "vectorized"
    if held < 1 or (is_short and is_vectorized):  # Its later channels are then missing, not its later samples.
        raise cut_short()
    if is_short:
        length = min(length, held)
        warnings.append(rest_lost("samples"))
    if is_vectorized:
        whole = Records(data.path, offset, size * held * len(gains), 1)
        return [StoredChannel(whole, n * size * held, length, dtype, gain) for n, gain in enumerate(gains)]
    records = Records(data.path, offset, size * len(gains), length)
    return [StoredChannel(records, n * size, 1, dtype, gain) for n, gain in enumerate(gains)]


def _text_channels(data: UserFile, sections: Sections, count: int) -> list[list[str]]:
    common, layout = sections["commoninfos"], sections.get("asciiinfos", {})
    lines = data.text.rstrip().split("\n")[_whole(layout, "SkipLines", 0) :]
    mark = layout.get("decimalsymbol") or ("." if "." in data.text else ",")
    parted = (
        line.replace(",", "." if mark == "," else " ").replace(";", " ").split() for line in lines if line.strip()
    )
    rows = [cells[_whole(layout, "SkipColumns", 0) :] for cells in parted]
    check_limit(sum(map(len, rows)), MOST_CELLS, "cells")
    if len(set(map(len, rows))) != 1:
        raise DawsonError(f"The lines of {data.path.name} differ in length; export the recording again.")
    channels = rows if key(common.get("dataorientation", "")) == "vectorized" else [*map(list, zip(*rows, strict=True))]
    if len(channels) != count or len(channels[0]) < _whole(common, "DataPoints", 0):
        raise cut_short()
    return channels


def _signals(
    data: UserFile, sections: Sections, rate_hz: float, options: ReadOptions, warnings: list[str]
) -> list[Signal]:
    count = _whole(sections["commoninfos"], "NumberOfChannels")
    check_limit(count, MOST_CHANNELS, "channels")
    entries = [sections.get("channelinfos", {}).get(f"ch{n + 1}") for n in range(count)]
    if not entries or None in entries:
        raise cut_short("channels")
    labels, units, gains = [], [], []
    for entry in entries:
        label, _, resolution, stated = _fields(entry or "", 4)
        unit, scale = unit_and_scale(stated or MICROVOLTS, options, label)
        if (step := number(resolution or "1")) is None:
            raise DawsonError(f"Channel “{label}” has the resolution “{resolution}”, which is not a number.")
        labels.append(label)
        units.append(unit)
        gains.append(step * scale)
    named = list(zip(distinct(labels), units, strict=True))
    if key(sections["commoninfos"].get("dataformat", "")) == "ascii":
        values = [Grid([], []).numbers(texts) for texts in _text_channels(data, sections, count)]
        return [loaded_signal(*named[n], rate_hz, np.multiply(values[n], gains[n])) for n in range(count)]
    return [
        stored_signal(*named[n], rate_hz, c) for n, c in enumerate(_stored_channels(data, sections, gains, warnings))
    ]


def read(file: UserFile, options: ReadOptions) -> Recording:
    sections = _sections(file.text)
    common = sections.setdefault("commoninfos", {})
    if key(common.get("datatype", "timedomain")) != "timedomain":
        raise DawsonError("It holds spectra, not waveforms; export it in the time domain.")
    rate_hz = rate_of_period(number(common.get("samplinginterval", "").replace(",", ".")))
    stem, warnings = file.path.stem, list[str]()
    # Renaming the files leaves old names in the header, and those may belong to another recording by now.
    data_name = common.get("datafile", "").replace("$b", stem)
    data = file.companion(f"{stem}.{data_name.rpartition('.')[2]}", data_name, f"{stem}.eeg")
    if data is None:
        raise DawsonError(f"Its samples are in {data_name or 'a data file'}, which is not in the same folder.")
    signals = _signals(data, sections, rate_hz, options, warnings)
    marker_file = file.companion(f"{stem}.vmrk", common.get("markerfile", ""))
    if marker_file is None and common.get("markerfile"):
        warnings.append(f"The marker file {common['markerfile']} is not in the same folder, so there are no triggers.")
    markers = _markers(marker_file, warnings) if marker_file else []
    if any(marker.sample > signals[0].length + rate_hz for marker in markers):
        warnings.append(rest_lost("samples"))
        markers = [marker for marker in markers if marker.sample < signals[0].length]
    segments = [marker for marker in markers if key(marker.kind) == "newsegment"]
    gaps, sweeps = _gaps(segments, rate_hz), _sweeps(markers, signals[0])
    continuous = Continuous(
        tuple(signals), tuple(_events(markers, rate_hz)), tuple(gaps), tuple(_bad(markers, signals)), tuple(sweeps)
    )
    return Recording(
        format="BrainVision",
        continuous=continuous,
        warnings=tuple(warnings),
        recorded_at=segments[0].moment if segments else None,
    )
