"""dawson examinations"""

import argparse
from typing import TYPE_CHECKING, Any

from app.cli.arguments import Commands, add_database, add_json, opened_clinic
from core.errors import DawsonError

if TYPE_CHECKING:
    from app.records.clinic import Clinic
    from app.records.examinations import ExaminationEntry


def register(commands: Commands) -> None:
    parser = commands.add_parser("examinations", help="list examinations; with --json, their values and criteria too")
    parser.add_argument("--patient", metavar="ID", help="default: everybody's")
    add_json(parser)
    add_database(parser)
    parser.set_defaults(run=run)


def _as_json(clinic: "Clinic", entry: "ExaminationEntry") -> dict[str, Any]:
    from app.cli.criteria_json import outcome_json
    from app.cli.output import values_json
    from app.records import examinations, patients
    from app.services.criteria import outcomes
    from app.services.updating import examined_now

    patient = patients.load(clinic, entry.patient_id)
    examined = examined_now(clinic, patient, *examinations.load(clinic, entry.id))
    values: dict[str, Any] = {}
    for tested in examined.tests:  # Of a test that was repeated, the last counts.
        for side in tested.review.measurements.sides:
            prefix = ".".join(filter(None, (tested.study.protocol.name, side.side)))
            values |= {f"{prefix}.{name}": measured.value for name, measured in side.values.items()}
    for section in examined.sections:
        values |= section.values
    return {
        "number": entry.id,
        "patient": entry.patient_identifier,
        "date": entry.began_at.date().isoformat(),
        "state": entry.state,
        "studies": entry.study_ids,
        "values": values_json(values),
        "criteria": [outcome_json(each, examined.examination) for each in outcomes(clinic, patient, examined)],
        "findings": examined.findings,
        "impression": examined.impression,
    }


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_json, print_table, tell
    from app.records import examinations, patients
    from core.results import Table, date_text

    with opened_clinic(arguments) as clinic:
        patient = patients.with_identifier(clinic, arguments.patient) if arguments.patient else None
        if arguments.patient and patient is None:
            raise DawsonError(f"There is no patient with the ID {arguments.patient}.")
        entries = examinations.listed(clinic, patient.id if patient else None)
        if arguments.json:
            print_json({"examinations": [_as_json(clinic, entry) for entry in entries]})
            return
    rows = [
        [
            str(e.id),
            date_text(e.began_at),
            e.patient_identifier,
            e.state,
            ", ".join(map(str, e.study_ids)),
            "; ".join(e.titles),
        ]
        for e in entries
    ]
    print_table(Table.of_text("", ("Number", "Date", "Patient", "State", "Studies", "Tests"), rows))
    if not entries:
        tell("There are no examinations.")
