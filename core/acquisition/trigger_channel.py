"""Finding stimuli in a channel as it arrives: a trigger code, a pulse, or a recorded copy of the stimulus."""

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
_DEAF_SHARE = {"pulse": 0.1, "copy": 0.4}  # Of the stimulus interval.


class TriggerChannel:
    """The triggers do not depend on how the channel is divided into blocks.

    A code triggers whenever it changes to another value than zero, and is the label. A pulse triggers
    as it rises. A copy of a sound or a photodiode triggers on a change either way. Without a
    `threshold`, one is learnt from the first moments.
    """

    def __init__(self, kind: TriggerKind, rate_hz: float, interval_s: float, threshold: float | None = None) -> None:
        self._kind, self._threshold = kind, threshold
        self._lag = 1 if kind == "code" else max(round(_RISE_MS * rate_hz / 1000), 1)
        self._learning = max(round(_LEARNING_S * rate_hz), 10 * self._lag)
        self._deaf = max(round(_DEAF_SHARE.get(kind, 0) * interval_s * rate_hz), self._lag)
        self._held: Samples = np.empty(0)
        self._next_sample = self._listening_from = self._restless = 0

    def feed(self, values: Samples, first_sample: int) -> list[Trigger]:
        if first_sample != self._next_sample:  # No edge is read across a gap.
            self._held = np.empty(0)
        self._next_sample = first_sample + len(values)
        values = self._held = np.concatenate([self._held, values])
        changes = values[self._lag :] - values[: -self._lag]
        first = self._next_sample - len(changes)
        if self._kind == "code":
            self._held = values[-1:]
            onsets = np.flatnonzero((np.abs(changes) > 0) & (values[1:] != 0))
            self._restless = self._restless + len(onsets) if _RESTLESS_SHARE * len(changes) <= len(onsets) else 0
            if self._restless > _MOST_RESTLESS:  # Averaging on its noise would give a flat, “absent” response.
                raise SourceError("The trigger input never rests, so it holds no codes. Set it up as a pulse instead.")
            return [Trigger(sample=first + int(index), label=f"{values[index + 1]:.10g}") for index in onsets]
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
