"""What the stages of a count or a scan share: the noise gate, the record of every sweep, and the safety rules."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core.acquisition.collector import Answer, Collector, Layout, Tally
from core.analyses.mune.settings import Settings
from core.analyses.mune.sweeps import Cleaner, Noise, Outcome
from core.trace import Samples, Trace

STOPPED = "stopped by the operator"
_MOST_SWEEPS = 3000  # With those at zero stimulus; only a muscle that never relaxes gets here.
LARGE_RESPONSE_NOISE = Noise(12.0, 24.0)  # One and two bits of the thesis's converter at low gain.


@dataclass(eq=False)
class Swept:
    """One sweep as it arrived, and what became of it."""

    level: float
    samples: Samples
    cleaned: Samples
    outcome: Outcome


Plan = Generator[float, Swept, str]  # Yields a level, is sent the quiet sweep that it gave, returns why it ended.


class Stage(Collector):
    """Asks for one pulse at a time, at the level that its `plan` names.

    It never asks for more than the cap, asks for zero after a noisy sweep until one is quiet, and is not ready for a
    level above `confirm_above` until the operator agrees. `by_hand` is for a stimulator that the operator sets.
    """

    kind: ClassVar[str]  # Of the dataset that stores it.
    averaged_over_runs = False  # Otherwise a run takes the place of the one before.
    noise_limit = LARGE_RESPONSE_NOISE
    drift_limit = math.inf
    uses_after = False

    def __init__(self, settings: Settings, *, by_hand: bool = False) -> None:
        self.settings, self.by_hand = settings, by_hand
        self.swept: list[Swept] = []
        self.ended_because = ""
        self.relaxing = False
        self._agreed = False
        self._plan = self.plan()
        self.planned_level = 0.0

    @abstractmethod
    def plan(self) -> Plan: ...

    @property
    def found_level(self) -> float | None:
        """The level that the stage was looking for, if it looks for one."""
        return None

    def groups(self) -> list[list[Swept]]:
        """The sweeps that results are measured on."""
        return []

    def measured(self) -> dict[str, Samples]:
        """Further columns to store, with a row for each sweep."""
        return {}

    def begin(self, layout: Layout) -> None:
        """Also when a stopped stage is taken up again, for which consent must be given anew."""
        first, self._agreed = not hasattr(self, "layout"), False
        super().begin(layout)
        if first:
            window_ms = self.settings.window_start_ms, self.settings.window_end_ms
            self.cleaner = Cleaner(layout.times_ms, window_ms, self.settings.mains_hz, use_after=self.uses_after)
            self._advance(None)

    @property
    def needs_consent(self) -> bool:
        return not (self._agreed or self.ended_because) and self.planned_level > self.settings.confirm_above

    def consent(self) -> None:
        self._agreed = True

    def ready(self) -> bool:
        return self.relaxing or not self.needs_consent

    def level(self, dial: float | None, ahead: int) -> float:
        return 0.0 if self.relaxing or self.needs_consent or self.ended_because else self.planned_level

    def wanted(self) -> float:
        return 0 if self.ended_because else 1

    def take(self, answer: Answer) -> None:
        if self.ended_because or answer.level is None:
            return
        swept = self._judged(answer, answer.level)
        if not (swept.level or swept.outcome.spoiled or self.relaxing):
            return  # The operator's own stimulator is waiting at zero.
        self.swept.append(swept)
        if swept.outcome.spoiled:
            self.relaxing = True
        elif self.relaxing:
            swept.outcome, self.relaxing = Outcome.QUIET, False
        else:
            self._advance(swept)
        if len(self.swept) >= _MOST_SWEEPS and not self.ended_because:
            self.ended_because = "the muscle did not stay quiet"

    def _judged(self, answer: Answer, level: float) -> Swept:
        cleaner, samples = self.cleaner, np.nan_to_num(answer.samples[0])
        cleaned = cleaner.clean(samples)
        if not np.isfinite(answer.samples[0]).all():
            outcome = Outcome.INCOMPLETE
        elif answer.clipped[0, cleaner.before].any() or answer.clipped[0, cleaner.window].any():
            outcome = Outcome.SATURATED
        else:
            outcome = cleaner.judge(cleaned, self.noise_limit, self.drift_limit)
        return Swept(level, samples, cleaned, outcome)

    def _advance(self, swept: Swept | None) -> None:
        try:
            level = next(self._plan) if swept is None else self._plan.send(swept)
        except StopIteration as end:
            self.ended_because = end.value
        else:
            if self.by_hand:
                level = max(round(level / self.settings.dial_step), 1) * self.settings.dial_step
            self.planned_level = min(round(level, 4), self.settings.cap)

    def tally(self) -> Tally:
        outcomes = Counter(swept.outcome for swept in self.swept)
        refused = {outcome.text: count for outcome, count in sorted(outcomes.items()) if outcome.spoiled}
        return Tally(accepted=outcomes[Outcome.ACCEPTED], rejections=refused)

    def traces(self) -> tuple[Trace, ...]:
        """None: a stage is stored as a dataset."""
        return ()
