"""Whether a stretch of a sweep holds a compound potential, judged by its size over the noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.measure.curves import blurred, without_trend
from core.measure.detection.noise import noise_rows
from core.measure.detection.presence import obstacle_to_absence
from core.measure.markers.compound import Potential, Stretch, background_uv, find_potential
from core.measure.settings import compound as settings
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.results import number_text
from core.review import UNCONFIRMED, Status


@dataclass(frozen=True)
class Finding:
    status: Status
    evidence: str
    potential: Potential | None = None
    confidence: float = 0.0  # Nothing is marked at zero.

    @property
    def size_uv(self) -> float:
        return self.potential.peak_to_peak_uv if self.potential and self.status is Status.PRESENT else 0.0


def blur_ms_of(rules: Sequence[MarkerRule]) -> float:
    """Potentials that may come later are also broader."""
    return settings.BLUR_MS * math.sqrt(rules[0].window_ms[1])


def smallest_uv_of(rules: Sequence[MarkerRule]) -> float:
    return max(rule.smallest_uv or 0 for rule in rules)


def size_text(uv: float) -> str:
    return f"{number_text(uv / 1000)} mV" if uv >= 1000 else f"{number_text(round(uv, 3))} µV"


def nothing_found(
    response: Response, rules: Sequence[MarkerRule], noise_uv: float, potential: Potential | None = None
) -> Finding:
    text, obstacle = f"no deflection stands out from noise of {size_text(noise_uv)}", ""
    if settings.QUIET * noise_uv > smallest_uv_of(rules):
        obstacle = "too noisy to rule out a response"
    if obstacle := obstacle_to_absence(response.mean, rules[0].window_ms) or obstacle:
        return Finding(Status.INCONCLUSIVE, f"{text}; {obstacle}", potential)
    return Finding(Status.ABSENT, text, potential)


def _largest_potential(
    stretch: Stretch, opening: MarkerRule, signs: Sequence[int], least_uv: float
) -> Potential | None:
    """Of those that begin in time. One that spans half the stretch's range ends the search."""
    highest_uv, lowest_uv, timely = float(stretch.wave.max()), float(stretch.wave.min()), []
    for sign in sorted(signs, reverse=highest_uv > -lowest_uv):
        potential = find_potential(stretch, sign, first_deflection=opening.at == "first", least_uv=least_uv)
        if potential and potential.onset_ms <= opening.window_ms[1]:
            timely.append(potential)
            if 2 * potential.size_uv > highest_uv - lowest_uv:
                break
    return max(timely, key=lambda own: own.size_uv, default=None)


def judge(
    response: Response,
    rules: Sequence[MarkerRule],
    stretch: Stretch | None,
    signs: Sequence[int],
    late_ms: float = math.inf,
) -> Finding:
    """`signs` are the directions that the main deflection may have; `late_ms` is where a late response begins."""
    trace, opening, blur_ms = response.mean, rules[0], blur_ms_of(rules)
    if stretch is None:
        obstacle = obstacle_to_absence(trace, opening.window_ms)
        return Finding(Status.INCONCLUSIVE, obstacle or "the sweep does not cover the time of the response")
    rows = noise_rows(response)[:4, trace.between(stretch.start_ms, trace.end_ms)]
    if known := len(rows) > 0:
        noise_uv = float(np.sqrt(np.mean(without_trend(blurred(rows, blur_ms / trace.step_ms)) ** 2)))
    else:
        noise_uv = background_uv(trace, stretch.start_ms, None, blur_ms, late_ms)
    least_uv = min(settings.SWING_OVER_NOISE * noise_uv, settings.LARGEST_NOISE_SWING * float(np.ptp(stretch.wave)))
    if (potential := _largest_potential(stretch, opening, signs, least_uv)) is None:
        return nothing_found(response, rules, noise_uv)
    # Runs that differ in the size of a large response say nothing of the noise around it.
    beside_uv = background_uv(trace, stretch.start_ms, potential, blur_ms, late_ms)
    size_uv, smallest_uv = (
        min(potential.peak_to_peak_uv, settings.SIZE_OVER_FLANK * potential.size_uv),
        smallest_uv_of(rules),
    )
    margins = [(size_uv / max(beside_uv, 1e-9) / (settings.OVER_BACKGROUND * (2 if known else 1)), beside_uv)]
    if known:
        margins.append((size_uv / max(noise_uv, 1e-9) / settings.OVER_DISAGREEMENT, noise_uv))
    margin, against_uv = max(margins)
    text = f"{size_text(potential.peak_to_peak_uv)} peak to peak, noise {size_text(against_uv)}"
    if smallest_uv <= size_uv < settings.LEAST_OVER_TAIL * potential.tail_uv:
        return Finding(Status.INCONCLUSIVE, f"{text}, but small beside the tail on which it rides", potential)
    if size_uv >= smallest_uv and margin >= 1:
        return Finding(Status.PRESENT, text, potential, min(1.0, settings.CONFIDENCE_STEP * (1 + margin)))
    if margin >= settings.SUGGESTIVE and size_uv >= settings.SUGGESTIVE * smallest_uv:
        return Finding(Status.INCONCLUSIVE, text, potential, UNCONFIRMED)
    return nothing_found(response, rules, noise_uv, potential)
