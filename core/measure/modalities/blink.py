"""The blink reflex: a brief early burst on the stimulated side, and a long late one on both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.measure.bursts.activity import Activity, stretches
from core.measure.detection.presence import obstacle_to_absence
from core.measure.markers.compound_presence import size_text
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.review import UNCONFIRMED, Status
from core.study import Marker, Study, Verdict

_BLUR_MS = 0.2  # Quiets the amplifier's noise without moving an onset.
_OVER_NOISE = 4.5  # Times the RMS slope before the stimulus.
_OF_STEEPEST = 0.04  # In a very quiet sweep, less than this is a filter's tail.
_GAP_MS = 4.0  # A longer lull ends a burst.
_EARLY_BEFORE_MS = 18.0  # A marker whose window opens before this is the early response.
_LONGEST_EARLY_MS, _SHORTEST_LATE_MS = 18.0, 8.0  # Where their windows overlap, length tells them apart.
_SURELY_EARLY_MS = 22.0  # No late response begins before this.


@dataclass(frozen=True)
class _Burst:
    onset_ms: float
    length_ms: float
    size_uv: float


def _bursts(activity: Activity, from_ms: float) -> tuple[list[_Burst], float]:
    """With the background's size, peak to peak."""
    trace = activity.trace
    span, quiet = trace.between(from_ms, trace.end_ms), activity.before or trace.between(from_ms / 2, from_ms)
    if not activity.lasts(span, 20) or not activity.lasts(quiet, 2):
        return [], np.inf
    steepness = np.abs(activity.slope[span])
    least = max(_OVER_NOISE * float(np.std(activity.slope[quiet])), _OF_STEEPEST * float(steepness.max()), 1e-9)
    bursts = [
        _Burst(
            activity.time_ms(span.start + first),
            (last - first) * trace.step_ms,
            float(np.ptp(activity.smooth[span][first : last + 1])),
        )
        for first, last in stretches(steepness > least, activity.count(_GAP_MS))
    ]
    return bursts, float(np.ptp(activity.smooth[quiet]))


def _fits(rule: MarkerRule, burst: _Burst) -> bool:
    if not rule.window_ms[0] <= burst.onset_ms <= rule.window_ms[1] or burst.size_uv < 0.5 * (rule.smallest_uv or 0):
        return False
    if rule.window_ms[0] < _EARLY_BEFORE_MS:
        return burst.onset_ms < _SURELY_EARLY_MS or burst.length_ms <= _LONGEST_EARLY_MS
    return burst.length_ms >= _SHORTEST_LATE_MS


def _marked(response: Response, rules: Sequence[MarkerRule]) -> tuple[Verdict, list[Marker]]:
    key, trace = response.key, response.mean
    bursts, noise_uv = _bursts(Activity(trace, _BLUR_MS), min(_EARLY_BEFORE_MS / 3, rules[0].window_ms[0]))
    markers, said, free = [], [], list(bursts)
    for rule in rules:
        smallest_uv, (opening_ms, closing_ms) = rule.smallest_uv or 0, rule.window_ms
        if burst := next((each for each in free if _fits(rule, each)), None):
            free.remove(burst)
            is_clear = burst.size_uv >= max(smallest_uv, 2 * noise_uv)
            markers.append(Marker(key, rule.name, burst.onset_ms, confidence=1.0 if is_clear else UNCONFIRMED))
            said.append(f"{rule.name}: {size_text(burst.size_uv)}")
            continue
        # An earlier burst that runs on far into the window could hold this one.
        is_covered = any(
            each.onset_ms < min(rule.expected_ms, closing_ms) < each.onset_ms + each.length_ms - _GAP_MS
            for each in bursts
        )
        if noise_uv <= smallest_uv and not is_covered and not obstacle_to_absence(trace, (opening_ms, closing_ms)):
            markers.append(Marker(key, rule.name, None))
            said.append(f"{rule.name}: none")
        else:
            said.append(f"{rule.name}: could be hidden")
    if any(marker.latency_ms is not None and marker.confidence == 1 for marker in markers):
        status = Status.PRESENT
    else:
        status = Status.ABSENT if sum(m.latency_ms is None for m in markers) == len(rules) else Status.INCONCLUSIVE
    return Verdict(key, status, "; ".join(said)), markers


def mark_blink(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    for response in responses:
        if rules := study.protocol.markers_for(response.key):
            yield _marked(response, rules)


METHODS = {"blink": mark_blink}
