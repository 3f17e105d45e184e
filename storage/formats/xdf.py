"""XDF, which Lab Streaming Layer's recorder writes, through pyxdf. Markers are placed as in a live recording."""

import io
import logging
import re
from bisect import bisect_right
from typing import Any

import numpy as np

from core.acquisition.source import SourceError
from core.acquisition.timeline import Timeline
from core.caution import QUESTION, Caution
from core.errors import DawsonError, FieldError, MissingExtraError
from core.ingest.labels import distinct
from core.recording import Continuous, Event, Gap, Recording
from core.trace import Samples
from storage.formats.binary import loaded_signal, unit_and_scale
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS, MOST_LOADED_SAMPLES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, rest_lost
from storage.tables.limits import check_limit

_SIGNATURE = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_SAME_CLOCK_S = 0.002
_STEP_S = 0.25
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # As MNE-LSL writes a unit.

_Stream = dict[str, Any]


def recognises(file: UserFile) -> bool:
    return file.head.startswith(_SIGNATURE)


def _sized(content: bytes, at: int) -> tuple[int, int]:
    """A number that is preceded by its own length, and where it ends."""
    end = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : end], "little"), end


def _whole_chunks(content: bytes) -> int:
    """Where they end. pyxdf believes the counts of channels and samples, so these are checked first."""
    at, channels, samples = len(_SIGNATURE), dict[bytes, int](), 0
    while at < len(content) and content[at] in (1, 4, 8):
        size, start = _sized(content, at)
        if size < 2 or start + size > len(content):
            break
        tag, stream = int.from_bytes(content[start : start + 2], "little"), content[start + 2 : start + 6]
        if tag == _STREAM_HEADER:
            count = re.search(rb"<channel_count>\s*(\d{1,18})", content[start : start + size])
            channels[stream] = int(count[1]) if count else 0
            check_limit(channels[stream], MOST_CHANNELS, "channels")
        elif tag == _SAMPLES and size > 7:
            if (values := _sized(content, start + 6)[0] * max(channels.get(stream, 1), 1)) > size:
                break
            samples += values
            check_limit(samples, MOST_LOADED_SAMPLES, "samples")
        at = start + size
    return at


def _streams(file: UserFile, warnings: list[str]) -> list[_Stream]:
    try:
        import pyxdf
    except ImportError as error:
        raise MissingExtraError("Reading XDF files", "formats") from error
    check_limit(file.size, 10 * MOST_LOADED_SAMPLES, "bytes of XDF")
    content = file.path.read_bytes()
    if (end := _whole_chunks(content)) < len(content):
        warnings.append(rest_lost("chunks"))
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        streams, _ = pyxdf.load_xdf(io.BytesIO(content[:end]), synchronize_clocks=False, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises whatever the damage happens to cause.
        raise DawsonError("It is damaged; copy it again.") from error
    return [stream for stream in streams if len(stream["time_stamps"]) and np.isfinite(stream["time_stamps"]).all()]


def _entry(holder: Any, *path: str) -> Any:
    """pyxdf gives each XML element as a list."""
    for name in path:
        holder = (holder.get(name) or [None])[0] if isinstance(holder, dict) else None
    return holder or ""


def _is_signal(stream: _Stream) -> bool:
    return _entry(stream["info"], "channel_format") != "string" and float(_entry(stream["info"], "nominal_srate")) > 0


def _chosen(streams: list[_Stream], options: ReadOptions, warnings: list[str]) -> _Stream:
    ranked = sorted(filter(_is_signal, streams), key=lambda stream: -np.size(stream["time_series"]))
    if not (names := distinct([str(_entry(stream["info"], "name")) for stream in ranked])):
        raise DawsonError("It holds no regularly sampled stream.")
    if options.variable and options.variable not in names:
        raise FieldError("variable", f"It has no stream “{options.variable}”; choose one of {', '.join(names[:8])}.")
    if options.variable is None and len(names) > 1:
        text = f"The largest of the streams {', '.join(names[:8])} was read; another can be chosen."
        warnings.append(Caution(text, QUESTION, "variable"))
    return ranked[names.index(options.variable or names[0])]


def _offsets_s(stream: _Stream, stamps: Samples) -> Samples:
    """What brings its stamps to the recorder's clock."""
    if not len(stream.get("clock_times", ())):
        return np.zeros(len(stamps))
    return np.asarray(np.interp(stamps, stream["clock_times"], stream["clock_values"]))


def _markers(streams: list[_Stream], signal: _Stream) -> list[tuple[float, str]]:
    """On the signal's clock. The texts of a marker's several channels are joined."""
    markers: list[tuple[float, str]] = []
    for stream in (stream for stream in streams if not _is_signal(stream)):
        stamps = stream["time_stamps"]
        check_limit(len(markers) + len(stamps), MOST_EVENTS, "markers")
        own_s = _offsets_s(stream, stamps)
        offsets_s = own_s - _offsets_s(signal, stamps + own_s - _offsets_s(signal, signal["time_stamps"][:1]))
        is_one_host = _entry(stream["info"], "hostname") == _entry(signal["info"], "hostname")
        if not (is_one_host and np.abs(offsets_s).max() < _SAME_CLOCK_S):
            stamps = stamps + offsets_s
        for stamp, row in zip(stamps.tolist(), stream["time_series"], strict=True):
            texts = (cell.strip() if isinstance(cell, str) else f"{cell:.10g}" for cell in row)
            markers.append((stamp, "/".join(filter(None, texts)) or "marker"))
    return sorted(markers)


def _rate_hz(stream: _Stream, warnings: list[str]) -> float:
    stated_hz, stamps = checked_rate(float(_entry(stream["info"], "nominal_srate"))), stream["time_stamps"]
    lag = max(round(stated_hz), 1)
    second_s = float(np.median(stamps[lag:] - stamps[:-lag])) if len(stamps) > 4 * lag else 0.0
    if second_s <= 0 or abs(lag / second_s / stated_hz - 1) < 0.02:
        return stated_hz
    warnings.append(f"It states {stated_hz:g} Hz, but its time stamps give {lag / second_s:.5g} Hz, which was used.")
    return checked_rate(lag / second_s)


def _events_and_gaps(
    stamps: Samples, markers: list[tuple[float, str]], rate_hz: float
) -> tuple[list[Event], list[Gap]]:
    timeline, step = Timeline(rate_hz), max(round(_STEP_S * rate_hz), 64)
    timeline.add_markers(markers)
    numbers, places = list[int](), list[int]()  # Where each unbroken part starts, with and without lost samples.
    triggers, stored = [], 0
    for start in range(0, len(stamps), step):
        own, is_last = stamps[start : start + step], start + step >= len(stamps)
        for first, part in timeline.add_samples(np.empty((0, len(own))), own, is_last=is_last):
            if not numbers or first - stored != numbers[-1] - places[-1]:
                numbers.append(first)
                places.append(stored)
            stored += part.shape[1]
        triggers += timeline.triggers(is_last=is_last)
    events, ends = [], [*places[1:], stored]
    for trigger in triggers:
        part_number = max(bisect_right(numbers, trigger.sample) - 1, 0)
        if (place := places[part_number] + trigger.sample - numbers[part_number]) < ends[part_number]:
            events.append(Event(place / rate_hz, trigger.label))
    lost = np.diff(np.subtract(numbers, places)).tolist()
    return events, [Gap(place / rate_hz, count / rate_hz) for place, count in zip(places[1:], lost, strict=True)]


def read(file: UserFile, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    streams = _streams(file, warnings)
    stream = _chosen(streams, options, warnings)
    rate_hz, rows = _rate_hz(stream, warnings), np.asarray(stream["time_series"]).T
    listed = _entry(stream["info"], "desc", "channels")
    described = [*((listed.get("channel") or []) if isinstance(listed, dict) else []), *[None] * len(rows)][: len(rows)]
    signals = []
    for values, channel, label in zip(
        rows, described, distinct([str(_entry(c, "label")) for c in described]), strict=True
    ):
        stated = str(_entry(channel, "unit"))
        unit, scale = unit_and_scale(_POWERS_OF_TEN.get(stated, stated), options, label)
        signals.append(loaded_signal(label, unit, rate_hz, scale * values.astype(np.float64)))
    markers = _markers(streams, stream)
    try:
        events, gaps = _events_and_gaps(stream["time_stamps"], markers, rate_hz)
    except SourceError as error:
        advice = "Its clock jumps backwards or by days, so its markers cannot be placed; split it there."
        raise DawsonError(advice) from error
    if lost := len(markers) - len(events):
        warnings.append(f"Markers that fall where nothing was recorded were left out: {lost}.")
    continuous = Continuous(tuple(signals), tuple(events), tuple(gaps))
    return Recording(format="XDF", continuous=continuous, warnings=tuple(warnings))
