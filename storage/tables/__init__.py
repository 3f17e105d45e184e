"""Tables as people save them: text in any encoding and with any separator, or an xlsx workbook."""

from collections.abc import Sequence
from pathlib import Path

from storage.files import naming_file
from storage.tables.grid import read_grid
from storage.tables.sheet import Column, Sheet, sheet_of

__all__ = ["Column", "Sheet", "naming_file", "read_sheet"]


def read_sheet(path: Path, expected: Sequence[str] = (), *, encoding: str | None = None) -> Sheet:
    """`expected` names headings that the table is likely to have."""
    with naming_file(path):
        return sheet_of(read_grid(path, encoding), expected)
