"""Finding a level to start from: one that is felt but evokes nothing (Jasechko 1987, 3.2.4)."""

import math

import numpy as np

from core.analyses.mune.incremental.templates import MatchLimits
from core.analyses.mune.settings import CountSettings
from core.analyses.mune.stage import Plan, Stage
from core.analyses.mune.sweeps import Outcome

RESPONDED = "the muscle responded, so the intensity was lowered"
CHECK_SET_UP = "nothing was felt or evoked; check the electrodes and the stimulator"
_STEPS_AT_ONCE = 3
_STEPS_BY_HAND = 0.5  # Of the step towards the maximum.
_BELOW_RESPONSE = 0.8


class ThresholdSearch(Stage):
    """Rises until the operator stops it. It also turns back by itself once the muscle has responded twice."""

    kind = "threshold-sweeps"
    averaged_over_runs = True
    settings: CountSettings
    _responded_at = math.inf

    @property
    def found_level(self) -> float | None:
        """The level of the last quiet sweep, or one well below it if the muscle had begun to respond."""
        levels = [swept.level for swept in self.swept if swept.outcome is Outcome.ACCEPTED]
        if not levels or self.ended_because == CHECK_SET_UP:
            return None
        return min(levels[-1], round(_BELOW_RESPONSE * self._responded_at, 4))

    @property
    def step(self) -> float:
        return _STEPS_BY_HAND * self.settings.maximal_step if self.by_hand else _STEPS_AT_ONCE * self.settings.step

    def plan(self) -> Plan:
        settings, window = self.settings, self.cleaner.window
        limits = MatchLimits(settings.distance_limit, settings.difference_limit)
        level = step = self.step
        artifact, weight = np.zeros(window.stop - window.start), 0.0  # Sums for its least-squares size per level.
        while level <= min(settings.confirm_above, settings.cap):
            swept = yield level
            unexplained = swept.cleaned[window] - swept.level * artifact / (weight or 1)
            if not weight or limits.closest(unexplained[np.newaxis], self.cleaner.noise(swept.cleaned))[1]:
                artifact, weight = artifact + swept.level * swept.cleaned[window], weight + swept.level**2
                level += step
                if level > self._responded_at / _BELOW_RESPONSE:
                    self._responded_at = math.inf  # That was a twitch, not a unit.
                continue
            swept.outcome = Outcome.UNMATCHED
            if math.isfinite(self._responded_at):
                yield _BELOW_RESPONSE * self._responded_at
                return RESPONDED
            self._responded_at = swept.level
        return CHECK_SET_UP
