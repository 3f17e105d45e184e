"""dawson limits"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.arguments import Commands, add_database, add_pdf, named_clinic, opened_clinic
from core.errors import DawsonError

if TYPE_CHECKING:
    from app.records.clinic import Clinic
    from core.protocol import Protocol
    from core.reference.building import Recipe
    from core.reference.sets import ReferenceSet
    from core.results import Result


def register(commands: Commands) -> None:
    parser = commands.add_parser("limits", help="build reference limits from normal subjects")
    subjects = parser.add_mutually_exclusive_group(required=True)
    subjects.add_argument("table", nargs="?", type=Path, metavar="TABLE", help="of their values")
    subjects.add_argument(
        "--normal", metavar="DIAGNOSIS", help="the stored studies with this diagnosis; the others show whom it flags"
    )
    parser.add_argument("--protocol", required=True, metavar="NAME", help="the test that the limits are for")
    settings = "method, sds, percentile, tail, scale, on_age, on_height, by_sex, youngest, oldest, only"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=settings)
    parser.add_argument("-o", "--out", type=Path, metavar="SET.toml", help="write the set, to import in the window")
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def _of_table(path: Path, protocol: "Protocol", recipe: "Recipe") -> "tuple[ReferenceSet, Result, list[str]]":
    from app.services.building_limits import build_set, from_table, value_meant
    from storage.tables.normals_table import read_normals

    columns = read_normals(path)
    names = [value_meant(protocol, column.label) for column in columns]
    left_out = ", ".join(column.label for column, name in zip(columns, names, strict=True) if not name)
    built, result = build_set(from_table(protocol, columns, names, path.name), recipe)
    return built, result, [f"Not values of this test: {left_out}."] if left_out else []


def _of_studies(
    clinic: "Clinic", diagnosis: str, protocol: "Protocol", recipe: "Recipe"
) -> "tuple[ReferenceSet, Result, list[str]]":
    from app.services.building_limits import build_and_check, stored_studies
    from core.patient import fold
    from core.reference.checking import diagnosis_of

    owned = stored_studies(clinic, protocol)
    if not (normals := [each for each in owned if fold(diagnosis_of(*each)) == fold(diagnosis)]):
        known = ", ".join(sorted({diagnosis_of(*each) for each in owned} - {""})[:8]) or "none"
        raise DawsonError(f"No stored study of {protocol.title} has the diagnosis “{diagnosis}”; there are {known}.")
    return *build_and_check(protocol, normals, owned, recipe), []


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_result, write_pdf
    from app.services.protocols import protocol_named
    from core.analysis import parse_options, settings_of
    from core.reference.building import Recipe
    from storage.library.reference_files import set_bytes
    from storage.outputs import write_output

    recipe = parse_options(Recipe, settings_of(arguments.set), lambda *_: None)
    with named_clinic(arguments) if arguments.table else opened_clinic(arguments) as clinic:
        protocol = protocol_named(clinic, arguments.protocol)
        if arguments.table or clinic is None:
            built, result, warnings = _of_table(arguments.table, protocol, recipe)
        else:
            built, result, warnings = _of_studies(clinic, arguments.normal, protocol, recipe)
        if arguments.pdf:
            from app.services.reporting import letterhead_of
            from reports.results import result_report

            pdf = result_report(letterhead_of(clinic), built.title, [result], simulated=built.simulated)
            write_pdf(arguments.pdf, pdf)
    if arguments.out:
        inputs = [arguments.table] if arguments.table else []
        write_output(arguments.out, set_bytes(built, arguments.out.suffix.lower()), inputs)
    print_result(result, as_json=False, more_warnings=warnings)
