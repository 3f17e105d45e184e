"""dawson import-patients"""

import argparse
from pathlib import Path

from app.cli.arguments import Commands, add_database, opened_clinic
from app.cli.file_arguments import add_dates, day_first


def register(commands: Commands) -> None:
    parser = commands.add_parser("import-patients", help="register the patients of a table")
    parser.add_argument("table", type=Path, metavar="TABLE", help="CSV, TSV or xlsx, with a column of IDs")
    add_dates(parser)
    parser.add_argument("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1251")
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_warnings
    from app.services import patient_lists
    from storage.tables.patient_list import read_patient_list

    listed = read_patient_list(arguments.table, day_first=day_first(arguments), encoding=arguments.encoding)
    with opened_clinic(arguments, create=True) as clinic:
        rows = patient_lists.compare(clinic, listed)
        print(patient_lists.register(clinic, rows))
    doubts = [f"Line {row.line}, {row.patient.name}: {row.doubt}." for row in rows if row.doubt]
    print_warnings([*listed.warnings, *doubts])
