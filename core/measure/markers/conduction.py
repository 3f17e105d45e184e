"""Markers and verdicts for motor and sensory potentials and the late responses that follow them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.measure.markers.compound import Potential, Stretch, leading_sign, onset_near, stretch_of
from core.measure.markers.compound_presence import Finding, blur_ms_of, judge, smallest_uv_of
from core.measure.markers.late_waves import Burst, late_burst
from core.measure.markers.reflex import ReflexShape
from core.measure.remembered import remembered
from core.measure.settings import compound as settings
from core.protocol.measuring import MarkerRule, waves_of
from core.response import Response
from core.review import UNCONFIRMED, Status
from core.study import Marker, Study, Verdict
from core.trace import ResponseKey, Trace

Rules = Sequence[MarkerRule]


def _latency_ms(rule: MarkerRule, rules: Rules, potential: Potential) -> float | None:
    peaks = [other for other in rules if other.kind in ("positive", "negative")]
    if rule not in peaks:
        return potential.onset_ms if rule.kind == "onset" else potential.end_ms
    if len(peaks) == 2 and peaks[0].expected_ms == peaks[1].expected_ms:  # Expected in either order.
        return potential.highest_ms if rule.kind == "positive" else potential.lowest_ms
    return (potential.peak_ms, potential.trough_ms, None)[min(peaks.index(rule), 2)]


def _markers(key: ResponseKey, rules: Rules, finding: Finding) -> list[Marker]:
    if finding.status is Status.ABSENT:
        return [Marker(key, rule.name, None) for rule in rules]
    if (potential := finding.potential) is None or not finding.confidence:
        return []
    markers = []
    for rule in rules:
        # A peak's voltage is read as recorded, so on a tail larger than the potential it says little.
        clear = potential.clear_onset if rule.kind == "onset" else potential.tail_uv < potential.peak_to_peak_uv
        ceiling = 1.0 if clear else UNCONFIRMED
        if (latency_ms := _latency_ms(rule, rules, potential)) is not None:
            markers.append(Marker(key, rule.name, latency_ms, confidence=round(min(finding.confidence, ceiling), 3)))
    return markers


@remembered
def _stretch_of(runs: Sequence[Trace], rules: Rules, from_ms: float, to_ms: float) -> Stretch | None:
    last_ms = max(rule.window_ms[1] for rule in rules) + (settings.LONGEST_MS if len(rules) == 1 else 0)
    mean = Response(runs[0].key, tuple(runs)).mean
    return stretch_of(mean, max(from_ms, rules[0].window_ms[0]), min(to_ms, last_ms), blur_ms_of(rules))


@remembered
def _finding(
    runs: Sequence[Trace], rules: Rules, span_ms: tuple[float, float], signs: tuple[int, ...], late_ms: float
) -> Finding:
    """Each new sweep of a series marks its whole side again, so what was found in the others is kept."""
    return judge(Response(runs[0].key, tuple(runs)), rules, _stretch_of(runs, rules, *span_ms), signs, late_ms)


@remembered
def _burst(runs: Sequence[Trace], window_ms: tuple[float, float], *rise_ms: float) -> Burst | None:
    return late_burst(Response(runs[0].key, tuple(runs)).mean, window_ms, *rise_ms)


def _usual_sign(rules: Rules) -> int:
    return next((1 if rule.kind == "positive" else -1 for rule in rules if rule.kind in ("positive", "negative")), -1)


def _sign_at_site(stretches: Sequence[Stretch | None], of_montage: int, smallest_uv: float) -> int:
    """The leads may have been swapped for one site only. Then its first lobe is also its largest."""
    largest = max(filter(None, stretches), key=lambda stretch: float(np.ptp(stretch.wave)), default=None)
    if largest is None or np.ptp(largest.wave) < settings.QUIET * smallest_uv:
        return of_montage
    against = -of_montage * largest.wave
    is_opposite = of_montage * leading_sign(largest) < 0 and against.max() > -against.min()
    return -of_montage if is_opposite else of_montage


def _with_agreed_onsets(findings: Sequence[Finding], stretches: Sequence[Stretch | None], sign: int) -> list[Finding]:
    """Among the strong responses to stimuli at one site, a stray onset moves to the bend nearest the others."""
    least_uv = settings.STRONG * max(finding.size_uv for finding in findings)
    strong = {n: f.potential for n, f in enumerate(findings) if f.potential and f.size_uv > least_uv}
    agreed = list(findings)
    if len(strong) >= 3:
        usual_ms = float(np.median([potential.onset_ms for potential in strong.values()]))
        for n, potential in strong.items():
            if abs(potential.onset_ms - usual_ms) > settings.ONSET_SCATTER_MS and (stretch := stretches[n]):
                onset_ms = onset_near(stretch, sign, usual_ms, settings.ONSET_SCATTER_MS / 2)
                if onset_ms < potential.peak_ms:
                    agreed[n] = replace(agreed[n], potential=replace(potential, onset_ms=onset_ms, clear_onset=False))
        peak_ms = float(np.median([potential.peak_ms for potential in strong.values()]))
        for n, weak in enumerate(findings):
            own = weak.potential
            stray = own and max(abs(own.onset_ms - usual_ms), abs(own.peak_ms - peak_ms) / 3) > settings.WEAK_SCATTER_MS
            if stray and 0 < weak.size_uv <= least_uv:
                evidence = f"{weak.evidence}, but not at the time of the larger responses"
                agreed[n] = Finding(Status.INCONCLUSIVE, evidence, weak.potential)
    return agreed


def _direct(responses: Sequence[Response], rules: Rules, ends_ms: Sequence[float]) -> list[Finding]:
    """The polarity is the protocol's, unless the large responses of this montage all begin the other way."""
    stretches = [
        _stretch_of(response.replicates, tuple(rules), 0, end_ms)
        for response, end_ms in zip(responses, ends_ms, strict=True)
    ]
    leads, usual = [leading_sign(stretch) for stretch in stretches if stretch], _usual_sign(rules)
    of_montage = -usual if usual * sum(lead * abs(lead) for lead in leads) < 0 else usual
    findings: dict[int, Finding] = {}
    for site in dict.fromkeys(response.key.site for response in responses):
        there = [n for n, response in enumerate(responses) if response.key.site == site]
        own = [stretches[n] for n in there]
        sign = _sign_at_site(own, of_montage, smallest_uv_of(rules))
        judged = [_finding(responses[n].replicates, tuple(rules), (0, ends_ms[n]), (sign,), ends_ms[n]) for n in there]
        for n, finding in zip(there, _with_agreed_onsets(judged, own, sign), strict=True):
            is_inverted = sign != usual and finding.size_uv
            findings[n] = replace(finding, evidence=f"{finding.evidence}, inverted") if is_inverted else finding
    return [findings[n] for n in range(len(responses))]


def _late(response: Response, rules: Rules, burst: Burst | None) -> Finding:
    span_ms = (burst.from_ms, burst.to_ms) if burst else (0, math.inf)
    return _finding(response.replicates, tuple(rules), span_ms, (1, -1) if burst else (), math.inf)


def _with_f_waves(responses: Sequence[Response], direct: Rules, late: Rules) -> list[list[Finding]]:
    bursts = [_burst(response.replicates, late[0].window_ms) for response in responses]
    m_waves = _direct(responses, direct, [burst.from_ms if burst else math.inf for burst in bursts])
    f_waves = [_late(response, late, burst) for response, burst in zip(responses, bursts, strict=True)]
    seen = sorted(
        (own for own, f in zip(bursts, f_waves, strict=True) if own and f.size_uv), key=lambda own: own.from_ms
    )
    for n, response in enumerate(responses if seen else ()):
        # In a short arm no lull may part an F-wave from the M-wave, but the other sweeps show where to look.
        usual = seen[len(seen) // 2]
        there = response.mean.samples[response.mean.between(usual.from_ms, usual.to_ms)]
        is_missed = f_waves[n].status is Status.ABSENT and len(there) and np.ptp(there) > smallest_uv_of(late)
        if is_missed and (found := _late(response, late, usual)).size_uv:
            f_waves[n] = replace(found, confidence=min(found.confidence, UNCONFIRMED))
    return [m_waves, f_waves]


def _with_reflexes(responses: Sequence[Response], direct: Rules, late: Rules) -> list[list[Finding]]:
    bursts = [_burst(response.replicates, late[0].window_ms, settings.REFLEX_RISE_MS) for response in responses]
    clearest = int(np.argmax([burst.strength * burst.share**2 if burst else 0 for burst in bursts]))
    burst = bursts[clearest]
    model = _late(responses[clearest], late, burst)
    m_waves = _direct(responses, direct, [burst.from_ms if burst and model.size_uv else math.inf] * len(responses))
    if model.potential is None or not model.size_uv:
        unsure = [_late(response, late, own) for response, own in zip(responses, bursts, strict=True)]
        return [m_waves, [replace(f, status=Status.INCONCLUSIVE, confidence=0) if f.confidence else f for f in unsure]]
    sizes_uv = [finding.size_uv for finding in m_waves]
    shape = ReflexShape(responses[clearest], model.potential, responses[int(np.argmax(sizes_uv))], late)
    reflexes = [shape.sought_in(response) for response in responses]
    if sizes_uv[clearest] >= max(settings.NEAR_MAXIMAL * max(sizes_uv), model.size_uv / settings.LARGEST_F_WAVE):
        why = "a small late wave that comes only with a large M-wave may be an F-wave"
        confidence = UNCONFIRMED if len(responses) < 3 else 0.0
        reflexes = [Finding(Status.INCONCLUSIVE, why, f.potential, confidence) if f.confidence else f for f in reflexes]
    return [m_waves, reflexes]


def _as_decided(finding: Finding, verdict: Verdict) -> Finding:
    if verdict.status is Status.INCONCLUSIVE:
        return replace(finding, status=verdict.status, confidence=min(finding.confidence, UNCONFIRMED))
    return replace(finding, status=verdict.status, confidence=finding.confidence or UNCONFIRMED)


def _with_slow_rise_in_doubt(finding: Finding) -> Finding:
    """An onset that is too early gives a small sensory potential a normal or a high velocity."""
    potential = finding.potential
    if potential is None or potential.peak_ms - potential.onset_ms <= settings.LONGEST_SENSORY_RISE_MS:
        return finding
    return replace(finding, potential=replace(potential, clear_onset=False))


def _mark_montage(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    direct, *later = waves = waves_of(study.protocol.markers_for(responses[0].key))[:2]
    if not later:
        by_wave = [_direct(responses, direct, [math.inf] * len(responses))]
        if study.protocol.modality == "sensory":
            by_wave = [[_with_slow_rise_in_doubt(finding) for finding in by_wave[0]]]
    else:  # An F-wave has an onset alone, since its peaks differ from one stimulus to the next.
        by_wave = (_with_f_waves if len(later[0]) == 1 else _with_reflexes)(responses, direct, later[0])
    for response, *own in zip(responses, *by_wave, strict=True):
        key, decided, findings = response.key, study.verdict(response.key), list(zip(waves, own, strict=True))
        shown = next((finding for finding in own if finding.status is Status.PRESENT), own[0])
        if decided and decided.status is not shown.status:
            changed = 1 if decided.status is Status.PRESENT else len(findings)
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
