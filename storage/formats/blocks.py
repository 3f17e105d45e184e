"""Files that hold blocks of samples. Short blocks are sweeps, and long ones a recording with pauses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from core.errors import DawsonError
from core.recording import LONGEST_SWEEP_S, Continuous, Event, Gap, Recording
from core.trace import Trace
from storage.formats.binary import loaded_signal, unit_and_scale
from storage.formats.limits import MOST_CHANNELS, MOST_EVENTS, MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions
from storage.formats.waves import Wave, trace_of
from storage.tables.cells import UV_PER_UNIT
from storage.tables.limits import check_limit

_STIMULUS = re.compile(r"(?i)stim|trig|shock|flash|click|tms|pulse")


@dataclass(frozen=True)
class Block:
    waves: Sequence[Wave]  # A channel each, named by its label.
    comments: Sequence[Event] = field(default_factory=tuple)  # Timed from the block's first sample.
    recorded_at: datetime | None = None

    @property
    def duration_s(self) -> float:
        return max(len(wave.values) / wave.base.rate_hz for wave in self.waves)


def _traces(block: Block, number: int | None, options: ReadOptions, warnings: list[str]) -> list[Trace]:
    traces, comment = [], next(iter(block.comments), None)
    for wave in block.waves:
        if wave.unit and wave.unit not in UV_PER_UNIT:
            warnings.append(f"“{wave.label}” holds no voltage, and was left out.")
            continue
        base, words = wave.base, comment.label if comment else ""
        if comment and not base.start_ms and _STIMULUS.search(words):
            base = replace(base, start_ms=0.0 - 1000 * comment.time_s)
        label = " ".join(filter(None, (wave.label, words, f"sweep {number}" if number else "")))
        acquisition = replace(wave.acquisition, recorded_at=block.recorded_at)
        named = replace(wave, label=label, channel=wave.label, base=base, acquisition=acquisition)
        traces.append(trace_of(named, options, warnings))
    return traces


def _joined(blocks: Sequence[Block], options: ReadOptions) -> Continuous:
    starts_s = np.cumsum([0.0, *(block.duration_s for block in blocks)]).tolist()
    channels: dict[str, list[tuple[float, Wave]]] = {}
    for start_s, block in zip(starts_s, blocks, strict=False):
        for wave in block.waves:
            channels.setdefault(wave.label, []).append((start_s, wave))
    check_limit(len(channels), MOST_CHANNELS, "channels")
    signals, samples = [], 0
    for label, parts in channels.items():
        rate_hz = parts[0][1].base.rate_hz
        scales = [unit_and_scale(wave.unit, options, label) for _, wave in parts]
        if len({(wave.base.rate_hz, unit) for (_, wave), (unit, _) in zip(parts, scales, strict=True)}) > 1:
            raise DawsonError(f"“{label}” changes its rate or unit from block to block; export them one by one.")
        samples += (length := round(starts_s[-1] * rate_hz) + 1)
        check_limit(samples, MOST_LOADED_SAMPLES, "samples")
        values, stop = np.full(length, np.nan), 0
        for (start_s, wave), (_, scale) in zip(parts, scales, strict=True):
            stop = round(start_s * rate_hz) + len(wave.values)
            values[stop - len(wave.values) : stop] = scale * wave.values
        signals.append(loaded_signal(label, scales[0][0], rate_hz, values[: max(stop, length - 1)]))
    events = [replace(c, time_s=at + c.time_s) for at, b in zip(starts_s, blocks, strict=False) for c in b.comments]
    check_limit(len(events), MOST_EVENTS, "comments")
    return Continuous(tuple(signals), tuple(events), tuple(Gap(at, 0.0) for at in starts_s[1:-1]))


def recording_of_blocks(name: str, blocks: Sequence[Block], options: ReadOptions, warnings: list[str]) -> Recording:
    """Channels that a block leaves empty are left out of it."""
    filled = (replace(b, waves=[wave for wave in b.waves if np.isfinite(wave.values).sum() > 1]) for b in blocks)
    if not (blocks := [block for block in filled if block.waves]):
        raise DawsonError("It holds no samples; export it again.")
    recording = Recording(format=name, recorded_at=blocks[0].recorded_at)
    if any(block.duration_s > LONGEST_SWEEP_S or len({c.time_s for c in block.comments}) > 1 for block in blocks):
        return replace(recording, continuous=_joined(blocks, options), warnings=tuple(warnings))
    check_limit(sum(len(block.waves) for block in blocks), MOST_TRACES, "traces")
    numbers = range(1, len(blocks) + 1) if len(blocks) > 1 else [None]
    traces = [t for n, block in zip(numbers, blocks, strict=True) for t in _traces(block, n, options, warnings)]
    return replace(recording, traces=tuple(traces), warnings=tuple(warnings))
