"""Markers and verdicts for motor and sensory potentials and the late responses that follow them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.measure.compound import Potential, Stretch, background_uv, find_potential, leading_sign, stretch_of
from core.measure.curves import blurred, without_trend
from core.measure.late_waves import Burst, late_burst
from core.measure.measurements import UNCONFIRMED, Status
from core.measure.noise import noise_rows
from core.measure.presence import obstacle_to_absence
from core.protocol.measuring import MarkerRule, waves_of
from core.response import Response
from core.results import number_text
from core.study import Marker, Study, Verdict
from core.trace import ResponseKey, Trace

# Peak to peak over RMS noise. Noise alone reaches about 5, and more where its size had to be guessed.
_PRESENT_OVER_NOISE = {True: 8.0, False: 13.0}  # By whether replicates or halves gave the noise.
_SUGGESTIVE = 0.75  # Of that ratio.
_QUIET = 5.0  # The smallest response over the noise, for a recording that can show it to be absent.
_LEAST_OVER_TAIL = 0.15


@dataclass(frozen=True)
class _Finding:
    status: Status
    evidence: str
    potential: Potential | None = None
    confidence: float = 1.0


def _blur_ms(rules: Sequence[MarkerRule]) -> float:
    """Potentials that may come later are also broader."""
    return 0.025 * math.sqrt(rules[0].window_ms[1])


def _size_text(uv: float) -> str:
    return f"{number_text(uv / 1000)} mV" if uv >= 1000 else f"{number_text(uv)} µV"


def _judge(response: Response, rules: Sequence[MarkerRule], stretch: Stretch | None, signs: Sequence[int]) -> _Finding:
    trace, opening, blur_ms = response.mean, rules[0], _blur_ms(rules)
    obstacle = obstacle_to_absence(trace, opening.window_ms)
    if stretch is None:
        return _Finding(Status.INCONCLUSIVE, obstacle or "the sweep does not cover the time of the response")
    rows = noise_rows(response)[:, trace.between(stretch.start_ms, trace.end_ms)]
    known = len(rows) > 0
    noise_uv = background_uv(trace, stretch.start_ms, None, blur_ms)
    if known:
        noise_uv = float(np.sqrt(np.mean(without_trend(blurred(rows[:4], blur_ms / trace.step_ms)) ** 2)))
    first = opening.at == "first"
    least_uv = min(4 * noise_uv, 0.35 * float(np.ptp(stretch.wave)))
    found = (find_potential(stretch, sign, first_deflection=first, least_uv=least_uv) for sign in signs)
    timely = [potential for potential in found if potential and potential.onset_ms <= opening.window_ms[1]]
    potential = max(timely, key=lambda own: own.size_uv, default=None)
    smallest_uv = max(rule.smallest_uv or 0 for rule in rules)
    if potential:
        # Runs that differ in the size of a large response say nothing of the noise around it.
        alone_uv = background_uv(trace, stretch.start_ms, potential, blur_ms)
        size_uv = min(potential.peak_to_peak_uv, 2.5 * potential.size_uv)
        margins = [(size_uv / max(alone_uv, 1e-9) / _PRESENT_OVER_NOISE[False], alone_uv)]
        margins += [(size_uv / max(noise_uv, 1e-9) / _PRESENT_OVER_NOISE[True], noise_uv)] * known
        margin, against_uv = max(margins)
        text = f"{_size_text(potential.peak_to_peak_uv)} peak to peak, over noise of {_size_text(against_uv)}"
        if size_uv >= smallest_uv and size_uv < _LEAST_OVER_TAIL * potential.tail_uv:
            return _Finding(Status.INCONCLUSIVE, f"{text}, but small beside the tail on which it rides")
        if size_uv >= smallest_uv and margin >= 1:
            return _Finding(Status.PRESENT, text, potential, min(1.0, 0.3 + 0.25 * margin))
        if margin >= _SUGGESTIVE and size_uv >= 0.75 * smallest_uv:
            return _Finding(Status.INCONCLUSIVE, text, potential, UNCONFIRMED)
    text = f"no deflection stands out from noise of {_size_text(noise_uv)}"
    if obstacle or _QUIET * noise_uv > smallest_uv:
        return _Finding(Status.INCONCLUSIVE, f"{text}; {obstacle or 'too noisy to rule out a response'}", potential, 0)
    return _Finding(Status.ABSENT, text, potential, 0)


def _latency_ms(rule: MarkerRule, rules: Sequence[MarkerRule], potential: Potential) -> float | None:
    peaks = [other for other in rules if other.kind in ("positive", "negative")]
    if rule not in peaks:
        return potential.onset_ms if rule.kind == "onset" else potential.end_ms
    if len(peaks) == 2 and peaks[0].expected_ms == peaks[1].expected_ms:  # Expected in either order.
        return potential.highest_ms if rule.kind == "positive" else potential.lowest_ms
    return (potential.peak_ms, potential.trough_ms, None)[min(peaks.index(rule), 2)]


def _markers(key: ResponseKey, rules: Sequence[MarkerRule], finding: _Finding) -> list[Marker]:
    if finding.status is Status.ABSENT:
        return [Marker(key, rule.name, None) for rule in rules]
    if (potential := finding.potential) is None or not finding.confidence:
        return []
    markers = []
    for rule in rules:
        ceiling = UNCONFIRMED if rule.kind == "onset" and not potential.clear_onset else 1.0
        if (latency_ms := _latency_ms(rule, rules, potential)) is not None:
            markers.append(Marker(key, rule.name, latency_ms, confidence=round(min(finding.confidence, ceiling), 3)))
    return markers


def _stretch(trace: Trace, rules: Sequence[MarkerRule], from_ms: float, to_ms: float) -> Stretch | None:
    last_ms = max(rule.window_ms[1] for rule in rules) + (15 if len(rules) == 1 else 0)
    return stretch_of(trace, max(from_ms, rules[0].window_ms[0]), min(to_ms, last_ms), _blur_ms(rules))


def _main_sign(rules: Sequence[MarkerRule], stretches: Sequence[Stretch | None]) -> int:
    """As the protocol expects, unless the large responses of this montage all begin the other way."""
    usual = next((1 if rule.kind == "positive" else -1 for rule in rules if rule.kind in ("positive", "negative")), -1)
    leads = [leading_sign(stretch) for stretch in stretches if stretch]
    return -usual if usual * sum(lead * abs(lead) for lead in leads) < 0 else usual


def _late_bursts(responses: Sequence[Response], rules: Sequence[MarkerRule]) -> list[Burst | None]:
    bursts = [late_burst(response.mean, rules[0].window_ms) for response in responses]
    if len(rules) == 1:  # An F-wave, which differs from one stimulus to the next.
        return bursts
    return [max(filter(None, bursts), key=lambda burst: burst.strength, default=None)] * len(responses)


def _as_decided(finding: _Finding, verdict: Verdict | None) -> _Finding:
    if verdict is None or verdict.status is Status.INCONCLUSIVE:
        return finding
    return replace(finding, status=verdict.status, confidence=finding.confidence or UNCONFIRMED)


def _mark_montage(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    direct, *later = waves_of(study.protocol.markers_for(responses[0].key))
    bursts = [_late_bursts(responses, rules) for rules in later]
    ends_ms = [burst.from_ms if burst else math.inf for burst in (bursts[0] if later else [None] * len(responses))]
    stretches = [_stretch(r.mean, direct, 0, end_ms) for r, end_ms in zip(responses, ends_ms, strict=True)]
    sign = _main_sign(direct, stretches)
    for n, response in enumerate(responses):
        key, decided = response.key, study.verdict(response.key)
        findings = [(direct, _judge(response, direct, stretches[n], [sign]))]
        for rules, own in zip(later, bursts, strict=True):
            burst = own[n]
            stretch = _stretch(response.mean, rules, burst.from_ms if burst else 0, burst.to_ms if burst else math.inf)
            finding = _judge(response, rules, stretch, [1, -1] if burst else [])
            findings.append((rules, finding))
        shown = next((f for _, f in findings if f.status is Status.PRESENT), findings[0][1])
        if decided and decided.status is not shown.status:
            changed = len(findings) if decided.status is Status.ABSENT else 1
            findings[:changed] = [(rules, _as_decided(f, decided)) for rules, f in findings[:changed]]
        evidence = "; ".join(f"{rules[0].name}: {f.evidence}" for rules, f in findings) if later else shown.evidence
        yield Verdict(key, shown.status, evidence), [m for rules, f in findings for m in _markers(key, rules, f)]


def mark_conduction(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    """The responses of one side. The study holds only what a person decided."""
    montages: dict[object, list[Response]] = {}
    for response in responses:
        montages.setdefault((response.key.channel, study.protocol.markers_for(response.key)), []).append(response)
    for own in montages.values():
        yield from _mark_montage(study, own)
