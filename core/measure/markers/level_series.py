"""Following one wave down a series of falling sound levels."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from core.dsp.between_samples import sample_at
from core.measure.curves import blurred, without_trend
from core.measure.detection.presence import Evidence, WhitenedWindow, obstacle_to_absence
from core.measure.detection.sequential import p_text
from core.measure.markers.best_path import best_path
from core.measure.markers.peaks import Candidates, Placement, candidates_for, plausibility
from core.measure.settings import levels as settings
from core.measure.settings import peaks
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.review import UNCONFIRMED
from core.trace import ResponseKey, Samples, Trace


def _usual_shift_ms(from_ms: Samples, usual_ms: float, step_db: float) -> Samples:
    slope = settings.SHIFT_MS_PER_DB * (
        1 + settings.STEEPENING_PER_MS * np.clip(from_ms - usual_ms, 0, settings.STEEPEST_FROM_MS)
    )
    return slope * step_db * (1 + step_db / 150)


def _shapes(trace: Trace, found: Candidates, span_ms: float) -> Samples:
    around = sample_at(trace, found.times_ms[:, np.newaxis] + span_ms * settings.NEIGHBOURHOOD * np.linspace(-1, 1, 26))
    around = around - around.mean(axis=1, keepdims=True)
    return np.asarray(around / np.maximum(np.linalg.norm(around, axis=1, keepdims=True), 1e-12))


def track(
    series: Sequence[Response],
    noise: Mapping[ResponseKey, Samples],
    rule: MarkerRule,
    span_ms: float,
    responding: Collection[ResponseKey],
    fixed: Mapping[ResponseKey, float | None],
    delay_ms: float,
) -> dict[ResponseKey, Placement]:
    """The wave's place at each level, loudest first: ever later, and of like shape from one to the next."""
    found = [
        Candidates.fixed_at(fixed[r.key], span_ms)
        if r.key in fixed
        else candidates_for(r.mean, noise[r.key], rule, span_ms, delay_ms, keep_faint=True)
        for r in series
    ]
    shapes = [_shapes(response.mean, own, span_ms) for response, own in zip(series, found, strict=True)]
    usual_ms = rule.expected_ms + delay_ms

    def opening(i: int) -> Samples:
        return plausibility(found[i].times_ms - delay_ms, rule.expected_ms, peaks.EARLY_SD, peaks.LATE_SD)

    def surprises(i: int, j: int) -> Samples:
        from_ms = found[i].times_ms[:, np.newaxis]
        usual = _usual_shift_ms(from_ms, usual_ms, (series[i].key.level or 0) - (series[j].key.level or 0))
        return np.asarray(
            (found[j].times_ms - from_ms - usual) / (settings.SCATTER_MS + settings.SCATTER_SHARE * usual)
        )

    def link(i: int, j: int) -> Samples:
        surprise = surprises(i, j)
        timing = np.where(surprise < 0, -0.5 * surprise**2, -settings.LATE_TAIL * np.log1p(surprise**2 / 4))
        return np.asarray(timing + settings.LIKENESS_WEIGHT * (shapes[i] @ shapes[j].T - 1))

    rows = [own.row(settings.SKIP_SCORE[r.key in responding]) for r, own in zip(series, found, strict=True)]
    choices = best_path(rows, opening, link)
    placements = [own.placement(choice) for own, choice in zip(found, choices, strict=True)]
    # Below a jump it may be another wave that is followed, however well, until a person places it again.
    path = [(i, choice.index) for i, choice in enumerate(choices) if choice.index is not None]
    has_jumped = False
    for (i, above), (j, here) in pairwise(path):
        has_jumped = not found[j].fixed and (has_jumped or abs(surprises(i, j)[above, here]) > settings.JUMP)
        if has_jumped:
            placements[j] = replace(placements[j], confidence=min(placements[j].confidence, UNCONFIRMED))
    return {response.key: placement for response, placement in zip(series, placements, strict=True)}


def judge_by_neighbour(
    response: Response,
    noise: Samples,
    neighbour: Response,
    at_ms: float,
    rule: MarkerRule,
    span_ms: float,
    delay_ms: float,
) -> Evidence | None:
    """Whether the wave that another level has at `at_ms` is here too, shifted as the step in level predicts.

    This asks a narrower question than the general test, so it finds smaller responses. The best of
    several shifts is paid for by the length of the curve that they trace (Hotelling 1939).
    """
    from scipy.special import stdtr

    mean, step_db = response.mean, (neighbour.key.level or 0) - (response.key.level or 0)
    usual = math.copysign(float(_usual_shift_ms(np.array(at_ms), rule.expected_ms + delay_ms, abs(step_db))), step_db)
    window_ms = max(at_ms + usual - 4 * span_ms, delay_ms + 2 * span_ms), at_ms + usual + 7 * span_ms
    if not WhitenedWindow.fits(mean, window_ms) or obstacle_to_absence(mean, window_ms):
        return None
    times_ms = mean.times_ms - np.linspace(-0.1 * np.sign(usual), 2.2 * usual, settings.SHIFTS)[:, np.newaxis]
    wave = blurred(sample_at(neighbour.mean, times_ms), 0.15 * span_ms / mean.step_ms)
    taper = np.exp(-0.5 * ((times_ms - at_ms - 0.7 * span_ms) / (2 * span_ms)) ** 2)
    templates = taper * (wave - np.sum(taper * wave, axis=1, keepdims=True) / taper.sum(axis=1, keepdims=True))
    alpha = settings.ALPHA_FOLLOWING
    if not len(noise):
        # With one average a level, whatever the neighbour does not explain counts as noise. That estimate is
        # rough, and a chance match of two levels makes both present, so the test is stricter.
        alpha /= 2
        later = slice(mean.between(*window_ms).start, None)
        own, others = without_trend(mean.samples[later]), without_trend(wave[:, later])
        gains = others @ own / np.maximum(np.sum(others**2, axis=1), 1e-30)
        residuals = mean.samples - np.maximum(gains, 0)[:, np.newaxis] * wave
        noise = residuals[[np.argmin(without_trend(residuals[:, later]).std(axis=1))]]
    whitened = WhitenedWindow(mean, noise, window_ms, 0)
    directions = whitened.of(templates)
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-30)
    match = float(np.max(directions @ whitened.of(mean.samples[np.newaxis])[0]))
    t, freedom = match / math.sqrt(max(whitened.noise_variance, 1e-30)), whitened.noise_freedom
    curve = float(np.linalg.norm(np.diff(directions, axis=0), axis=1).sum())
    p = float(stdtr(freedom, -t)) + curve / math.tau * (1 + max(t, 0) ** 2 / freedom) ** (-(freedom - 1) / 2)
    level = f"{neighbour.key.level:g} {neighbour.mean.level_unit}".strip()
    text = f"match with wave {rule.name} at {level}: {p_text(min(p, 1.0))}"
    return Evidence(min(p, 1.0), text, whitened.noise_uv, alpha)
