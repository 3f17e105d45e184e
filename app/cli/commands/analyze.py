"""dawson analyze"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.arguments import Commands, add_database, add_json, add_pdf, named_clinic
from app.cli.file_arguments import add_files, read_files
from core.errors import DawsonError

if TYPE_CHECKING:
    from app.records.clinic import Clinic


def register(commands: Commands) -> None:
    parser = commands.add_parser("analyze", help="run an analysis on the traces in files")
    parser.add_argument("method", metavar="METHOD", help="“dawson methods” lists them with their settings")
    add_files(parser)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of the method")
    parser.add_argument("--protocol", metavar="NAME", help="read the files under this protocol")
    parser.add_argument("--out", type=Path, metavar="TABLE.csv", help="write the traces that the method makes")
    parser.add_argument("--details", action="store_true", help="put the details into the PDF too")
    add_json(parser)
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)
    commands.add_parser("methods", help="list the analyses and their settings").set_defaults(run=list_methods)


def list_methods(arguments: argparse.Namespace) -> None:
    from core.analyses import analysis_named, method_names
    from core.analysis import parameters_of

    for method in method_names():
        print(f"{method}: {analysis_named(method).summary} {analysis_named(method).caveat}".strip())
        for item in parameters_of(analysis_named(method).options):
            choices = " | ".join(item.choices) or item.unit
            print(f"    {item.name}={item.default_text}  {item.label}{f' ({choices})' if choices else ''}")


def _usual_protocol(clinic: "Clinic | None", method: str, settings: dict[str, str]) -> str:
    """That of the model which the settings name, or else the method's own."""
    from app.services.analysing import stored_item
    from core.analyses import analysis_named
    from core.analysis import parameters_of

    analysis = analysis_named(method)
    for item in parameters_of(analysis.options):
        if item.library and (name := settings.get(item.name, "").strip()):
            provenance = getattr(stored_item(clinic, item.library, name, item.kind), "provenance", None)
            if provenance and provenance.protocol:
                return str(provenance.protocol)
    return analysis.protocol


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_result, write_pdf
    from app.services.analysing import run_analysis, with_analysis
    from app.services.protocols import protocol_named
    from core.analysis import settings_of
    from core.ingest.studies import study_from
    from core.measure.measure import measure
    from core.measure.quality.analyses import with_doubts
    from storage.exports.trace_table import table_bytes
    from storage.outputs import write_output

    settings = settings_of(arguments.set)
    with named_clinic(arguments) as clinic:
        protocol = protocol_named(clinic, arguments.protocol or _usual_protocol(clinic, arguments.method, settings))
        study = study_from(read_files(arguments), protocol)
        analysis = run_analysis(clinic, study, arguments.method, settings)
        if arguments.details and (brief := analysis.result.brief):
            analysis = replace(analysis, result=replace(analysis.result, brief=replace(brief, prints_details=True)))
        if arguments.out:
            if not analysis.result.traces:
                raise DawsonError(f"{arguments.method} made no traces to write to {arguments.out}.")
            write_output(arguments.out, table_bytes(analysis.result.traces), arguments.files)
        if arguments.pdf:
            from app.services.reporting import report_of

            write_pdf(arguments.pdf, report_of(clinic, None, [with_analysis(study, analysis)]))
    print_result(with_doubts(analysis, study, measure(study)), as_json=arguments.json, more_warnings=study.cautions)
