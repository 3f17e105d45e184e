"""Collecting a trial from a source: a reading of each electrode at every interval, and the changes of gas."""

from dataclasses import dataclass, replace

import numpy as np

from core.acquisition.collector import Answer, Collector, Layout, Tally, sweep_of
from core.analyses.blood_flow.clearance import FitWindow
from core.analyses.blood_flow.trials import Electrode, Trial
from core.trace import Samples, Trace

_READING_S = 1.0  # A reading is the mean over this long, which takes out the mains.
_STEADY_ZERO = 0.02  # Of the curve's height.
_UNDERSHOOT = 0.25  # Likewise.
_LONGEST_MIN = 180.0


@dataclass(frozen=True)
class GasChanges:
    """In minutes from the start of the recording; None until the change is made."""

    hydrogen_min: float | None = None
    air_min: float | None = None


class WashoutCollector(Collector):
    """The sweep's length is the interval between readings, and its count the intervals in the longest washout."""

    pausable = False

    def __init__(self, changes: GasChanges | None = None) -> None:
        self.changes = changes or GasChanges()
        self.now_min = 0.0
        self._times_min: list[float] = []
        self._readings_mv: list[Samples] = []
        self._pending: list[Samples] = []
        self._interval = 0
        self._ending = ""

    def begin(self, layout: Layout) -> None:
        super().begin(layout)
        rules = sweep_of(layout.setup)
        self._spacing = max(rules.length_ms / 1000 * layout.rate_hz, 1)
        self._width = int(np.clip(round(_READING_S * layout.rate_hz), 1, self._spacing))
        self._washout_min = rules.count * rules.length_ms / 60_000

    def listen(self, samples: Samples, first_sample: int) -> None:
        end = first_sample + samples.shape[1]
        while not self._ending and (start := round(self._interval * self._spacing)) < end:
            self._pending.append(samples[:, max(start - first_sample, 0) : max(start + self._width - first_sample, 0)])
            if start + self._width > end:
                break
            self._read(start / self.layout.rate_hz / 60)
        self.now_min = end / self.layout.rate_hz / 60

    def _read(self, time_min: float) -> None:
        """An interval whose samples were lost has no reading."""
        samples, self._pending = np.concatenate(self._pending, axis=1), []
        self._interval += 1
        if samples.size:
            self._times_min.append(time_min)
            self._readings_mv.append(samples.mean(axis=1) / 1000)
            self._ending = self._reason_to_end(time_min)

    def _reason_to_end(self, time_min: float) -> str:
        if self.changes.air_min is None or time_min <= self.changes.air_min:
            return "No change to room air was marked in three hours." if time_min >= _LONGEST_MIN else ""
        if time_min - self.changes.air_min >= self._washout_min - 1e-6:
            return f"The washout has lasted {self._washout_min:g} min."
        heights = np.array(self._readings_mv) - [zero or 0 for zero in self._zeros_mv()]
        faded = heights[-1] < FitWindow.floor_percent / 100 * heights.max(axis=0)
        return f"Every electrode is below {FitWindow.floor_percent:g} % of its peak." if faded.all() else ""

    def _before_hydrogen(self) -> Samples:
        count = sum(time_min < (self.changes.hydrogen_min or 0) for time_min in self._times_min)
        return np.array(self._readings_mv[:count])

    def _zeros_mv(self) -> list[float | None]:
        """None where the signal later fell well below its first readings, which then held hydrogen already."""
        before, readings = self._before_hydrogen(), np.array(self._readings_mv)
        if not len(before):
            return [None] * readings.shape[1]
        highest = readings.min(axis=0) + _UNDERSHOOT * np.ptp(readings, axis=0)
        return [
            float(zero) if zero <= limit else None for zero, limit in zip(before.mean(axis=0), highest, strict=True)
        ]

    @property
    def gas(self) -> str:
        """“zero”, “hydrogen” or “air”."""
        reached = [
            time is not None and time <= self.now_min for time in (self.changes.air_min, self.changes.hydrogen_min)
        ]
        return "air" if reached[0] else "hydrogen" if reached[1] else "zero"

    def mark_change(self) -> None:
        """To hydrogen the first time, and to room air the second."""
        if self.changes.hydrogen_min is None:
            self.changes = GasChanges(self.now_min)
        elif self.changes.air_min is None:
            self.changes = replace(self.changes, air_min=self.now_min)

    def trial(self, name: str) -> Trial | None:
        """Timed from the change to room air once that has come, and until then from the start."""
        if not self._times_min:
            return None
        readings = np.array(self._readings_mv).T
        zeros = self._zeros_mv()
        return Trial(
            name=name,
            times_min=np.array(self._times_min) - ((self.gas == "air" and self.changes.air_min) or 0),
            electrodes=tuple(
                Electrode(channel or "Electrode", row, zero=zero)
                for channel, row, zero in zip(self.layout.channels, readings, zeros, strict=True)
            ),
            source=self.layout.acquisition.source,
            simulated=self.layout.acquisition.simulated,
        )

    def take(self, answer: Answer) -> None:
        """There are no stimuli."""

    def wanted(self) -> float:
        return 0 if self._ending else 1

    def tally(self) -> Tally:
        return Tally(accepted=len(self._times_min), note=self._ending)

    def traces(self) -> tuple[Trace, ...]:
        return ()

    def cautions(self) -> tuple[str, ...]:
        if self.gas != "air":
            return ("The change to room air was not marked, so time runs from the start of the recording.",)
        if len(before := self._before_hydrogen()) < 2:
            return ()
        unsteady = np.abs(before[-1] - before[0]) > _STEADY_ZERO * np.ptp(self._readings_mv, axis=0)
        names = ", ".join(name for name, drifts in zip(self.layout.channels, unsteady, strict=True) if drifts)
        return (f"The zero level was still moving at {names}, perhaps from earlier hydrogen.",) if names else ()
