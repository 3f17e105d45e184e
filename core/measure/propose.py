"""Automatic markers."""

from dataclasses import replace

import numpy as np

from core.dsp.between_samples import turning_points, vertex_ms
from core.measure.measurements import Status
from core.protocol.measuring import MarkerRule
from core.response import Response, on_common_times, responses_of
from core.study import Marker, Study, Verdict

_AGREEMENT_FOR_PRESENT = 0.6
_ONSET_FRACTION = 0.1


def _latency_ms(response: Response, rule: MarkerRule) -> float | None:
    trace = response.mean
    window = trace.between(*rule.window_ms)
    values = trace.samples[window]
    if len(values) < 3:
        return None
    if rule.kind in ("onset", "offset"):
        swing = np.abs(values - values[0])
        beyond = np.flatnonzero(swing >= _ONSET_FRACTION * swing.max())
        return float(trace.times_ms[window][beyond[0 if rule.kind == "onset" else -1]])
    upright = values if rule.kind == "positive" else -values
    tops = turning_points(upright)
    return vertex_ms(trace, window.start + max(tops, key=lambda i: upright[i])) if tops else None


def _verdict(response: Response, rules: tuple[MarkerRule, ...]) -> Verdict:
    if len(response.replicates) < 2 or not rules:
        return Verdict(response.key, Status.INCONCLUSIVE, "not replicated")
    base, rows = on_common_times(response.replicates)
    rows = rows[:, base.between(min(r.window_ms[0] for r in rules), max(r.window_ms[1] for r in rules))]
    agreement = float(np.corrcoef(rows[::2].mean(axis=0), rows[1::2].mean(axis=0))[0, 1])
    status = Status.PRESENT if agreement >= _AGREEMENT_FOR_PRESENT else Status.INCONCLUSIVE
    return Verdict(response.key, status, f"replicates correlate at r = {agreement:.2f}")


def propose(study: Study) -> Study:
    """Place markers and judge each response afresh. What a person decided stays."""
    study = replace(
        study,
        markers=tuple(marker for marker in study.markers if marker.by_person),
        verdicts=tuple(verdict for verdict in study.verdicts if verdict.by_person),
    )
    for response in responses_of(study):
        rules = study.protocol.markers_for(response.key)
        if study.verdict(response.key) is None:
            study = study.with_verdict(_verdict(response, rules))
        for rule in rules:
            if study.marker(response.key, rule.name) is None and (latency := _latency_ms(response, rule)):
                study = study.with_marker(Marker(response.key, rule.name, latency))
    return study
