"""dawson criteria"""

import argparse
from typing import TYPE_CHECKING

from app.cli.arguments import Commands, add_database, opened_clinic
from core.errors import DawsonError

if TYPE_CHECKING:
    from core.criteria.outcome import Outcome


def register(commands: Commands) -> None:
    parser = commands.add_parser("criteria", help="show an examination's criteria, and choose those for its report")
    parser.add_argument("examination", type=int, metavar="N")
    parser.add_argument("--all", action="store_true", help="also those that have found nothing and were not asked for")
    parser.add_argument("--report", action="append", default=[], metavar="KEY", help="put this one in the report")
    parser.add_argument("--leave-out", action="append", default=[], metavar="KEY", help="take this one out of it")
    add_database(parser)
    parser.set_defaults(run=run)


def _print(outcome: "Outcome", *, reported: bool) -> None:
    from dataclasses import replace

    from app.cli.output import print_table
    from core.criteria.tables import against, evidence_table

    print(f"{outcome.title}: {outcome.statement}")
    print(f"{outcome.key}; {outcome.rule.brief_edition}; {'in' if reported else 'not in'} the report")
    for number, candidate in enumerate(outcome.candidates, 1):
        print(
            f"{number}. {candidate.name}. Explains: {', '.join(candidate.explains) or 'nothing'}. {against(candidate)}"
        )
    print(*outcome.notes, *(f"Next: {test.text}" for test in outcome.next[:3]), "", sep="\n")
    print_table(replace(evidence_table(outcome.evidence), title=""))


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import tell
    from app.records import examinations, patients
    from app.services import criteria
    from app.services.updating import examined_now

    if both := set(arguments.report) & set(arguments.leave_out):
        raise DawsonError(f"{both.pop()} cannot be both reported and left out.")
    choices = dict.fromkeys(arguments.report, True) | dict.fromkeys(arguments.leave_out, False)
    with opened_clinic(arguments) as clinic:
        examination, studies = examinations.load(clinic, arguments.examination)
        patient = patients.load(clinic, examination.patient_id or 0)
        found = criteria.outcomes(clinic, patient, examined_now(clinic, patient, examination, studies))
        keys = [outcome.key for outcome in found]
        for key, reported in choices.items():
            if key not in keys:
                raise DawsonError(f"This examination has no criteria “{key}” (it has {', '.join(keys) or 'none'}).")
            examination = criteria.with_reported(examination, key, reported=reported)
        if choices:
            examinations.save(clinic, examination, "choose criteria for the report")
    shown = [o for o in found if arguments.all or o.is_relevant(examination) or o.is_reported(examination)]
    for outcome in shown:
        _print(outcome, reported=outcome.is_reported(examination))
    if not shown:
        tell("No rule has found anything; --all shows them all." if found else "No rule applies to these tests.")
