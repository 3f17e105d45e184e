"""The running average of sweeps, in memory that does not grow with their number."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from core.acquisition.rejection import Rejection
from core.protocol.recording import Sweep
from core.trace import Samples, read_only

_WARM_UP = 16  # The first sweeps are weighed again as each arrives, until the usual noise is known.
_RECENT = 32
_QUIETEST = 0.1  # No sweep counts as quieter than this share of the run's typical noise power.
_FLAT_POWER = 1e-18  # µV²: a sweep this flat comes from a dead or saturated input.
_FLAT_WEIGHT = 1e-30


@dataclass(frozen=True, eq=False, kw_only=True)
class Average:
    """The state of an averager at one moment. Arrays end in channels × samples, in µV."""

    mean: Samples
    accepted: int
    rejections: dict[str, int] = field(default_factory=dict)  # By reason.
    halves: Samples | None = None  # Of alternate sweeps; of alternate pairs where the average is balanced.
    noise_uv: Samples | None = None  # For each channel, the RMS noise left in the mean.

    @property
    def rejected(self) -> int:
        return sum(self.rejections.values())


class _Sums:
    """Weighted sums over the sweeps of one phase."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.count = 0
        self.halves, self.half_weights = np.zeros((2, *shape)), np.zeros((2, shape[0], 1))
        # Moments about the first sweep, so that a large offset costs no precision.
        self._origin, self._first, self._second = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self._squared_weights = np.zeros((shape[0], 1))

    def add(self, sweep: Samples, weights: Samples) -> None:
        if not self.count:
            self._origin = sweep.copy()
        weighted, centred = weights * sweep, weights * (sweep - self._origin)
        self.halves[self.count % 2] += weighted
        self.half_weights[self.count % 2] += weights
        self._first += weights * centred
        self._second += centred * centred
        self._squared_weights += weights * weights
        self.count += 1

    def add_plainly(self, sweep: Samples) -> None:
        """With a weight of one."""
        if not self.count:
            self._origin = sweep.copy()
        centred = sweep - self._origin
        self.halves[self.count % 2] += sweep
        self.half_weights[self.count % 2] += 1
        self._first += centred
        self._second += centred * centred
        self._squared_weights += 1
        self.count += 1

    def residual(self, sweep: Samples) -> Samples:
        """Less the mean of the half that it will join, which keeps the halves independent."""
        half = self.count % 2
        return sweep - self.halves[half] / self.half_weights[half] if self.count >= 2 else sweep

    def mean(self) -> Samples:
        return np.asarray(self.halves.sum(axis=0) / self.half_weights.sum(axis=0))

    def variance(self) -> Samples:
        total, offset = self.half_weights.sum(axis=0), self.mean() - self._origin
        spread = self._second - 2 * offset * self._first + offset**2 * self._squared_weights
        return np.asarray(np.maximum(spread, 0) / np.maximum(total**2 - self._squared_weights, 1e-6 * total**2))


class _NoiseWeights:
    """Inverse noise power (Hoke et al. 1984).

    A sweep quieter than the recent median gets the median's weight. Steady noise is then averaged
    almost plainly, and chance differences between short sweeps do not shrink the response.
    """

    def __init__(self) -> None:
        self._recent: deque[Samples] = deque(maxlen=_RECENT)
        self._log_sum: Samples | float = 0.0
        self._live_count: Samples | float = 0.0

    def observe(self, power: Samples) -> None:
        live = power > _FLAT_POWER
        self._recent.append(power)
        self._log_sum = self._log_sum + np.log(np.where(live, power, 1.0))
        self._live_count = self._live_count + live.astype(np.float64)

    def of(self, power: Samples) -> Samples:
        typical = np.exp(self._log_sum / np.maximum(self._live_count, 1))
        floor = np.maximum(np.sort(self._recent, axis=0)[len(self._recent) // 2], _QUIETEST * typical)
        return np.where(power > _FLAT_POWER, 1 / np.maximum(power, floor), _FLAT_WEIGHT)[:, np.newaxis]


class Averager:
    """Averages sweeps of channels × samples under a protocol's rejection and weighting rules.

    `balanced` gives the two phases (stimulus polarities, or odd and even stimuli at a
    mains-cancelling interval) equal weight, however many of each were rejected.
    """

    def __init__(self, rules: Sweep, times_ms: Samples, channels: int = 1, *, balanced: bool = False) -> None:
        self.rejection = Rejection(rules, times_ms)
        self.accepted = 0
        self.rejections: Counter[str] = Counter()
        self.kept: list[tuple[Samples, int]] = []  # Accepted sweeps with their phase, if the rules ask for them.
        self._rules, self._shape, self._balanced = rules, (channels, len(times_ms)), balanced
        self._weights = _NoiseWeights()
        self._warm_up: list[tuple[Samples, int, Samples]] = []
        self._phases = self._empty_sums()

    def _empty_sums(self) -> list[_Sums]:
        return [_Sums(self._shape) for _ in range(1 + self._balanced)]

    def add(self, sweep: Samples, phase: int = 0, clipped: NDArray[np.bool_] | None = None) -> str:
        """Returns why the sweep was rejected, or "". `clipped` marks samples at the amplifier's full scale."""
        sweep = np.array(sweep, dtype=np.float64).reshape(self._shape)
        if reason := self.rejection.reason(sweep, clipped):
            self.rejections[reason] += 1
            return reason
        phase = phase % 2 if self._balanced else 0
        self.accepted += 1
        if self._rules.keep_sweeps:
            self.kept.append((sweep, phase))
        if self._rules.weighting == "noise":
            self._add_weighted(sweep, phase)
        else:
            self._phases[phase].add_plainly(sweep)
        return ""

    def _add_weighted(self, sweep: Samples, phase: int) -> None:
        judged = self.rejection.judged
        power = sweep[:, judged].var(axis=1)
        if self.accepted > _WARM_UP:
            residual_power = self._phases[phase].residual(sweep)[:, judged].var(axis=1)
            power = np.where(power > _FLAT_POWER, np.maximum(residual_power, 2 * _FLAT_POWER), power)
            self._weights.observe(power)
            self._phases[phase].add(sweep, self._weights.of(power))
            return
        self._weights.observe(power)
        self._warm_up.append((sweep, phase, power))
        self._phases = self._empty_sums()
        for early, its_phase, its_power in self._warm_up:
            self._phases[its_phase].add(early, self._weights.of(its_power))

    def single_sweeps(self, channel: int) -> Samples | None:
        """The kept sweeps of one channel, as sweeps × samples."""
        return np.array([sweep[channel] for sweep, _ in self.kept]) if self.kept else None

    def sweep_phases(self) -> Samples | None:
        """Of the kept sweeps, in a balanced average."""
        return read_only([phase for _, phase in self.kept]) if self.kept and self._balanced else None

    def average(self) -> Average:
        phases = [sums for sums in self._phases if sums.count]
        fewest = min((sums.count for sums in phases), default=0)
        mean = np.mean([sums.mean() for sums in phases], axis=0) if phases else np.zeros(self._shape)
        if fewest < 2:
            return Average(mean=mean, accepted=self.accepted, rejections=dict(self.rejections))
        variance = np.sum([sums.variance() for sums in phases], axis=0) / len(phases) ** 2
        return Average(
            mean=mean,
            accepted=self.accepted,
            rejections=dict(self.rejections),
            halves=np.mean([sums.halves / sums.half_weights for sums in phases], axis=0),
            noise_uv=np.sqrt(variance[:, self.rejection.judged].mean(axis=1)),
        )


def sweep_offsets(rules: Sweep, rate_hz: float) -> range:
    """The samples of a sweep, counted from its trigger, at the rate that the source really has."""
    first = round(rules.start_ms * rate_hz / 1000)
    return range(first, first + max(math.floor(rules.length_ms * rate_hz / 1000 + 0.5), 2))
