"""Finding stimuli in a channel as it arrives: a trigger code, a pulse, or a recorded copy of the stimulus."""

import math
from collections import Counter
from typing import Literal

import numpy as np

from core.acquisition.source import SourceError, Trigger
from core.trace import Samples

TriggerKind = Literal["code", "pulse", "copy"]

_RISE_MS = 2.0  # A change is measured over this long, so that offset and drift do not matter.
_LEARNING_S = 0.2
_NOISE_FACTOR = 7.0  # Times the 80th percentile of the changes, which is 9 SD of Gaussian noise.
_SHARE_OF_LARGEST = 0.1
_RESTLESS_SHARE = 0.25  # Of samples.
_MOST_RESTLESS = 20  # Changes of code in quick succession.
_UNCHANGED = -1
_SETTLING_S = 0.05
_LOW_BYTE, _HIGH_BYTE, _TRIGGER_BITS = 0x00FF, 0xFF00, 0xFFFF
_IDLE_INPUTS = 0xF000
_DEAF_SHARE = {"pulse": 0.1, "copy": 0.4}  # Of the stimulus interval.


class _Codes:
    """The codes in an input's values, however its maker sends them.

    Brain Products sends −1 wherever nothing has changed. BioSemi sends its whole status word, whose upper bits tell
    of the amplifier and whose unconnected inputs rest high. A held button adds a bit to the codes that come meanwhile.
    """

    def __init__(self, rate_hz: float) -> None:
        self._settling = round(_SETTLING_S * rate_hz)
        self._is_status_word = False
        self._samples_at: Counter[int] = Counter()  # For each status word.
        self._word: float | None = None
        self._since = self._button = 0

    def restart(self) -> None:
        self._word = None

    def label_of(self, value: float, sample: int) -> str | None:
        """Of a value that differs from the last; None unless a code begins with it."""
        if value == _UNCHANGED or not math.isfinite(value):
            self._word = 0.0 if self._word is None else self._word
            return None
        if self._word is None and not self._samples_at:
            self._is_status_word = abs(value) > _TRIGGER_BITS or int(value) & _IDLE_INPUTS == _IDLE_INPUTS
        word = float(int(value) & _TRIGGER_BITS) if self._is_status_word else value
        before, lasted = self._word, sample - self._since
        if word == before:
            return None
        self._word, self._since = word, sample
        if before is None:
            return None
        if self._is_status_word:
            self._samples_at[int(before)] += lasted
            rest, longest = self._samples_at.most_common(1)[0]
            if longest < self._settling:  # It may have begun within a pulse.
                return None
            before, word = int(before) ^ rest, int(word) ^ rest
        if word > 0 and before > 0 and float(word).is_integer() and float(before).is_integer():
            return self._overlapping(int(before), int(word))
        self._button = 0
        return f"{word:.10g}" if word else None

    def _overlapping(self, before: int, word: int) -> str | None:
        added, self._button = word & ~before, self._button & word
        if not added and (self._button or self._is_status_word or not (before ^ word) & _LOW_BYTE):
            return None
        if word & before == before and not before & (_LOW_BYTE if added <= _LOW_BYTE else _HIGH_BYTE):
            self._button = before
        return str(word & ~self._button)


class TriggerChannel:
    """The triggers do not depend on how the channel is divided into blocks.

    A code triggers as it begins, and is the label. A pulse triggers
    as it rises. A copy of a sound or a photodiode triggers on a change either way. Without a
    `threshold`, one is learnt from the first moments.
    """

    def __init__(self, kind: TriggerKind, rate_hz: float, interval_s: float, threshold: float | None = None) -> None:
        self._kind, self._threshold = kind, threshold
        self._lag = max(round(_RISE_MS * rate_hz / 1000), 1)
        self._learning = max(round(_LEARNING_S * rate_hz), 10 * self._lag)
        self._deaf = max(round(_DEAF_SHARE.get(kind, 0) * interval_s * rate_hz), self._lag)
        self._held: Samples = np.empty(0)
        self._codes = _Codes(rate_hz)
        self._next_sample = self._listening_from = self._restless = 0

    def _coded(self, values: Samples, first_sample: int) -> list[Trigger]:
        changes = np.flatnonzero(np.diff(values, prepend=self._held[-1] if len(self._held) else np.nan) != 0)
        self._held = values[-1:] if len(values) else self._held
        labels = (
            (first_sample + index, self._codes.label_of(float(values[index]), first_sample + index))
            for index in changes.tolist()
        )
        found = [Trigger(sample=sample, label=label) for sample, label in labels if label]
        self._restless = self._restless + len(found) if _RESTLESS_SHARE * len(values) <= len(found) else 0
        if self._restless > _MOST_RESTLESS:  # Averaging on its noise would give a flat, “absent” response.
            raise SourceError("The trigger input never rests, so it holds no codes. Set it up as a pulse instead.")
        return found

    def feed(self, values: Samples, first_sample: int) -> list[Trigger]:
        if first_sample != self._next_sample:  # No edge is read across a gap.
            self._held = np.empty(0)
            self._codes.restart()
        self._next_sample = first_sample + len(values)
        if self._kind == "code":
            return self._coded(values, first_sample)
        values = self._held = np.concatenate([self._held, values])
        changes = values[self._lag :] - values[: -self._lag]
        first = self._next_sample - len(changes)
        if self._threshold is None:
            if len(changes) < self._learning:
                return []
            sizes = np.abs(np.nan_to_num(changes[: self._learning]))
            self._threshold = float(max(_NOISE_FACTOR * np.percentile(sizes, 80), _SHARE_OF_LARGEST * sizes.max()))
        self._held = values[-self._lag :]
        beyond = first + np.flatnonzero((changes if self._kind == "pulse" else np.abs(changes)) > self._threshold)
        triggers = []
        while (place := np.searchsorted(beyond, self._listening_from)) < len(beyond):
            triggers.append(Trigger(sample=int(beyond[place])))
            self._listening_from = int(beyond[place]) + self._deaf
        return triggers
