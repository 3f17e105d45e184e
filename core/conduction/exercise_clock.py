"""The clock of a timed series round exercise. It only tells the time: every train is started by the operator."""

import math
from dataclasses import dataclass, replace

from core.acquisition.trials import Trial
from core.conduction.trains import AFTER_EFFORT_S, EFFORT_S
from core.protocol import Exercise, Protocol


@dataclass
class ExerciseClock:
    """Times are in seconds, on any steady clock."""

    began_s: float | None = None
    ends_s: float = math.inf
    planned_s: float = 0.0

    def begin(self, exercise: Exercise, now_s: float) -> None:
        self.began_s, self.ends_s, self.planned_s = now_s, now_s + exercise.effort_s, exercise.effort_s

    def is_in_effort(self, now_s: float) -> bool:
        return self.began_s is not None and now_s < self.ends_s

    def cut_short(self, now_s: float) -> None:
        """A train ends the effort, however much of it was left."""
        self.ends_s = min(self.ends_s, now_s) if self.began_s is not None else self.ends_s

    def cancel_effort(self, now_s: float) -> None:
        """The time since a finished effort runs on, so that a series can be taken up again."""
        if self.is_in_effort(now_s):
            self.began_s = None

    def times(self, exercise: Exercise | None) -> bool:
        """Whether the last effort is the one that this train follows."""
        return exercise is not None and self.began_s is not None and exercise.effort_s == self.planned_s

    def left_s(self, exercise: Exercise, now_s: float) -> float:
        """Of the effort while that lasts, then until the train is due. Negative once it is overdue."""
        return self.ends_s - now_s + (0 if self.is_in_effort(now_s) else exercise.after_s)

    def noted(self, trial: Trial, at_s: float) -> Trial:
        """With the effort and the time since it, as they really were when the train began."""
        if self.began_s is None:
            return trial
        details = {EFFORT_S: f"{self.ends_s - self.began_s:.0f}", AFTER_EFFORT_S: f"{at_s - self.ends_s:.0f}"}
        return [replace(t, acquisition=replace(t.acquisition, details=t.acquisition.details | details)) for t in trial]


def next_in_series(protocol: Protocol, site: str) -> str | None:
    """The train that follows this one after the same effort."""
    sites, own = [step.site for step in protocol.steps], protocol.exercise_before(site)
    following = sites[sites.index(site) + 1 :][:1]
    later = protocol.exercise_before(following[0]) if following else None
    return later.site if own and later and later.effort_s == own.effort_s and later.after_s > own.after_s else None
