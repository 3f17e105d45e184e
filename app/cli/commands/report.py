"""dawson report"""

import argparse
from pathlib import Path

from app.cli.arguments import Commands, add_database, opened_clinic


def register(commands: Commands) -> None:
    parser = commands.add_parser("report", help="write the PDF report of stored studies")
    parser.add_argument("studies", nargs="+", type=int, metavar="STUDY", help="several make one report of a visit")
    parser.add_argument("-o", "--out", required=True, type=Path, metavar="OUT.pdf")
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_warnings, write_pdf
    from app.records import identity, studies
    from app.records.clinic import Action
    from app.services import printing

    with opened_clinic(arguments) as clinic:
        chosen = [studies.load(clinic, number) for number in arguments.studies]
        pdf = printing.report(clinic, chosen)
        with printing.logging_output(clinic, Action.EXPORT, "Save report", chosen):
            write_pdf(arguments.out, pdf)
        print_warnings(text for study in chosen for text in identity.mismatches(clinic, study))
