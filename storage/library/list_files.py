"""Test lists as TOML."""

from functools import cache
from pathlib import Path

import resources
from core.errors import DawsonError
from core.planning.starting_lists import StartingList
from storage.documents.toml import from_toml, to_toml
from storage.files import naming_file
from storage.outputs import write_output

KIND = "test list"
_LARGEST_BYTES = 100_000


def read_list(path: Path) -> StartingList:
    from storage.tables.text import decode

    with naming_file(path):
        if path.stat().st_size > _LARGEST_BYTES:
            raise DawsonError("It is far too large to be a test list.")
        return from_toml(decode(path.read_bytes()), StartingList, KIND)


def write_list(path: Path, chosen: StartingList) -> None:
    write_output(path, to_toml(chosen).encode())


@cache
def shipped_lists() -> tuple[StartingList, ...]:
    files = sorted(resources.path("test_lists").glob("*.toml"))
    return tuple(from_toml(file.read_text(encoding="utf-8"), StartingList, KIND) for file in files)
