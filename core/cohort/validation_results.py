"""A classifier's validation, its calls and the ranking of features, as results to show and print."""

from collections.abc import Mapping, Sequence

import numpy as np

from core.analysis import Progress, no_progress
from core.cohort import calling
from core.cohort.cases import Case, Cohort, Group, matrix_of
from core.cohort.classifier import Classifier
from core.cohort.discriminants import METHOD_NAMES, Method, Stakes, log_likelihood_ratio
from core.cohort.evaluation import Evaluation
from core.cohort.features import Feature
from core.cohort.validation import Confusion, Proportion, rank_features, roc_curve
from core.errors import DawsonError
from core.results import Cell, Plot, Result, Series, Table, Value, number_text

_SELECTION_FLATTERS = (
    "Choosing features by their accuracy on these cases flatters that accuracy; confirm it on new cases."
)


def _proportion_text(share: Proportion) -> str:
    if share.percent is None or share.interval_percent is None:
        return "no such calls"
    low, high = share.interval_percent
    return f"{share.percent:.1f} ({low:.0f}–{high:.0f})"


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def validation_values(evaluation: Evaluation) -> dict[str, Value]:
    abnormal, values = evaluation.training.abnormal, {}
    for scheme, margins in (("leave_one_out", evaluation.one_out), ("leave_one_subject_out", evaluation.subject_out)):
        if margins is not None:
            said = scheme.replace("_", "-")
            for name, share in Confusion.of(abnormal, margins).indices.items():
                values[f"{scheme}_{name}"] = Value(share.percent, "%", f"{_words(name)}, {said}", 1, "no such calls")
            values[f"{scheme}_roc_area"] = Value(roc_curve(abnormal, margins)[2], "", f"ROC area, {said}", 3)
    return values


def _validation_plots(evaluation: Evaluation) -> tuple[Plot, Plot]:
    scheme, margins = evaluation.strictest
    false, true, area = roc_curve(evaluation.training.abnormal, margins)
    called, abnormal = margins > 0, evaluation.training.abnormal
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
    abnormal, (scheme, margins) = evaluation.training.abnormal, evaluation.strictest
    schemes = {"Leave-one-out": Confusion.of(abnormal, evaluation.one_out)}
    if evaluation.subject_out is not None:
        schemes["Leave-one-subject-out"] = Confusion.of(abnormal, evaluation.subject_out)
    refitted = evaluation.classifier.discriminant.margins(evaluation.training.values)
    schemes["On its training cases"] = Confusion.of(abnormal, refitted)
    counts = Confusion.of(abnormal, margins)
    indices = Table.of_text(
        "Performance in percent, with 95% intervals",
        ("Index", *schemes),
        [[_words(name), *(_proportion_text(c.indices[name]) for c in schemes.values())] for name in counts.indices],
        "Abnormal counts as positive. Wilson's intervals treat the cases as independent. Predictive values hold only "
        f"where {100 * abnormal.mean():.0f}% of the cases are abnormal, as here.",
    )
    matrix = Table.of_text(
        f"Confusion matrix, {scheme}",
        ("Group", "Called abnormal", "Called normal"),
        [
            ["Abnormal", str(counts.true_positives), str(counts.false_negatives)],
            ["Normal", str(counts.false_positives), str(counts.true_negatives)],
        ],
    )
    right = counts.accuracy
    return Result(
        title="Validation",
        headline=f"{right.hits} of {right.total} cases ({right.percent:.1f}%) are called rightly under {scheme}.",
        tables=(indices, matrix),
        plots=_validation_plots(evaluation),
        cautions=evaluation.cautions,
    )


def calls_table(classifier: Classifier, cohort: Cohort, held_out: Mapping[str, float] | None = None) -> Table:
    """Every case of the cohort. `held_out` has the margins of those that were trained on, by key."""
    model, is_fisher = classifier.discriminant, classifier.discriminant.method == "fisher"
    complete = [case for case in cohort.cases if case.has(classifier.features)]
    values = matrix_of(complete, classifier.features)
    if is_fisher:
        figures = model.fisher.scores(values).tolist()
    else:
        figures = [100 * model.stakes.posterior(r) for r in log_likelihood_ratio(model.normal, model.abnormal, values)]
    found = {case.key: (figure, calling.call_of(model, own)) for case, own, figure in zip(complete, values, figures, strict=True)}

    def judged(case: Case, call: str) -> Cell:
        wrong = case.group is not None and call != case.group
        return Cell(f"✕ {call}" if wrong else call, "flag" if wrong else "")

    rows = []
    for case in cohort.cases:
        cells = [Cell(case.label), Cell(case.group or "none", "" if case.group else "muted")]
        if case.key in found:
            cells += [Cell(number_text(found[case.key][0], 2)), judged(case, found[case.key][1])]
        else:
            cells += [Cell(""), Cell("missing value", "muted")]
        if held_out is not None:
            margin = held_out.get(case.key)
            cells.append(Cell("") if margin is None else judged(case, Group.ABNORMAL if margin > 0 else Group.NORMAL))
        rows.append(tuple(cells))
    columns = ("Case", "Group", "Score" if is_fisher else "Probability of abnormal (%)", "Call")
    note = "✕ disagrees with the group. “Atypical” is flagged by quadratic Bayes, but away from the abnormal group."
    return Table("", (*columns, *["Call when held out"] * (held_out is not None)), tuple(rows), note)


def calls_result(evaluation: Evaluation) -> Result:
    held_out = {case.key: float(m) for case, m in zip(evaluation.cases, evaluation.strictest[1], strict=True)}
    return Result(title="Calls", tables=(calls_table(evaluation.classifier, evaluation.cohort, held_out),))


def selection_result(
    cohort: Cohort, features: Sequence[Feature], method: Method, stakes: Stakes, progress: Progress = no_progress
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
            Cell("✓" * (own.index in best), "accent"),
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
        headline=f"Best, at {accuracies.max():.1f}%: {', '.join(features[n].label for n in best)}.",
        tables=(Table("Leave-one-out accuracy (%)", ("Feature", "Alone", "With those above", "Selected"), rows),),
        plots=(Plot("Accuracy against the number of features", "Best features", "Accuracy (%)", (curve,), x_ticks=ticks),),
        cautions=(_SELECTION_FLATTERS, *[f"{dropped} cases with a missing value are left out."] * bool(dropped), *refusals),
        source=f"{METHOD_NAMES[method]}. Features are ranked alone, then added in that order (Kamath 1987, §4.4).",
    )
    return result, [features[n] for n in best]
