"""Running an analysis on a study and keeping its result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core.analyses import analysis_named, method_names
from core.analyses.common.agreement import agreement
from core.analysis import Analysis, Progress, Subject, no_progress, parameters_of, parse_options
from core.caution import ANALYSIS_NOT_RUN, Caution
from core.errors import DawsonError
from core.freshness.analyses import input_digest, is_outdated, outdated_caution, patient_facts, watched
from core.measure.measure import measure
from core.measure.propose import propose
from core.measure.quality.analyses import with_doubts
from core.patient import Patient
from core.reference.follow_up import METHOD as FOLLOW_UP
from core.results import Result
from core.review import Review
from core.study import StoredAnalysis, Study
from core.trace import Trace

if TYPE_CHECKING:
    from app.records.clinic import Clinic


def stored_item(clinic: "Clinic | None", kind: str, name: str, item_type: type[Any]) -> Any:
    """An item of the laboratory's library. Where there is none of that name, the name is an exported model's path."""
    if clinic:
        from app.records import library

        if not name.lower().endswith(".json") or name in library.names(clinic, kind):
            return library.load(clinic, kind, name, item_type)
    elif not (name.lower().endswith(".json") or Path(name).is_file()):
        raise DawsonError(f"There is no {kind} “{name}”; name its JSON file, or give --db.")
    from storage.library.model_files import read_model

    if (model := read_model(Path(name))).kind != kind:
        raise DawsonError(f"{Path(name).name} holds a {model.kind}, and a {kind} is needed here.")
    return model


def run_analysis(
    clinic: "Clinic | None",
    study: Study,
    method: str,
    settings: Mapping[str, str],
    *,
    patient: Patient | None = None,
    traces: Sequence[Trace] | None = None,
    progress: Progress = no_progress,
) -> StoredAnalysis:
    load = partial(stored_item, clinic)
    analysis = analysis_named(method)
    chosen = study.included_traces if traces is None else tuple(traces)
    read: set[str] = set()
    subject = Subject(study, chosen, watched(patient, read) if patient else None, progress)
    result = analysis.run(subject, parse_options(analysis.options, settings, load))
    return StoredAnalysis(
        method=method,
        parameters={p.name: settings.get(p.name, p.default_text) for p in parameters_of(analysis.options)},
        result=result,
        sources=tuple(trace.id for trace in chosen),
        input_digest=input_digest(study),
        patient_facts=patient_facts(study, patient, sorted(read)) if patient else {},
    )


def with_analysis(study: Study, analysis: StoredAnalysis) -> Study:
    """It takes the place of a failed run, and of one with its settings that had its traces or is out of date."""
    run = (analysis.method, analysis.parameters, analysis.sources)
    others = (
        a
        for a in study.analyses
        if (a.method, a.parameters, a.sources) != run
        and not ((a.method, a.parameters) == run[:2] and is_outdated(study, a))
    )
    study = replace(study, analyses=(*others, analysis)).without_cautions(ANALYSIS_NOT_RUN, analysis.method)
    if (own := _registered(analysis)) and own.reads_uncleaned:  # One way of cleaning stands in for another.
        for method in set(study.protocol.analyses) & set(method_names()):
            if analysis_named(method).reads_uncleaned:
                study = study.without_cautions(ANALYSIS_NOT_RUN, method)
    return study


def in_place_of(old: StoredAnalysis, fresh: StoredAnalysis) -> StoredAnalysis:
    """The fresh run with the old one's ID, and printed as that was."""
    result = fresh.result
    if result.brief and old.result.brief:
        result = replace(result, brief=replace(result.brief, prints_details=old.result.brief.prints_details))
    return replace(fresh, id=old.id, in_report=old.in_report, result=result)


def with_protocol_analyses(
    clinic: "Clinic | None",
    study: Study,
    patient: Patient | None,
    progress: Progress = no_progress,
    settings: Mapping[str, Mapping[str, str]] | None = None,
) -> Study:
    """Run what the protocol asks for, with `settings` by method.

    One that cannot run becomes a caution, never a lost recording.
    """
    for method in study.protocol.analyses:
        try:
            own = (settings or {}).get(method, {})
            study = with_analysis(study, run_analysis(clinic, study, method, own, patient=patient, progress=progress))
        except DawsonError as error:
            failed = Caution(f"{analysis_named(method).title} was not run: {error}", ANALYSIS_NOT_RUN, method)
            study = study.without_cautions(ANALYSIS_NOT_RUN, method).with_cautions(failed)
    return study


def with_result_traces(study: Study, analysis: StoredAnalysis) -> Study:
    """Measure on the traces that an analysis made, in place of those of the same responses."""
    made = {trace.key for trace in analysis.result.traces}
    unaffected = {analysis.id}  # Its own output does not put an analysis out of date.
    if all(trace.cleaned for trace in analysis.result.traces):
        raw_readers = (a for a in study.analyses if (method := _registered(a)) and method.reads_uncleaned)
        unaffected |= {a.id for a in raw_readers if not is_outdated(study, a)}
    replaced = (replace(trace, included=False) for trace in study.traces if trace.key in made)
    study = propose(study.with_traces([*replaced, *(replace(t, included=True) for t in analysis.result.traces)]))
    digest = input_digest(study)
    analyses = (replace(a, input_digest=digest) if a.id in unaffected else a for a in study.analyses)
    return replace(study, analyses=tuple(analyses))


def _registered(analysis: StoredAnalysis) -> Analysis[Any] | None:
    """None for one that a wizard made."""
    return analysis_named(analysis.method) if analysis.method in method_names() else None


def _settings_text(analysis: StoredAnalysis) -> str:
    """The parameters of a run in words."""
    declared = {p.name: p for p in parameters_of(method.options)} if (method := _registered(analysis)) else {}
    return "; ".join(
        f"{declared[name].label} {text} {declared[name].unit}".strip() if name in declared else f"{name} {text}"
        for name, text in analysis.parameters.items()
        if text
    )


def shown_result(
    study: Study, analysis: StoredAnalysis, patient: Patient | None, reviewed: Sequence[tuple[Study, Review]] = ()
) -> Result:
    """The result with its settings, and a caution if it no longer matches the study or the patient.

    `reviewed` are the studies of its examination, with whose flags its calls are compared.
    """
    measurements = study.signature.review.measurements if study.locked and study.signature else measure(study)
    result = with_doubts(analysis, study, measurements)
    if caution := outdated_caution(study, analysis, patient):
        result = replace(result, cautions=tuple(dict.fromkeys((caution, *result.cautions))))
    elif result.brief:
        result = replace(result, brief=replace(result.brief, agreement=agreement(result.brief.calls, study, reviewed)))
    if analysis.method != FOLLOW_UP and (settings := _settings_text(analysis)):
        result = replace(result, source=f"{result.source} Settings: {settings}.".strip())
    return result
