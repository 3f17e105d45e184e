"""A trained classifier, with all that is needed to apply it to a new patient."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

from core.analyses.cohort.features import Templates, feature_values
from core.analyses.common import classifying
from core.analyses.common.answers import Answer, answered, doubted, is_reliable, listed, no_call
from core.analyses.common.feature import Feature
from core.analyses.common.provenance import Provenance
from core.analyses.common.subject import Named, as_recorded, carrying, narrowed, response_on, side_by_side, slug
from core.analysis import Subject
from core.errors import DawsonError
from core.measure.measure import measure
from core.results import Result, Value
from core.review import Status
from core.statistics.discriminants import METHOD_NAMES, Discriminant, is_singular, log_likelihood_ratio
from core.statistics.groups import chi_square_limit
from core.statistics.validation import Confusion

KIND = "classifier"


@dataclass(frozen=True, eq=False, kw_only=True)
class Classifier:
    name: str
    provenance: Provenance
    features: tuple[Feature, ...]
    discriminant: Discriminant
    measures: tuple[str, ...] = ()  # The name in a study of each feature; empty if it applies to tables only.
    abnormal_name: str = "abnormal"
    templates: Templates = field(default_factory=Templates)  # Copies: a rebuilt template must not shift the model.
    validation: Confusion | None = None  # Leaving one subject out.
    kind: Literal["classifier"] = "classifier"

    def __post_init__(self) -> None:
        count = len(self.discriminant.normal.mean)
        if len(self.features) != count or len(self.measures) != (count if self.provenance.protocol else 0):
            raise DawsonError(f"This classifier has {count} means but another number of features or measures.")

    @property
    def title(self) -> str:
        return f"The classifier “{self.name}”"

    @property
    def source(self) -> str:
        model = self.discriminant
        text = f"{METHOD_NAMES[model.method]} from {self.provenance.text}"
        text += f" ({model.normal.count} normal, {model.abnormal.count} abnormal)."
        if model.method == "bayes":
            stakes = model.stakes
            text += (
                f" Prior {stakes.prior:g}; loss {stakes.false_positive_loss:g} for a false positive and "
                f"{stakes.false_negative_loss:g} for a false negative."
            )
        if self.validation:
            found, spared = self.validation.indices["sensitivity"], self.validation.indices["specificity"]
            text += (
                f" Leaving one subject out, it found {found.hits} of {found.total} abnormal cases and cleared "
                f"{spared.hits} of {spared.total} normal ones."
            )
        return text

    @property
    def trust(self) -> str:
        model = self.discriminant
        text = f"Trained on {self.provenance.short_text}: {model.normal.count} normal, {model.abnormal.count} not."
        if self.validation is None:
            return f"{text} It has not been validated with these features and settings."
        found, spared = (self.validation.indices[name] for name in ("sensitivity", "specificity"))
        return (
            f"{text} On people held out, it found {found.hits} of {found.total} abnormal cases and cleared "
            f"{spared.hits} of {spared.total} normal ones."
        )

    def only(self, measures: Sequence[str]) -> "Classifier":
        """What training on some of its features would have given."""
        if len(kept := sorted(self.measures.index(name) for name in measures)) == len(self.features):
            return self
        model = self.discriminant
        return replace(
            self,
            features=tuple(self.features[n] for n in kept),
            measures=tuple(self.measures[n] for n in kept),
            discriminant=replace(model, normal=model.normal.only(kept), abnormal=model.abnormal.only(kept)),
            validation=None,
        )


def patterns_of(classifier: Classifier, subject: Subject) -> tuple[list[classifying.Pattern], list[str]]:
    """The features of each side, and cautions about how well the study fits the model."""
    study, templates = narrowed(subject), classifier.templates
    if not (responses := carrying(study)):
        raise DawsonError("There is no response among the chosen traces; include or tick one.")
    leading = {r.key.side: response_on(study, r.key.side) or r for r in responses}
    recorded = [as_recorded(study, response) for response in leading.values()]
    cautions = classifier.provenance.admit(classifier.title, study, recorded)
    for item in (classifier, templates.standard_wave, templates.tree_reference):
        if item:
            item.provenance.refuse_real(item.title, responses)
    found, measurements = feature_values(study, subject.patient, templates), measure(study)
    patterns = []
    for side, response in leading.items():
        own = Named(response, side.capitalize() if side else ("Side not stated" if len(leading) > 1 else ""))
        values = [found[side].get(name) for name in classifier.measures]
        pattern = classifying.pattern_of(own, classifier.features, values)
        if doubtful := [
            f.label for f, value in zip(classifier.features, values, strict=True) if value and value.doubtful
        ]:
            pattern = replace(pattern, doubt=f"a marker or signal behind {listed(doubtful)} is doubtful; check it")
        patterns.append(pattern)
        if (wave := templates.standard_wave) and (warped := wave.response_on(study, side)):
            with suppress(DawsonError):  # The cost is then missing, with this as the reason.
                cautions += map(own.says, wave.wave(study, warped).cautions)
        if (measured := measurements.of(response.key)) is None or measured.status is not Status.PRESENT:
            cautions.append(own.says("the response has not been shown to be reproducible."))
    return patterns, cautions


def _answer(classifier: Classifier, pattern: classifying.Pattern, call: str) -> Answer:
    if pattern.values is None or pattern.doubt:
        return no_call(pattern.refusal or pattern.doubt)
    name, basis = classifier.abnormal_name, listed(feature.label for feature in classifier.features[:4])
    if len(classifier.features) > 4:
        basis = f"{len(classifier.features)} features"
    if call == classifying.ATYPICAL:
        return Answer(f"unusual, but not in the direction of {name}")
    is_abnormal = call == classifying.ABNORMAL
    if classifier.validation:
        share = classifier.validation.indices["specificity" if is_abnormal else "sensitivity"]
        if not is_reliable(share):
            wrong = f"{share.total - share.hits} of {share.total}"
            record = f"flags {wrong} normal cases too" if is_abnormal else f"misses {wrong} abnormal cases"
            return no_call(f"this rule, on {basis} alone, {record}")
    return Answer(f"{'▲ classed' if is_abnormal else 'not classed'} as {name}, on {basis}", is_abnormal)


def classified(
    classifier: Classifier, patterns: Sequence[classifying.Pattern], cautions: Sequence[str], title: str
) -> Result:
    model, features, prefix = classifier.discriminant, classifier.features, slug(classifier.name)
    has_distance = not is_singular(model.normal.covariance)
    values: dict[str, Value] = {}
    answers = {}
    for pattern in patterns:
        side, case = pattern.side, pattern.values
        call = classifying.WITHHELD if case is None else classifying.call_of(model, case)
        answers[side] = _answer(classifier, pattern, call)
        own = side.value(f"{prefix}_call", "Call", call)
        if case is not None and model.method == "fisher":
            score = float(model.fisher.scores(case)[0])
            own |= side.value(f"{prefix}_score", f"Score of {classifier.name}", score, "", 2)
        elif case is not None and call != classifying.ATYPICAL:
            posterior = model.stakes.posterior(float(log_likelihood_ratio(model.normal, model.abnormal, case)[0]))
            label = f"Probability of {classifier.abnormal_name}"
            own |= side.value(f"{prefix}_posterior", label, 100 * posterior, "%", 1)
        if case is not None and has_distance:
            distance = float(model.normal.distance2(case)[0])
            own |= side.value(f"{prefix}_distance", f"Distance from normal, d² ({classifier.name})", distance, "", 2)
        values |= doubted(own, case is not None and answers[side].is_refusal)
    if model.method == "fisher":
        values[f"{prefix}_cut_off"] = Value(model.fisher.cut_off, "", "Cut-off: higher scores are normal", 2)
    else:
        needed = 100 * model.stakes.posterior(model.stakes.threshold)
        values[f"{prefix}_probability_needed"] = Value(needed, "%", "Probability needed for an abnormal call", 1)
    if has_distance:
        limit = chi_square_limit(len(features))
        values[f"{prefix}_distance_limit"] = Value(limit, "", "Distance that 5 % of normals exceed", 2)
    doubts = [caution for pattern in patterns for caution in classifying.call_cautions(model, features, pattern)]
    any_usable = any(pattern.values is not None for pattern in patterns)
    details = Result(
        title=title,
        values=values,
        values_tabled=True,
        tables=(
            side_by_side(values, list(answers)),
            *([classifying.feature_table("", model, features, patterns)] if any_usable else []),
        ),
        cautions=(*doubts, *cautions),
        source=classifier.source,
    )
    plots = [classifying.pattern_plot("Among the groups", model, features, patterns)] if any_usable else []
    trust = f"{classifier.trust} A call that is not abnormal does not establish health."
    return answered(details, answers, trust, plots)
