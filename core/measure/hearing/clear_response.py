"""Clear response, absent or inconclusive, as newborn hearing programmes define them (BSA 2019, after NHSP 2013)."""

import numpy as np

from core.measure.curves import blurred, without_trend
from core.measure.detection.noise import noise_rows
from core.protocol.recording import Sweep
from core.response import Response
from core.review import Status

_BLUR_MS = 0.09  # Halves the power at 1500 Hz, the upper edge of the band for which the rule was made.
_FROM_MS = 1.5  # After a click's artifact.
_UNTIL_MS = 25.0  # The longest sweep of the procedure.


def gap_uv(response: Response, artifact_ms: tuple[float, float] | None = None) -> float | None:
    """The mean distance between two halves of all the sweeps, laid over each other. None for a lone average."""
    mean, rows = response.mean, noise_rows(response)
    counted = np.zeros(len(mean.samples), dtype=bool)
    counted[mean.between(_FROM_MS, _UNTIL_MS)] = True
    if artifact_ms:
        counted[mean.between(*artifact_ms)] = False
    if not len(rows) or counted.sum() < 2:
        return None
    # A noise row is as noisy as the mean, and so is half the difference of its two halves.
    return 2 * float(np.abs(without_trend(blurred(rows, _BLUR_MS / mean.step_ms)[:, counted], 0)).mean())


def decide(rules: Sweep, tested: Status, size_uv: float | None, gap: float | None) -> tuple[Status, str]:
    """The verdict, and why it is not that of the statistical test, which stands for "it repeats" or "it is flat"."""
    if gap is None:
        return tested, ""
    if tested is Status.ABSENT and rules.absent_gap_uv and gap > rules.absent_gap_uv:
        return Status.INCONCLUSIVE, f"absence needs a gap of at most {1000 * rules.absent_gap_uv:g} nV"
    is_quiet = rules.absent_gap_uv is not None and gap <= rules.absent_gap_uv
    if tested is Status.INCONCLUSIVE and is_quiet and size_uv is not None and size_uv < (rules.clear_uv or 0):
        return Status.ABSENT, "nothing is as large as a response"
    if tested is Status.PRESENT and (rules.clear_uv or rules.clear_gaps):
        if size_uv is None:
            return Status.INCONCLUSIVE, "it has no wave of the expected shape"
        if size_uv < (rules.clear_uv or 0):
            return Status.INCONCLUSIVE, f"a clear response needs {1000 * (rules.clear_uv or 0):g} nV"
        if size_uv < (rules.clear_gaps or 0) * gap:
            return Status.INCONCLUSIVE, f"a clear response needs {rules.clear_gaps:g} times the gap"
    return tested, ""


def figures_text(size_uv: float | None, gap: float | None) -> str:
    parts = [] if size_uv is None else [f"size {1000 * size_uv:.0f} nV"]
    if gap is not None:
        parts.append(f"gap {1000 * gap:.0f} nV")
    if size_uv is not None and gap:
        parts.append(f"ratio {int(10 * size_uv / gap) / 10:.1f}")  # Rounded down: 2.96 must not read as enough.
    return ", ".join(parts)
