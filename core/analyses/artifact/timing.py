"""Where in a sweep the response lies, and whether a wave really travels along the array."""

import numpy as np

from core.analyses.artifact.metrics import Windows
from core.analyses.artifact.separation import VELOCITY_RANGE_M_S, Separation
from core.analyses.artifact.spike import Spike, baseline_uv, find_spike, robust_sd
from core.analyses.artifact.tail import tail_span_ms
from core.trace import Samples, Trace

_SMOOTHING_MS = 0.08
_ENVELOPE_MS = 0.15
_MARGIN_SHARE = 0.2
_LEAST_EXPLAINED = 0.6
_LEAST_PROMINENCE = 5.0


def _smoothed(rows: Samples, sd_samples: float) -> Samples:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(rows, sd_samples, axis=-1))


def _slopes(rows: Samples, step_ms: float) -> Samples:
    """Smoothed slopes, in which a nerve response outweighs both a slow tail and fast noise."""
    return _smoothed(np.diff(rows, axis=-1), _SMOOTHING_MS / step_ms)


def settled_ms(trace: Trace) -> float:
    """The first sample after the spike."""
    spike = find_spike(trace)
    return min((spike.to_ms if spike else max(trace.start_ms, 0)) + trace.step_ms, trace.end_ms)


def single_channel_windows(trace: Trace) -> Windows:
    spike = find_spike(trace) or Spike(max(trace.start_ms, 0), max(trace.start_ms, 0))
    early_ms = tail_span_ms(trace, baseline_uv(trace, spike), spike)[1]
    late_ms = trace.end_ms - (trace.end_ms - early_ms) / 4
    return Windows(early_ms, (early_ms, late_ms), late_ms)


def array_windows(centre: Trace, rows: Samples) -> Windows:
    """From the burst of activity that the artifact's pattern across the array does not account for."""
    from_ms = settled_ms(centre)
    first = centre.between(from_ms, centre.end_ms).start
    if rows.shape[1] - first < 8:
        return single_channel_windows(centre)
    pattern = np.linalg.svd(rows[:, : first + 1], full_matrices=False)[0][:, :1]
    slopes = _slopes((rows - pattern @ (pattern.T @ rows))[:, first:], centre.step_ms)
    activity = np.sqrt(_smoothed(np.mean(slopes**2, axis=0), _ENVELOPE_MS / centre.step_ms))
    times_ms, floor = centre.times_ms[first:-1], float(np.quantile(activity, 0.3))
    # What is left of the artifact only falls; the response is the highest rise after that fall.
    peak = int(np.argmax(activity - np.minimum.accumulate(activity)))

    def burst_ms(share: float) -> tuple[float, float]:
        level = floor + share * (activity[peak] - floor)
        before = np.flatnonzero(activity[: peak + 1] <= max(level, activity[: peak + 1].min()))
        after = peak + np.flatnonzero(activity[peak:] <= level)
        return float(times_ms[before[-1]]), float(times_ms[after[0] if len(after) else -1])

    start_ms, end_ms = burst_ms(0.1)
    return Windows(
        early_ms=start_ms - _MARGIN_SHARE * (start_ms - from_ms),
        response_ms=burst_ms(0.7),
        late_ms=end_ms + _MARGIN_SHARE * (end_ms - start_ms),
    )


def explained_share(centre: Trace, separation: Separation, windows: Windows) -> float:
    """Of what differs along the array while the response passes, the share that one travelling wave accounts for."""
    span = centre.between(windows.early_ms, windows.late_ms)
    if span.stop - span.start < 3:
        return 0.0
    seen, fitted = (_slopes(rows[:, span], centre.step_ms) for rows in (separation.remainder, separation.explained))
    total = float(np.sum(seen**2))
    return max(1 - float(np.sum((seen - fitted) ** 2)) / total, 0.0) if total else 0.0


def is_response(centre: Trace, separation: Separation, windows: Windows) -> bool:
    """The fit always returns some wave and some velocity; this says whether to believe them."""
    slowest, fastest = VELOCITY_RANGE_M_S
    if not slowest + 0.5 < abs(separation.velocity_m_s) < fastest - 0.5:
        return False
    if explained_share(centre, separation, windows) < _LEAST_EXPLAINED:
        return False
    slopes = _slopes(separation.response, centre.step_ms)
    peak = np.abs(slopes[centre.between(windows.early_ms, windows.late_ms)]).max(initial=0)
    rounding = 1e-5 * np.ptp(centre.samples) * centre.step_ms
    return bool(peak > max(_LEAST_PROMINENCE * robust_sd(slopes), rounding))
