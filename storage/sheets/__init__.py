"""Tables as people save them: text in any encoding and with any separator, or an xlsx workbook."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from core.errors import DawsonError
from storage.sheets.grid import read_grid
from storage.sheets.sheet import Column, Sheet, sheet_of

__all__ = ["Column", "Sheet", "naming_file", "read_sheet"]


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Whatever goes wrong inside becomes a DawsonError that starts with the file's name."""
    try:
        yield
    except OSError as error:
        raise DawsonError(f"Cannot read {path.name}: {error.strerror or error}.") from error
    except DawsonError as error:
        if not str(error).startswith((f"{path.name}: ", f"Cannot read {path.name}")):
            error.args = (f"{path.name}: {error}",)
        raise


def read_sheet(path: Path, expected: Sequence[str] = (), *, encoding: str | None = None) -> Sheet:
    """`expected` names headings that the table is likely to have."""
    with naming_file(path):
        return sheet_of(read_grid(path, encoding), expected)
