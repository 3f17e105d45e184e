"""Cleaning one sweep and judging its noise (Jasechko 1987, 3.2.7).

A sweep has three parts: noise before the stimulus, 32 ms of response, and noise after it.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from core.errors import DawsonError
from core.trace import Samples

RESPONSE_MS = 32.0
_FEWEST_NOISE_SAMPLES = 8
_CLEAR_OF_NOISE = 10
_LEAST_NOISE_UV = 0.05  # So that a noiseless sweep can still match.


class Outcome(IntEnum):
    """What became of a sweep. The numbers are stored."""

    ACCEPTED = 0
    UNMATCHED = 1
    NOISE_BEFORE = 2
    NOISE_AFTER = 3
    DRIFT = 4
    SATURATED = 5
    INCOMPLETE = 6
    QUIET = 7  # Taken without a stimulus, and quiet enough to go on.

    @property
    def spoiled(self) -> bool:
        return Outcome.NOISE_BEFORE <= self <= Outcome.INCOMPLETE

    @property
    def text(self) -> str:
        return "quiet again" if self is Outcome.QUIET else self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Noise:
    """Mean and standard deviation of the rectified signal."""

    mean_uv: float
    sd_uv: float

    @classmethod
    def of(cls, samples: Samples) -> "Noise":
        mean_uv = float(np.abs(samples).sum()) / len(samples)
        variance = max(float(samples @ samples) / len(samples) - mean_uv**2, 0)
        return cls(max(mean_uv, _LEAST_NOISE_UV), max(math.sqrt(variance), _LEAST_NOISE_UV))

    def exceeds(self, limit: "Noise") -> bool:
        return self.mean_uv > limit.mean_uv or self.sd_uv > limit.sd_uv


class Cleaner:
    """Subtracts the baseline and the hum that the noise segments show from the whole sweep."""

    def __init__(
        self, times_ms: Samples, window_ms: tuple[float, float], mains_hz: float | None, *, use_after: bool = False
    ) -> None:
        self.times_ms, self.step_ms = times_ms, float(times_ms[1] - times_ms[0])
        stimulus, start, end, response_end = times_ms.searchsorted(np.array([0, *window_ms, RESPONSE_MS]) - 1e-6)
        self.before, self.response = slice(0, stimulus), slice(stimulus, response_end)
        self.window, self.after = slice(start, end), slice(response_end, len(times_ms))
        self.uses_after = use_after and len(times_ms) - response_end >= _FEWEST_NOISE_SAMPLES
        if end - start < _FEWEST_NOISE_SAMPLES or times_ms[-1] + 1.5 * self.step_ms < window_ms[1]:
            window = f"{window_ms[0]:g}–{window_ms[1]:g} ms"
            raise DawsonError(f"The sweeps are too short or coarse for a response window of {window}; change it.")
        if stimulus < _FEWEST_NOISE_SAMPLES:  # Other machines often keep nothing from before the stimulus.
            tail = max(len(times_ms) // 10, _FEWEST_NOISE_SAMPLES)
            self.before, self.uses_after = slice(len(times_ms) - tail, len(times_ms)), False
        self._quiet = np.r_[self.before, self.after] if self.uses_after else np.r_[self.before]
        terms = [np.ones(len(times_ms))]
        if mains_hz and len(self._quiet) * self.step_ms >= 1000 / mains_hz:  # Less than a period cannot be fitted.
            turns = math.tau * mains_hz * times_ms / 1000
            terms += [np.sin(turns), np.cos(turns)]
        self._terms = np.array(terms)
        self._fit = np.linalg.pinv(self._terms[:, self._quiet])

    def clean(self, samples: Samples) -> Samples:
        """One sweep, or sweeps × samples."""
        return np.asarray(samples - samples[..., self._quiet] @ self._fit @ self._terms)

    def noise(self, cleaned: Samples) -> Noise:
        return Noise.of(cleaned[self.before])

    def judge(self, cleaned: Samples, limit: Noise, drift_limit: float = math.inf) -> Outcome:
        if (before := self.noise(cleaned)).exceeds(limit):
            return Outcome.NOISE_BEFORE
        if self.uses_after:
            if Noise.of(cleaned[self.after]).exceeds(limit):
                return Outcome.NOISE_AFTER
            if abs(cleaned[self.before].mean() - cleaned[self.after].mean()) > drift_limit * before.sd_uv:
                return Outcome.DRIFT
        return Outcome.ACCEPTED

    def is_response(self, cleaned: Samples) -> bool:
        return bool(np.abs(cleaned[self.window]).mean() > _CLEAR_OF_NOISE * self.noise(cleaned).mean_uv)

    def area_mv_ms(self, cleaned: Samples) -> Samples:
        return np.asarray(np.abs(cleaned[..., self.window]).sum(axis=-1) * self.step_ms / 1000)

    def peak_uv(self, cleaned: Samples, polarity: float) -> Samples:
        return np.asarray((polarity * cleaned[..., self.window]).max(axis=-1))

    def polarity(self, cleaned: Samples) -> float:
        """The sign of the first main phase."""
        window = cleaned[self.window]
        return math.copysign(1, window[np.argmax(np.abs(window) >= 0.5 * np.abs(window).max())])
