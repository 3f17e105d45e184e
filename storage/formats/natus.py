"""Natus Viking and Synergy text: numbered sections of “name(unit)=value”, some of which hold a trace's samples."""

import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, replace

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.recording import LONGEST_SWEEP_S, Recording
from core.trace import Acquisition, Samples
from storage.formats.blocks import Block, recording_of_blocks
from storage.formats.limits import MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, checked_rate, cut_short, rest_lost
from storage.formats.settings import hertz, quantity
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave, trace_of
from storage.tables.cells import MS_PER_UNIT, Heading, key, plain_unit
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

_SECTION = re.compile(r"\[(\d{1,9}(?:\.\d{1,9}){0,9}) ?- ?[^\]\n]{1,200}\]")
_SAMPLES = re.compile(r"(?i)(?:sweep|averaged|longtrace) {0,9}data ?\(([^()]{0,12})\) ?<(\d{1,12})>")
_WANTED = (
    *("subsampled", "samplingfrequency", "sweepduration", "channelnumber", "low", "high", "masteranatomy", "test"),
    *("patientid", "familyname", "lastname", "firstname", "givenname", "acquisitionstarttime", "date"),
)
_Entries = dict[str, str]  # Each value with its unit after it.


@dataclass(frozen=True)
class _Stored:
    settings: _Entries
    unit: str
    count: int
    text: str


def recognises(file: UserFile) -> bool:
    return re.search(rf"(?m)^{_SECTION.pattern}", file.head_text) is not None and "=" in file.head_text


def _traces_in(text: str) -> Iterator[_Stored]:
    """A trace's settings are its section's, else those of the sections above it, its channel, or any before."""
    sections: dict[str, _Entries] = {"": {}}
    channels: dict[str, _Entries] = {}
    latest: _Entries = {}
    found, number = [], ""
    for line in re.sub(r"/[ \t]*\n", "/", text).split("\n"):
        name, has_value, value = line.strip().partition("=")
        if section := _SECTION.match(name):
            channels.setdefault(sections[number].get("channelnumber", ""), {}).update(sections[number])
            sections[number := section[1]] = {}
        elif has_value and (samples := _SAMPLES.fullmatch(name.strip())):
            parts = number.split(".")
            above = [sections.get(".".join(parts[:depth]), {}) for depth in range(len(parts), 0, -1)]
            channel = channels.get(ChainMap(*above).get("channelnumber", ""), {})
            found.append((ChainMap(*above, dict(channel), dict(latest)), samples, value))
            check_limit(len(found), MOST_TRACES, "traces")
        elif has_value and key((heading := Heading.of(name[:100])).name) in _WANTED:
            latest[key(heading.name)] = sections[number][key(heading.name)] = f"{value.strip()} {heading.unit}".strip()
    for settings, samples, value in found:
        yield _Stored(dict(settings), plain_unit(samples[1]), int(samples[2]), value)


def _samples(stored: _Stored) -> Samples | None:
    """Where the comma is both the separator and the decimal mark, each sample comes in two pieces."""
    text = stored.text.strip(" /")
    if ";" in text or "\t" in text:
        pieces = [piece.strip(", ").replace(",", ".") for piece in re.split(r"[;\t/]", text) if piece.strip(", ")]
    else:
        pieces = [piece.strip() for piece in re.split("[,/]", text) if piece.strip()]
        if "." not in text and (len(pieces) > stored.count or "," in stored.settings.get("subsampled", "")):
            pieces = [f"{whole}.{part}" for whole, part in zip(pieces[::2], pieces[1::2], strict=False)]
    return Grid([], []).numbers(pieces) if len(pieces) == stored.count else None


def _rate_hz(stored: _Stored, warnings: list[str]) -> float:
    settings, (duration, unit) = stored.settings, quantity(stored.settings.get("sweepduration", ""))
    by_duration_hz = duration and 1000 * stored.count / (duration * MS_PER_UNIT.get(unit, 1.0))
    stored_hz, sampled_hz = (hertz(settings.get(name, ""), "khz") for name in ("subsampled", "samplingfrequency"))
    rate_hz = checked_rate(stored_hz or by_duration_hz or sampled_hz)
    if by_duration_hz and abs(by_duration_hz / rate_hz - 1) > 0.02 and stored.count / rate_hz <= LONGEST_SWEEP_S:
        warnings.append(
            f"Its sweeps last {1000 * stored.count / rate_hz:.4g} ms at the stated {rate_hz:g} Hz, not the stated "
            f"{duration:g} {unit}; compare the latencies with the machine's."
        )
    return rate_hz


def read(file: UserFile, options: ReadOptions) -> Recording:
    found, waves, warnings = list(_traces_in(file.text)), list[Wave](), list[str]()
    if not found:
        raise DawsonError("It holds no Sweep, Averaged or LongTrace Data; export it with the traces.")
    check_limit(sum(stored.count for stored in found), MOST_LOADED_SAMPLES, "samples")
    several = len({stored.settings.get("channelnumber") for stored in found}) > 1
    sides = []
    for number, stored in enumerate(found, 1):
        if (values := _samples(stored)) is None:
            is_last = stored is found[-1]
            warnings.append(rest_lost("traces") if is_last else f"Trace {number} is incomplete, and was left out.")
            continue
        settings = stored.settings
        channel = f"Channel {settings.get('channelnumber', '')}" if several else ""
        low_hz, high_hz = hertz(settings.get("low", "")), hertz(settings.get("high", ""), "khz")
        sides.append(side_in(settings.get("masteranatomy", "")))
        waves.append(
            Wave(
                label=f"{settings.get('masteranatomy', '')} {channel} trace {number}".strip().replace("  ", " "),
                values=values,
                unit=stored.unit,
                base=TimeBase(_rate_hz(stored, warnings), None),
                channel=channel,
                acquisition=Acquisition(low_cut_hz=low_hz, high_cut_hz=high_hz),
            )
        )
    if not waves:
        raise cut_short()
    test = found[0].settings
    if len(waves) == 1 and Block(waves).duration_s > LONGEST_SWEEP_S:
        recording = recording_of_blocks("Natus", [Block(waves)], options, warnings)
    else:
        traces = [replace(trace_of(wave, options, warnings), side=s) for wave, s in zip(waves, sides, strict=True)]
        warnings.append("Natus exports state neither polarity nor sites; compare the traces with the machine's.")
        recording = Recording(format="Natus", traces=tuple(traces), warnings=tuple(warnings))
    names = (test.get("familyname") or test.get("lastname"), test.get("firstname") or test.get("givenname"))
    return replace(
        recording,
        patient_identifier=test.get("patientid", ""),
        patient_name=", ".join(filter(None, names)),
        recorded_at=options.date(test.get("acquisitionstarttime") or test.get("date", "")),
    )
