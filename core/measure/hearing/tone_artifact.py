"""The copy of a tone burst that an earphone or a vibrator induces. It repeats perfectly, as a response does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.measure.curves import blurred, without_trend
from core.response import Response
from core.trace import ResponseKey, Samples, Trace

# Lengths are in cycles of the tone. The usual burst has five.
_BLUR_CYCLES = 0.5  # Passes about an octave around the tone.
_FEWEST_CYCLES = 1.8  # Above half its size. One sharp wave also excites this frequency, but more briefly.
_TAIL_CYCLES = 3.0  # A transducer rings on for at most this long.
_MARGIN_CYCLES = 0.75  # For the faint ends of its ramps.
_CLEAR = 5.0  # Times the background, to be found.
_FAINT = 3.5  # Times the background, to count where another level has shown it.
_TAIL_OF_LARGEST = 0.1  # The burst lasts for as long as it is above this share.
_STEADY_PHASE = 0.7  # The waves of a response drift against the tone.
_LEAST_SHARE = 0.55  # Of the RMS in its place. A response is mostly slower than the tone.
_LEVELS_SEARCHED = 3  # The loudest. It shrinks tenfold in 20 dB, so a first burst farther down is chance.
_SMOOTHING_CYCLES = 0.6  # Leaves a few percent of a burst.
_LARGEST_SMOOTHED_UV = 0.5  # A few percent of a larger one could pass for a response.

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Carrier:
    """The size and phase of the stimulus's frequency at each moment of a response's mean."""

    mean: Trace
    cycle: float  # In samples.
    tone: NDArray[np.complex128]

    @classmethod
    def of(cls, response: Response) -> "_Carrier | None":
        mean, frequency_hz = response.mean, response.key.presentation.frequency_hz
        if not frequency_hz or not 4 * mean.rate_hz / len(mean.samples) < frequency_hz < 0.45 * mean.rate_hz:
            return None
        cycle = mean.rate_hz / frequency_hz
        edge, blur = round(2 * cycle), _BLUR_CYCLES * cycle
        padded = np.pad(mean.samples, edge, "edge")
        quick, turn = padded - blurred(padded, blur), 2 * np.pi * np.arange(len(padded)) / cycle
        real, imaginary = (blurred(quick * wave, blur)[edge:-edge] for wave in (np.cos(turn), np.sin(turn)))
        return cls(mean, cycle, 2 * (real + 1j * imaginary))

    def stands_out(self, times: float, within: slice = slice(None)) -> bool:
        size = np.abs(self.tone)
        return bool(size[within].max(initial=0) > times * np.quantile(size, 0.4))

    def _around_top(self, share: float) -> tuple[int, int]:
        size = np.abs(self.tone)
        top = int(size.argmax())
        quiet = np.flatnonzero(size < share * size[top])
        return int(quiet[quiet < top].max(initial=0)), int(quiet[quiet > top].min(initial=len(size) - 1))

    def burst_ms(self) -> Span | None:
        first, last = self._around_top(0.5)
        if not self.stands_out(_CLEAR) or last - first < _FEWEST_CYCLES * self.cycle:
            return None
        burst, there = self.tone[first : last + 1], without_trend(self.mean.samples[first : last + 1])
        is_steady = abs(burst.sum()) >= _STEADY_PHASE * np.abs(burst).sum()
        if not is_steady or np.sqrt(np.mean(np.abs(burst) ** 2) / 2) < _LEAST_SHARE * there.std():
            return None
        start, end = self._around_top(_TAIL_OF_LARGEST)
        tail, margin = _TAIL_CYCLES * self.cycle, _MARGIN_CYCLES * self.cycle
        places = max(start, first - tail) - margin, min(end, last + tail) + margin
        from_ms, to_ms = (self.mean.start_ms + place * self.mean.step_ms for place in places)
        return from_ms, to_ms


def artifact_spans_ms(series: Sequence[Response]) -> dict[ResponseKey, Span]:
    """Where each level of one series holds a burst at the stimulus's own frequency, for those that do.

    It keeps its place from level to level, so the loudest that shows it tells where to look in the rest. A cochlear
    microphonic is found as well, and is no more a response of the nerve.
    """
    loudest_first = sorted(series, key=lambda response: -(response.key.level or 0))
    carriers = {r.key: carrier for r in loudest_first if (carrier := _Carrier.of(r))}
    bursts = (carrier.burst_ms() for carrier in list(carriers.values())[:_LEVELS_SEARCHED])
    if (span_ms := next(filter(None, bursts), None)) is None:
        return {}
    spans = {}
    for key, carrier in carriers.items():
        if carrier.stands_out(_FAINT, carrier.mean.between(*span_ms)):
            spans[key] = span_ms
        elif spans:  # What has gone does not come back at a quieter level.
            break
    return spans


def _mended(trace: Trace, span_ms: Span, blur_ms: float | None) -> Trace:
    inside = np.zeros(len(trace.samples), dtype=bool)
    inside[trace.between(*span_ms)] = True
    times_ms = trace.times_ms

    def over(row: Samples) -> Samples:
        if blur_ms:
            return np.where(inside, blurred(row, blur_ms / trace.step_ms), row)
        return np.zeros(len(row)) if inside.all() else np.asarray(np.interp(times_ms, times_ms[~inside], row[~inside]))

    def each(rows: Samples | None) -> Samples | None:
        return None if rows is None else np.array([over(row) for row in rows])

    halves, sweeps = each(trace.halves), each(trace.single_sweeps)
    return replace(trace, samples=over(trace.samples), halves=halves, single_sweeps=sweeps)


def without_artifact(response: Response, span_ms: Span) -> Response:
    """For judging only. A small one is smoothed away, which spares slower waves; a large one is cut out."""
    blur_ms = None
    if (carrier := _Carrier.of(response)) and np.abs(carrier.tone).max() <= _LARGEST_SMOOTHED_UV:
        blur_ms = _SMOOTHING_CYCLES * carrier.cycle * carrier.mean.step_ms
    return Response(response.key, tuple(_mended(trace, span_ms, blur_ms) for trace in response.replicates))
