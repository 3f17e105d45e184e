"""Whether an evoked potential is the right way up, and at the right ear."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from core.measure.curves import blurred, rms, without_trend
from core.measure.detection.noise import noise_rows
from core.measure.markers.evoked import leading_rule
from core.measure.markers.peaks import reach_ms
from core.measure.remembered import remembered
from core.measure.settings import checks as settings
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.trace import Samples, Trace

Rules = tuple[MarkerRule, ...]
_POINTS = 120  # Across the window: several to the narrowest wave.
_SHIFTS = 50  # Places of the leading wave that are tried.


def _times_ms(rules: Rules, until_ms: float) -> Samples:
    from_ms = min(rule.window_ms[0] for rule in rules)
    return np.linspace(from_ms, min(max(rule.window_ms[1] for rule in rules), until_ms), _POINTS, dtype=np.float64)


def _lobes(rules: Rules, lead: MarkerRule) -> Iterator[tuple[float, float, float]]:
    """The time, height and width of each wave that is expected, and of the swing back after the last."""
    for rule in sorted(rules, key=lambda rule: rule.expected_ms):
        sign, reach = 1 if rule.kind == "positive" else -1, reach_ms(rule, rules)
        lesser = settings.EARLIER_LOBE if rule.expected_ms < lead.expected_ms else settings.LATER_LOBE
        yield rule.expected_ms, sign * (1 if rule.obligate or rule is lead else lesser), settings.LOBE_WIDTH * reach
    reach *= settings.REBOUND_REACH
    yield rule.expected_ms + reach, -sign * settings.REBOUND_LOBE, settings.LOBE_WIDTH * reach


@lru_cache(maxsize=32)
def _expected_waves(rules: Rules, until_ms: float) -> tuple[Samples, Samples]:
    """With the leading wave anywhere in its window and the intervals short or long, and what each delay costs."""
    lead = leading_rule(rules) or rules[0]
    leads_ms = np.linspace(max(lead.window_ms[0], 1e-3), lead.window_ms[1], _SHIFTS)
    from_lead_ms = _times_ms(rules, until_ms) - leads_ms[:, np.newaxis]
    usual_ms = np.concatenate([lead.expected_ms + from_lead_ms / stretch for stretch in settings.STRETCHES])
    waves = np.zeros(usual_ms.shape)
    for at_ms, height, width_ms in _lobes(rules, lead):
        waves += height * np.exp(-0.5 * ((usual_ms - at_ms) / width_ms) ** 2)
    waves = without_trend(waves)
    costs = np.tile(settings.DELAY_COST * np.abs(np.log(leads_ms / lead.expected_ms)), len(settings.STRETCHES))
    return waves / np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), 1e-3), costs


def _wave_and_noise(runs: Sequence[Trace], times_ms: Samples, blur_ms: float) -> tuple[Samples, float]:
    response = Response(runs[0].key, tuple(runs))
    mean = response.mean
    rows = blurred(np.vstack([mean.samples, noise_rows(response)[:2]]), blur_ms / mean.step_ms)
    rows = without_trend(np.array([np.interp(times_ms, mean.times_ms, row) for row in rows]))
    return rows[0], rms(rows[1:]) if len(rows) > 1 else 0.0


@remembered
def looks_inverted(runs: Sequence[Trace], rules: Rules, delay_ms: float) -> bool:
    until_ms = round(min(run.end_ms for run in runs) - delay_ms, 3)
    if until_ms <= max(rule.expected_ms for rule in rules):
        return False
    times_ms = _times_ms(rules, until_ms) + delay_ms
    step_ms = float(times_ms[1] - times_ms[0])
    wave, noise_uv = _wave_and_noise(runs, times_ms, step_ms)
    if rms(wave) <= max(settings.LEAST_OVER_NOISE * noise_uv, 1e-9):
        return False
    waves, costs = _expected_waves(rules, until_ms)
    matches = waves @ wave / np.linalg.norm(wave)
    upright, upturned = (matches - costs).max(), (-matches - costs).max()
    lead = leading_rule(rules) or rules[0]
    lead_ms = np.linspace(*lead.window_ms, _SHIFTS)[(-matches - costs).argmax() % _SHIFTS] + delay_ms
    # A lone wave of the right sign also passes for the upturned one's neighbour, so that one must be there itself.
    against, reach = -wave if lead.kind == "positive" else wave, reach_ms(lead, rules)
    top = int(np.where(np.abs(times_ms - lead_ms) <= reach / 2 + step_ms, against, -np.inf).argmax())
    flank = round(2 * reach / step_ms)
    feet = against[max(top - flank, 0) : top + 1].min(), against[top : top + flank + 1].min()
    if against[top] - max(feet) < settings.LEAST_UPTURNED * np.ptp(wave):
        return False
    return bool(upturned >= max(settings.INVERTED_MATCH, upright + settings.INVERTED_MARGIN))


@remembered
def clear_swing_uv(runs: Sequence[Trace], from_ms: float, to_ms: float) -> tuple[float, float]:
    """The range of the mean within a time, and the most that noise could make of it."""
    times_ms = np.linspace(from_ms, to_ms, _SHIFTS, dtype=np.float64)
    wave, noise_uv = _wave_and_noise(runs, times_ms, (to_ms - from_ms) / 25)
    return float(np.ptp(wave)), 3 * settings.LEAST_OVER_NOISE * noise_uv
