"""Writing a file that the user has named, without ever replacing one that they need.

A file is replaced only if its content shows it to be an earlier output of the same kind. Whatever cannot be told
may be somebody's only copy of a recording, and stays.
"""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from core.errors import DawsonError
from storage.files import write_whole

_HEAD_BYTES = 1 << 20
_ROWS_COMPARED = 50
_COMPANION = re.compile(r"(.+)-(wal|shm|journal)")
_BY_BEGINNING = {
    "PDF": rb"%PDF-",
    "PNG picture": rb"\x89PNG",
    "SVG picture": rb"(<\?xml[^>]*>\s*)?<svg",
    # The class of an Encapsulated PDF. Other DICOM files hold images and waveforms.
    "DICOM report": rb".{128}DICM.{0,200}1\.2\.840\.10008\.5\.1\.4\.1\.1\.104\.1",
    "FHIR bundle": rb'\{\s*"resourceType": "Bundle"',
    "model": rb'\{\s*"format": "dawson-model"',
    "EDF+ export": rb"0 {7}.{80}Startdate \S+ X X Dawson ",
    "protocol": rb"(format = \d+\n)?name = [^\n]*\ntitle = [^\n]*\nmodality = ",
    "test list": rb"format = \d+\ntitle = [^\n]*\n(?!protocols = )(.*\n)?(tests = |\[\[tests)",
    "reference set": rb"(format = \d+\n)?title = [^\n]*\nprotocols = ",
}
_BY_HEADINGS = {
    "table of measurements": ["Patient ID", "Family name", "Given name", "Sex", "Age (y)", "Height (cm)", "Simulated"],
    "table of limits": ["Value", "Of", "Unit", "Lower", "Upper", "Mean", "SD", "Log", "Sex"],
    "table of cases": ["case", "subject", "group", "simulated"],
}


def _is_as_python_writes(cell: str) -> bool:
    """A machine or a spreadsheet writes -1 or 0.250 where Dawson writes -1.0 and 0.25."""
    try:
        return not cell or repr(float(cell)) == cell
    except ValueError:
        return False


def _table_kind(headings: Sequence[str]) -> str | None:
    for kind, beginning in _BY_HEADINGS.items():
        if list(headings[: len(beginning)]) == beginning:
            return kind
    are_runs = all(re.search(r" run \d+ \(uV\)$", heading) for heading in headings[1:])
    return "table of traces" if len(headings) > 1 and headings[0] == "time (ms)" and are_runs else None


def _csv_kind(head: bytes) -> str | None:
    lines = head.decode("utf-8-sig", errors="replace").split("\r\n")[:-1]
    with suppress(csv.Error):
        rows = list(islice(csv.reader(lines), _ROWS_COMPARED))
        kind = _table_kind(rows[0]) if rows else None
        if kind != "table of traces" or all(_is_as_python_writes(cell) for row in rows[1:] for cell in row):
            return kind
    return None


def _zip_kind(file: BinaryIO) -> str | None:
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(file) as zipped:
        if "studies.json" in zipped.namelist():
            return "study archive"
        with zipped.open("docProps/core.xml") as properties, zipped.open("xl/workbook.xml") as workbook:
            made_by = properties.read(_HEAD_BYTES)
            sheets = re.findall(r'<sheet [^>]*name="([^"]*)"', workbook.read(_HEAD_BYTES).decode(errors="replace"))
        # A workbook that somebody has saved again holds their work.
        is_untouched = b">openpyxl<" in made_by and b"lastModifiedBy" not in made_by
        if is_untouched and sheets in (["Measurements"], ["Traces"], ["Limits"], ["Cases"]):
            return f"workbook of {sheets[0].lower()}"
    return None


def _kind_of(file: BinaryIO) -> str | None:
    """None for all that Dawson does not write as an output."""
    head = file.read(_HEAD_BYTES)
    if head.startswith(b"PK"):
        return _zip_kind(file)
    for kind, beginning in _BY_BEGINNING.items():
        if re.match(beginning, head, re.DOTALL):
            return kind
    return _csv_kind(head)


def refuse_database_companion(path: Path) -> None:
    """SQLite would take a file of such a name for its own, and play it back or delete it."""
    if (named := _COMPANION.fullmatch(path.name)) and path.with_name(named[1]).exists():
        raise DawsonError(f"The name {path.name} belongs to the database {named[1]}. Choose another name.")


def _is_among(path: Path, inputs: Iterable[Path]) -> bool:
    for given in inputs:
        if given.is_dir() and path.resolve().is_relative_to(given.resolve()):
            return True
        if given.exists() and given.samefile(path):
            return True
    return False


def require_replaceable(path: Path, content: bytes, inputs: Iterable[Path] = ()) -> None:
    """`inputs` are the files and folders that the content was made from."""
    try:
        refuse_database_companion(path.resolve())
        if not path.exists():
            return
        if not path.is_file():
            raise DawsonError(f"{path} is not an ordinary file. Choose another name.")
        if _is_among(path, inputs):
            raise DawsonError(f"{path} is one of the files that were read, and was not replaced. Choose another name.")
        if not path.stat().st_size and not path.with_name(f"{path.name}-backups").exists():
            return
        with path.open("rb") as file:
            present = _kind_of(file)
    except OSError as error:
        raise DawsonError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    wanted = _kind_of(io.BytesIO(content))
    if present is None or present != wanted:
        raise DawsonError(
            f"{path} exists and is not an earlier {wanted or 'output of this kind'}, so it was not replaced. "
            "Choose another name."
        )


def write_output(path: Path, content: bytes, inputs: Iterable[Path] = ()) -> None:
    require_replaceable(path, content, inputs)
    write_whole(path, content)
