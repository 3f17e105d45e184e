"""Amplifiers that stream over Lab Streaming Layer."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.devices.lsl_network import library
from core.acquisition.source import Block, Capabilities, Setup, Source, SourceError, Stream
from core.acquisition.timeline import Timeline
from core.acquisition.wiring import Harness, Input, Wiring, named_apart
from storage.tables.cells import UV_PER_UNIT, plain_unit

_SEARCH_S = 1.5
_TWIN_S = 0.4  # For another stream of the same name to answer.
_CONNECT_S = 4.0
_BUFFER_S = 60
_LONGEST_BLOCK_S = 0.25
_SAME_CLOCK_S = 0.002
_POWERS_OF_TEN = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # As MNE-LSL writes a unit.


@dataclass(frozen=True, kw_only=True)
class StreamName:
    """Tells a stream from others, also after its program has been restarted."""

    name: str
    source_id: str = ""
    host: str = ""

    def __str__(self) -> str:
        return f"{self.name} on {self.host}" if self.host else self.name


@dataclass(frozen=True, kw_only=True)
class FoundStream:
    name: StreamName
    rate_hz: float  # Zero for markers.
    inputs: tuple[Input, ...]


@contextmanager
def _talking_to(name: StreamName) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, TimeoutError) as error:  # pylsl's lost, timeout and internal errors.
        raise SourceError(f"The stream “{name.name}” has gone. Check the amplifier and its program.") from error


def ambiguous(name: StreamName) -> SourceError:
    return SourceError(f"Several streams are called “{name.name}”. Stop those that are not this patient's.")


def _name_of(info: Any) -> StreamName:
    return StreamName(name=info.name(), source_id=info.source_id(), host=info.hostname())


def _inputs(info: Any) -> tuple[Input, ...]:
    labels, units, channel = [], [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):  # A node that is missing reads as empty.
        labels.append(channel.child_value("label").strip())
        units.append(channel.child_value("unit").strip())
        channel = channel.next_sibling("channel")
    factors = [_POWERS_OF_TEN.get(unit) or UV_PER_UNIT.get(plain_unit(unit)) for unit in units]
    return tuple(map(Input, named_apart(labels), factors))


def find_streams(*, look_further: bool = False) -> list[FoundStream]:
    """Takes a second or two. A stream that goes away meanwhile is left out."""
    lsl, found = library(look_further=look_further), []
    for brief in lsl.resolve_streams(_SEARCH_S):
        try:
            with _talking_to(name := _name_of(brief)):
                info = lsl.StreamInlet(brief, recover=False).info(_CONNECT_S)
        except SourceError:
            continue
        rate_hz = 0.0 if info.channel_format() == lsl.cf_string else info.nominal_srate()
        found.append(FoundStream(name=name, rate_hz=rate_hz, inputs=_inputs(info)))
    return sorted(found, key=lambda stream: str(stream.name))


def _quoted(text: str) -> str:
    """As a text in XPath, which has no escapes."""
    return "concat('', '" + text.replace("'", "', \"'\", '") + "')"


def _resolved(names: Sequence[StreamName], look_further: bool) -> list[Any]:
    """liblsl returns as soon as it has as many answers as were asked for, so a twin is seen only by asking for more."""
    lsl = library(look_further=look_further)
    wanted = [{"name": name.name, "source_id": name.source_id, "hostname": name.host} for name in names]
    query = " or ".join(
        "(" + " and ".join(f"{field}={_quoted(text)}" for field, text in fields.items() if text) + ")"
        for fields in wanted
    )
    with _talking_to(names[0]):
        found = lsl.resolve_bypred(f"({query})", len(names) + 1, _TWIN_S)
        if len(found) < len(names):
            found = lsl.resolve_bypred(f"({query})", len(names) + 1, _CONNECT_S)
    chosen = []
    for name, fields in zip(names, wanted, strict=True):
        own = [info for info in found if all(getattr(info, field)() == text for field, text in fields.items() if text)]
        if not own:
            raise SourceError(f"The stream “{name.name}” was not found. Start the amplifier's program.")
        if len(own) > 1:
            raise ambiguous(name)
        chosen += own
    return chosen


class _Inlet:
    def __init__(self, name: StreamName, found: Any, look_further: bool) -> None:
        lsl, self.name = library(look_further=look_further), name
        with _talking_to(name):
            # liblsl would otherwise reconnect silently, perhaps to an amplifier set up differently.
            self.inlet = lsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
            self.info = self.inlet.info(_CONNECT_S)
        self.is_text = self.info.channel_format() == lsl.cf_string

    def open(self) -> None:
        with _talking_to(self.name):
            self.inlet.open_stream(_CONNECT_S)

    def begin_correcting(self) -> None:
        with suppress(RuntimeError, TimeoutError):
            self.inlet.time_correction(0.0)

    def correction_s(self) -> float:
        """What brings its time stamps to this computer's clock."""
        with _talking_to(self.name):
            return float(self.inlet.time_correction(_CONNECT_S))


class _Connection:
    """From one `start`."""

    def __init__(self, signal: _Inlet, markers: _Inlet | None, wiring: Wiring, setup: Setup) -> None:
        self._signal, self._markers = signal, markers
        self.rate_hz = float(signal.info.nominal_srate())
        if self.rate_hz <= 0 or signal.is_text:
            raise SourceError(f"“{signal.name.name}” is not a regularly sampled signal. Choose another stream.")
        self.harness = Harness(wiring, _inputs(signal.info), setup, self.rate_hz)
        self._timeline = Timeline(self.rate_hz)
        self._blocks: deque[Block] = deque()
        self._next_sample = 0
        if markers:
            signal.begin_correcting()  # The first estimate takes a moment, so both are made at once.
            self._marker_offset_s()
            markers.open()
        signal.open()

    def _marker_offset_s(self) -> float:
        if (markers := self._markers) is None:
            return 0.0
        offset_s = markers.correction_s() - self._signal.correction_s()
        # On one computer the two estimates differ only by their own error, which would become jitter.
        one_clock = markers.info.hostname() == self._signal.info.hostname() and abs(offset_s) < _SAME_CLOCK_S
        return 0.0 if one_clock else offset_s

    def read(self, timeout_s: float) -> Block:
        if not self._blocks:
            self._pull(timeout_s)
        if self._blocks:
            return self._blocks.popleft()
        return Block(samples=np.empty((len(self.harness.channels), 0)), first_sample=self._next_sample)

    def _pull(self, timeout_s: float) -> None:
        most = max(round(_LONGEST_BLOCK_S * self.rate_hz), 1)
        with _talking_to(self._signal.name):
            chunk, stamps = self._signal.inlet.pull_chunk(min(timeout_s, 0.02), most, as_numpy=True)
        if not len(stamps):
            return
        values = np.asarray(chunk[:, self.harness.rows].T, dtype=np.float64)
        parts = self._timeline.add_samples(values, np.asarray(stamps, dtype=np.float64))
        self._timeline.add_markers(self._arrived_markers())
        for number, (first, part) in enumerate(parts, 1):
            triggers = self.harness.triggers(part, first, self._timeline.triggers() if number == len(parts) else ())
            self._blocks.append(Block(samples=self.harness.signals(part), first_sample=first, triggers=triggers))
            self._next_sample = first + part.shape[1]

    def _arrived_markers(self) -> list[tuple[float, str]]:
        """With their times on the signal's clock."""
        if self._markers is None:
            return []
        with _talking_to(self._markers.name):
            rows, stamps = self._markers.inlet.pull_chunk(0.0, as_numpy=True)
        offset_s = self._marker_offset_s() if len(stamps) else 0.0
        return [(float(stamp) + offset_s, _label(row[0])) for row, stamp in zip(rows, stamps, strict=True)]


def _label(value: bytes | float) -> str:
    return value.decode(errors="replace").strip() if isinstance(value, bytes) else f"{value:.10g}"


class LslSource(Source):
    def __init__(
        self, stream: StreamName, wiring: Wiring, markers: StreamName | None = None, *, look_further: bool = False
    ) -> None:
        self.name = f"{stream.name} (LSL)"
        self._stream, self._wiring, self._markers, self._look_further = stream, wiring, markers, look_further
        self._connection: _Connection | None = None

    def capabilities(self, setup: Setup) -> Capabilities:
        stimulated = (setup.step.stimulus or setup.protocol.stimulus).kind != "none"
        return Capabilities(latency_calibrated=self._wiring.latency_calibrated or not stimulated)

    def start(self, setup: Setup) -> Stream:
        self.stop()
        names = [self._stream, *([self._markers] if self._markers and not self._wiring.trigger_kind else [])]
        found = _resolved(names, self._look_further)
        signal, *others = (_Inlet(name, info, self._look_further) for name, info in zip(names, found, strict=True))
        markers = next(iter(others), None)
        self._connection = connection = _Connection(signal, markers, self._wiring, setup)
        harness = connection.harness
        return Stream(channels=harness.channels, rate_hz=connection.rate_hz, full_scale_uv=harness.full_scale_uv)

    def read(self, timeout_s: float) -> Block:
        if (connection := self._connection) is None:
            raise SourceError(f"{self.name} has not been started.")
        return connection.read(timeout_s)

    def stop(self) -> None:
        self._connection = None  # An inlet disconnects as it is destroyed.
