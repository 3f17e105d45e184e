"""WFDB, PhysioNet's format: a text header and files of samples.

The usual sample formats are read here, on demand and with headers that the wfdb package rejects.
That package, an optional extra, reads the packed and compressed formats and the annotation files.
"""

import re
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from core.caution import Caution
from core.errors import DawsonError, MissingExtraError
from core.ingest.labels import distinct, side_in
from core.recording import MENDED, MICROVOLTS, UNCALIBRATED, Continuous, Event, Recording, Signal
from core.trace import Acquisition, Trace
from storage.formats.binary import (
    INT24,
    Records,
    StoredChannel,
    bytes_a_sample,
    loaded_signal,
    stored_signal,
    unit_and_scale,
)
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS, MOST_LOADED_SAMPLES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short, rest_lost
from storage.tables.cells import key, number
from storage.tables.limits import check_limit

_RECORD = re.compile(r"[\w.-]+(/\d+)?\s+(\d{1,9})(?:\s+([\d.eE+-]+)\S*)?(?:\s+(\d{1,18}))?(?:\s+(\S+))?(?:\s+(\S+))?")
_SIGNAL = re.compile(
    r"(?P<file>[^\s,;]*[a-zA-Z~][^\s,;]*)\s+(?P<format>\d+)(?:x(?P<frame>\d{1,6}))?(?::(?P<skew>\d+))?"
    r"(?:\+(?P<offset>\d{1,18}))?(?:\s+(?P<gain>[\d.eE+-]+)(?:\((?P<baseline>-?\d{1,18})\))?(?:/(?P<unit>\S*))?)?"
    r"(?:\s+\d+)?(?:\s+(?P<zero>-?\d{1,18}))?(?:\s+-?\d+)?(?:\s+(?P<checksum>-?\d{1,18}))?(?:\s+\d+)?(?:\s+(?P<name>.*))?"
)
# The type of a stored number, and the number that marks a missing sample.
_FORMATS = {"16": ("<i2", -(2**15)), "61": (">i2", -(2**15)), "24": (INT24, -(2**23)), "32": ("<i4", -(2**31))}
_PACKED_BYTES = {"8": 1, "80": 1, "160": 2, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3}  # A sample.
_DEFAULT_GAIN, _DEFAULT_RATE_HZ = 200.0, 250.0
_CHECKED_SAMPLES = 2_000_000
_IMPOSSIBLE_UV = 1e9
_EVOKED_UV = (0.01, 10_000)
_LONGEST_AVERAGE_S = 2.0


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.split("\n")) if line and not line.startswith(("#", "```"))]


def recognises(file: UserFile) -> bool:
    lines = _lines(file.head_text)
    record = _RECORD.fullmatch(lines[0]) if len(lines) > 1 else None
    signal = _SIGNAL.fullmatch(lines[1]) if record else None
    return bool(record and signal and (record[1] or re.search(r"\.[a-zA-Z]", signal["file"])))


def _wfdb(purpose: str) -> ModuleType:
    try:
        import wfdb
    except ImportError as error:
        raise MissingExtraError(purpose, "formats") from error
    module: ModuleType = wfdb
    return module


def _unit_of(header: re.Match[str], options: ReadOptions, warnings: list[str]) -> tuple[str, float]:
    """A gain of 0 means that the stored numbers have no calibration."""
    label = header["name"] or ""
    if number(header["gain"] or ""):
        return unit_and_scale(header["unit"] or "mV", options, label)
    warnings += [f"“{label}” has no calibration; each step was taken as 1 {options.unit}."] if options.unit else []
    return unit_and_scale(UNCALIBRATED, options, label)


def _frames_held(file: UserFile, headers: list[re.Match[str]]) -> int | None:
    """None for a compressed format."""
    held = []
    for name in dict.fromkeys(header["file"] for header in headers):
        own = [header for header in headers if header["file"] == name]
        if (data := file.companion(name)) is None:
            raise DawsonError(f"Its samples are in {name}, which is not in the same folder.")
        check_limit(data.size / 2, MOST_LOADED_SAMPLES, "packed samples")
        if size := _PACKED_BYTES.get(own[0]["format"]):
            frame = sum(int(header["frame"] or 1) or 1 for header in own)
            held.append(int((data.size - int(own[0]["offset"] or 0)) / (size * frame) + 1e-6))
    return min(held, default=None)


def _by_library(
    file: UserFile, headers: list[re.Match[str]], length: int, options: ReadOptions, warnings: list[str]
) -> list[Signal]:
    wfdb, held = _wfdb("Reading this kind of WFDB record"), _frames_held(file, headers)
    frames = length if held is None else min(length or held, held)
    check_limit(frames * sum(int(header["frame"] or 1) for header in headers), MOST_LOADED_SAMPLES, "packed samples")
    warnings += [rest_lost("samples")] if frames < length else []
    try:
        base = str(file.path.resolve().with_suffix(""))
        record = wfdb.rdrecord(base, sampto=frames if frames < length else None, smooth_frames=False)
    except Exception as error:  # The library raises plain Exceptions, among others.
        raise DawsonError("Its samples are missing, damaged or cut short; copy the record again.") from error
    signals, labels = [], distinct([header["name"] or "" for header in headers])
    for values, label, header in zip(record.e_p_signal, labels, headers, strict=True):
        unit, scale = _unit_of(header, options, warnings)
        scale *= 1 if number(header["gain"] or "") else _DEFAULT_GAIN  # Which the library has applied.
        signals.append(loaded_signal(label, unit, record.fs * (int(header["frame"] or 1) or 1), values * scale))
    return signals


def _channels(file: UserFile, headers: list[re.Match[str]], length: int, warnings: list[str]) -> list[StoredChannel]:
    channels = {}
    for name in dict.fromkeys(header["file"] for header in headers):
        if (data := file.companion(name)) is None:
            raise DawsonError(f"Its samples are in {name}, which is not in the same folder.")
        places = [place for place, header in enumerate(headers) if header["file"] == name]
        dtype, missing = _FORMATS[headers[places[0]]["format"]]
        counts, offset = [int(headers[n]["frame"] or 1) or 1 for n in places], int(headers[places[0]]["offset"] or 0)
        size = bytes_a_sample(dtype)
        if (held := (data.size - offset) // (size * sum(counts))) < 1:
            raise cut_short()
        warnings += [rest_lost("samples")] if held < length else []
        records = Records(data.path, offset, size * sum(counts), min(length or held, held))
        for n, place in enumerate(places):
            channels[place] = StoredChannel(records, size * sum(counts[:n]), counts[n], dtype, missing=missing)
    return [channels[place] for place in range(len(headers))]


def _signal(
    label: str, header: re.Match[str], channel: StoredChannel, rate_hz: float, options: ReadOptions, warnings: list[str]
) -> Signal:
    stated_gain = number(header["gain"] or "")
    unit, scale = _unit_of(header, options, warnings)
    gain = scale / (stated_gain or 1.0)
    stored = channel.stored(0, _CHECKED_SAMPLES).astype(np.int64)
    checksum = int(header["checksum"] or 0)
    if checksum and channel.length <= _CHECKED_SAMPLES and (int(stored.sum()) - checksum) % 2**16:
        warnings.append(
            Caution(f"“{label}” does not match its checksum, so some samples may be damaged.", MENDED, "checksum")
        )
    stored = stored[stored != channel.missing]
    span = float(np.ptp(stored)) if len(stored) else 0.0
    if (wraps := int((np.abs(np.diff(stored)) > 0.75 * 256 ** bytes_a_sample(channel.dtype)).sum())) > 1:
        warnings.append(
            Caution(
                f"“{label}” leaps across its whole range {wraps} times: large peaks may have overflowed.",
                MENDED,
                "overflow",
            )
        )
    if unit == MICROVOLTS and stated_gain and span * abs(gain) > _IMPOSSIBLE_UV:
        impossible = (
            f"By its header “{label}” spans {span * abs(gain) / 1e6:.2g} V, which is physiologically impossible"
        )
        if _EVOKED_UV[0] < span * abs(stated_gain) < _EVOKED_UV[1]:
            gain = stated_gain
            warnings.append(
                Caution(
                    f"{impossible}; its gain was taken as inverted, in µV a step. Check the amplitudes.",
                    MENDED,
                    "inverted gain",
                )
            )
        else:
            unit, gain = UNCALIBRATED, 1.0
            warnings.append(Caution(f"{impossible}; it is treated as uncalibrated.", MENDED, "no calibration"))
    zero = int(header["baseline"] or header["zero"] or 0)
    return stored_signal(
        label, unit, rate_hz * channel.samples_a_record, replace(channel, gain=gain, offset=-zero * gain)
    )


def _events(file: UserFile, rate_hz: float, warnings: list[str]) -> list[Event]:
    stem, events = file.path.stem, []
    if discharges := file.companion(f"{stem}.eaf"):  # EMGLAB's list of time, motor unit and channel.
        listed = discharges.text.partition("<emglab_spike_events>")[2].partition("<")[0]
        rows = re.findall(r"(?m)^[ \t]*(\d+(?:\.\d*)?)[ \t]+(\d+)", listed)
        events += [Event(float(time_s), f"unit {unit}") for time_s, unit in rows]
    if notes := file.companion(f"{stem}.trg", f"{stem}.atr"):
        try:
            base = str(notes.path.resolve().with_suffix(""))
            found = _wfdb(f"Reading {notes.path.name}").rdann(base, notes.path.suffix[1:])
            labels = [note.strip("\0") or symbol for note, symbol in zip(found.aux_note, found.symbol, strict=True)]
            events += [Event(int(n) / (found.fs or rate_hz), str(s)) for n, s in zip(found.sample, labels, strict=True)]
        except MissingExtraError as error:
            warnings.append(str(error))
        except Exception:  # As above.
            warnings.append(f"{notes.path.name} is damaged, so its annotations were left out.")
    check_limit(len(events), MOST_EVENTS, "annotations")
    return events


@dataclass(frozen=True)
class _Comments:
    """Averages of auditory responses state their stimulus in comments of the form “<name>: value”."""

    entries: dict[str, str]

    @classmethod
    def of(cls, text: str) -> "_Comments":
        return cls({key(name): value for name, value in re.findall(r"<([^<>\n]{1,60})>:[ \t]*([^\s<]+)", text)})

    def number(self, name: str) -> float | None:
        return number(self.entries.get(name, ""))

    def trace(self, signal: Signal, label: str) -> Trace:
        sweeps, tone_khz = self.number("totaltrialsused"), self.number("stimfreqkhz")
        return Trace(
            samples=signal.read(0, signal.length),
            rate_hz=signal.rate_hz,
            label=label,
            side=side_in(self.entries.get("ear", "")),
            level=self.number("spl"),
            level_unit="dB peSPL",
            acquisition=Acquisition(
                sweeps=round(sweeps) if sweeps else None, stimulus=f"{1000 * tone_khz:g} Hz tone" if tone_khz else ""
            ),
        )


def read(file: UserFile, options: ReadOptions) -> Recording:
    first, *rest = _lines(file.text)
    record = _RECORD.fullmatch(first)
    if record is None or record[1]:
        raise DawsonError("It only lists the segments of a record; open the header of one segment.")
    count, length = int(record[2]), int(record[4] or 0)
    check_limit(count, MOST_CHANNELS, "channels")
    headers = [found for line in rest[:count] if (found := _SIGNAL.fullmatch(line))]
    if not headers or len(headers) < count:
        raise cut_short("channels")
    rate_hz = checked_rate(number(record[3]) if record[3] else _DEFAULT_RATE_HZ)
    warnings: list[str] = []
    if all(header["format"] in _FORMATS and not int(header["skew"] or 0) for header in headers):
        labels = distinct([header["name"] or "" for header in headers])
        described = zip(labels, headers, _channels(file, headers, length, warnings), strict=True)
        signals = [_signal(*parts, rate_hz, options, warnings) for parts in described]
    else:
        signals = _by_library(file, headers, length, options, warnings)
    continuous = Continuous(tuple(signals), tuple(_events(file, rate_hz, warnings)))
    recording = Recording(
        format="WFDB",
        continuous=continuous,
        warnings=tuple(warnings),
        recorded_at=options.date(f"{record[6]} {record[5]}", True) if record[6] else None,
    )
    comments, voltages = _Comments.of(file.text), [signal for signal in signals if signal.unit == MICROVOLTS]
    if comments.number("spl") is None or continuous.duration_s > _LONGEST_AVERAGE_S or not voltages:
        return recording
    traces = [comments.trace(signal, f"{file.path.stem} {signal.label}") for signal in voltages]
    if len(traces) > 1:
        traces = [replace(trace, channel=signal.label) for trace, signal in zip(traces, voltages, strict=True)]
    return replace(recording, continuous=None, traces=tuple(traces), suggested_protocol="abr-threshold")
