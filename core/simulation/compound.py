"""The shape of compound muscle and nerve action potentials."""

from dataclasses import dataclass

import numpy as np

from core.protocol.measuring import MarkerRule
from core.trace import Samples

_FIBRE_GROUPS = 9
_LONGEST_PHASES = 4.0


@dataclass(frozen=True, kw_only=True)
class Volley:
    """A negative phase and a smaller positive one, summed over fibres that arrive one after another."""

    onset_ms: float
    duration_ms: float  # Of the negative phase, if all fibres arrived together.
    amplitude_uv: float  # Likewise; dispersion lowers it, because opposite phases then cancel.
    spread_ms: float = 0.0  # From the fastest fibres to the slowest.
    damping: float = 0.55  # More gives a smaller positive phase.

    def samples(self, times_ms: Samples) -> Samples:
        lateness = np.linspace(0, 1, _FIBRE_GROUPS)
        weights = np.exp(-1.5 * lateness)
        x = (times_ms - self.onset_ms - self.spread_ms * lateness[:, np.newaxis]) / self.duration_ms
        depth = -self._phases(np.linspace(0, 1, 50)).min()
        return np.asarray(self.amplitude_uv / depth * (weights / weights.sum()) @ self._phases(x))

    def _phases(self, x: Samples) -> Samples:
        x = np.clip(x, 0, _LONGEST_PHASES)
        return np.asarray(-np.sin(np.pi * x) * np.sqrt(x) * np.exp(-self.damping * x * x))

    def latency_ms(self, rule: MarkerRule) -> float | None:
        """Where a marker of this kind belongs; None if there is no response."""
        if not self.amplitude_uv:
            return None
        if rule.kind == "onset":
            return self.onset_ms
        times_ms = self.onset_ms + np.linspace(0, 3 * self.duration_ms + self.spread_ms, 1000, dtype=np.float64)
        values = self.samples(times_ms)
        peak = int(values.argmin())
        after = {"negative": 0, "offset": int((values[peak:] >= 0).argmax()), "positive": int(values[peak:].argmax())}
        return float(times_ms[peak + after[rule.kind]])
