"""dawson classify"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.arguments import Commands, add_database, add_json, add_pdf, named_clinic
from core.errors import DawsonError

if TYPE_CHECKING:
    from app.records.clinic import Clinic
    from core.analyses.cohort.cases import Cohort
    from core.analyses.cohort.classifier import Classifier
    from core.results import Result
    from storage.tables.cohort_table import Grouping

_FOR_TRAINING = ("features", "method", "select", "set", "save", "protocol")


def register(commands: Commands) -> None:
    parser = commands.add_parser("classify", help="train and validate a classifier on a table, or apply a saved one")
    parser.add_argument("table", type=Path, metavar="TABLE", help="a row for each case")
    parser.add_argument("--group", default="", metavar="COLUMN", help="the column that names each case's group")
    parser.add_argument("--normal", default="", metavar="GROUP", help="the normal group, if its name does not tell")
    parser.add_argument("--abnormal", default="", metavar="A,B", help="the abnormal groups, if there are others too")
    parser.add_argument("--subject", metavar="COLUMN", help="the column that is equal for the two sides of a person")
    parser.add_argument("--features", default="", metavar="A,B", help="the columns to train on")
    parser.add_argument("--method", choices=("fisher", "bayes"), help="linear or quadratic (default: fisher)")
    parser.add_argument("--select", action="store_true", help="rank the features and train on the best of them")
    settings = "for bayes: prior, false_positive_loss, false_negative_loss"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=settings)
    parser.add_argument("--save", type=Path, metavar="MODEL.json", help="write the classifier")
    parser.add_argument("--protocol", metavar="NAME", help="the test whose studies the saved classifier applies to")
    parser.add_argument("--model", metavar="MODEL.json|NAME", help="apply this classifier instead of training one")
    add_json(parser)
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _grouping(arguments: argparse.Namespace) -> "Grouping":
    from storage.tables.cohort_table import Grouping

    abnormal = _names(arguments.abnormal)
    return Grouping(column=arguments.group, normal=arguments.normal, abnormal=abnormal, subject=arguments.subject)


def _save(arguments: argparse.Namespace, clinic: "Clinic | None", classifier: "Classifier") -> None:
    from app.services.protocols import protocol_named
    from core.analyses.cohort.features import Templates, feature_for_heading, features_of
    from core.analyses.cohort.models import LONGEST_NAME, finished, tied
    from storage.library.model_files import model_bytes
    from storage.outputs import write_output

    if arguments.protocol:
        protocol = protocol_named(clinic, arguments.protocol)
        offered = features_of(protocol, Templates())
        classifier = tied(
            classifier, protocol.name, [feature_for_heading(f.name, offered) for f in classifier.features]
        )
    model = finished(classifier, arguments.save.stem[:LONGEST_NAME], clinic.user_name if clinic else "")
    write_output(arguments.save, model_bytes(model), [arguments.table])


def _train(arguments: argparse.Namespace, clinic: "Clinic | None") -> tuple["Classifier", "Cohort", list["Result"]]:
    from core.analyses.cohort.applying import calls_result
    from core.analyses.cohort.evaluation import evaluate
    from core.analyses.cohort.model_results import model_result, statistics_result
    from core.analyses.cohort.validation_results import selection_result, validation_result
    from core.analysis import parse_options, settings_of
    from core.statistics.discriminants import Costs, Method
    from storage.tables.cohort_table import CohortTable

    method: Method = arguments.method or "fisher"
    if not (arguments.group and (names := _names(arguments.features))):
        raise DawsonError("Name the columns with --group and --features, or apply a saved classifier with --model.")
    if arguments.set and method == "fisher":
        raise DawsonError("Fisher's discriminant uses no prior or losses; leave out --set, or use --method bayes.")
    if arguments.save and arguments.save.suffix.lower() != ".json":
        raise DawsonError(
            f"A classifier is saved as JSON; give --save a name that ends in .json, not {arguments.save.name}."
        )
    if arguments.protocol and not arguments.save:
        raise DawsonError("--protocol describes a saved classifier; add --save MODEL.json.")
    stakes = parse_options(Costs, settings_of(arguments.set), lambda *_: None)
    cohort = CohortTable.read(arguments.table, [arguments.group, *names]).cohort(_grouping(arguments), names)
    features, results = list(cohort.features), [statistics_result(cohort, cohort.features)]
    if arguments.select:
        selection, features = selection_result(cohort, features, method, stakes)
        results.append(selection)
    evaluation = evaluate(cohort, features, method, stakes, candidates=cohort.features if arguments.select else ())
    if arguments.save:
        _save(arguments, clinic, evaluation.classifier)
    results += [
        model_result(evaluation.classifier, evaluation),
        validation_result(evaluation),
        calls_result(evaluation),
    ]
    return evaluation.classifier, cohort, results


def _apply(arguments: argparse.Namespace, clinic: "Clinic | None") -> tuple["Classifier", "Cohort", list["Result"]]:
    from app.services.analysing import stored_item
    from core.analyses.cohort.applying import applied_result
    from core.analyses.cohort.classifier import KIND, Classifier
    from storage.tables.cohort_table import CohortTable

    if given := [name for name in _FOR_TRAINING if getattr(arguments, name)]:
        raise DawsonError(f"--model applies a classifier as it was saved; leave out --{given[0]}.")
    classifier: Classifier = stored_item(clinic, KIND, arguments.model, Classifier)
    table = CohortTable.read(arguments.table, [feature.title for feature in classifier.features])
    cohort = table.cohort_with(classifier.features, _grouping(arguments))
    return classifier, cohort, [applied_result(classifier, cohort)]


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_json, print_result, print_warnings, values_json, write_pdf
    from core.analyses.cohort.applying import calls_of, figure_name
    from core.display.wording import SIMULATED

    with named_clinic(arguments) as clinic:
        classifier, cohort, results = (_apply if arguments.model else _train)(arguments, clinic)
        if arguments.pdf:
            from app.services.reporting import letterhead_of
            from reports.results import result_report

            pdf = result_report(letterhead_of(clinic), cohort.origin, results, simulated=cohort.simulated)
            write_pdf(arguments.pdf, pdf)
    warnings = [
        *([f"{SIMULATED}."] if cohort.simulated else []),
        *dict.fromkeys(c for result in results for c in result.cautions),
    ]
    if arguments.json:
        cases = [
            {"case": own.case.label, "line": int(own.case.key), "call": own.call, figure_name(classifier): own.figure}
            for own in calls_of(classifier, cohort)
        ]
        values = {name: value for result in results for name, value in result.values.items()}
        features = [feature.name for feature in classifier.features]
        print_json({"values": values_json(values), "features": features, "cases": cases, "warnings": warnings})
        return
    for result in results:
        print_result(replace(result, cautions=()), as_json=False)
    print_warnings(warnings)
