"""dawson report"""

import argparse
from pathlib import Path

from app.cli.arguments import Commands, add_database, opened_clinic
from core.errors import DawsonError


def register(commands: Commands) -> None:
    parser = commands.add_parser("report", help="write the PDF report of an examination, or of stored studies")
    parser.add_argument("studies", nargs="*", type=int, metavar="STUDY", help="several make one report")
    parser.add_argument("--examination", type=int, metavar="N", help="all its studies")
    parser.add_argument("-o", "--out", required=True, type=Path, metavar="OUT.pdf")
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_warnings, write_pdf
    from app.records import examinations, identity, studies
    from app.records.clinic import Action
    from app.services import printing

    if bool(arguments.studies) == (arguments.examination is not None):
        raise DawsonError("Give study numbers, or --examination.")
    with opened_clinic(arguments) as clinic:
        chosen = [studies.load(clinic, number) for number in dict.fromkeys(arguments.studies)]
        chosen = chosen or examinations.load(clinic, arguments.examination)[1]
        pdf = printing.report(clinic, chosen)
        with printing.logging_output(clinic, Action.EXPORT, "Save report", chosen):
            write_pdf(arguments.out, pdf)
        print_warnings(text for study in chosen for text in identity.mismatches(clinic, study))
