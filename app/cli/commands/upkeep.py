"""dawson backup, restore, verify, repair, encrypt and copy"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.arguments import FAULTS_FOUND, Commands, add_database, add_json, chosen_location, opened_clinic

if TYPE_CHECKING:
    from app.records.restoring import Restored


def register(commands: Commands) -> None:
    backup = commands.add_parser("backup", help="write a backup and print its path")
    backup.add_argument("out", nargs="?", type=Path, metavar="FILE|FOLDER", help="default: among the other backups")
    restore = commands.add_parser("restore", help="put a backup in the place of the database, which is kept")
    restore.add_argument("backup", type=Path, metavar="BACKUP")
    verify = commands.add_parser("verify", help="check the database, its traces, its reports and its audit log")
    verify.add_argument("backup", nargs="?", type=Path, metavar="BACKUP", help="check this backup instead")
    add_json(verify)
    repair = commands.add_parser("repair", help="mend a damaged database from its backups, and list what is lost")
    encrypt = commands.add_parser("encrypt", help="encrypt the database and its backups, or change the passphrase")
    copy = commands.add_parser("copy", help="copy the database into an empty one, such as on a PostgreSQL server")
    copy.add_argument("target", metavar="PATH|URL")
    for parser, run in (
        (backup, _backup),
        (restore, _restore),
        (verify, _verify),
        (repair, _repair),
        (encrypt, _encrypt),
        (copy, _copy),
    ):
        add_database(parser)
        parser.set_defaults(run=run)


def _backup(arguments: argparse.Namespace) -> int:
    from app.cli.output import print_warnings
    from app.records import upkeep

    with opened_clinic(arguments, daily_backup=False) as clinic:
        try:
            print(upkeep.back_up(clinic, arguments.out))
        except upkeep.DamagedBackupError as error:
            print(error.path)
            print_warnings([str(error)])
            return FAULTS_FOUND
    return 0


def _tell_outcome(done: str, restored: "Restored") -> int:
    from app.cli.output import print_warnings, tell

    tell(done + (f" The database that it replaced is now {restored.kept}." if restored.kept else ""))
    for sentence in restored.recovery.mended:
        tell(sentence)
    print_warnings(restored.recovery.lost)
    return FAULTS_FOUND if restored.recovery.lost else 0


def _repair(arguments: argparse.Namespace) -> int:
    from app.cli.logging_in import with_secret
    from app.cli.output import tell
    from app.records import restoring

    location = chosen_location(arguments)
    is_lost, secret = with_secret(location, lambda secret: (restoring.is_beyond_use(location, secret), secret))
    if is_lost:
        return _tell_outcome("Repaired.", restoring.repair_lost(location, secret))
    with opened_clinic(arguments, daily_backup=False, secret=secret) as clinic:
        if restored := restoring.repair(clinic):
            return _tell_outcome("Repaired.", restored)
    tell("No fault was found, and nothing was changed.")
    return 0


def _restore(arguments: argparse.Namespace) -> int:
    from app.cli.logging_in import with_secret
    from app.records import restoring

    location, backup = chosen_location(arguments), arguments.backup
    is_lost, secret = with_secret(location, lambda secret: (restoring.is_beyond_use(location, secret), secret))
    if is_lost:
        restored = with_secret(str(backup), lambda own: restoring.restore_lost(location, secret, backup, own or secret))
    else:
        with opened_clinic(arguments, daily_backup=False, secret=secret) as clinic:
            restored = with_secret(str(backup), lambda own: restoring.restore(clinic, backup, own))
    return _tell_outcome(f"Restored {backup}.", restored)


def _verify(arguments: argparse.Namespace) -> int:
    from dataclasses import asdict

    from app.cli.logging_in import with_secret
    from app.cli.output import print_json
    from app.records import upkeep
    from storage.database.failures import DamagedError
    from storage.database.verifying import Verification

    try:
        if backup := arguments.backup:
            found = with_secret(str(backup), lambda secret: upkeep.verify_backup(backup, secret))
        else:
            with opened_clinic(arguments, daily_backup=False) as clinic:
                found = upkeep.verify(clinic)
    except DamagedError as error:
        found = Verification((str(error),))
    if arguments.json:
        print_json(asdict(found))
    else:
        print(*found.sentences, sep="\n")
    return FAULTS_FOUND if found.faults else 0


def _encrypt(arguments: argparse.Namespace) -> None:
    from app.cli.logging_in import new_secret
    from app.cli.output import print_warnings, tell
    from app.records import encrypting
    from app.records.clinic import Action

    with opened_clinic(arguments, daily_backup=False) as clinic:
        clinic.require(Action.ADMINISTER)
        warnings = encrypting.encrypt(clinic, new_secret("passphrase"))
    print_warnings(warnings)
    tell(encrypting.ENCRYPTED_BUT if warnings else encrypting.ENCRYPTED)


def _copy(arguments: argparse.Namespace) -> None:
    from app.cli.logging_in import with_secret
    from app.cli.output import print_warnings, tell
    from app.records import upkeep
    from storage.database.connection import name_of

    with opened_clinic(arguments, daily_backup=False) as clinic:
        with_secret(arguments.target, lambda secret: upkeep.copy_to(clinic, arguments.target, secret))
        tell(f"Copied {clinic.database.name} to {name_of(arguments.target)}, and compared the two.")
        print_warnings(["The copy is not encrypted."] if clinic.database.passphrase else [])
