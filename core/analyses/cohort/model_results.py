"""A cohort's statistics and a classifier's coefficients, as results to show and print."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.analyses.cohort.cases import Case, Cohort, Group, matrix_of
from core.analyses.cohort.classifier import Classifier
from core.analyses.cohort.evaluation import Evaluation
from core.analyses.common.classifying import mean_and_sd
from core.analyses.common.feature import Feature
from core.analyses.common.group_plots import line_plot, plane_plot, strip_plot
from core.results import MINUS, Cell, Plot, Result, Series, Table, Tone, Value, number_text
from core.statistics.discriminants import METHOD_NAMES, f_statistic
from core.statistics.groups import Summary, f_probability, student_t
from core.statistics.validation import roc_curve

_SIGNIFICANT = 0.05
_MOST_STRIPS = 6
GROUP_TONES: dict[Group, Tone] = {Group.NORMAL: "accent", Group.ABNORMAL: "flag"}


def _p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def _values(cases: Sequence[Case], feature: Feature) -> list[float]:
    return [case.values[feature.name] for case in cases if feature.name in case.values]


def _person_means(cases: Sequence[Case], feature: Feature) -> list[float]:
    by_person: dict[str, list[Case]] = {}
    for case in cases:
        by_person.setdefault(case.subject, []).append(case)
    return [float(np.mean(values)) for own in by_person.values() if (values := _values(own, feature))]


def _area_cell(normal: list[float], abnormal: list[float]) -> Cell:
    if not (normal and abnormal):
        return Cell("")
    area = roc_curve(np.arange(len(normal) + len(abnormal)) >= len(normal), np.array(normal + abnormal))[2]
    return Cell(f"{max(area, 1 - area):.2f} {'higher' if area >= 0.5 else 'lower'}")


def _statistics_row(feature: Feature, groups: Sequence[list[float]]) -> tuple[Cell, ...]:
    cells = [Cell(feature.title)]
    summaries = [Summary.of(values) for values in groups if len(values) > 1]
    for values in groups:
        own = Summary.of(values) if len(values) > 1 else None
        spread = f"From {number_text(min(values))} to {number_text(max(values))}" if values else ""
        cells += [Cell(mean_and_sd(own.mean, own.deviation) if own else "too few", hint=spread), Cell(str(len(values)))]
    if len(summaries) < 2 or (test := student_t(*summaries)) is None:
        return (*cells, Cell(""), Cell(""))
    differs = test[1] < _SIGNIFICANT
    return (
        *cells,
        Cell(number_text(test[0], 2)),
        Cell(("* " if differs else "") + _p_text(test[1]), "flag" if differs else ""),
    )


def statistics_result(cohort: Cohort, features: Sequence[Feature], *, plotted: bool = True) -> Result:
    members = [cohort.members(group) for group in Group]
    values = {feature: [_values(cases, feature) for cases in members] for feature in features}
    table = Table(
        "",
        ("Feature", "Normal, mean ± SD", "People", "Abnormal, mean ± SD", "People", "t", "p", "ROC area"),
        tuple(
            (*_statistics_row(feature, [_person_means(cases, feature) for cases in members]), _area_cell(*own))
            for feature, own in values.items()
        ),
        "Student's pooled t, normal less abnormal, two-sided; * p < 0.05, not corrected for the number of tests. SDs "
        "divide by n − 1. Each person counts once, by the mean of their cases. The ROC area is over the cases, and "
        "says which way the abnormal ones lie.",
    )
    shown = [(feature, own) for feature, own in values.items() if plotted and any(own)][:_MOST_STRIPS]
    plots = tuple(
        strip_plot(feature.label, feature.title, np.array(own[0]), np.array(own[1])) for feature, own in shown
    )
    return Result(title="Group statistics", tables=(table,), plots=plots)


def _precise(number: float) -> str:
    return (f"{number:.4f}" if 0.01 <= abs(number) < 1e5 else f"{number:.4g}").replace("-", MINUS)


def _boundary_plot(classifier: Classifier, cases: Sequence[Case]) -> Plot:
    """Of the two features with the largest shares."""
    model = classifier.discriminant
    kept = sorted(np.argsort(-np.abs(model.fisher.separations))[:2].tolist())
    features = [classifier.features[n] for n in kept]
    pair = replace(model, normal=model.normal.only(kept), abnormal=model.abnormal.only(kept))
    points = []
    for group, tone in GROUP_TONES.items():
        if len(rows := matrix_of([case for case in cases if case.group is group], features)):
            up = rows[:, 1] if len(kept) > 1 else np.full(len(rows), -0.1 if group is Group.NORMAL else -0.05)
            points.append(Series(rows[:, 0], up, f"{group.capitalize()} cases", "points", tone))
    groups = pair.normal, pair.abnormal
    if len(kept) == 1:
        return line_plot("Decision", features[0], groups, pair.margins, points)
    title = "Decision boundary" + (" of the two largest shares alone" if len(classifier.features) > 2 else "")
    return plane_plot(title, features, groups, pair.margins, points, name_ellipses=not points)


def model_result(classifier: Classifier, evaluation: Evaluation | None = None) -> Result:
    model, is_fisher = classifier.discriminant, classifier.discriminant.method == "fisher"
    function, (f, first, second) = model.fisher, f_statistic(model.normal, model.abnormal)
    rows = [
        [
            feature.title,
            *(mean_and_sd(group.mean[n], group.deviations[n]) for group in (model.normal, model.abnormal)),
            _precise(function.coefficients[n]),
            number_text(function.shares_percent[n], 1),
        ]
        for n, feature in enumerate(classifier.features)
    ]
    note = (
        "The score is the sum of coefficient × value; above the cut-off is normal."
        if is_fisher
        else "Bayes uses each group's own covariance; the coefficients, D² and F describe the linear separation."
    )
    columns = "Feature", "Normal", "Abnormal", "Fisher coefficient", "Share of D² (%)"
    tables = [Table.of_text("Features", columns, rows, f"{note} SDs divide by n.")]
    values = {
        "normal_cases": Value(model.normal.count, "", "Normal cases", 0),
        "abnormal_cases": Value(model.abnormal.count, "", "Abnormal cases", 0),
        "mahalanobis_d2": Value(function.mahalanobis_d2, "", "Mahalanobis distance between the groups, D²", 3),
        "f": Value(
            f, "", f"F, with {first} and {second} degrees of freedom (p {_p_text(f_probability(f, first, second))})", 2
        ),
    }
    if is_fisher:
        values["cut_off"] = Value(function.cut_off, "", "Cut-off of the score", 4)
    else:
        values["log_threshold"] = Value(model.stakes.threshold, "", "Log likelihood ratio needed for abnormal", 3)
    plots = [_boundary_plot(classifier, evaluation.cases if evaluation else ())]
    if evaluation:
        training = evaluation.training
        scores = (
            function.scores(training.values) if is_fisher else model.margins(training.values) + model.stakes.threshold
        )
        label, line = ("Score", function.cut_off) if is_fisher else ("Log likelihood ratio", model.stakes.threshold)
        plots.append(strip_plot("All features", label, scores[~training.abnormal], scores[training.abnormal], line))
    else:
        tables.append(classifier.provenance.table())
    return Result(
        title=f"Classifier: {classifier.name}" if classifier.name else "Classifier",
        headline=f"{METHOD_NAMES[model.method]} on {', '.join(feature.label for feature in classifier.features)}.",
        values=values,
        tables=tuple(tables),
        plots=tuple(plots),
        source=classifier.source,
    )
