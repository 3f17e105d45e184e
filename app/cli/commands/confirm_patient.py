"""dawson confirm-patient"""

import argparse

from app.cli.arguments import Commands, add_database, opened_clinic


def register(commands: Commands) -> None:
    parser = commands.add_parser("confirm-patient", help="confirm a study's patient, though its file names another")
    parser.add_argument("study", type=int, metavar="STUDY")
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import tell
    from app.records import identity, patients, studies

    with opened_clinic(arguments) as clinic:
        study = studies.load(clinic, arguments.study)
        if not (found := identity.mismatches(clinic, study)):
            tell(f"Study {study.id} has nothing to confirm.")
            return
        identity.confirm(clinic, study)
        patient = patients.load(clinic, study.patient_id or 0)
    tell(f"{' '.join(found)} Confirmed as a study of {patient.name}, ID {patient.identifier}.")
