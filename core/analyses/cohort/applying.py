"""Calling every case of a cohort with a classifier."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from core.analyses.cohort.cases import Case, Cohort, Group, matrix_of
from core.analyses.cohort.classifier import Classifier
from core.analyses.cohort.evaluation import Evaluation
from core.analyses.cohort.validation_results import index_values, performance_table
from core.analyses.common import classifying
from core.analyses.common.subject import probability_text
from core.errors import DawsonError
from core.results import Cell, Result, Table, Value, number_text
from core.statistics.by_person import indices_by_person
from core.statistics.discriminants import log_likelihood_ratio
from core.statistics.validation import Confusion


@dataclass(frozen=True)
class Call:
    case: Case
    call: str
    figure: float | None = None  # Fisher's score, or Bayes's probability of abnormal in percent.


def figure_name(classifier: Classifier) -> str:
    return "score" if classifier.discriminant.method == "fisher" else "probability_percent"


def calls_of(classifier: Classifier, cohort: Cohort) -> list[Call]:
    """A case that lacks a feature is withheld."""
    model, complete = classifier.discriminant, [case for case in cohort.cases if case.has(classifier.features)]
    values = matrix_of(complete, classifier.features)
    if model.method == "fisher":
        figures = model.fisher.scores(values).tolist()
    else:
        figures = [100 * model.stakes.posterior(r) for r in log_likelihood_ratio(model.normal, model.abnormal, values)]
    found = {}
    for case, call, figure in zip(complete, classifying.calls_of(model, values), figures, strict=True):
        found[case.key] = Call(case, call, None if call == classifying.ATYPICAL else figure)
    return [found.get(case.key) or Call(case, classifying.WITHHELD) for case in cohort.cases]


def _figure_text(figure: float | None, is_fisher: bool) -> str:
    return "" if figure is None else number_text(figure, 2) if is_fisher else probability_text(figure)


def _judged(case: Case, call: str) -> Cell:
    if call == classifying.WITHHELD:
        return Cell("missing value", "muted")
    wrong = case.group is not None and (call == classifying.NORMAL) != (case.group is Group.NORMAL)
    return Cell(f"✕ {call}" if wrong else call, "flag" if wrong else "")


def _table(classifier: Classifier, calls: list[Call], held_out: Mapping[str, float] | None = None) -> Table:
    """`held_out` has the margins of the cases that were trained on, by key."""
    is_fisher, rows = classifier.discriminant.method == "fisher", []
    for own in calls:
        case = own.case
        cells = [Cell(case.label), Cell(case.group or "none", "" if case.group else "muted")]
        cells += [Cell(_figure_text(own.figure, is_fisher)), _judged(case, own.call)]
        if held_out is not None:
            margin = held_out.get(case.key)
            cells.append(Cell("") if margin is None else _judged(case, Group.ABNORMAL if margin > 0 else Group.NORMAL))
        rows.append(tuple(cells))
    columns = ("Case", "Group", "Score" if is_fisher else "Probability of abnormal (%)", "Call")
    note = "✕ disagrees with the group."
    if any(own.call == classifying.ATYPICAL for own in calls):
        note += " “Atypical” is flagged by quadratic Bayes, but lies away from the abnormal group."
    return Table("", (*columns, *(["Call when held out"] if held_out is not None else [])), tuple(rows), note)


def calls_result(evaluation: Evaluation) -> Result:
    held_out = {case.key: float(m) for case, m in zip(evaluation.cases, evaluation.strictest[1], strict=True)}
    calls = calls_of(evaluation.classifier, evaluation.cohort)
    return Result(title="Calls", tables=(_table(evaluation.classifier, calls, held_out),))


def applied_result(classifier: Classifier, cohort: Cohort) -> Result:
    """The cohort's features bear the classifier's names. Cases with a group test it afresh."""
    if classifier.provenance.simulated and not all(case.simulated for case in cohort.cases):
        raise DawsonError(
            f"{classifier.title} was made from simulated cases, so it is never applied to real ones; train one on "
            "the laboratory's own."
        )
    calls = calls_of(classifier, cohort)
    counts = {
        call: sum(own.call == call for own in calls)
        for call in (classifying.ABNORMAL, classifying.NORMAL, classifying.ATYPICAL, classifying.WITHHELD)
    }
    values = {f"{call}_calls": Value(count, "", f"Calls of {call}", 0) for call, count in counts.items()}
    tables = [_table(classifier, calls)]
    if known := [own for own in calls if own.case.group and own.call != classifying.WITHHELD]:
        abnormal = np.array([own.case.group is Group.ABNORMAL for own in known])
        flagged = np.array([float(own.call != classifying.NORMAL) for own in known])
        people = np.unique([own.case.subject for own in known], return_inverse=True)[1]
        values |= index_values(Confusion.of(abnormal, flagged))
        tables.insert(
            0, performance_table({"These cases": indices_by_person(abnormal, flagged, people)}, float(abnormal.mean()))
        )
    return Result(
        title=f"Calls of {classifier.name}",
        headline=f"Of {len(calls)} cases: {', '.join(f'{count} {call}' for call, count in counts.items() if count)}.",
        values=values,
        values_tabled=True,
        tables=tuple(tables),
        cautions=cohort.cautions,
        source=classifier.source,
    )
