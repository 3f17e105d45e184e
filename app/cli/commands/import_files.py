"""dawson import"""

import argparse
from dataclasses import replace

from app.cli.arguments import Commands, add_database, opened_clinic
from app.cli.conditions import add_conditions, with_conditions
from app.cli.file_arguments import add_files, read_files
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
    from app.records import examinations, patients, studies
    from app.services.analysing import with_protocol_analyses
    from app.services.protocols import protocol_named
    from core.ingest.studies import other_patient, several_patients, study_from
    from core.patient import Patient

    recordings = read_files(arguments)
    newcomer = Patient(identifier=arguments.patient.strip())
    newcomer.check(date.today())
    with opened_clinic(arguments, create=True) as clinic:
        for recording in recordings:
            if not arguments.again and (earlier := studies.holding_file(clinic, recording.fingerprint)):
                raise DawsonError(
                    f"{recording.file_name} is already in study {earlier[0].id} of patient "
                    f"{earlier[0].patient_identifier}; add --again to import it once more."
                )
        patient = patients.with_identifier(clinic, newcomer.identifier) or newcomer
        if arguments.examination is not None:
            examinations.require_draft_of(clinic, arguments.examination, patient)
        study = with_conditions(study_from(recordings, protocol_named(clinic, arguments.protocol)), arguments)
        study = replace(study, examination_id=arguments.examination)
        named = [recording.named_patient for recording in recordings if recording.named_patient]
        study = studies.create(clinic, patient, with_protocol_analyses(clinic, study, patient), "Import", named)
    if patient.id is None:
        tell(f"Registered patient {patient.identifier}.")
    doubts = [several_patients(recordings), *(other_patient(recording, patient)[0] for recording in recordings)]
    print_warnings([*list(filter(None, doubts))[:3], *study.cautions])
    print(study.id)
