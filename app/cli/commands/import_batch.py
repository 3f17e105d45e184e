"""dawson import-batch"""

import argparse
from pathlib import Path

from app.cli.arguments import Commands, add_database, opened_clinic
from app.cli.file_arguments import add_dates, day_first
from core.errors import DawsonError


def register(commands: Commands) -> None:
    parser = commands.add_parser("import-batch", help="store many patients' recordings, as a table lists them")
    columns = "with columns for the file and the patient's ID, and any of date, age, birth date, sex, height, diagnosis"
    parser.add_argument("table", type=Path, metavar="TABLE", help=columns)
    parser.add_argument("--protocol", required=True, metavar="NAME", help="a protocol's name or TOML file")
    parser.add_argument("--folder", type=Path, help="of the recordings (default: the table's)")
    parser.add_argument("--prefix", default="", metavar="TEXT", help="put before each ID")
    parser.add_argument("--dry-run", action="store_true", help="say what would be done, and store nothing")
    unsaid = parser.add_argument_group("what the files leave unsaid")
    unsaid.add_argument("--rate", type=float, metavar="HZ", help="sampling rate")
    unsaid.add_argument("--unit", help="voltage unit: nV, uV, mV or V")
    unsaid.add_argument("--time-unit", metavar="UNIT", help="of the time column: us, ms, s, min or none")
    unsaid.add_argument("--start-ms", type=float, metavar="MS", help="time of the first sample after the stimulus")
    unsaid.add_argument("--layout", choices=("columns", "rows"), help="how each trace lies in a table or array")
    add_dates(unsaid)
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_table, print_warnings
    from app.services import visit_batch
    from app.services.protocols import protocol_named
    from core.results import Table
    from storage.formats.reading import ReadOptions
    from storage.tables.visit_list import read_visits

    visits = read_visits(arguments.table, day_first=day_first(arguments))
    options = ReadOptions(
        rate_hz=arguments.rate,
        unit=arguments.unit,
        time_unit=arguments.time_unit,
        start_ms=arguments.start_ms,
        layout=arguments.layout,
        day_first=day_first(arguments),
    )
    with opened_clinic(arguments, create=True) as clinic:
        choices = visit_batch.BatchChoices(
            table=arguments.table,
            protocol=protocol_named(clinic, arguments.protocol),
            options=options,
            folder=arguments.folder,
            prefix=arguments.prefix,
        )
        planned = visit_batch.plan(clinic, visits, choices)
        problems = [f"Line {each.visit.line}: {each.problem}" for each in planned if each.problem]
        if len(problems) == len(planned):
            raise DawsonError(f"No visit can be imported. {problems[0]}")
        if arguments.dry_run:
            rows = [[each.visit.file, each.visit.identifier, each.outcome] for each in planned]
            print_table(Table.of_text("Visits", ("File", "ID", "Outcome"), rows))
        else:
            print(visit_batch.store(clinic, planned))
    print_warnings(problems)
