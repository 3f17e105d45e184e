"""Is there a response in these sweeps? Hotelling's T² on time-voltage means (Golding et al. 2009)."""

import math

import numpy as np

from core.measure.settings import detection as settings
from core.protocol import Protocol
from core.trace import ResponseKey, Samples


def detection_window_ms(protocol: Protocol, key: ResponseKey) -> tuple[float, float]:
    """Where the protocol expects the response; everything after the stimulus if it has no markers."""
    rules = protocol.markers_for(key)
    if not rules:
        return 0.0, math.inf
    return min(rule.window_ms[0] for rule in rules), max(rule.window_ms[1] for rule in rules)


def _feature_basis(length: int, sweeps: int, drift_degree: int = settings.DRIFT_DEGREE) -> Samples:
    """Samples × features: means of equal stretches, less their slow drift."""
    count = min(length, max(settings.FEWEST_MEANS, min(settings.MOST_MEANS, sweeps // settings.SWEEPS_PER_MEAN)))
    if count <= drift_degree + 1:
        return np.zeros((length, 0))
    stretch = np.arange(length) * count // length
    means = np.eye(count)[stretch] / np.bincount(stretch)
    drift = means.T @ np.vander(np.linspace(-1, 1, length), drift_degree + 1)
    return np.asarray(means @ np.linalg.svd(drift)[0][:, drift_degree + 1 :])


def _p_value(count: int, mean: Samples, scatter: Samples) -> float:
    """Chance of a mean this far from zero in noise alone."""
    from scipy.special import fdtrc

    variances, axes = np.linalg.eigh(scatter)
    varying = variances > 1e-10 * variances.max(initial=0) + 1e-18
    features = int(varying.sum())
    if not features or count < features + 3:
        return 1.0
    distance = float(np.sum((mean @ axes[:, varying]) ** 2 / variances[varying]))
    return float(fdtrc(features, count - features, count * distance * (count - features) / features))


def hotelling_p(sweeps: Samples, drift_degree: int = settings.DRIFT_DEGREE) -> float:
    """One look at sweeps × samples, already cut to the response window."""
    features = sweeps @ _feature_basis(sweeps.shape[1], len(sweeps), drift_degree)
    mean = features.mean(axis=0)
    return _p_value(len(sweeps), mean, (features - mean).T @ (features - mean))


def p_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


class SequentialTest:
    """Takes accepted sweeps one at a time in constant memory, and may be read as often as wanted.

    It decides only at set sweep counts, each with its own share of `settings.ALPHA_WHILE_AVERAGING`, so the
    chance of ever saying "present" to noise stays below that however long the run goes on.
    """

    def __init__(self, times_ms: Samples, window_ms: tuple[float, float], planned_sweeps: int) -> None:
        self._within = np.flatnonzero((times_ms >= window_ms[0]) & (times_ms <= window_ms[1]))
        self._basis = _feature_basis(len(self._within), planned_sweeps)
        features = self._basis.shape[1]
        self._mean = np.zeros(features)
        self._scatter = np.zeros((features, features))
        self._looks = [(math.ceil(part * planned_sweeps), share) for part, share in settings.LOOKS]
        self._share_left = 1 - sum(share for _, share in settings.LOOKS)
        self._present_at = 0
        self.count = 0

    def add(self, sweep: Samples) -> None:
        self.count += 1
        surprise = sweep[self._within] @ self._basis - self._mean
        self._mean += surprise / self.count
        self._scatter += np.outer(surprise, surprise) * (1 - 1 / self.count)
        share = 0.0
        while self._looks and self._looks[0][0] <= self.count:
            share += self._looks.pop(0)[1]
        if not self._looks:
            self._share_left /= 2
            self._looks.append((math.ceil(settings.GROWTH_BEYOND_PLAN * self.count), self._share_left))
        if share and not self._present_at and self.p_value < share * settings.ALPHA_WHILE_AVERAGING:
            self._present_at = self.count

    @property
    def present(self) -> bool:
        """Once true, it stays true."""
        return self._present_at > 0

    @property
    def p_value(self) -> float:
        """Of the sweeps so far, as if this were the only look."""
        return _p_value(self.count, self._mean, self._scatter)

    @property
    def confidence(self) -> float:
        """A gauge from 0 to 1 of the way to "present". It is not a probability."""
        if self.present:
            return 1.0
        needed = self._looks[0][1] * settings.ALPHA_WHILE_AVERAGING
        return min(0.99, abs(math.log(max(self.p_value, needed)) / math.log(needed)))

    @property
    def evidence(self) -> str:
        detected = f", detected after {self._present_at}" if self.present else ""
        return f"Hotelling T² on {self.count} sweeps: {p_text(self.p_value)}{detected}"
