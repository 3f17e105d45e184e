"""The closed loop that collects increments: ramp, back off, fill and prune (Jasechko 1987, 3.2.6)."""

from collections.abc import Generator

import numpy as np

from core.analyses.mune.incremental.templates import FEWEST_MEMBERS, MatchLimits, Template, Templates
from core.analyses.mune.settings import CountSettings
from core.analyses.mune.stage import Plan, Stage, Swept
from core.analyses.mune.sweeps import Noise, Outcome

FULL = "all templates are taken"
FILLED = "all templates are filled"
AT_CAP = "the highest level was reached"
PAST_MAXIMUM = "the level of the maximal response was passed"
NO_MATCHES = "100 responses in a row matched nothing"
TOO_LONG = "1,500 stimuli were given"
MOST_STIMULI = 1500
_MOST_MISSES = 100
_BASELINE_MEMBERS = 5  # Before any other template may form.
_FIRST_TARGET = 9  # Templates, with the baseline, before the first fill.
_WELL_KNOWN_MEMBERS = 17
_FILLED_MEMBERS = _FILL_ATTEMPTS = 25
_LONG_STEP = 3
_SWEEPS_BY_HAND = 3  # At each level, which spares the operator two of three turns of the dial.


class _EndedError(Exception):
    """Leaves the loop from any depth; its text is the reason."""


class IncrementLoop(Stage):
    kind = "increment-sweeps"
    settings: CountSettings

    def __init__(
        self, settings: CountSettings, start: float, ceiling: float, *, by_hand: bool = False, seed: int | None = None
    ) -> None:
        super().__init__(settings, by_hand=by_hand)
        self.noise_limit = Noise(settings.noise_mean_uv, settings.noise_sd_uv)
        self.drift_limit, self.uses_after = settings.drift_limit, settings.test_after
        self._start, self._ceiling = start, ceiling
        self._random = np.random.default_rng(seed)
        self.filling = False

    def groups(self) -> list[list[Swept]]:
        """The subthreshold sweeps, then each template's from the smallest up."""
        return [template.members for template in (self.templates.baseline, *self.templates.ranked())]

    def plan(self) -> Plan:
        settings = self.settings
        self.templates = Templates(self.cleaner, MatchLimits(settings.distance_limit, settings.difference_limit))
        self._stimuli = self._counted = 0
        try:
            return (yield from self._ramp_and_fill())
        except _EndedError as end:
            return str(end)

    def _ramp_and_fill(self) -> Plan:
        step, slots = max(self.settings.step, self.by_hand * self.settings.dial_step), self.settings.templates
        level, target = self._start, min(_FIRST_TARGET - 1, slots)
        while True:
            while (known := len(self.templates.responses)) < target:
                if level > min(self._ceiling, self.settings.cap):
                    yield from self._fill()
                    return PAST_MAXIMUM if level > self._ceiling else AT_CAP
                template = yield from self._classify(level)
                if len(self.templates.responses) > known:
                    level = max(level - _LONG_STEP * step, self._start)  # To catch a response that was skipped.
                else:
                    level += step * (_LONG_STEP if len(template.members) >= _WELL_KNOWN_MEMBERS else 1)
            yield from self._fill()
            if len(self.templates.responses) == slots:
                return FILLED
            target = min(target + 2, slots)

    def _fill(self) -> Generator[float, Swept, None]:
        """Revisit each thin template's range of stimuli, and delete those that do not come back."""
        self.filling = True
        while template := next(filter(_is_thin, (self.templates.baseline, *self.templates.responses)), None):
            while _is_thin(template):
                template.attempts += _SWEEPS_BY_HAND if self.by_hand else 1
                yield from self._classify(float(self._random.uniform(*template.level_range)))
            if len(template.members) < FEWEST_MEMBERS and template is not self.templates.baseline:
                self.templates.responses.remove(template)
        self.filling = False

    def _classify(self, level: float) -> Generator[float, Swept, Template]:
        if self.by_hand:
            for _ in range(_SWEEPS_BY_HAND - 1):
                yield from self._repeat_until_placed(level)
        return (yield from self._repeat_until_placed(level))

    def _repeat_until_placed(self, level: float) -> Generator[float, Swept, Template]:
        """A response that matches nothing founds a template only if the next one is like it."""
        held: Swept | None = None
        for _ in range(_MOST_MISSES):
            self._stimuli += sum(swept.level > 0 for swept in self.swept[self._counted :])
            self._counted = len(self.swept)
            if self._stimuli >= MOST_STIMULI:
                raise _EndedError(TOO_LONG)
            swept = yield level
            if template := self.templates.match(swept):
                return template
            swept.outcome = Outcome.UNMATCHED
            if held and len(self.templates.baseline.members) >= _BASELINE_MEMBERS and self.templates.agree(held, swept):
                if len(self.templates.responses) >= self.settings.templates:
                    raise _EndedError(FULL)
                held.outcome = swept.outcome = Outcome.ACCEPTED
                return self.templates.found(held, swept)
            held = swept
        raise _EndedError(NO_MATCHES)


def _is_thin(template: Template) -> bool:
    return len(template.members) < _FILLED_MEMBERS and template.attempts < _FILL_ATTEMPTS
