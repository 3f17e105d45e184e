"""dawson backup, restore, verify, encrypt and copy"""

import argparse
from pathlib import Path

from app.cli.arguments import Commands, add_database, add_json, chosen_location, opened_clinic

_FAULTS_FOUND = 1


def register(commands: Commands) -> None:
    backup = commands.add_parser("backup", help="write a backup and print its path")
    backup.add_argument("out", nargs="?", type=Path, metavar="FILE|FOLDER", help="default: among the other backups")
    restore = commands.add_parser("restore", help="put a backup in the place of the database, which is kept")
    restore.add_argument("backup", type=Path, metavar="BACKUP")
    verify = commands.add_parser("verify", help="check the database, its traces, its reports and its audit log")
    verify.add_argument("backup", nargs="?", type=Path, metavar="BACKUP", help="check this backup instead")
    add_json(verify)
    encrypt = commands.add_parser("encrypt", help="encrypt the database and its backups, or change the passphrase")
    copy = commands.add_parser("copy", help="copy the database into an empty one, such as on a PostgreSQL server")
    copy.add_argument("target", metavar="PATH|URL")
    for parser, run in ((backup, _backup), (restore, _restore), (verify, _verify), (encrypt, _encrypt), (copy, _copy)):
        add_database(parser)
        parser.set_defaults(run=run)


def _backup(arguments: argparse.Namespace) -> None:
    from app.clinic import upkeep

    with opened_clinic(arguments, daily_backup=False) as clinic:
        print(upkeep.back_up(clinic, arguments.out))


def _restore(arguments: argparse.Namespace) -> None:
    from app.cli.logging_in import with_secret
    from app.cli.output import tell
    from app.clinic import upkeep

    location, backup = chosen_location(arguments), arguments.backup
    is_lost, secret = with_secret(location, lambda secret: (upkeep.is_beyond_use(location, secret), secret))
    if is_lost:
        kept = with_secret(str(backup), lambda own: upkeep.restore_lost(location, secret, backup, own or secret))
    else:
        with opened_clinic(arguments, daily_backup=False, secret=secret) as clinic:
            kept = with_secret(str(backup), lambda own: upkeep.restore(clinic, backup, own))
    tell(f"Restored {backup}." + (f" The database that it replaced is now {kept}." if kept else ""))


def _verify(arguments: argparse.Namespace) -> int:
    from dataclasses import asdict

    from app.cli.logging_in import with_secret
    from app.cli.output import print_json
    from app.clinic import upkeep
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
    return _FAULTS_FOUND if found.faults else 0


def _encrypt(arguments: argparse.Namespace) -> None:
    from app.cli.logging_in import new_secret
    from app.cli.output import print_warnings, tell
    from app.clinic import Action, upkeep

    with opened_clinic(arguments, daily_backup=False) as clinic:
        clinic.require(Action.ADMINISTER)
        print_warnings(upkeep.encrypt(clinic, new_secret("passphrase")))
    tell("Encrypted. Without the passphrase nobody can read the database or its backups again.")


def _copy(arguments: argparse.Namespace) -> None:
    from app.cli.logging_in import with_secret
    from app.cli.output import print_warnings, tell
    from app.clinic import upkeep
    from storage.database.connection import name_of

    with opened_clinic(arguments, daily_backup=False) as clinic:
        with_secret(arguments.target, lambda secret: upkeep.copy_to(clinic, arguments.target, secret))
        tell(f"Copied {clinic.database.name} to {name_of(arguments.target)}, and compared the two.")
        print_warnings(["The copy is not encrypted."] if clinic.database.passphrase else [])
