"""Automatic markers and verdicts."""

from dataclasses import replace

from core.caution import Fault
from core.measure.markers.conduction import mark_conduction
from core.measure.markers.evoked import mark_evoked
from core.measure.modalities import own_methods
from core.measure.quality.inspection import Inspection
from core.response import Response, responses_of
from core.review import Status
from core.study import Study, Verdict
from core.trace import ResponseKey, Side


def _fit_for_marking(seen: Inspection) -> tuple[Response, Fault | None]:
    """Without its hum, so that hum is never marked, and with what keeps it from showing a wave to be absent."""
    runs = seen.response.replicates
    if any(damage.kind == "flat" for run in runs for damage in seen.damage(run)):
        return seen.response, Fault.FLAT
    if not seen.rules or not any(hums := [seen.hum(run) for run in runs]):
        return seen.response, None
    quiet = (
        replace(run, samples=run.samples - hum.at(run.times_ms)) if hum else run
        for run, hum in zip(runs, hums, strict=True)
    )
    return replace(seen.response, replicates=tuple(quiet)), Fault.MAINS


def propose(study: Study) -> Study:
    """Place markers and judge each response afresh. What a person decided stays, and guides the rest."""
    study = replace(
        study,
        markers=tuple(marker for marker in study.markers if marker.by_person),
        verdicts=tuple(verdict for verdict in study.verdicts if verdict.by_person),
    )
    # An array's artifact repeats as a response does, and free-running EMG answers no stimulus.
    if study.protocol.modality in ("array", "emg"):
        return study
    groups: dict[tuple[object, bool], list[Response]] = {}
    obstacles: dict[ResponseKey, Fault] = {}
    for recorded in responses_of(study):
        response, fault = _fit_for_marking(Inspection(study, recorded))
        if fault:
            obstacles[response.key] = fault
        has_onset = any(rule.kind in ("onset", "offset") for rule in study.protocol.markers_for(response.key))
        groups.setdefault((response.key.side, has_onset), []).append(response)
    markers = {(marker.response, marker.name): marker for marker in study.markers}
    verdicts = {verdict.response: verdict for verdict in study.verdicts}
    for (_, has_onset), responses in groups.items():
        method = own_methods().get(study.protocol.modality) or (mark_conduction if has_onset else mark_evoked)
        for verdict, proposed in method(study, responses):
            proposed = list(proposed)
            if fault := obstacles.get(verdict.response):
                # Only a sound recording can show that a wave is not there.
                proposed = [marker for marker in proposed if marker.latency_ms is not None]
                if verdict.status is Status.ABSENT:
                    verdict = Verdict(verdict.response, Status.INCONCLUSIVE, f"{verdict.evidence}; {fault.words}")
            if decided := study.verdict(verdict.response):
                evidence = f"judged by a person; automatically {verdict.status} ({verdict.evidence})"
                verdicts[verdict.response] = replace(decided, evidence=evidence)
            else:
                verdicts[verdict.response] = verdict
            for marker in proposed:
                markers.setdefault((marker.response, marker.name), marker)
    return replace(study, markers=tuple(markers.values()), verdicts=tuple(verdicts.values()))


def propose_side(study: Study, side: Side | None) -> Study:
    """`propose` for one side, which is all that a new trial can change."""
    own = replace(
        study,
        traces=tuple(trace for trace in study.traces if trace.side == side),
        markers=tuple(marker for marker in study.markers if marker.response.side == side),
        verdicts=tuple(verdict for verdict in study.verdicts if verdict.response.side == side),
    )
    own = propose(own)
    return replace(
        study,
        markers=(*(marker for marker in study.markers if marker.response.side != side), *own.markers),
        verdicts=(*(verdict for verdict in study.verdicts if verdict.response.side != side), *own.verdicts),
    )
