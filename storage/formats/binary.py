"""Samples in fixed-size records, read on demand.

Plain reads are used instead of a memory map: memory stays flat however long the recording,
and a network share that drops out gives an error instead of ending the program.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from core.errors import DawsonError
from core.ingest.triggers import is_trigger_name
from core.recording import CODE, MICROVOLTS, UNCALIBRATED, Signal
from core.trace import Samples
from storage.formats.limits import MOST_SAMPLES_A_CHANNEL
from storage.formats.reading import ReadOptions, checked_rate
from storage.tables.cells import UV_PER_UNIT, plain_unit
from storage.tables.limits import check_limit

INT24 = "<i3"
_BLOCK_BYTES = 8_000_000
_WORTH_SEEKING_BYTES = 16_000

Bytes = NDArray[np.uint8]


def bytes_a_sample(dtype: str) -> int:
    return int(dtype[2:])


def _decoded(content: Bytes, dtype: str) -> NDArray[np.generic]:
    if dtype != INT24:
        return content.view(dtype)
    wide = np.zeros((len(content) // 3, 4), dtype=np.uint8)
    wide[:, 1:] = content.reshape(-1, 3)
    return np.asarray(wide.view("<i4").ravel() >> 8)


class Records:
    def __init__(self, path: Path, offset: int, record_bytes: int, count: int) -> None:
        self.path, self.offset, self.record_bytes, self.count = path, offset, record_bytes, count
        self._latest: tuple[tuple[int, int], Bytes] | None = None  # Channels are read in turn from one block.

    def _read(self, ranges: list[tuple[int, int]]) -> Bytes:
        content = np.empty(sum(size for _, size in ranges), dtype=np.uint8)
        filled = 0
        try:
            with self.path.open("rb") as file:
                for position, size in ranges:
                    file.seek(self.offset + position)
                    if file.readinto(content[filled : filled + size].data) != size:
                        raise DawsonError(f"{self.path.name} has changed since it was opened; open it again.")
                    filled += size
        except OSError as error:
            raise DawsonError(f"Cannot read {self.path.name} any more: {error.strerror}.") from error
        return content

    def _block(self, first: int, last: int) -> Bytes:
        latest = self._latest
        if latest is None or latest[0] != (first, last):
            block = self._read([(first * self.record_bytes, (last - first) * self.record_bytes)])
            latest = self._latest = (first, last), block.reshape(last - first, self.record_bytes)
        return latest[1]

    def field(self, at: int, width: int, start: int, stop: int) -> Bytes:
        """Bytes `start` to `stop` of the stream made of `width` bytes from position `at` of each record."""
        if stop <= start:
            return np.empty(0, dtype=np.uint8)
        first, last = start // width, -(-stop // width)
        if self.record_bytes >= _WORTH_SEEKING_BYTES:
            ends = ((n, max(start - n * width, 0), min(stop - n * width, width)) for n in range(first, last))
            return self._read([(n * self.record_bytes + at + begin, end - begin) for n, begin, end in ends])
        step = _BLOCK_BYTES // self.record_bytes
        parts = [self._block(n, min(n + step, last))[:, at : at + width].flatten() for n in range(first, last, step)]
        return np.concatenate(parts)[start - first * width : stop - first * width]


@dataclass(frozen=True)
class StoredChannel:
    records: Records
    at: int  # Bytes into each record.
    samples_a_record: int
    dtype: str  # As numpy spells it, such as "<i2", or INT24.
    gain: float = 1.0
    offset: float = 0.0  # Added after the gain.
    missing: int | None = None  # The stored number that stands for no sample.

    @property
    def length(self) -> int:
        return self.records.count * self.samples_a_record

    def stored(self, start: int, stop: int) -> NDArray[np.generic]:
        size = bytes_a_sample(self.dtype)
        first, last = max(start, 0) * size, min(stop, self.length) * size
        return _decoded(self.records.field(self.at, self.samples_a_record * size, first, last), self.dtype)

    def read(self, start: int, stop: int) -> Samples:
        stored = self.stored(start, stop)
        with np.errstate(invalid="ignore", over="ignore"):
            values: Samples = np.multiply(stored, self.gain, dtype=np.float64)
            values += self.offset
        if self.missing is not None:
            values[stored == self.missing] = np.nan
        elif "f" in self.dtype:
            values[np.isinf(values)] = np.nan
        return values


def unit_and_scale(stated: str, options: ReadOptions, label: str = "") -> tuple[str, float]:
    """Voltages become µV; a channel of something else keeps its unit. In “?V” the prefix has been lost."""
    unit = plain_unit(stated)
    is_unstated = unit in ("", UNCALIBRATED) or re.fullmatch(r"\W{1,2}v", unit) is not None
    if is_trigger_name(label):  # The user's unit is not meant for it.
        return (MICROVOLTS, UV_PER_UNIT[unit]) if unit in UV_PER_UNIT else (stated or CODE, 1.0)
    if unit in UV_PER_UNIT or (is_unstated and options.unit):
        return MICROVOLTS, options.uv_per(unit, f"“{label}”")
    return "" if is_unstated and unit != UNCALIBRATED else stated, 1.0


def stored_signal(label: str, unit: str, rate_hz: float, channel: StoredChannel) -> Signal:
    check_limit(channel.length, MOST_SAMPLES_A_CHANNEL, "samples in a channel")
    return Signal(label, unit, checked_rate(rate_hz), channel.length, channel.read)


def loaded_signal(label: str, unit: str, rate_hz: float, values: Samples) -> Signal:
    return Signal(label, unit, checked_rate(rate_hz), len(values), lambda a, b: values[max(a, 0) : max(b, 0)].copy())
