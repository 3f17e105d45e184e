"""An option that contradicts a file wins, with a warning, and one that a file has no use for is warned of."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from datetime import datetime

from core.caution import Caution
from core.recording import OVERRULED, Continuous, Recording, Stretch
from storage.formats.reading import ReadOptions
from storage.tables.cells import UV_PER_UNIT, date_and_time, plain_unit

_SAME_RATE = 0.01
_UNIT_NAMES = {"nv": "nV", "uv": "µV", "mv": "mV", "v": "V"}
_OF_TABLES = ("table", "MATLAB", "NumPy")


@dataclass(frozen=True, kw_only=True)
class _Watching(ReadOptions):
    """Options that note what the file said as its reader consulted them."""

    unit_wins: bool = False
    units: set[str] = field(default_factory=set)  # "" stands for a channel without one.
    dates: dict[str, bool] = field(default_factory=dict)  # Whether each can be read in the order asked for.

    def uv_per(self, stated_unit: str, of: str) -> float:
        self.units.add(stated_unit if stated_unit in UV_PER_UNIT else "")
        return super().uv_per("" if self.unit_wins and self.unit else stated_unit, of)

    def date(self, text: str, usually_day_first: bool | None = None) -> datetime | None:
        found = super().date(text, usually_day_first)
        if self.day_first is not None and found:
            self.dates[text] = date_and_time(text, self.day_first, serials=True) is not None
        return found


def _at_another_rate(continuous: Continuous, factor: float) -> Continuous:
    def stretch(old: Stretch) -> Stretch:
        stimulus_s = None if old.stimulus_s is None else old.stimulus_s / factor
        return replace(old, from_s=old.from_s / factor, to_s=old.to_s / factor, stimulus_s=stimulus_s)

    return Continuous(
        tuple(replace(signal, rate_hz=signal.rate_hz * factor) for signal in continuous.signals),
        tuple(replace(event, time_s=event.time_s / factor) for event in continuous.events),
        tuple(replace(gap, time_s=gap.time_s / factor) for gap in continuous.gaps),
        tuple(map(stretch, continuous.bad)),
        tuple(map(stretch, continuous.sweeps)),
    )


def _with_rate(recording: Recording, rate_hz: float, warnings: list[str]) -> Recording:
    """The stimulus stays on its sample. Channels of other rates keep their proportion."""
    continuous, start_ms = recording.continuous, recording.selection.start_ms
    stated = {trace.rate_hz for trace in recording.traces} | {
        s.rate_hz for s in (continuous.signals if continuous else ())
    }
    if not stated:
        warnings.append("It holds no waveforms, so the sampling rate was not used.")
    if not stated or rate_hz in stated:
        return recording
    own_hz = next((hz for hz in stated if math.isclose(hz, rate_hz, rel_tol=_SAME_RATE)), max(stated))
    if not math.isclose(own_hz, rate_hz, rel_tol=1e-4):
        warnings.append(
            Caution(f"It states {own_hz:g} Hz, but {rate_hz:g} Hz was used as asked.", OVERRULED, "rate_hz")
        )
    factor = rate_hz / own_hz
    return replace(
        recording,
        traces=tuple(
            replace(t, rate_hz=t.rate_hz / own_hz * rate_hz, start_ms=t.start_ms / factor) for t in recording.traces
        ),
        continuous=continuous and _at_another_rate(continuous, factor),
        selection=replace(recording.selection, start_ms=start_ms and start_ms / factor),
    )


def _stated_start_ms(recording: Recording) -> float | None:
    known = (trace.start_ms for trace in recording.traces if trace.acquisition.stimulus_time_known)
    return min(known, default=recording.selection.start_ms)


def _with_start(recording: Recording, start_ms: float) -> Recording:
    own_ms = _stated_start_ms(recording) or 0.0
    traces = (
        replace(
            trace,
            start_ms=start_ms + (trace.start_ms - own_ms if trace.acquisition.stimulus_time_known else 0.0),
            acquisition=replace(trace.acquisition, stimulus_time_known=True),
        )
        for trace in recording.traces
    )
    return replace(recording, traces=tuple(traces))


def _unused(recording: Recording, options: _Watching) -> list[str]:
    is_table = recording.format in _OF_TABLES
    unused = {
        "the unit of times": options.time_unit and not is_table and recording.format != "Axon text",
        "the layout": options.layout and not is_table,
        "the array": options.variable and recording.format not in ("MATLAB", "NumPy", "XDF"),
        "the order of dates": options.day_first is not None and not (options.dates and all(options.dates.values())),
    }
    names = [name for name, applies in unused.items() if applies]
    return [f"It leaves no choice in this, so it was not used: {', '.join(names)}."] if names else []


def read_as_asked(read: Callable[[ReadOptions], Recording], options: ReadOptions) -> Recording:
    watching = _Watching(**{each.name: getattr(options, each.name) for each in fields(ReadOptions)})
    recording, warnings = read(watching), list[str]()
    unit, stated = plain_unit(options.unit or ""), sorted(watching.units - {""})
    if unit and stated and watching.units != {unit}:
        listed = " and ".join(_UNIT_NAMES[name] for name in stated)
        if unit in stated or "" in watching.units:
            if stated != [unit]:
                warnings.append(
                    f"Channels that state their unit ({listed}) keep it; {_UNIT_NAMES[unit]} is for any others."
                )
        else:
            recording = read(replace(watching, unit_wins=True))
            warnings.append(
                Caution(
                    f"It states {listed}, but its numbers were taken as {_UNIT_NAMES[unit]} as asked.",
                    OVERRULED,
                    "unit",
                )
            )
    start_ms, own_ms = options.start_ms, _stated_start_ms(recording)
    if start_ms is not None and own_ms is not None and abs(own_ms - start_ms) > 1e-3:
        warnings.append(
            Caution(f"It starts at {own_ms:g} ms, but {start_ms:g} ms was used as asked.", OVERRULED, "start_ms")
        )
    if options.rate_hz:
        recording = _with_rate(recording, options.rate_hz, warnings)
    if start_ms is not None:
        recording = _with_start(recording, start_ms)
    return replace(recording, warnings=(*warnings, *_unused(recording, watching), *recording.warnings))
