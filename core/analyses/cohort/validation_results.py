"""A classifier's validation and the ranking of features, as results to show and print."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.analyses.cohort.cases import Cohort
from core.analyses.cohort.evaluation import NESTED, Evaluation
from core.analyses.common.feature import Feature
from core.analyses.common.subject import slug
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.results import Cell, Plot, Result, Series, Table, Value, number_text
from core.statistics.by_person import indices_by_person, middle_95, resampled_areas
from core.statistics.discriminants import METHOD_NAMES, Costs, Method
from core.statistics.validation import Confusion, Proportion, rank_features, roc_curve


def _proportion_text(share: Proportion) -> str:
    if share.percent is None or share.interval_percent is None:
        return "no such calls"
    low, high = share.interval_percent
    return f"{share.percent:.1f} ({low:.0f}–{high:.0f})"


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def index_values(confusion: Confusion, scheme: str = "") -> dict[str, Value]:
    return {
        slug(f"{scheme} {name}"): Value(share.percent, "%", f"{_words(name)} {scheme}".strip(), 1, "no such calls")
        for name, share in confusion.indices.items()
    }


def performance_table(schemes: Mapping[str, Mapping[str, Proportion]], prevalence: float) -> Table:
    names = next(iter(schemes.values()))
    return Table.of_text(
        "Performance in percent, with 95 % intervals",
        ("Index", *schemes),
        [[_words(name), *(_proportion_text(own[name]) for own in schemes.values())] for name in names],
        "Abnormal counts as positive. Wilson's intervals are widened where one person's cases agree with each other. "
        f"Predictive values hold only where {100 * prevalence:.0f} % of the cases are abnormal, as here.",
    )


def _validation_values(evaluation: Evaluation) -> dict[str, Value]:
    abnormal = evaluation.training.abnormal
    values: dict[str, Value] = {}
    for scheme, margins in (("leave-one-out", evaluation.one_out), ("leave-one-subject-out", evaluation.subject_out)):
        if margins is not None:
            values |= index_values(Confusion.of(abnormal, margins), scheme)
            values[slug(f"{scheme} ROC area")] = Value(roc_curve(abnormal, margins)[2], "", f"ROC area {scheme}", 3)
    if evaluation.after_selection:
        offered, margins = evaluation.after_selection
        values |= index_values(Confusion.of(offered.abnormal, margins), NESTED)
    _, cases, margins = evaluation.fairest
    low, high = middle_95(resampled_areas(cases.abnormal, margins, cases.subjects))
    # Groups that do not overlap give every draw the same area, however few they are.
    ends, why = ((low, high), "") if low < high else ((None, None), "no overlap to resample")
    return values | {
        "roc_area": Value(roc_curve(cases.abnormal, margins)[2], "", "ROC area, by person", 3),
        "roc_area_low": Value(ends[0], "", "ROC area, lower end of the 95 % interval", 3, why),
        "roc_area_high": Value(ends[1], "", "ROC area, upper end of the 95 % interval", 3, why),
    }


def _validation_plots(evaluation: Evaluation) -> tuple[Plot, Plot]:
    scheme, cases, margins = evaluation.fairest
    false, true, area = roc_curve(cases.abnormal, margins)
    called, abnormal = margins > 0, cases.abnormal
    here = (np.array([100 * called[own].mean()]) for own in (~abnormal, abnormal))
    roc = (
        Series(np.array([0.0, 100]), np.array([0.0, 100]), "Chance", "dashed", "muted"),
        Series(100 * false, 100 * true, f"Area {area:.3f}", tone="accent"),
        Series(next(here), next(here), "This boundary", "points", "flag"),
    )
    sizes, accuracies = np.array(list(evaluation.partitions)), np.array(list(evaluation.partitions.values()))
    return (
        Plot(f"ROC curve, {scheme}", "False positives (%)", "Sensitivity (%)", roc),
        Plot(
            "Partition-substitution (optimistic)",
            "Training cases in each group",
            "Accuracy on all cases (%)",
            (Series(sizes, accuracies, "Mean of 20 random draws", "line-points", "accent"),),
            x_ticks=tuple((float(size), str(size)) for size in sizes),
        ),
    )


def validation_result(evaluation: Evaluation) -> Result:
    training, (scheme, cases, margins) = evaluation.training, evaluation.fairest
    refitted = evaluation.classifier.discriminant.margins(training.values)
    each = {
        "Leave-one-subject-out": evaluation.subject_out,
        "Leave-one-out": evaluation.one_out,
        "On its training cases": refitted,
    }
    schemes = {_words(NESTED): indices_by_person(cases.abnormal, margins, cases.subjects)} if scheme == NESTED else {}
    for name, own in each.items():
        if own is not None:
            schemes[name] = indices_by_person(training.abnormal, own, training.subjects)
    counts, values = Confusion.of(cases.abnormal, margins), _validation_values(evaluation)
    indices = performance_table(schemes, float(training.abnormal.mean()))
    matrix = Table.of_text(
        f"Confusion matrix, {scheme}",
        ("Group", "Called abnormal", "Called normal"),
        [
            ["Abnormal", str(counts.true_positives), str(counts.false_negatives)],
            ["Normal", str(counts.false_positives), str(counts.true_negatives)],
        ],
    )
    right, people = counts.accuracy, len(set(cases.subjects.tolist()))
    area, low, high = (values[f"roc_area{end}"].number for end in ("", "_low", "_high"))
    if low is None:
        certainty = f"from {people} people; with no overlap between the groups it has no interval"
    else:
        certainty = f"95 % interval {low:.2f}–{high:.2f}, from {people} people"
    return Result(
        title="Validation",
        headline=f"{right.hits} of {right.total} cases ({right.percent:.1f} %) are called rightly under {scheme}. "
        f"The ROC area is {area:.2f} ({certainty}).",
        values=values,
        values_tabled=True,
        tables=(indices, matrix),
        plots=_validation_plots(evaluation),
        cautions=evaluation.cautions,
    )


def selection_result(
    cohort: Cohort, features: Sequence[Feature], method: Method, stakes: Costs, progress: Progress = no_progress
) -> tuple[Result, list[Feature]]:
    """Also returns the best set. All features are compared on the same cases: those that lack none."""
    if len(features) < 2:
        raise DawsonError("Choose at least two features to rank.")
    cases, training = cohort.training_set(features)
    if training.abnormal.all() or not training.abnormal.any():
        raise DawsonError("One group has no case with all of these features; choose fewer.")
    ranked, best = rank_features(training, method, stakes, progress)
    if not best:
        raise DawsonError(ranked[0].refusal)

    def percent(value: float | None) -> str:
        return "cannot be fitted" if value is None else number_text(value, 1)

    rows = tuple(
        (
            Cell(f"{place}. {features[own.index].title}"),
            Cell(percent(own.alone_percent)),
            Cell(percent(own.with_better_percent), hint=own.refusal),
            Cell("✓" if own.index in best else "", "accent"),
        )
        for place, own in enumerate(ranked, 1)
    )
    accuracies = np.array([own.with_better_percent for own in ranked if own.with_better_percent is not None])
    counts = np.arange(1.0, len(accuracies) + 1)
    curve = Series(counts, accuracies, style="line-points", tone="accent")
    ticks = tuple((float(count), f"{count:.0f}") for count in counts)
    refusals = list(dict.fromkeys(own.refusal for own in ranked if own.refusal))[:3]
    dropped = len(cohort.members()) - len(cases)
    result = Result(
        title="Feature selection",
        headline=f"Best, at {accuracies.max():.1f} %: {', '.join(features[n].label for n in best)}.",
        tables=(
            Table(
                "Accuracy, leaving out one person at a time (%)",
                ("Feature", "Alone", "With those above", "Selected"),
                rows,
            ),
        ),
        plots=(
            Plot("Accuracy against the number of features", "Best features", "Accuracy (%)", (curve,), x_ticks=ticks),
        ),
        cautions=(
            "These accuracies flatter the features that won. The validation chooses anew in each fold, and does not.",
            *([f"{dropped} cases with a missing value are left out."] if dropped else []),
            *refusals,
        ),
        source=f"{METHOD_NAMES[method]}. Features are ranked alone, then added in that order (Kamath 1987, §4.4).",
    )
    return result, [features[n] for n in best]
