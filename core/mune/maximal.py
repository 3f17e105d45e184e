"""Finding and averaging the maximal response, one key press a pulse (Jasechko 1987, 3.2.9)."""

import math
from collections.abc import Generator
from itertools import count

import numpy as np

from core.acquisition.collector import Answer
from core.mune.settings import Settings
from core.mune.stage import Plan, Stage, Swept

PLATEAU = "the response has stopped growing"
NO_PLATEAU = "the response was still growing at the highest level"
NO_RESPONSE = "there was no response up to the highest level"
_PLATEAU_STEPS = 4
_PLATEAU_GROWTH = 0.02
_CLEAR_OF_NOISE = 10
_THESIS_DIFFERENCE = 0.05


class MaximalSearch(Stage):
    """Rises from `start` to the plateau, then gives `sweeps` pulses around it. Each pulse needs its own `release`.

    `max_rise` is the stimulator's largest step. Keeping within it means that no pulse is ever added to lead up.
    """

    def __init__(
        self,
        settings: Settings,
        start: float,
        *,
        sweeps: int = 0,
        thesis_rule: bool = False,
        max_rise: float = math.inf,
        by_hand: bool = False,
        seed: int | None = None,
    ) -> None:
        super().__init__(settings, by_hand=by_hand)
        self._start, self.sweeps, self._thesis_rule, self._max_rise = start, sweeps, thesis_rule, max_rise
        self._random = np.random.default_rng(seed)
        self._released = False
        self.last_level = 0.0
        self.rising: list[Swept] = []
        self.averaged: list[Swept] = []
        self.plateau_level: float | None = None
        self.finding = ""
        self.consent()  # The key press is the consent.

    def release(self) -> None:
        """Allow one pulse. Presses do not add up, so none can be waiting when the operator has let go."""
        self._released = not self.relaxing

    def withhold(self) -> None:
        self._released = False

    def ready(self) -> bool:
        return self.relaxing or self._released

    def level(self, dial: float | None, ahead: int) -> float:
        return min(super().level(dial, ahead), self.last_level + self._max_rise)

    def take(self, answer: Answer) -> None:
        self._released, self.last_level = False, answer.level or 0.0
        super().take(answer)

    @property
    def responses(self) -> list[Swept]:
        """Those to measure on. Until two have been averaged, the strongest of the search."""
        return self.averaged if len(self.averaged) > 1 else self.rising[-1:]

    def plan(self) -> Plan:
        step, cap = self.settings.maximal_step, self.settings.cap
        for steps in count():
            level = min(self._start + steps * step, cap)
            self.rising.append((yield from self._pulse(level)))
            if (flat := self._on_plateau()) or level == cap:
                break
        self.finding = PLATEAU if flat else NO_PLATEAU if self._is_response(self.rising[-1]) else NO_RESPONSE
        if self.finding != NO_RESPONSE:
            self.plateau_level = level
            while len(self.averaged) < self.sweeps:
                scatter = 0 if self.by_hand else step * (self._random.random() - 0.5)
                self.averaged.append((yield from self._pulse(min(level + scatter, cap))))
        return self.finding

    def _pulse(self, level: float) -> Generator[float, Swept, Swept]:
        """Passes over the weaker pulses by which the level comes back from zero."""
        while (swept := (yield level)).level < 0.99 * level:
            pass
        return swept

    def _is_response(self, swept: Swept) -> bool:
        mean_uv = np.abs(swept.cleaned[self.cleaner.window]).mean()
        return bool(mean_uv > _CLEAR_OF_NOISE * self.cleaner.noise(swept.cleaned).mean_uv)

    def _on_plateau(self) -> bool:
        if self._thesis_rule:
            if len(self.rising) < 2:
                return False
            polarity = self.cleaner.polarity(self.rising[-1].cleaned)
            before, now = (polarity * swept.cleaned[self.cleaner.window] for swept in self.rising[-2:])
            alike = np.abs(now - before).sum() < _THESIS_DIFFERENCE * np.abs(now).sum()
            return bool(alike and (now - before).mean() >= 0)
        if len(self.rising) <= _PLATEAU_STEPS or not self._is_response(self.rising[-1]):
            return False
        earlier, latest = (self.cleaner.area_mv_ms(self.rising[n].cleaned) for n in (-1 - _PLATEAU_STEPS, -1))
        return bool(latest < (1 + _PLATEAU_GROWTH) * earlier)
