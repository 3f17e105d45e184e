"""Options that several commands share."""

import argparse
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from core.errors import DawsonError

if TYPE_CHECKING:
    from app.clinic import Clinic

Commands: TypeAlias = "argparse._SubParsersAction[Any]"


def add_database(parser: argparse.ArgumentParser, default: str | None = argparse.SUPPRESS) -> None:
    """Accepted before the command as well as after it."""
    parser.add_argument("--db", metavar="PATH|URL", default=default, help="the database (default: your own)")
    parser.add_argument("--demo", action="store_true", default=default, help="use the demo clinic")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_pdf(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pdf", type=Path, metavar="OUT", help="write a report")


@contextmanager
def opened_clinic(arguments: argparse.Namespace, *, create: bool = False) -> Iterator["Clinic"]:
    from app.cli.output import tell
    from app.clinic import Clinic
    from app.locations import default_database, demo_database

    location = arguments.db or (demo_database() if arguments.demo else default_database())
    is_new = "://" not in str(location) and not Path(location).exists()
    if is_new and not create:
        raise DawsonError(f"There is no database at {location}; check --db.")
    with closing(Clinic(location)) as clinic:
        if is_new:
            tell(f"Created the database {location}.")
        yield clinic


@contextmanager
def named_clinic(arguments: argparse.Namespace) -> Iterator["Clinic | None"]:
    """For commands on files, which use a database's protocols, limits and models only when told to."""
    if arguments.db or arguments.demo:
        with opened_clinic(arguments) as clinic:
            yield clinic
    else:
        yield None
