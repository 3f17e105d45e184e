"""Flow from one electrode's washout: the slope of its logarithm against time."""

import math
from dataclasses import dataclass

import numpy as np

from core.trace import Samples

FLOW_UNIT = "ml/min/100 g"
ARTERIAL_DELAY_MIN = 1.0  # Until the arteries are clear of hydrogen, the decay is not exponential.
LEAST_CORRELATION = 0.98
ADVISED_POINTS = 20
_FEWEST_POINTS = 3
_PARTITION_COEFFICIENT = 1.0
_BEND = 1.2  # Early slope over late slope, or the reverse.
_SLACK_MIN = 1e-6


@dataclass(frozen=True)
class FitWindow:
    from_min: float | None = None  # If None, a minute into the washout.
    to_min: float | None = None
    floor_percent: float = 10.0  # The fit ends before the first reading below this share of the peak.


@dataclass(frozen=True, eq=False)
class Clearance:
    """The points that were fitted, and their line. Without a flow, `problem` says why."""

    times_min: Samples
    logs: Samples
    slope_per_min: float = 0.0
    intercept: float = 0.0
    r: float | None = None
    problem: str = ""

    @property
    def flow(self) -> float | None:
        """In ml/min/100 g."""
        return None if self.problem else -100 * _PARTITION_COEFFICIENT * self.slope_per_min

    @property
    def half_time_min(self) -> float | None:
        return None if self.problem else -math.log(2) / self.slope_per_min

    @property
    def acceptable(self) -> bool:
        return not self.problem and self.r is not None and abs(self.r) >= LEAST_CORRELATION

    @property
    def line(self) -> Samples:
        return self.intercept + self.slope_per_min * self.times_min

    @property
    def residuals(self) -> Samples:
        return self.logs - self.line

    @property
    def bends(self) -> bool:
        """Two compartments or a wrong zero bend the log plot, and can still pass the test of r."""
        if not self.acceptable or len(self.logs) < ADVISED_POINTS // 2:
            return False
        halves = zip(np.array_split(self.times_min, 2), np.array_split(self.logs, 2), strict=True)
        slower, faster = sorted(-float(np.polyfit(times, logs, 1)[0]) for times, logs in halves)
        return faster > _BEND * slower


def washout_start_min(times_min: Samples, heights: Samples) -> float:
    """Time zero, unless the record goes on rising from there: then the end of its plateau."""
    known = np.isfinite(heights) & (times_min >= -_SLACK_MIN)
    if not known.any():
        return 0.0
    times_min, heights = times_min[known], heights[known]
    if heights.max() <= 0 or heights[0] >= 0.75 * heights.max():
        return 0.0
    return float(times_min[heights >= 0.97 * heights.max()][-1])


def fit_washout(times_min: Samples, readings: Samples, zero: float = 0.0, window: FitWindow | None = None) -> Clearance:
    """Unweighted and single-exponential. Missing readings and those at or below the zero level are passed over."""
    window, heights = window or FitWindow(), readings - zero
    start_min = washout_start_min(times_min, heights)
    from_min = start_min + ARTERIAL_DELAY_MIN if window.from_min is None else window.from_min
    to_min = math.inf if window.to_min is None else window.to_min
    usable = np.isfinite(heights) & (heights > 0)
    if not usable.any():
        return Clearance(np.empty(0), np.empty(0), problem="no reading above the zero level")
    later = times_min >= from_min - _SLACK_MIN
    faded = later & (times_min >= start_min) & (heights < window.floor_percent / 100 * heights[usable].max())
    fitted = (
        usable
        & later
        & (times_min <= to_min + _SLACK_MIN)
        & ~np.logical_or.accumulate(faded & bool(window.floor_percent))
    )
    x, y = times_min[fitted], np.log(heights[fitted])
    if len(set(x.tolist())) < _FEWEST_POINTS:
        rising = start_min > 0 and heights[usable][-1] >= 0.97 * heights[usable].max()
        return Clearance(x, y, problem="the curve is rising" if rising else "fewer than 3 points in the fit window")
    if np.ptp(y) < 1e-12:
        return Clearance(x, y, 0.0, float(y[0]), problem="the curve is flat")
    slope, intercept = map(float, np.polyfit(x, y, 1))
    r = float(np.corrcoef(x, y)[0, 1])
    falls = slope < 0 and (r**2 * (len(x) - 2) > 9 * (1 - r**2) or abs(r) >= 0.9)  # By three standard errors.
    problem = "" if falls else "the curve is rising" if r > 0.5 else "the curve is flat"
    return Clearance(x, y, slope, intercept, r, problem)
