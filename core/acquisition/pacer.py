"""Keeping a driven stimulator supplied with pulses, and telling which trigger answers which."""

import math
from collections import deque
from dataclasses import replace

from core.acquisition.guard import StimulatorGuard
from core.acquisition.schedule import Schedule
from core.acquisition.source import Pulse, SourceError, Trigger

_TRIGGER_PATIENCE_S = 2.0
_MOST_UNANSWERED = 5
_LEVEL_TOLERANCE = 0.05
_EARLY_S = 0.002  # Rounding, or a recorded copy's threshold, may put a trigger just before its pulse.
_EARLY_BY_SOFTWARE_S = 0.1


class Pacer:
    """Pulses that only lead up to the level asked for are given but do not count."""

    def __init__(self, guard: StimulatorGuard, schedule: Schedule, *, owes_rest: bool = False) -> None:
        self._guard, self._schedule = guard, schedule
        self._unanswered: deque[tuple[Pulse, bool]] = deque()  # With whether each counts.
        self._missed_in_a_row = self.missed = 0
        self.leading_up = False
        self._owes_rest = owes_rest  # Stimuli have just been given, from which a train must first recover.
        self.resting_until_s = 0.0

    @property
    def ahead(self) -> int:
        """Pulses that count and have not been answered yet."""
        return sum(counts for _, counts in self._unanswered)

    def forget(self) -> None:
        """The queue was dropped."""
        self._unanswered.clear()

    def give(self, level: float, rest_s: float) -> bool:
        """False if nothing was queued."""
        if (self.leading_up or self._owes_rest) and rest_s and self._guard.within_reach(level):
            self._owes_rest = False
            self.leading_up, self.resting_until_s = False, self._schedule.next_s + rest_s
            self._schedule.skip_to(self.resting_until_s)
            return False
        if (pulse := self._guard.give(self._schedule.take(level))) is None:
            return False
        self.leading_up = pulse.level < level
        self._unanswered.append((pulse, not self.leading_up))
        return True

    def answer(self, trigger: Trigger, time_s: float) -> Trigger | None:
        """The trigger with the level and class of its pulse, if that pulse counts."""
        early_s = _EARLY_S if trigger.level is None else _EARLY_BY_SOFTWARE_S
        due = [(n, pulse) for n, (pulse, _) in enumerate(self._unanswered) if pulse.at_s <= time_s + early_s]
        if not due:
            return None
        if trigger.level is None:
            place = due[-1][0]
        else:  # A trigger that describes its pulse may come long after it.
            alike = [(n, p) for n, p in due if math.isclose(trigger.level, p.level, rel_tol=_LEVEL_TOLERANCE)]
            if not alike and due[0][1].at_s > time_s + _EARLY_S:
                return None  # It answers a pulse from before a pause.
            if not alike:
                raise SourceError(
                    f"The stimulator gave {trigger.level:g} {self._guard.unit} when asked for {due[0][1].level:g}. "
                    "Check its electrodes and leads."
                )
            place = next((n for n, pulse in alike if pulse.label == trigger.label), alike[0][0])
        for _ in range(place):
            self._unanswered.popleft()
        pulse, counts = self._unanswered.popleft()
        self.missed, self._missed_in_a_row = self.missed + place, 0
        self._guard.confirm(pulse.level)
        if trigger.level is None:
            trigger = replace(trigger, polarity=pulse.polarity)
        return replace(trigger, level=pulse.level, label=trigger.label or pulse.label) if counts else None

    def expire(self, now_s: float) -> None:
        while self._unanswered and self._unanswered[0][0].at_s < now_s - _TRIGGER_PATIENCE_S:
            self._unanswered.popleft()
            self.missed, self._missed_in_a_row = self.missed + 1, self._missed_in_a_row + 1
        if self._missed_in_a_row >= _MOST_UNANSWERED:
            raise SourceError("No trigger came back for the last stimuli. Check the trigger input.")
