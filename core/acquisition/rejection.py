"""Which sweeps stay out of an average."""

import numpy as np
from numpy.typing import NDArray

from core.protocol.recording import Sweep
from core.trace import Samples

TOO_LARGE = "over the amplitude limit"
CLIPPED = "clipped"
INCOMPLETE = "incomplete"


class Rejection:
    """One bad channel rejects the sweep on all of them, so that every channel averages the same stimuli."""

    def __init__(self, rules: Sweep, times_ms: Samples) -> None:
        self._rules = rules
        self.limit_uv = rules.reject_uv
        outside_artifact = (times_ms < 0) | (times_ms >= rules.artifact_ms)
        self.judged = np.flatnonzero(outside_artifact) if outside_artifact.sum() > 1 else np.arange(len(times_ms))

    def set_baseline(self, peak_uv: float) -> None:
        """Raise the limit to a multiple of the peak seen before the run (Ramakrishnan 1989)."""
        if self._rules.reject_baseline_factor:
            self.limit_uv = max(self._rules.reject_baseline_factor * peak_uv, self._rules.reject_uv or 0)

    def reason(self, sweep: Samples, clipped: NDArray[np.bool_] | None = None) -> str:
        if not np.isfinite(sweep).all():
            return INCOMPLETE
        if clipped is not None and (allowed := self._rules.reject_clipped_stretches) is not None:
            beginnings = np.diff(clipped[..., self.judged].astype(np.int8), prepend=0) == 1
            if beginnings.sum(axis=-1).max() > allowed:
                return CLIPPED
        if self.limit_uv:
            beyond = (np.abs(sweep[:, self.judged]) > self.limit_uv).sum(axis=1).max()
            if beyond > self._rules.reject_fraction * len(self.judged):
                return TOO_LARGE
        return ""
