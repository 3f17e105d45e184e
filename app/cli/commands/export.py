"""dawson export, dawson import-archive"""

import argparse
from pathlib import Path

from app.cli.arguments import FAULTS_FOUND, Commands, add_database, opened_clinic
from app.services.export_formats import FORMATS, format_for
from core.errors import DawsonError


def register(commands: Commands) -> None:
    forms = "; ".join(f"{form.name}: {' '.join(form.suffixes)}" for form in FORMATS)
    parser = commands.add_parser("export", help="write stored studies as tables, EDF+, pictures, DICOM, FHIR…")
    parser.add_argument("studies", nargs="*", type=int, metavar="STUDY")
    parser.add_argument("-o", "--out", required=True, type=Path, help=f"its ending chooses the format ({forms})")
    parser.add_argument("--format", choices=[form.name for form in FORMATS], help="where the ending fits several")
    parser.add_argument("--protocol", metavar="NAME", help="every study of this protocol")
    parser.add_argument("--examination", type=int, metavar="N", help="every study of this examination")
    parser.add_argument("--all", action="store_true", help="every study")
    parser.add_argument("--deidentify", action="store_true", help="leave out names, IDs, dates and free text")
    add_database(parser)
    parser.set_defaults(run=run)
    parser = commands.add_parser("import-archive", help="store the studies of another Dawson's archive")
    parser.add_argument("archive", type=Path, metavar="ARCHIVE.dawson")
    parser.add_argument("--patient", metavar="ID", help="file them under this patient instead of their own")
    add_database(parser)
    parser.set_defaults(run=take_in)


def run(arguments: argparse.Namespace) -> int:
    from app.cli.output import print_warnings
    from app.records import examinations, studies
    from app.services.exporting import export

    form = format_for(arguments.out, arguments.format)
    if sum(map(bool, (arguments.studies, arguments.examination, arguments.protocol, arguments.all))) != 1:
        raise DawsonError("Give study numbers, or --examination, or --protocol, or --all.")
    with opened_clinic(arguments) as clinic:
        if arguments.examination:
            numbers = [study.id or 0 for study in examinations.read(clinic, arguments.examination)[1]]
        else:
            numbers = arguments.studies or sorted(entry.id for entry in studies.of_protocol(clinic, arguments.protocol))
        done = export(clinic, numbers, form, arguments.out, deidentify=arguments.deidentify)
    print_warnings([*done.left_out, *done.warnings])
    return FAULTS_FOUND if done.left_out else 0


def take_in(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_warnings
    from app.records import identity, patients
    from app.services.exporting import import_archive

    with opened_clinic(arguments, create=True) as clinic:
        patient = patients.with_identifier(clinic, arguments.patient) if arguments.patient else None
        if arguments.patient and patient is None:
            raise DawsonError(f"There is no patient with the ID {arguments.patient}.")
        taken = import_archive(clinic, arguments.archive, patient)
        doubts = [text for study in taken.studies for text in identity.mismatches(clinic, study)]
    print(*(study.id for study in taken.studies), sep="\n")
    print_warnings([*taken.refusals, *dict.fromkeys(doubts)])
