"""dawson audit"""

import argparse

from app.cli.arguments import Commands, add_database, add_json, opened_clinic
from core.errors import DawsonError


def register(commands: Commands) -> None:
    parser = commands.add_parser("audit", help="print who viewed, changed, signed, printed or exported what")
    parser.add_argument("--patient", metavar="ID", help="only this patient's entries")
    add_json(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import asdict

    from app.cli.output import print_json, print_table
    from app.records import history, patients
    from app.records.clinic import Action

    with opened_clinic(arguments) as clinic:
        patient = patients.with_identifier(clinic, arguments.patient) if arguments.patient else None
        if arguments.patient and patient is None:
            raise DawsonError(f"No patient has the ID {arguments.patient}.")
        patient_id = patient.id if patient else None
        lines = history.lines(clinic, patient_id=patient_id, limit=None)[::-1]
        clinic.note(Action.EXPORT, "Export the audit log", patient_id=patient_id)
    if arguments.json:
        print_json({"entries": [asdict(line.entry) | {"patient": line.patient} for line in lines]})
    else:
        print_table(history.as_table(lines))
