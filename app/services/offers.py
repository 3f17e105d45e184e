"""The analyses that a study's test has, each with its answer or with what it still needs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.records.clinic import Clinic
from app.services.analysing import run_analysis
from core.analyses import analysis_named, method_names
from core.analyses.cohort.models import Model
from core.analyses.common.subject import as_recorded, response_on
from core.analysis import Parameter, parameters_of
from core.errors import DawsonError
from core.freshness.analyses import is_outdated
from core.patient import Patient
from core.study import StoredAnalysis, Study


@dataclass(frozen=True, eq=False)
class Offer:
    method: str
    title: str
    analysis: StoredAnalysis | None = None  # As it is stored, or as it would be. None if it cannot run.
    needs: str = ""
    is_stored: bool = False


def _fits(model: Model, study: Study) -> bool:
    leading = (response_on(study, side) for side in study.sides)
    try:
        model.provenance.admit(model.title, study, [as_recorded(study, response) for response in leading if response])
    except DawsonError:
        return False
    return True


def fitting_names(models: Sequence[Model], parameter: Parameter, study: Study) -> list[str]:
    """Of the models that the setting takes and that may be applied to the study, the newest first."""
    taken = (m for m in models if m.kind == parameter.library and (parameter.accepts is None or parameter.accepts(m)))
    fitting = [model for model in taken if _fits(model, study)]
    return [model.name for model in sorted(fitting, key=lambda m: str(m.provenance.made_at or ""), reverse=True)]


def usual_settings(models: Sequence[Model], method: str, study: Study) -> dict[str, str]:
    """The newest fitting model for each setting that takes one."""
    named = ((p.name, fitting_names(models, p, study)) for p in parameters_of(analysis_named(method).options))
    return {setting: names[0] for setting, names in named if names}


def offered_methods(models: Sequence[Model], study: Study) -> Iterator[str]:
    """One that is made for any test is offered only for a model that no analysis made for this test applies."""
    routine = (name for name in method_names() if analysis_named(name).routine and analysis_named(name).suits(study))
    applied: set[str] = set()
    for method in sorted(
        routine if study.included_traces else (), key=lambda name: not analysis_named(name).modalities
    ):
        names = set(usual_settings(models, method, study).values())
        if analysis_named(method).modalities or names - applied:
            yield method
        applied |= names


def offer_of(clinic: Clinic, models: Sequence[Model], study: Study, patient: Patient | None, method: str) -> Offer:
    """One that is out of date is offered again, with its own settings, unless it is signed."""
    title, stored = analysis_named(method).title, next((a for a in study.analyses[::-1] if a.method == method), None)
    if stored and (study.locked or not is_outdated(study, stored, patient)):
        return Offer(method, title, stored, is_stored=True)
    settings = stored.parameters if stored else usual_settings(models, method, study)
    try:
        return Offer(method, title, run_analysis(clinic, study, method, settings, patient=patient))
    except DawsonError as error:
        return Offer(method, title, needs=str(error))


def offers_of(clinic: Clinic, models: Sequence[Model], study: Study, patient: Patient | None) -> Iterator[Offer]:
    """Those that its test has, then any other that is stored with an answer and does not already lead the findings."""
    stored, offered = {analysis.method for analysis in study.analyses}, list(offered_methods(models, study))
    for method in offered:
        if method in stored or not study.locked:
            yield offer_of(clinic, models, study, patient, method)
    for analysis in study.analyses:
        if analysis.method not in offered and analysis.result.headline and not analysis.result.leads:
            yield Offer(analysis.method, analysis.result.title, analysis, is_stored=True)
