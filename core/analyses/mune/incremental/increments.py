"""The increments of one muscle with its maximal response, and what they imply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.analyses.mune.incremental.estimates import (
    Estimate,
    Maximum,
    by_average_unit,
    by_largest_increment,
    by_regression,
)
from core.analyses.mune.stage import Swept
from core.analyses.mune.sweeps import Cleaner
from core.trace import Samples

_COARSE, _ALWAYS_COARSE = 0.01, 0.05  # Steps of the stimulus, as fractions of it.


@dataclass(frozen=True, eq=False)
class Group:
    """Like responses, without their artifact."""

    levels: Samples
    sweeps: Samples  # Sweeps × samples.

    @cached_property
    def mean(self) -> Samples:
        return np.asarray(self.sweeps.mean(axis=0))


@dataclass(frozen=True, eq=False)
class Feature:
    """The count by one measure of size."""

    ranked: Samples
    units: Samples
    maximum: Maximum
    estimates: dict[str, Estimate | None]  # By the thesis's letters.


@dataclass(frozen=True, eq=False, kw_only=True)
class Increments:
    cleaner: Cleaner
    subthreshold_levels: Samples
    templates: tuple[Group, ...]  # By rising area. Units are numbered from 1 in this order.
    maximal: Group
    rejected: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls,
        cleaner: Cleaner,
        baseline: Sequence[Swept],
        templates: Sequence[Sequence[Swept]],
        maximal: Sequence[Swept],
    ) -> "Increments":
        artifact = np.mean([swept.cleaned for swept in baseline], axis=0)
        artifact_level = (subthreshold := np.array([swept.level for swept in baseline])).mean()

        def group(members: Sequence[Swept]) -> Group:
            levels = np.array([swept.level for swept in members])
            scales = levels / artifact_level if artifact_level else np.ones(len(levels))
            return Group(levels, np.array([swept.cleaned for swept in members]) - np.outer(scales, artifact))

        groups = tuple(map(group, templates))
        return cls(cleaner=cleaner, subthreshold_levels=subthreshold, templates=groups, maximal=group(maximal))

    @property
    def accepted(self) -> dict[int, Group]:
        return {number: group for number, group in enumerate(self.templates, 1) if number not in self.rejected}

    @cached_property
    def polarity(self) -> float:
        return self.cleaner.polarity(self.maximal.mean)

    def unit(self, number: int) -> Samples:
        """What this template adds to the last accepted one below it."""
        below = [group.mean for other, group in self.accepted.items() if other < number]
        return self.templates[number - 1].mean - (below[-1] if below else 0)

    @cached_property
    def by_area(self) -> Feature:
        return self._feature(self.cleaner.area_mv_ms)

    @cached_property
    def by_peak(self) -> Feature:
        return self._feature(lambda samples: self.cleaner.peak_uv(samples, self.polarity))

    def _feature(self, measure: Callable[[Samples], Samples]) -> Feature:
        groups = sorted(self.accepted.values(), key=lambda group: float(measure(group.mean)))
        means = np.array([group.mean for group in groups])
        ranked, units = measure(means), measure(np.diff(means, axis=0, prepend=0))
        largest = measure(self.maximal.sweeps)
        maximum = Maximum(float(largest.mean()), _sd(largest) or 0.0)
        estimates = {
            "A": by_largest_increment(ranked, _sd(measure(groups[-1].sweeps)), maximum),
            "B": by_average_unit(units, maximum),
            "C": by_regression(ranked, maximum),
        }
        return Feature(ranked, units, maximum, estimates)

    @property
    def level_step(self) -> float | None:
        """The usual ratio between neighbouring levels where the increments appeared, less one."""
        levels = np.unique(np.concatenate([[self.subthreshold_levels.max()], *(g.levels for g in self.templates)]))
        levels = levels[levels > 0]
        return float(np.median(levels[1:] / levels[:-1] - 1)) if len(levels) > 1 else None

    @property
    def too_coarse(self) -> bool:
        """A step that is known to be one unit stays the same over several levels."""
        passing = np.mean([len(np.unique(group.levels)) == 1 for group in self.templates])
        step = self.level_step
        return bool(self.templates[0].levels.any()) and (
            step is None or step > _ALWAYS_COARSE or (step > _COARSE and bool(passing > 0.5))
        )

    @property
    def overlap(self) -> int:
        """The most templates whose ranges of stimuli cover one level: the sign of alternation."""
        ranges = [(group.levels.min(), group.levels.max()) for group in self.accepted.values()]
        return max(sum(bool(low <= level <= high) for low, high in ranges) for level, _ in ranges)


def _sd(values: Samples) -> float | None:
    return float(values.std(ddof=1)) if len(values) > 1 else None
