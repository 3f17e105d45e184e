"""Options that several commands share."""

import argparse
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from core.errors import DawsonError

if TYPE_CHECKING:
    from app.records.clinic import Clinic

FAULTS_FOUND = 1  # The exit code of a command that did its work and met damage.
Commands: TypeAlias = "argparse._SubParsersAction[Any]"


def add_database(parser: argparse.ArgumentParser, default: str | None = argparse.SUPPRESS) -> None:
    """Accepted before the command as well as after it."""
    parser.add_argument("--db", metavar="PATH|URL", default=default, help="the database (default: your own)")
    parser.add_argument("--demo", action="store_true", default=default, help="use the demo clinic")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_pdf(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pdf", type=Path, metavar="OUT", help="write a report")


def chosen_location(arguments: argparse.Namespace) -> str:
    from app.records import settings

    return settings.chosen_location(arguments.db, bool(arguments.demo))


@contextmanager
def opened_clinic(
    arguments: argparse.Namespace, *, create: bool = False, daily_backup: bool = True, secret: str | None = None
) -> Iterator["Clinic"]:
    """Unlocked, and logged in to where the laboratory uses accounts."""
    from app.cli.logging_in import log_in, with_secret
    from app.cli.output import print_warnings, tell
    from app.records import settings, upkeep
    from app.records.clinic import Clinic
    from storage.database.connection import name_of
    from storage.database.server import is_server
    from storage.database.sqlite_file import is_cut_to_nothing

    location = chosen_location(arguments)
    is_new = not is_server(location) and not os.path.exists(location)  # noqa: PTH110  Path.exists may raise.
    advice = settings.newest_backup_advice(name_of(location)) if is_new else ""
    if is_new and not create:
        raise DawsonError(f"There is no database at {location}; check --db. {advice}".strip())
    if not create and not is_server(location) and is_cut_to_nothing(Path(location)):
        raise settings.emptied_error(name_of(location))
    with closing(with_secret(location, lambda known: Clinic(location, secret or known))) as clinic:
        if is_new:
            tell(f"Created the database {location}.")
            print_warnings([f"There was a database here before. {advice}"] if advice else [])
        log_in(clinic)
        try:
            if daily_backup:
                upkeep.back_up_if_due(clinic.database)
        except DawsonError as error:
            print_warnings(
                [str(error) if isinstance(error, upkeep.DamagedBackupError) else f"Today's backup failed. {error}"]
            )
        yield clinic


@contextmanager
def named_clinic(arguments: argparse.Namespace) -> Iterator["Clinic | None"]:
    """For commands on files, which use a database's protocols, limits and models only when told to."""
    if arguments.db or arguments.demo:
        with opened_clinic(arguments) as clinic:
            yield clinic
    else:
        yield None
