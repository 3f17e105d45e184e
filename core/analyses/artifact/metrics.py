"""How much artifact is left, after Yazdani (2006), sections 4.1 and 5.4."""

from dataclasses import dataclass

import numpy as np

from core.trace import Samples


@dataclass(frozen=True)
class Windows:
    """The parts of a sweep, in ms."""

    early_ms: float  # Before this there is artifact alone.
    response_ms: tuple[float, float]
    late_ms: float  # From here the response is over.


@dataclass(frozen=True)
class Scores:
    """None where the window is empty or the truth unknown."""

    rho1: float | None  # Raw peak over cleaned peak, early.
    rho2: float | None  # The same for the standard deviation.
    rho3: float | None  # Cleaned power over raw power, late.
    q1: float | None  # PRD of the whole sweep.
    q2: float | None  # PRD of the response window.


def prd(truth: Samples, estimate: Samples) -> float | None:
    """Percentage root-mean-square difference."""
    spread = float(np.sum((truth - truth.mean()) ** 2)) if len(truth) else 0.0
    return 100 * float(np.sqrt(np.sum((truth - estimate) ** 2) / spread)) if spread else None


def _ratio(above: float, below: float) -> float | None:
    return float(above / below) if below else None


def score(times_ms: Samples, raw: Samples, cleaned: Samples, windows: Windows, truth: Samples | None = None) -> Scores:
    early, late = times_ms < windows.early_ms, times_ms >= windows.late_ms
    response = (times_ms >= windows.response_ms[0]) & (times_ms < windows.response_ms[1])
    return Scores(
        rho1=_ratio(np.abs(raw[early]).max(), np.abs(cleaned[early]).max()) if early.any() else None,
        rho2=_ratio(raw[early].std(), cleaned[early].std()) if early.any() else None,
        rho3=_ratio(np.sum(cleaned[late] ** 2), np.sum(raw[late] ** 2)),
        q1=None if truth is None else prd(truth, cleaned),
        q2=None if truth is None else prd(truth[response], cleaned[response]),
    )
