"""Training a classifier on a cohort and validating it."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.analyses.cohort.cases import Case, Cohort
from core.analyses.cohort.classifier import Classifier
from core.analyses.cohort.features import COST, EDIT_DISTANCE, LOG_COST, MATCHING_ERROR, Templates
from core.analyses.common.feature import Feature
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.statistics.by_person import margins_after_selection
from core.statistics.discriminants import Costs, Method
from core.statistics.training import TrainingSet, fit
from core.statistics.validation import Confusion, held_out_margins, partition_substitution
from core.trace import Samples

SELECTION_FLATTERS = "Features chosen by their accuracy on these cases flatter that accuracy; confirm it on new cases."
NESTED = "selection within folds"
_CASES_A_FEATURE = 5


@dataclass(frozen=True, eq=False)
class Evaluation:
    cohort: Cohort
    cases: list[Case]  # Those trained on.
    training: TrainingSet
    classifier: Classifier  # Still without a name.
    one_out: Samples  # The margin of each case.
    subject_out: Samples | None  # None where there are too few subjects.
    partitions: dict[int, float]
    cautions: tuple[str, ...]
    after_selection: tuple[TrainingSet, Samples] | None = None  # With the features chosen anew in each fold.

    @property
    def has_repeats(self) -> bool:
        return len({case.subject for case in self.cases}) < len(self.cases)

    @property
    def strictest(self) -> tuple[str, Samples]:
        """The name and margins of the least flattering validation."""
        if self.has_repeats and self.subject_out is not None:
            return "leave-one-subject-out", self.subject_out
        return "leave-one-out", self.one_out

    @property
    def fairest(self) -> tuple[str, TrainingSet, Samples]:
        """Like `strictest`, but also allowing for the choice of features, and with the cases that it is of."""
        if self.after_selection:
            return NESTED, *self.after_selection
        return self.strictest[0], self.training, self.strictest[1]


def _cautions(cohort: Cohort, cases: Sequence[Case], training: TrainingSet, names: Sequence[str]) -> list[str]:
    cautions = [*cohort.cautions, *cohort.provenance(cases).mixture_cautions()]
    used = {case.key for case in cases}
    if dropped := [case.label for case in cohort.members() if case.key not in used]:
        some = ", ".join(dropped[:5]) + (f" and {len(dropped) - 5} more" if len(dropped) > 5 else "")
        cautions.append(f"Left out for a missing value, which is never imputed: {some}.")
    smaller, features = int(min(training.abnormal.sum(), (~training.abnormal).sum())), len(training.labels)
    if smaller < _CASES_A_FEATURE * features:
        cautions.append(
            f"The smaller group has {smaller} cases, under {_CASES_A_FEATURE} for each feature, so the fit is unsteady."
        )
    if doubted := sum(not case.doubtful.isdisjoint(names) for case in cases):
        cautions.append(f"{doubted} of the cases have a feature that rests on a doubtful marker or signal; check them.")
    if len({case.simulated for case in cases}) > 1:
        cautions.append("Simulated and real cases are mixed, so the classifier counts as simulated.")
    return cautions


def evaluate(
    cohort: Cohort,
    features: Sequence[Feature],
    method: Method,
    stakes: Costs,
    progress: Progress = no_progress,
    *,
    candidates: Sequence[Feature] = (),
) -> Evaluation:
    """`candidates` are those from which the features were picked by their accuracy on this cohort, if they were."""
    cases, training = cohort.training_set(features)
    discriminant, one_out = fit(training, method, stakes), held_out_margins(training, method, stakes)
    names = tuple(feature.name for feature in features)
    cautions = _cautions(cohort, cases, training, names)
    progress(0.3)
    subject_out = None
    try:
        subject_out = held_out_margins(training, method, stakes, by_subject=True)
    except DawsonError as error:
        cautions.append(str(error))
    validation, nested = None if subject_out is None else Confusion.of(training.abnormal, subject_out), None
    if candidates:
        offered = cohort.training_set(candidates)[1]
        try:
            nested = offered, margins_after_selection(offered, method, stakes, lambda done: progress(0.3 + done / 2))
            validation = Confusion.of(offered.abnormal, nested[1])
        except DawsonError as error:
            validation = None
            cautions += [str(error), SELECTION_FLATTERS]
    classifier = Classifier(
        name="",
        provenance=cohort.provenance(cases),
        features=tuple(features),
        measures=names if cohort.protocol else (),
        discriminant=discriminant,
        abnormal_name=cohort.abnormal_name,
        templates=Templates(
            cohort.templates.standard_wave if {COST, LOG_COST} & set(names) else None,
            cohort.templates.tree_reference if {MATCHING_ERROR, EDIT_DISTANCE} & set(names) else None,
        ),
        validation=validation,
    )
    partitions = partition_substitution(training, method, stakes)
    return Evaluation(cohort, cases, training, classifier, one_out, subject_out, partitions, tuple(cautions), nested)
