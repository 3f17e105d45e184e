"""Finding a level to start from: one that is felt but evokes nothing (Jasechko 1987, 3.2.4)."""

import numpy as np

from core.mune.incremental.templates import MatchLimits
from core.mune.settings import CountSettings
from core.mune.stage import Plan, Stage
from core.mune.sweeps import Outcome

RESPONDED = "the muscle responded, so the level was lowered"
CHECK_SET_UP = "nothing was felt or evoked; check the electrodes and the stimulator"
_STEPS_AT_ONCE = 3
_STEPS_BY_HAND = 0.5  # Of the step towards the maximum.
_BELOW_RESPONSE = 0.8


class ThresholdSearch(Stage):
    """Rises until the operator stops it. It also turns back by itself once the muscle has responded twice."""

    settings: CountSettings

    @property
    def found_level(self) -> float | None:
        """The level of the last quiet sweep, for the operator to accept or not."""
        levels = [swept.level for swept in self.swept if swept.outcome is Outcome.ACCEPTED]
        return levels[-1] if levels and self.ended_because != CHECK_SET_UP else None

    def plan(self) -> Plan:
        settings, window = self.settings, self.cleaner.window
        limits = MatchLimits(settings.distance_limit, settings.difference_limit)
        step = _STEPS_BY_HAND * settings.maximal_step if self.by_hand else _STEPS_AT_ONCE * settings.step
        level, responded_at = step, list[float]()
        artifact, weight = np.zeros(window.stop - window.start), 0.0  # Sums for its least-squares size per level.
        while level <= min(settings.confirm_above, settings.cap):
            swept = yield level
            unexplained = swept.cleaned[window] - swept.level * artifact / (weight or 1)
            if not weight or limits.closest(unexplained[np.newaxis], self.cleaner.noise(swept.cleaned))[1]:
                artifact, weight = artifact + swept.level * swept.cleaned[window], weight + swept.level**2
                level += step
                continue
            swept.outcome = Outcome.UNMATCHED
            if responded_at:
                lower = _BELOW_RESPONSE * responded_at[0]
                yield max(min(lower, responded_at[0] - step), step)
                return RESPONDED
            responded_at.append(level)
        return CHECK_SET_UP
