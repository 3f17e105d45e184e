"""The demo clinic's templates and classifiers, made from its study groups as the workbench would make them."""

from collections.abc import Mapping
from dataclasses import replace

from app.records import library
from app.records.clinic import Clinic
from app.services import cohorts
from app.services.models import save_model
from core.analyses.cohort.cases import Group
from core.analyses.cohort.evaluation import evaluate
from core.analyses.cohort.features import COST, Templates
from core.analyses.cohort.models import Model
from core.analyses.cohort.of_studies import StudyCohort, cohort_of, standard_wave_of, tree_reference_of
from core.analyses.published.roberts import FALSE_POSITIVE_LOSS
from core.statistics.discriminants import Costs


def _grouped(clinic: Clinic, protocol: str, groups: Mapping[str, Group]) -> StudyCohort:
    source = cohort_of(
        [own for own in cohorts.load_records(clinic, protocol) if own[0].identifier in groups], Templates()
    )
    by_key = {case.key: groups[case.subject] for case in source.cohort.cases}
    return replace(source, cohort=cohorts.regroup(clinic, source.cohort, by_key))


def _keep(clinic: Clinic, model: Model, name: str) -> None:
    if name not in library.names(clinic, model.kind):
        save_model(clinic, model, name)


def add_models(clinic: Clinic, groups: Mapping[str, Group]) -> None:
    """`groups` is by the patients' IDs."""
    sep = _grouped(clinic, "median-sep-high-resolution", groups)
    wave = replace(standard_wave_of(sep)[0], name="Demo ripples")
    _keep(clinic, wave, wave.name)
    with_cost = cohort_of(sep.records, Templates(wave)).cohort
    with_cost = with_cost.regrouped({case.key: case.group for case in sep.cohort.cases})
    features = [feature for feature in with_cost.features if feature.name in ("N20", COST)]
    stakes = Costs(false_positive_loss=FALSE_POSITIVE_LOSS)
    classifier = evaluate(
        replace(with_cost, abnormal_name="the multiple sclerosis pattern"), features, "bayes", stakes
    ).classifier
    _keep(clinic, classifier, "Demo SEP groups")
    _keep(clinic, standard_wave_of(_grouped(clinic, "baep", groups))[0], "Demo BAEP")
    _keep(clinic, tree_reference_of(_grouped(clinic, "median-four-site", groups))[0], "Demo Erb's point")
