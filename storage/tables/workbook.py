"""The cells of an Excel workbook, as text."""

import warnings
import zipfile
from contextlib import closing
from datetime import datetime, time
from pathlib import Path

from core.errors import DawsonError
from storage.tables.limits import MOST_CELLS, MOST_TEXT_BYTES, check_limit

_MOST_ROWS = 1_048_576  # Excel's own limit.


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return "" if value is None else str(value).strip()


def workbook_rows(path: Path) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, with their numbers, of the visible sheet that holds most."""
    import openpyxl

    fullest: list[tuple[int, list[str]]] = []
    cells = 0
    try:
        with zipfile.ZipFile(path) as archive:
            # zipfile never inflates a member beyond the size declared for it.
            check_limit(sum(member.file_size for member in archive.infolist()), MOST_TEXT_BYTES, "bytes unpacked")
            if "xl/workbook.xml" not in archive.namelist():
                raise DawsonError("It is an archive but not an xlsx workbook; unpack it, or save it as xlsx or CSV.")
        with (
            path.open("rb") as file,
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
        ):
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # Some programs write wrong ones.
                rows = []
                for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    cells += len(values)
                    check_limit(cells, MOST_CELLS, "cells")
                    check_limit(line, _MOST_ROWS, "rows")
                    if any(texts := [_text(value) for value in values]):
                        rows.append((line, texts))
                fullest = max(fullest, rows, key=lambda found: sum(len(texts) for _, texts in found))
    except (DawsonError, OSError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own.
        raise DawsonError("The workbook is damaged; open it in a spreadsheet and save it again.") from error
    return fullest
