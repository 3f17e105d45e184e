"""dawson import"""

import argparse
from dataclasses import replace

from app.cli.arguments import Commands, add_database, opened_clinic
from app.cli.conditions import add_conditions, with_conditions
from app.cli.file_arguments import add_files, read_named, read_options
from core.errors import DawsonError


def register(commands: Commands) -> None:
    parser = commands.add_parser("import", help="store files as a study and print its number")
    add_files(parser)
    parser.add_argument("--patient", required=True, metavar="ID", help="registered if new")
    parser.add_argument("--protocol", required=True, metavar="NAME", help="a protocol's name or TOML file")
    parser.add_argument("--again", action="store_true", help="import a file that is already in the database")
    parser.add_argument(
        "--examination", type=int, metavar="N", help="default: the patient's draft of that day, or a new one"
    )
    add_conditions(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from datetime import date

    from app.cli.output import print_warnings, tell
    from app.records import examinations, patients
    from app.services.importing.choices import Choices
    from app.services.importing.importer import Importer
    from app.services.protocols import protocol_named
    from core.patient import Patient

    options, batch = read_options(arguments), read_named(arguments)
    newcomer = Patient(identifier=arguments.patient.strip())
    newcomer.check(date.today())
    with opened_clinic(arguments, create=True) as clinic:
        importer = Importer(clinic, arguments.files, (options, batch))
        if not arguments.again and (repeats := importer.repeats(batch)):
            path, earlier = next(iter(repeats.items()))
            raise DawsonError(
                f"{path.name} is already in study {earlier.id} of patient {earlier.patient_identifier}; "
                "add --again to import it once more."
            )
        patient = patients.with_identifier(clinic, newcomer.identifier) or newcomer
        if arguments.examination is not None:
            examinations.require_draft_of(clinic, arguments.examination, patient)
        protocol = protocol_named(clinic, arguments.protocol)
        preview = importer.prepare(
            Choices(options=options, protocol=protocol, patient=patient, examination_id=arguments.examination)
        )
        measured = [(with_conditions(study, arguments), files) for study, files in preview.studies]
        (study,) = importer.store(replace(preview, studies=measured), is_checked=False)
    if patient.id is None:
        tell(f"Registered patient {patient.identifier}.")
    grave, slight = preview.doubts_of_patient([])
    print_warnings([*(*grave, *slight)[:3], *study.cautions])
    print(study.id)
