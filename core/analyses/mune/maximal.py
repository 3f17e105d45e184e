"""Finding and averaging the maximal response, one key press a pulse (Jasechko 1987, 3.2.9)."""

from collections.abc import Generator
from dataclasses import replace
from itertools import count

import numpy as np

from core.acquisition.collector import Answer
from core.analyses.mune.naming import muscle_name
from core.analyses.mune.record import ended_because, found_level, levels_of
from core.analyses.mune.settings import Settings
from core.analyses.mune.stage import Plan, Stage, Swept
from core.analyses.mune.sweeps import Outcome
from core.recording import Dataset
from core.trace import Trace

PLATEAU = "the response has stopped growing"
NO_PLATEAU = "the response was still growing at the highest level"
NO_RESPONSE = "there was no response up to the highest level"
_PLATEAU_STEPS = 4
_PLATEAU_GROWTH = 0.02
_THESIS_DIFFERENCE = 0.05


def scan_top(search: Dataset) -> float | None:
    """Where a scan starts: half-way along the plateau that the stored search found."""
    if ended_because(search) != PLATEAU:
        return found_level(search)
    return float(
        np.unique(levels_of(search)[search.columns["outcome"] == Outcome.ACCEPTED])[-_PLATEAU_STEPS - 1 :].mean()
    )


class MaximalSearch(Stage):
    """Rises from `start` to the plateau, and gives pulses around it until it has `sweeps`. Each needs a `release`."""

    kind = "maximal-sweeps"

    def __init__(
        self,
        settings: Settings,
        start: float,
        *,
        sweeps: int = 0,
        thesis_rule: bool = False,
        by_hand: bool = False,
        seed: int | None = None,
    ) -> None:
        super().__init__(settings, by_hand=by_hand)
        self._start, self.sweeps, self._thesis_rule = start, sweeps, thesis_rule
        self._random = np.random.default_rng(seed)
        self._released = False
        self.rising: list[Swept] = []
        self.averaged: list[Swept] = []
        self.plateau_level: float | None = None

    @property
    def needs_consent(self) -> bool:
        """The key press is the consent."""
        return False

    def release(self) -> None:
        """Allow one pulse. Presses do not add up, so none can be waiting when the operator has let go."""
        self._released = not self.relaxing

    def withhold(self) -> None:
        self._released = False

    def ready(self) -> bool:
        return self.relaxing or self._released

    def giving(self) -> None:
        """The press is used up even if the pulse only leads up to the level, or no sweep comes back."""
        self._released = False

    def take(self, answer: Answer) -> None:
        self._released = False
        super().take(answer)

    @property
    def responses(self) -> list[Swept]:
        """Those to measure on. Until two have been averaged, the strongest of the search."""
        return self.averaged if len(self.averaged) > 1 else self.rising[-1:]

    @property
    def found_level(self) -> float | None:
        """The level on the plateau or, if the operator stopped before it, the highest that gave a response."""
        if self.plateau_level is None and self.rising and self.cleaner.is_response(self.rising[-1].cleaned):
            return self.rising[-1].level
        return self.plateau_level

    def groups(self) -> list[list[Swept]]:
        return [self.responses]

    def traces(self) -> tuple[Trace, ...]:
        """The mean of the responses, as recorded."""
        if not (responses := self.responses):
            return ()
        samples = np.mean([swept.samples for swept in responses], axis=0)
        trace = self.layout.trace(0, samples, level=round(self.plateau_level or responses[-1].level, 2))
        acquisition = replace(trace.acquisition, sweeps=len(responses), stimulus_rate_hz=None)
        label = f"{muscle_name(trace.side, trace.site)} maximal response".strip()
        return (replace(trace, acquisition=acquisition, label=label),)

    def shown(self) -> tuple[Trace, ...]:
        return ()

    def plan(self) -> Plan:
        step, cap = self.settings.maximal_step, self.settings.cap
        for steps in count():
            level = min(self._start + steps * step, cap)
            self.rising.append((yield from self._pulse(level)))
            if (flat := self._on_plateau()) or level == cap:
                break
        finding = PLATEAU if flat else NO_PLATEAU if self.cleaner.is_response(self.rising[-1].cleaned) else NO_RESPONSE
        if finding != NO_RESPONSE:
            self.plateau_level = level
            # The last of the search were supramaximal already, and every further shock hurts.
            if flat and not self._thesis_rule and self.sweeps < _PLATEAU_STEPS:
                self.averaged = self.rising[::-1][: self.sweeps]
            while len(self.averaged) < self.sweeps:
                scatter = 0 if self.by_hand else step * (self._random.random() - 0.5)
                self.averaged.append((yield from self._pulse(min(level + scatter, cap))))
        return finding

    def _pulse(self, level: float) -> Generator[float, Swept, Swept]:
        """Passes over pulses that came before the operator had turned the dial up."""
        while (swept := (yield level)).level < 0.99 * self.planned_level:
            pass
        return swept

    def _on_plateau(self) -> bool:
        if self._thesis_rule:
            if len(self.rising) < 2:
                return False
            polarity = self.cleaner.polarity(self.rising[-1].cleaned)
            before, now = (polarity * swept.cleaned[self.cleaner.window] for swept in self.rising[-2:])
            alike = np.abs(now - before).sum() < _THESIS_DIFFERENCE * np.abs(now).sum()
            return bool(alike and (now - before).mean() >= 0)
        if len(self.rising) <= _PLATEAU_STEPS or not self.cleaner.is_response(self.rising[-1].cleaned):
            return False
        earlier, latest = (self.cleaner.area_mv_ms(self.rising[n].cleaned) for n in (-1 - _PLATEAU_STEPS, -1))
        return bool(latest < (1 + _PLATEAU_GROWTH) * earlier)
