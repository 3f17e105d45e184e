"""The Bayes decision on a median SEP's warping cost, latency and Dispersion Figure."""

from dataclasses import dataclass, replace

import numpy as np

from core.analyses.cohort import classifier
from core.analyses.cohort.classifier import Classifier, classified, patterns_of
from core.analyses.cohort.features import COST, COST_FEATURE, DISPERSION, DISPERSION_FEATURE, Templates
from core.analyses.common.classifying import Pattern
from core.analyses.common.provenance import Provenance
from core.analyses.common.subject import CORTICAL_PEAK, as_recorded, chosen_responses
from core.analyses.published import roberts
from core.analyses.ripples.epoch import NO_NOISE_ESTIMATE, PROTOCOL, epoch_of, has_ripples
from core.analyses.standard_wave.template import KIND as WAVE_KIND
from core.analyses.standard_wave.template import StandardWave, is_of_ripples
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.results import Result, number_text
from core.statistics.discriminants import Costs, Discriminant, Gaussian
from core.statistics.training import TrainingSet
from core.statistics.validation import Confusion, held_out_margins

_MEASURES = {"cost": (COST,), "latency": CORTICAL_PEAK, "dispersion": (DISPERSION,)}
_AVAILABLE = "all available"
_CHOICES = (_AVAILABLE, *_MEASURES, "cost+latency", "cost+dispersion", "latency+dispersion", "cost+latency+dispersion")
_LIKE_PUBLISHED = 1.5  # The factor within which a template's normal costs must match the published ones.


def _has_a_feature(model: Classifier) -> bool:
    return any(name in model.measures for measures in _MEASURES.values() for name in measures)


@dataclass(frozen=True)
class Options:
    model: Classifier | None = parameter(
        None,
        "Groups",
        library=classifier.KIND,
        accepts=_has_a_feature,
        hint="Trained in the cohort workbench; with none, the published groups",
    )
    template: StandardWave | None = parameter(
        None,
        "Standard Wave",
        library=WAVE_KIND,
        accepts=is_of_ripples,
        hint="For the published groups; a trained model has its own",
    )
    features: str = parameter(_AVAILABLE, "Features", choices=_CHOICES)
    prior: float = parameter(0.5, "Prior probability of disease", minimum=0, maximum=1)
    false_positive_loss: float = parameter(
        roberts.FALSE_POSITIVE_LOSS, "Loss for a false positive", minimum=0, hint="Beyond that of a right call"
    )
    false_negative_loss: float = parameter(
        1.0, "Loss for a false negative", minimum=0, hint="Beyond that of a right call"
    )


def _published_cases(names: list[str]) -> TrainingSet:
    columns = {
        "cost": (roberts.NORMAL_COSTS, roberts.PATIENT_COSTS),
        "dispersion": (roberts.NORMAL_DISPERSIONS, roberts.PATIENT_DISPERSIONS),
    }
    normal, patients = (np.column_stack([columns[name][group] for name in names]) for group in (0, 1))
    values = np.vstack([normal[np.isfinite(normal).all(axis=1)], patients])
    people = np.arange(len(values))
    return TrainingSet(values, people >= len(values) - len(patients), people, tuple(names))


def published_groups(names: list[str]) -> tuple[Gaussian, Gaussian]:
    return _published_cases(names).groups()


def _cost_refusal(template: StandardWave | None) -> str:
    if template is None or not is_of_ripples(template):
        return "the cost needs a Standard Wave of ripples"
    published = float(np.mean(roberts.NORMAL_COSTS))
    if 1 / _LIKE_PUBLISHED <= template.cost.mean / published <= _LIKE_PUBLISHED:
        return ""
    return (
        f"normal costs average {number_text(template.cost.mean)} against “{template.name}” but "
        f"{number_text(published)} in the published groups"
    )


def _published(subject: Subject, options: Options, stakes: Costs) -> tuple[Classifier, list[str]]:
    template, cautions = options.template, []
    if template:
        sides = chosen_responses(subject, CORTICAL_PEAK, "scalp response")
        recorded = [as_recorded(subject.study, side.response) for side in sides]
        cautions += template.provenance.admit(template.title, subject.study, recorded)
    refusal, remedy = _cost_refusal(template), "train groups of your own in Laboratory → Cohort workbench"
    names = options.features.split("+")
    if options.features == _AVAILABLE:
        names = ["dispersion"] if refusal else ["cost", "dispersion"]
        cautions += [f"The cost is left out, because {refusal}."] if refusal else []
    if "latency" in names:
        raise DawsonError(
            f"The latencies of the published patients were never printed; leave latency out, or {remedy}."
        )
    if "cost" in names and refusal:
        raise DawsonError(f"The published groups cannot use the cost, because {refusal}; leave it out, or {remedy}.")
    features = tuple(COST_FEATURE if name == "cost" else DISPERSION_FEATURE for name in names)
    cases = _published_cases(names)
    model = Classifier(
        name="Roberts 1984",
        provenance=Provenance(
            origin="the volunteers and patients of Roberts (1984)",
            simulated=False,
            protocol=subject.study.protocol.name,
        ),
        features=features,
        measures=tuple(feature.name for feature in features),
        discriminant=Discriminant("bayes", *cases.groups(), stakes),
        validation=Confusion.of(cases.abnormal, held_out_margins(cases, "bayes", stakes)),
        abnormal_name="the multiple sclerosis pattern",
        templates=Templates(template if "cost" in names else None),
    )
    borrowed = f"The published groups come from other equipment; {remedy}."
    return model, [*cautions, borrowed]


def _trained(model: Classifier, wanted: str, stakes: Costs) -> Classifier:
    has = {name: own for name, measures in _MEASURES.items() for own in measures if own in model.measures}
    names = list(has) if wanted == _AVAILABLE else wanted.split("+")
    if missing := [name for name in names or _MEASURES if name not in has]:
        raise DawsonError(f"{model.title} was not trained on {' or '.join(missing)}; choose other groups or features.")
    reduced = model.only([has[name] for name in names])
    before = reduced.discriminant
    unchanged = (before.method, before.stakes) == ("bayes", stakes)
    rule = replace(before, method="bayes", stakes=stakes)
    return replace(reduced, discriminant=rule, validation=reduced.validation if unchanged else None)


def _guarded(subject: Subject, model: Classifier, pattern: Pattern, *, published: bool) -> tuple[Pattern, list[str]]:
    epoch = epoch_of(subject.study, pattern.side.response)
    cautions = [pattern.side.says(c) for c in (*epoch.cautions, *([NO_NOISE_ESTIMATE] if epoch.noise is None else []))]
    if published and not epoch.fits_published:
        return Pattern(pattern.side, None, "the recording is not like those of the published groups"), cautions
    if DISPERSION in model.measures:
        normal = model.discriminant.normal.only([model.measures.index(DISPERSION)])
        if epoch.noise_explains(float(normal.mean[0] + roberts.LIMIT_DEVIATIONS * normal.deviations[0])):
            return Pattern(pattern.side, None, "noise may account for the high Dispersion Figure"), cautions
    return pattern, cautions


def run(subject: Subject, options: Options) -> Result:
    stakes = Costs(options.prior, options.false_positive_loss, options.false_negative_loss)
    cautions: list[str] = []
    if options.model:
        model = _trained(options.model, options.features, stakes)
    else:
        model, cautions = _published(subject, options, stakes)
    chosen_responses(subject, CORTICAL_PEAK, "scalp response")
    patterns, misfits = patterns_of(model, subject)
    guarded = [_guarded(subject, model, pattern, published=options.model is None) for pattern in patterns]
    cautions += [*misfits, *(caution for _, own in guarded for caution in own)]
    return classified(model, [pattern for pattern, _ in guarded], cautions, "SEP Bayes decision")


ANALYSIS = Analysis(
    title="SEP Bayes decision",
    summary="Weighs warping cost, latency and dispersion between a normal and a patient group, with priors and losses.",
    options=Options,
    run=run,
    modalities=("sep",),
    protocol=PROTOCOL,
    routine=True,
    caveat="The published groups found half of their patients at best, and can clear nobody. For a call either way, "
    "train groups of your own in Laboratory → Cohort workbench.",
    offered=lambda study: has_ripples(study.protocol),
)
