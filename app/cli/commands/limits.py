"""dawson limits"""

import argparse
from pathlib import Path

from app.cli.arguments import Commands, add_database, add_pdf, named_clinic


def register(commands: Commands) -> None:
    parser = commands.add_parser("limits", help="build reference limits from a table of normal subjects")
    parser.add_argument("table", type=Path, metavar="TABLE")
    parser.add_argument("--protocol", required=True, metavar="NAME", help="the test that the limits are for")
    settings = "method, sds, percentile, tail, scale, on_age, on_height, by_sex, youngest, oldest"
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=settings)
    parser.add_argument("-o", "--out", type=Path, metavar="SET.toml", help="write the set, to import in the window")
    add_pdf(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_result, write_pdf
    from app.services.building_limits import build_set, from_table, value_meant
    from app.services.protocols import protocol_named
    from core.analysis import parse_options, settings_of
    from core.reference.building import Recipe
    from storage.library.reference_files import set_bytes
    from storage.outputs import write_output
    from storage.tables.normals_table import read_normals

    recipe = parse_options(Recipe, settings_of(arguments.set), lambda *_: None)
    with named_clinic(arguments) as clinic:
        protocol, columns = protocol_named(clinic, arguments.protocol), read_normals(arguments.table)
        names = [value_meant(protocol, column.label) for column in columns]
        built, result = build_set(from_table(protocol, columns, names, arguments.table.name), recipe)
        if arguments.pdf:
            from app.services.reporting import letterhead_of
            from reports.results import result_report

            write_pdf(arguments.pdf, result_report(letterhead_of(clinic), built.title, [result], simulated=False))
    if arguments.out:
        write_output(arguments.out, set_bytes(built, arguments.out.suffix.lower()), [arguments.table])
    left_out = ", ".join(column.label for column, name in zip(columns, names, strict=True) if not name)
    print_result(result, as_json=False, more_warnings=[f"Not values of this test: {left_out}."] if left_out else [])
