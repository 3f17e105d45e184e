"""What can be read from a scan before any pool is fitted."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, percentile_filter
from scipy.optimize import isotonic_regression

from core.errors import DawsonError
from core.trace import Samples

FEWEST_POINTS = 50
MOST_POINTS = 10_000
FEWEST_LEVELS = 20
STEADY_BELOW = 0.9  # Of the maximum. Above it real scans also drift, and take in neighbouring nerves.
_END_POINTS = 20  # A scan starts and ends with this many stimuli at a constant level.
_MAD_TO_SD = 1.4826
_LEAST_NOISE_UV = 1.0  # Files round amplitudes to this.
_ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """A scan in order of rising stimulus, with amplitudes taken from its baseline."""

    log_stimulus: Samples
    amplitude_uv: Samples
    rise_uv: Samples  # The smoothed response, which never falls.
    scatter_uv2: Samples  # Each point's estimate of the variance about the local mean.
    baseline_uv: float
    maximum_uv: float
    noise_uv: tuple[float, float]  # From one stimulus to the next, at the lower and the upper end.
    plateau_sd_uv: float  # Includes slow drift, which `noise_uv` does not.
    outliers: int

    @property
    def fraction(self) -> Samples:
        return np.clip(self.rise_uv / self.maximum_uv, 0, 1)

    @property
    def step(self) -> float:
        """The usual distance between stimulus levels, as a fraction of the level."""
        return _usual_step(self.log_stimulus)

    def log_stimulus_at(self, fraction: Samples | float) -> Samples:
        return np.asarray(np.interp(fraction, self.fraction, self.log_stimulus))

    def noise_between(self, lower_uv: float, upper_uv: float) -> Samples:
        return np.sqrt(lower_uv**2 + (upper_uv**2 - lower_uv**2) * self.fraction**2)


def d50(amplitude_uv: Samples) -> int:
    """How many of the largest gaps between sorted amplitudes make up half the maximum (Sleutjes et al. 2014)."""
    gaps = np.sort(np.diff(np.sort(amplitude_uv)))[::-1]
    return int(np.searchsorted(np.cumsum(gaps), min(amplitude_uv.max(), 2 * gaps.sum()) / 2)) + 1


def read_curve(stimulus: Samples, amplitude_uv: Samples, spread: float) -> Curve:
    """`spread` is the standard deviation of one axon's threshold, as a fraction of that threshold."""
    _check(stimulus, amplitude_uv)
    order = np.argsort(stimulus, kind="stable")
    log_stimulus = np.log(np.maximum(stimulus, stimulus[stimulus > 0].min()))[order]
    amplitude_uv = amplitude_uv[order]
    end = min(_END_POINTS, len(order) // 8)
    noise_uv = _step_noise(amplitude_uv[:end]), _step_noise(amplitude_uv[-end:])
    kept = ~_outlying(log_stimulus, amplitude_uv, spread, max(noise_uv))
    log_stimulus, amplitude_uv = log_stimulus[kept], amplitude_uv[kept]
    baseline_uv = float(np.median(amplitude_uv[:end]))
    amplitude_uv = amplitude_uv - baseline_uv
    smooth_uv, scatter_uv2 = _local_line(log_stimulus, amplitude_uv, max(spread / 2, 1.5 * _usual_step(log_stimulus)))
    top_uv = float(np.median(amplitude_uv[-end:]))
    if top_uv < 10 * max(noise_uv):
        raise DawsonError("The response does not grow clear of the noise as the stimulus rises, so it has no units.")
    rise_uv = isotonic_regression(smooth_uv).x
    plateau = amplitude_uv[min(int(np.searchsorted(rise_uv, top_uv - noise_uv[1])), len(rise_uv) - end) :]
    maximum_uv = float(np.median(plateau))
    return Curve(
        log_stimulus=log_stimulus,
        amplitude_uv=amplitude_uv,
        rise_uv=rise_uv,
        scatter_uv2=scatter_uv2,
        baseline_uv=baseline_uv,
        maximum_uv=maximum_uv,
        noise_uv=noise_uv,
        plateau_sd_uv=max(noise_uv[1], _MAD_TO_SD * float(np.median(np.abs(plateau - maximum_uv)))),
        outliers=int((~kept).sum()),
    )


def _check(stimulus: Samples, amplitude_uv: Samples) -> None:
    if not (np.isfinite(stimulus).all() and np.isfinite(amplitude_uv).all()):
        raise DawsonError("The scan holds values that are not finite numbers; remove those rows.")
    if not FEWEST_POINTS <= len(stimulus) <= MOST_POINTS:
        raise DawsonError(f"A scan needs {FEWEST_POINTS} to {MOST_POINTS} stimuli, and this one has {len(stimulus)}.")
    if stimulus.min() < 0:
        raise DawsonError("The scan has stimuli below zero; give their size without a sign.")
    if (levels := len(np.unique(stimulus[stimulus > 0]))) < FEWEST_LEVELS:
        raise DawsonError(f"A scan needs at least {FEWEST_LEVELS} stimulus levels, and this one has {levels}.")
    if np.abs(amplitude_uv).max() > 200_000:
        raise DawsonError("The scan has amplitudes above 200 mV, which no muscle gives; check their unit.")


def _usual_step(log_stimulus: Samples) -> float:
    return float(np.median(np.diff(np.unique(log_stimulus))))


def _step_noise(amplitude_uv: Samples) -> float:
    """From successive differences, so that drift does not count, and without any that a unit caused."""
    steps = np.abs(np.diff(amplitude_uv))
    steps = steps[steps <= 3.5 * _MAD_TO_SD * max(float(np.median(steps)), _LEAST_NOISE_UV)]
    return max(float(np.sqrt(np.mean(steps**2) / 2)), _LEAST_NOISE_UV)


def _outlying(log_stimulus: Samples, amplitude_uv: Samples, spread: float, noise_uv: float) -> np.ndarray:
    """Points far outside the scatter of their neighbours, as after a twitch or a missed stimulus."""
    distance_uv = np.abs(amplitude_uv - median_filter(amplitude_uv, 7, mode="mirror"))
    points_per_spread = spread * len(log_stimulus) / np.ptp(log_stimulus)
    reach = int(np.clip(3 * points_per_spread, 15, len(log_stimulus) // 3))
    usual_uv = percentile_filter(distance_uv, 92, size=2 * reach + 1, mode="mirror")
    return np.asarray(distance_uv > 6 * usual_uv + 6 * noise_uv)


def _local_line(x: Samples, y: Samples, width: float) -> tuple[Samples, Samples]:
    """A local linear fit, and squared residuals scaled up for what the fit absorbs."""
    smooth, freedom = np.empty(len(x)), np.empty(len(x))
    for first in range(0, len(x), _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, len(x)))
        start, stop = np.searchsorted(x, [x[rows[0]] - 5 * width, x[rows[-1]] + 5 * width])
        distance = (x[start:stop] - x[rows, None]) / width
        weights = np.exp(-0.5 * distance**2)
        hat = weights * ((weights * distance**2).sum(1, keepdims=True) + 1e-9)
        hat -= weights * distance * (weights * distance).sum(1, keepdims=True)
        hat /= hat.sum(1, keepdims=True)
        smooth[rows] = hat @ y[start:stop]
        freedom[rows] = 1 - 2 * hat[rows - first, rows - start] + (hat**2).sum(1)
    return smooth, (y - smooth) ** 2 / np.maximum(freedom, 0.05)
