"""The shapes that a needle records, on a common time base. Negative is the direction of a fibre's main spike."""

import numpy as np

from core.simulation.muscle import MuscleState
from core.trace import Samples

LENGTH_MS = 50.0
SPIKE_MS = 15.0  # From the start of each shape.
_VARIANTS = 12


class Shapes:
    def __init__(self, rate_hz: float, rng: np.random.Generator) -> None:
        self._times_ms = np.arange(max(round(LENGTH_MS * rate_hz / 1000), 2)) * 1000 / rate_hz - SPIKE_MS
        self._rng = rng

    def _spike(self, at_ms: float, width_ms: float, skew: float) -> Samples:
        x = (self._times_ms - at_ms) / width_ms
        return np.asarray((x * x - 1 - skew * x) * np.exp(-0.5 * x * x))

    @staticmethod
    def _sized(shapes: Samples, peak_to_peak_uv: float) -> Samples:
        return np.atleast_2d(shapes * peak_to_peak_uv / (np.ptp(shapes) or 1))

    def motor_unit(self, peak_to_peak_uv: float, state: MuscleState, *, is_near: bool = True) -> Samples:
        """Variants × samples: the spikes of the nearest fibres, on the slow wave of the many that lie further off."""
        rng, ragged = self._rng, max(state.reinnervation, state.myopathy)
        slow_ms = rng.lognormal(0.6, 0.17) * (1 + 0.7 * state.reinnervation) * (1 - 0.5 * state.myopathy)
        far = np.exp(-0.5 * (self._times_ms / (1.7 * slow_ms) - rng.uniform(0, 0.4)) ** 2)
        slow = rng.uniform(0.25, 0.45) * (1 - 0.5 * state.myopathy) * far + 0.9 * self._spike(0, 0.45 * slow_ms, 0.3)
        count = rng.integers(2, 5) + round(2 * state.reinnervation + 4 * state.myopathy)
        places_ms = rng.normal(0, 0.35 + 1.8 * state.reinnervation + 0.8 * state.myopathy, count)
        widths_ms = rng.uniform(0.16, 0.4, count) * (1 + 0.5 * state.reinnervation if is_near else 3.5)
        sizes, skews = rng.uniform(0.15, 0.6 + 0.3 * ragged, count), rng.uniform(0.2, 1.5, count)
        places_ms[0], sizes[0] = 0, 1
        jitter_ms = 0.012 + 0.02 * state.reinnervation + 0.05 * state.instability
        variants = []
        for _ in range(_VARIANTS):
            transmitted = rng.random(count) >= 0.12 * state.instability
            fibres = zip(places_ms + rng.normal(0, jitter_ms, count), widths_ms, skews, strict=True)
            variants.append(slow + (sizes * transmitted) @ np.array([self._spike(*fibre) for fibre in fibres]))
        return self._sized(np.array(variants), peak_to_peak_uv)

    def fibrillation(self) -> Samples:
        rng = self._rng
        return self._sized(self._spike(0, rng.uniform(0.25, 0.5), rng.uniform(0.3, 1)), rng.uniform(50, 200))

    def positive_wave(self) -> Samples:
        rng, after_ms = self._rng, self._times_ms.clip(0)
        sharp = (1 - np.exp(-after_ms / 0.2)) * np.exp(-after_ms / rng.uniform(1.2, 2))
        slow_ms = rng.uniform(2.5, 4)
        return self._sized(sharp - 0.3 * (after_ms / slow_ms) ** 2 * np.exp(-after_ms / slow_ms), rng.uniform(70, 220))

    def end_plate_spike(self) -> Samples:
        """It starts negative, since it arises under the needle."""
        x = self._times_ms / 0.5
        return self._sized(x * np.exp(-0.5 * x * x), self._rng.uniform(100, 300))

    def group_of_spikes(self) -> Samples:
        rng = self._rng
        spikes = [rng.uniform(0.3, 1) * self._spike(at_ms, 0.35, 0.8) for at_ms in rng.uniform(0, 14, 5)]
        return self._sized(np.sum(spikes, axis=0), rng.uniform(100, 300))
