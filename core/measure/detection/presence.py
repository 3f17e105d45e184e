"""Whether an averaged response is present, absent or inconclusive."""

from dataclasses import dataclass, replace

import numpy as np

from core.measure.curves import blurred, without_trend
from core.measure.detection.noise import distinct_replicates, on_times_of
from core.measure.detection.sequential import hotelling_p, p_text
from core.measure.settings import detection as settings
from core.response import Response
from core.results import number_text
from core.review import Status
from core.trace import Samples, Trace


@dataclass(frozen=True)
class Evidence:
    p: float | None  # The chance of this much response in noise alone; None where nothing can be tested.
    text: str
    noise_uv: float | None = None
    alpha: float = settings.ALPHA_AFTERWARDS
    obstacle: str = ""  # Why the response cannot be called absent, however quiet the recording.
    swing_uv: float = 0.0  # The largest in the smoothed window.
    agreement: float = 0.0

    @property
    def significant(self) -> bool:
        return self.p is not None and self.p < self.alpha

    @property
    def worth_marking(self) -> bool:
        return self.p is None or self.p < settings.SUGGESTIVE_P or self.agreement >= settings.SUGGESTIVE_AGREEMENT

    def verdict(self, smallest_uv: float | None) -> tuple[Status, str]:
        noise = "" if self.noise_uv is None else f"; residual noise {number_text(float(f'{self.noise_uv:.2g}'))} µV"
        if self.significant:
            return Status.PRESENT, self.text + noise
        if self.obstacle:
            return Status.INCONCLUSIVE, f"{self.text}{noise}; {self.obstacle}"
        if self.worth_marking or self.noise_uv is None or smallest_uv is None:
            return Status.INCONCLUSIVE, self.text + noise
        if not is_quiet(self.noise_uv, smallest_uv):
            return Status.INCONCLUSIVE, f"{self.text}{noise}, too much to rule out a response"
        if self.swing_uv > settings.LARGEST_LEFTOVER * smallest_uv:
            return Status.INCONCLUSIVE, f"{self.text}{noise}; a deflection as large as a response is unexplained"
        return Status.ABSENT, self.text + noise


def is_quiet(noise_uv: float, smallest_uv: float) -> bool:
    return noise_uv * settings.SMALLEST_OVER_NOISE <= smallest_uv


def obstacle_to_absence(trace: Trace, window_ms: tuple[float, float]) -> str:
    inside = trace.samples[trace.between(*window_ms)]
    if len(inside) * trace.step_ms < settings.LEAST_COVERED * (window_ms[1] - window_ms[0]):
        return "the sweep is too short to rule out a delayed response"
    return "" if len(inside) and np.ptp(inside) else "the trace is flat, so the input may have been disconnected"


class WhitenedWindow:
    """A response window in coordinates where the noise is white and slow drift is gone.

    An autoregressive model of the noise rows does the whitening, so hum or a ringing filter does not
    pass for a response, and a wave outside their band is not drowned by them.
    """

    def __init__(self, trace: Trace, noise: Samples, window_ms: tuple[float, float], drift_degree: int) -> None:
        window = trace.between(*window_ms)
        self._start, self._stride = window.start, max(1, round((window.stop - window.start) / settings.POINTS))
        self._length = (window.stop - window.start) // self._stride
        rows = without_trend(self._binned(noise)[:, : 3 * self._length])
        lagged = np.lib.stride_tricks.sliding_window_view(rows, settings.NOISE_ORDER + 1, axis=1).reshape(
            -1, settings.NOISE_ORDER + 1
        )
        past, now = lagged[:, :-1], lagged[:, -1]
        self._filter = np.append(-np.linalg.lstsq(past, now, rcond=None)[0], 1)[::-1]
        spent = settings.NOISE_ORDER + len(rows)
        self.noise_freedom = len(now) - spent
        # A model fitted to few points predicts new noise less well than its own (Akaike 1969).
        self.noise_variance = float(np.sum((lagged @ self._filter[::-1]) ** 2)) / self.noise_freedom
        self.noise_variance *= 1 + 2 * settings.NOISE_ORDER / self.noise_freedom
        self.noise_uv = float(np.sqrt(np.mean(without_trend(rows[:, : self._length]) ** 2)))
        self._drift_degree = drift_degree
        self.freedom = self._length - settings.NOISE_ORDER - drift_degree - 1

    @staticmethod
    def fits(trace: Trace, window_ms: tuple[float, float]) -> bool:
        return len(trace.samples[trace.between(*window_ms)]) >= settings.FEWEST_POINTS

    def _binned(self, rows: Samples) -> Samples:
        count = (rows.shape[1] - self._start) // self._stride
        kept = rows[:, self._start : self._start + count * self._stride]
        return np.asarray(kept.reshape(len(rows), count, self._stride).mean(axis=2))

    def of(self, rows: Samples) -> Samples:
        binned = self._binned(rows)[:, : self._length]
        return without_trend(np.array([np.convolve(row, self._filter, "valid") for row in binned]), self._drift_degree)


def _single_sweeps(response: Response) -> Samples | None:
    replicates = distinct_replicates(response)
    kept = [on_times_of(response.mean, t, t.single_sweeps) for t in replicates if t.single_sweeps is not None]
    if len(kept) < len(replicates) >= settings.FEWEST_SWEEPS:  # So many runs serve as well as sweeps.
        kept = [on_times_of(response.mean, t, t.samples[np.newaxis]) for t in replicates]
    return (
        np.concatenate(kept) if len(kept) == len(replicates) and sum(map(len, kept)) >= settings.FEWEST_SWEEPS else None
    )


def _before_the_stimulus(trace: Trace, window: slice) -> Samples:
    """The pre-stimulus stretch as a noise row, if it is as long as the window and was not blanked."""
    quiet = trace.samples[trace.between(trace.start_ms, -2 * trace.step_ms - 1)]
    if len(quiet) < window.stop - window.start or np.mean(np.diff(quiet) == 0) > settings.BLANKED:
        return np.zeros((0, len(trace.samples)))
    return np.concatenate([np.zeros(window.start), quiet])[np.newaxis]


def judge_average(response: Response, noise: Samples, window_ms: tuple[float, float], drift_degree: int) -> Evidence:
    """Hotelling's T² where sweeps were kept; otherwise the mean's power against that of the noise rows."""
    from scipy.special import fdtrc

    mean, runs = response.mean, len(distinct_replicates(response))
    if not WhitenedWindow.fits(mean, window_ms):
        return Evidence(1.0, "the sweep does not cover the time of the response")
    window, obstacle = mean.between(*window_ms), obstacle_to_absence(mean, window_ms)
    if not np.ptp(mean.samples[window]):
        return Evidence(1.0, obstacle)
    compared = f"{runs} runs" if runs > 1 else "halves"
    if not len(noise):
        noise, compared = _before_the_stimulus(mean, window), ""
        obstacle = obstacle or "not replicated"
    if not len(noise):
        return Evidence(None, "one average without halves, so its noise is unknown; record a second run")
    whitened = WhitenedWindow(mean, noise, window_ms, drift_degree)
    smoothed = blurred(mean.samples[window], (window.stop - window.start) / settings.POINTS / 2)
    swing_uv = float(np.ptp(without_trend(smoothed, drift_degree)))
    found = Evidence(None, "", whitened.noise_uv, obstacle=obstacle, swing_uv=swing_uv)
    if (sweeps := _single_sweeps(response)) is not None:
        p = hotelling_p(sweeps[:, window], drift_degree)
        return replace(found, p=p, text=f"Hotelling T² on {len(sweeps)} sweeps: {p_text(p)}")
    power = float(np.sum(whitened.of(mean.samples[np.newaxis]) ** 2)) / whitened.freedom
    ratio = power / max(whitened.noise_variance, 1e-12 * power, 1e-30)
    p = float(fdtrc(whitened.freedom, whitened.noise_freedom, ratio))
    size = f"F = {ratio:.1f}" if ratio < 100 else "F > 100"
    if not compared:
        text = f"against the noise before the stimulus: {size}, {p_text(p)}"
        return replace(found, p=p if p < settings.ALPHA_OF_AVERAGES else None, text=text)
    agreement = _agreement(mean, noise, window)
    text = f"agreement of {compared}: r = {number_text(agreement, 2)}, {size}, {p_text(p)}"
    return replace(found, p=p, text=text, alpha=settings.ALPHA_OF_AVERAGES, agreement=agreement)


def _agreement(mean: Trace, noise: Samples, window: slice) -> float:
    """The correlation to be expected between two halves of all the sweeps."""
    rows = np.vstack([mean.samples, noise])[:, window]
    powers = np.mean(without_trend(blurred(rows, rows.shape[1] / settings.POINTS / 4)) ** 2, axis=1)
    return float((powers[0] - powers[1:].mean()) / max(powers[0] + powers[1:].mean(), 1e-30))
