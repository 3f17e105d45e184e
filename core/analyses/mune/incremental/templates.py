"""Sorting responses into templates, each taken as one more motor unit (Jasechko 1987, 3.2.5 and 3.2.8)."""

from dataclasses import dataclass

import numpy as np

from core.analyses.mune.stage import Swept
from core.analyses.mune.sweeps import Cleaner, Noise
from core.trace import Samples

FEWEST_MEMBERS = 3
# The thesis divides the distance over 100 samples by 100. As an RMS difference that holds at any sampling rate.
_RMS_PER_DISTANCE = 10


@dataclass(frozen=True)
class MatchLimits:
    distance: float = 1.0
    difference: float = 4.0

    def closest(self, differences: Samples, noise: Noise) -> tuple[int, bool]:
        """The row nearest to zero, and whether it is a match: nearest by both measures, and within both limits."""
        rms = np.sqrt(np.einsum("ij,ij->i", differences, differences) / differences.shape[1])
        mean = np.abs(differences).sum(axis=1) / differences.shape[1]
        best = int(rms.argmin())
        within = rms[best] <= self.distance * _RMS_PER_DISTANCE * noise.sd_uv
        return best, bool(within and best == mean.argmin() and mean[best] <= self.difference * noise.mean_uv)


class Template:
    def __init__(self) -> None:
        self.members: list[Swept] = []
        self.mean: Samples = np.zeros(1)
        self.mean_level = 0.0
        self.attempts = 0  # Stimuli given in order to fill it.

    def add(self, swept: Swept, response: Samples) -> None:
        self.members.append(swept)
        self.mean = self.mean + (response - self.mean) / len(self.members)
        self.mean_level += (swept.level - self.mean_level) / len(self.members)

    @property
    def level_range(self) -> tuple[float, float]:
        levels = [member.level for member in self.members]
        return min(levels), max(levels)


class Templates:
    """`baseline` averages the subthreshold sweeps. Scaled to a stimulus, it is that stimulus's artifact."""

    def __init__(self, cleaner: Cleaner, limits: MatchLimits) -> None:
        self._cleaner, self._limits = cleaner, limits
        self.baseline = Template()
        self.responses: list[Template] = []
        self.difference: Samples | None = None  # Of the last sweep from the template nearest to it.

    def corrected(self, swept: Swept) -> Samples:
        scale = swept.level / self.baseline.mean_level if self.baseline.mean_level else 1.0
        return swept.cleaned - scale * self.baseline.mean

    def match(self, swept: Swept) -> Template | None:
        """Adds the sweep to the template that it matches. The first sweep of all is taken as subthreshold."""
        if not self.baseline.members:
            self.baseline.add(swept, swept.cleaned)
            return self.baseline
        corrected = self.corrected(swept)
        differences = np.array([swept.cleaned - self.baseline.mean, *(corrected - t.mean for t in self.responses)])
        best, matches = self._limits.closest(differences[:, self._cleaner.window], self._cleaner.noise(swept.cleaned))
        self.difference = differences[best]
        if not matches:
            return None
        template = self.responses[best - 1] if best else self.baseline
        template.add(swept, corrected if best else swept.cleaned)
        return template

    def agree(self, earlier: Swept, later: Swept) -> bool:
        difference = (self.corrected(later) - self.corrected(earlier))[np.newaxis, self._cleaner.window]
        return self._limits.closest(difference, self._cleaner.noise(later.cleaned))[1]

    def found(self, *members: Swept) -> Template:
        self.responses.append(template := Template())
        for swept in members:
            template.add(swept, self.corrected(swept))
        return template

    def ranked(self, fewest_members: int = FEWEST_MEMBERS) -> list[Template]:
        """Those seen often enough to count, smallest first."""
        kept = (template for template in self.responses if len(template.members) >= fewest_members)
        return sorted(kept, key=lambda template: float(self._cleaner.area_mv_ms(template.mean)))
