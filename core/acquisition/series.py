"""Collecting sweeps one by one: F-waves, trains, recruitment, and trial stimuli."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from core.acquisition.collector import Answer, Collector, Layout, Tally, stimulus_of, sweep_of
from core.acquisition.rejection import INCOMPLETE
from core.results import counted
from core.trace import Trace, new_id

_TRAIN_RATE_HZ = 2.0  # From this rate on, each response depends on those before it.
_TRAIN_REST_S = 10.0  # The neuromuscular junction's store of transmitter refills in 5 to 10 s.
_TRIALS_SHOWN = 4
CLIPPED = "Clipped"  # A detail of a single trial.


class SeriesCollector(Collector):
    """Each sweep is a response of its own, numbered by its stimulus, so that a lost one leaves a hole."""

    def __init__(self, levels: Sequence[float] = ()) -> None:
        self._levels = tuple(levels)
        self._traces: list[Trace] = []
        self._taken = self._lost = self._clipped = self._planned = 0

    def begin(self, layout: Layout) -> None:
        super().begin(layout)
        self._planned = len(self._levels) or sweep_of(layout.setup).count
        if not self._levels and stimulus_of(layout.setup).rate_hz >= _TRAIN_RATE_HZ:
            self.rest_s, self.pausable = _TRAIN_REST_S, False

    def level(self, dial: float | None, ahead: int) -> float | None:
        return self._levels[min(self._taken + ahead, len(self._levels) - 1)] if self._levels else dial

    def take(self, answer: Answer) -> None:
        self._taken += 1
        if not np.isfinite(answer.samples).all():
            self._lost += 1
            return
        after_artifact = self.layout.times_ms >= sweep_of(self.layout.setup).artifact_ms
        self._clipped += bool(answer.clipped[:, after_artifact].any())
        for channel, samples in enumerate(answer.samples):
            self._traces.append(self.layout.trace(channel, samples, level=answer.level, sequence=self._taken))

    def wanted(self) -> float:
        return self._planned - self._taken

    def tally(self) -> Tally:
        rejections = {INCOMPLETE: self._lost} if self._lost else {}
        return Tally(accepted=self._taken - self._lost, planned=self._planned, rejections=rejections)

    def traces(self) -> tuple[Trace, ...]:
        return tuple(self._traces)

    def cautions(self) -> tuple[str, ...]:
        found = (
            (self._clipped, f"The amplifier clipped in {counted(self._clipped, 'sweep')}."),
            (self._lost, f"Missing from the series: {counted(self._lost, 'incomplete sweep')}."),
        )
        return tuple(text for applies, text in found if applies)


class TrialCollector(Collector):
    """Shows the last few answers while the operator looks for a threshold or a level. Nothing is stored."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Trace, ...]] = deque(maxlen=_TRIALS_SHOWN)
        self._taken = 0

    def take(self, answer: Answer) -> None:
        if np.isfinite(answer.samples).all():
            self._taken += 1
            rows = enumerate(answer.samples)
            self._recent.append(tuple(self.layout.trace(n, row, level=answer.level) for n, row in rows))

    def wanted(self) -> float:
        return math.inf

    def tally(self) -> Tally:
        return Tally(accepted=self._taken)

    def traces(self) -> tuple[Trace, ...]:
        return ()

    def shown(self) -> tuple[Trace, ...]:
        return tuple(trace for traces in self._recent for trace in traces)


class ShockCollector(Collector):
    """One shock for each press. With the operator's own stimulator, whatever is triggered."""

    def __init__(self) -> None:
        self._pressed: float | None = None  # The intensity that was shown at the press.
        self._arrived: list[tuple[Trace, ...]] = []
        self._taken = self._lost = 0

    def press(self, level: float) -> None:
        """Presses do not queue up: one that comes before the last was given replaces it."""
        self._pressed = level

    def withhold(self) -> None:
        self._pressed = None

    def ready(self) -> bool:
        return self._pressed is not None

    def level(self, dial: float | None, ahead: int) -> float | None:
        return dial if self._pressed is None else self._pressed

    def giving(self) -> None:
        self._pressed = None

    def take(self, answer: Answer) -> None:
        self._taken += 1
        if not np.isfinite(answer.samples).all():
            self._lost += 1
            return
        after_artifact = self.layout.times_ms >= sweep_of(self.layout.setup).artifact_ms
        details = {CLIPPED: "yes"} if answer.clipped[:, after_artifact].any() else {}
        now, traces = datetime.now(), []
        for channel, samples in enumerate(answer.samples):
            trace = self.layout.trace(channel, samples, level=answer.level)
            settings = replace(
                trace.acquisition, recorded_at=now, stimulus_rate_hz=None, details=trace.acquisition.details | details
            )
            traces.append(replace(trace, acquisition=settings, id=new_id()))
        self._arrived.append(tuple(traces))

    def hand_over(self) -> list[tuple[Trace, ...]]:
        """The trials since the last call."""
        arrived, self._arrived = self._arrived, []
        return arrived

    def wanted(self) -> float:
        return math.inf

    def tally(self) -> Tally:
        return Tally(accepted=self._taken - self._lost, rejections={INCOMPLETE: self._lost} if self._lost else {})

    def traces(self) -> tuple[Trace, ...]:
        return ()
