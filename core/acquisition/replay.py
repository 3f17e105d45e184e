"""A continuous recording played as if it were being recorded now."""

import time
from bisect import bisect_left

import numpy as np

from core.acquisition.source import Block, Capabilities, Setup, Source, SourceError, Stream, Trigger
from core.acquisition.wiring import Harness, Input, Wiring, named_apart
from core.recording import Continuous, Recording, Signal
from core.trace import Samples, Trace

_BLOCK_S = 0.25
_SHORTEST_MS = 2000.0
_REAL_TIME_BLOCK_S = 0.02


def continuous_of(recording: Recording) -> Continuous:
    """A file of plain traces, such as a stretch of EMG, plays them side by side."""
    if recording.continuous:
        return recording.continuous
    if not recording.traces or any(trace.end_ms - trace.start_ms < _SHORTEST_MS for trace in recording.traces):
        raise SourceError(f"{recording.file_name} is not a continuous recording. Import it instead.")
    return Continuous(tuple(map(_signal_of, recording.traces)))


def _signal_of(trace: Trace) -> Signal:
    return Signal(trace.label, "µV", trace.rate_hz, len(trace.samples), lambda start, stop: trace.samples[start:stop])


def inputs_of(continuous: Continuous) -> list[Input]:
    labels = named_apart(signal.label for signal in continuous.signals)
    return [Input(label, 1.0 if s.unit == "µV" else None) for label, s in zip(labels, continuous.signals, strict=True)]


class _Playback:
    """From one `start`. `origin` is the file's sample that counts as 0; each pause in the file moves it back."""

    def __init__(self, continuous: Continuous, wiring: Wiring, setup: Setup, from_s: float) -> None:
        inputs = inputs_of(continuous)
        self._signals = [continuous.signals[row] for row in Harness(wiring, inputs, setup, 1.0).rows]
        self.rate_hz = _common_rate_hz(self._signals)
        self.harness = Harness(wiring, inputs, setup, self.rate_hz)
        self.position = self._origin = round(from_s * self.rate_hz)
        self.length = min(signal.length for signal in self._signals)
        self._events = sorted((round(event.time_s * self.rate_hz), event.label) for event in continuous.events)
        self._pauses = {
            round(gap.time_s * self.rate_hz): max(round(gap.duration_s * self.rate_hz), 1) for gap in continuous.gaps
        }

    def nothing(self) -> Block:
        return Block(samples=np.empty((len(self.harness.channels), 0)), first_sample=self.position - self._origin)

    def next_block(self, most: int) -> Block:
        """It ends at a pause or at missing samples, which then become a jump in the sample numbers."""
        start = self.position
        self._origin -= self._pauses.pop(start, 0)
        stop = min(start + most, self.length, *(sample for sample in self._pauses if sample > start))
        values: Samples = np.array([signal.read(start, stop) for signal in self._signals])
        present = np.isfinite(values.sum(axis=0))
        if len(changes := np.flatnonzero(present != present[0])):
            stop, values = start + int(changes[0]), values[:, : changes[0]]
        self.position = stop
        if not present[0]:
            return self.nothing()
        events = self._events[bisect_left(self._events, (start, "")) : bisect_left(self._events, (stop, ""))]
        markers = [Trigger(sample=sample - self._origin, label=label) for sample, label in events]
        first = start - self._origin
        triggers = self.harness.triggers(values, first, markers)
        return Block(samples=self.harness.signals(values), first_sample=first, triggers=triggers)


def _common_rate_hz(signals: list[Signal]) -> float:
    if len({signal.rate_hz for signal in signals}) > 1:
        raise SourceError("The chosen inputs have different sampling rates. Choose inputs of one rate.")
    return signals[0].rate_hz


class ReplaySource(Source):
    """Each run goes on where the last one stopped, so that replications never share a sweep."""

    def __init__(
        self,
        continuous: Continuous,
        wiring: Wiring,
        file_name: str,
        *,
        real_time: bool = False,
        simulated: bool = False,
    ) -> None:
        self.name = f"Replay of {file_name}"
        self._continuous, self._wiring, self._real_time, self._simulated = continuous, wiring, real_time, simulated
        self._played_s = 0.0
        self._playback: _Playback | None = None
        self._played = 0
        self._started_at = 0.0

    def capabilities(self, setup: Setup) -> Capabilities:
        return Capabilities(simulated=self._simulated, latency_calibrated=self._wiring.latency_calibrated)

    def start(self, setup: Setup) -> Stream:
        self.stop()
        playback = _Playback(self._continuous, self._wiring, setup, self._played_s)
        if playback.position >= playback.length:
            raise SourceError("The recording has been played to its end. Choose it again to start over.")
        self._playback, self._played, self._started_at = playback, 0, time.monotonic()
        harness = playback.harness
        return Stream(channels=harness.channels, rate_hz=playback.rate_hz, full_scale_uv=harness.full_scale_uv)

    def read(self, timeout_s: float) -> Block | None:
        if (playback := self._playback) is None:
            raise SourceError("The replay has not been started.")
        if playback.position >= playback.length:
            return None
        most = max(round(_BLOCK_S * playback.rate_hz), 1)
        if self._real_time:
            ready_at = self._started_at + (self._played + 1) / playback.rate_hz + _REAL_TIME_BLOCK_S
            time.sleep(min(max(ready_at - time.monotonic(), 0), timeout_s))
            most = min(most, int((time.monotonic() - self._started_at) * playback.rate_hz) - self._played)
        if most <= 0:
            return playback.nothing()
        before, block = playback.position, playback.next_block(most)
        self._played += playback.position - before
        self._played_s = playback.position / playback.rate_hz
        return block

    def stop(self) -> None:
        self._playback = None
