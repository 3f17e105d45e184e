"""Interacoustics Eclipse XML: a Waveform for each run, with buffers A and B of each channel in counts."""

import re
from typing import TYPE_CHECKING

import numpy as np

from core.caution import QUESTION, Caution
from core.errors import DawsonError
from core.ingest.labels import side_in
from core.recording import Recording
from core.trace import Acquisition, Presentation, Samples, Trace
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short
from storage.formats.settings import Settings
from storage.tables.cells import key
from storage.tables.grid import Grid
from storage.tables.limits import MOST_CELLS, check_limit

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_FULL_SCALE_UV, _FULL_SCALE_COUNTS = 1_600_000, 32768
_FILTER_SAMPLES, _WITH_FILTER_SAMPLES = 17, 467


def recognises(file: UserFile) -> bool:
    return re.search(r"(?i)<(?:\w+:)?EPxxWaveforms", file.head_text) is not None


def _name(tag: str) -> str:
    return key(tag.rpartition("}")[2])


def _buffer(waveform: "Element", name: str) -> Samples | None:
    holder = next((element for element in waveform.iter() if _name(element.tag) == key(name)), None)
    texts = [(value.text or "").strip().replace(",", ".") for value in (() if holder is None else holder)]
    values = Grid([], []).numbers(texts)
    return values if values.any() else None


def _settings(waveform: "Element") -> Settings:
    """Each is an attribute or a child, perhaps of a child."""
    holders = [waveform, *(child for child in waveform if _name(child.tag) != "response")]
    entries = [(_name(name), value) for holder in holders for name, value in holder.attrib.items()]
    entries += [(_name(child.tag), (child.text or "").strip()) for holder in holders for child in holder]
    return Settings((name, text.replace(",", ".")) for name, text in entries if text)


def _traces(waveform: "Element", options: ReadOptions, warnings: list[str]) -> list[Trace]:
    own = _settings(waveform)
    rate_hz, gain_db, level = checked_rate(own.number("SampleRate")), own.number("Gain"), own.number("Intensity")
    if gain_db is None or not 0 <= gain_db <= 200:
        raise DawsonError("A waveform lacks its gain; export it again.")
    scale = options.uv_per("uv", "its traces") * _FULL_SCALE_UV / _FULL_SCALE_COUNTS / 10 ** (gain_db / 20)
    start_ms = -1000 * abs(own.number("PrestimulusSamples") or 0) / rate_hz
    kind, tone_hz, side = own.text("StimuliType").lower(), own.number("Frequency"), side_in(own.text("StimuliSide"))
    stimulus = kind if "click" in kind or not tone_hz else f"{tone_hz:g} Hz {'chirp' if 'chirp' in kind else 'tone'}"
    traces = []
    for channel in ("ipsi", "contra"):
        buffers = [found for half in "AB" if (found := _buffer(waveform, f"{channel}_{half}_Raw")) is not None]
        if not buffers:
            continue
        count = own.count("NumberOfSamples") or len(buffers[0])
        if any(len(buffer) < count for buffer in buffers):
            raise cut_short()
        halves = scale * np.array([buffer[:count] for buffer in buffers])
        if count == _WITH_FILTER_SAMPLES and options.start_ms is None:
            spare_ms = 1000 * _FILTER_SAMPLES / rate_hz
            text = (
                f"{_FILTER_SAMPLES} of its samples serve a filter, at an end that is not known, so latencies may be up "
                f"to {spare_ms:.2f} ms too long. If the machine shows them shorter, put the first sample at "
                f"{start_ms - spare_ms:.2f} ms."
            )
            warnings.append(Caution(text, QUESTION, "start_ms"))
        words = (side and side.capitalize(), None if level is None else f"{level:g} dB", stimulus, channel)
        traces.append(
            Trace(
                samples=halves.mean(axis=0),
                halves=halves if len(halves) == 2 else None,
                rate_hz=rate_hz,
                start_ms=0.0 + start_ms if options.start_ms is None else options.start_ms,
                label=" ".join(filter(None, words)),
                side=side,
                channel=channel,
                level=level,
                level_unit="" if level is None else "dB",
                presentation=Presentation(route="bone" if "bone" in own.text("Transducer").lower() else "air"),
                acquisition=Acquisition(
                    sweeps=own.count("NumberOfMeasurements"),
                    stimulus=stimulus,
                    polarity=own.text("StimulusPolarity").lower(),
                    details=own.details("Transducer", "Gain"),
                ),
            )
        )
    return traces


def read(file: UserFile, options: ReadOptions) -> Recording:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    check_limit(file.text.count("<") / 2, MOST_CELLS // 4, "values")
    try:
        root = fromstring(file.text.lstrip())
    except (ParseError, DefusedXmlException, ValueError) as error:
        raise DawsonError("Its XML is damaged or was cut short; export it again.") from error
    waveforms, warnings = [child for child in root if _name(child.tag) == "waveform"], list[str]()
    check_limit(len(waveforms), MOST_TRACES, "traces")
    traces = tuple(trace for waveform in waveforms for trace in _traces(waveform, options, warnings))
    return Recording(format="Eclipse", traces=traces, warnings=tuple(warnings), suggested_protocol="baep")
