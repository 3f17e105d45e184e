"""Text files as people save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Sequence

import numpy as np

from core.errors import DawsonError
from core.trace import Samples, Side

UV_PER_UNIT = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
MS_PER_UNIT = {"us": 1e-3, "ms": 1.0, "s": 1e3}


def decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content:
        raise DawsonError("This is not a format that Dawson reads.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def split_rows(text: str) -> list[list[str]]:
    """The non-blank rows, with their cells trimmed."""
    tail = text[-4000:]
    delimiter = next((mark for mark in "\t;" if mark in tail), ",")
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, None), delimiter=delimiter)]
    except csv.Error as error:
        raise DawsonError(f"This is not a table ({error}).") from error
    return [row for row in rows if any(row)]


def number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def column_of(rows: Sequence[Sequence[str]], index: int, name: str) -> Samples:
    """A column's numbers. It may end early, but a hole would shift every later sample."""
    cells = [row[index] if index < len(row) else "" for row in rows]
    while cells and not cells[-1]:
        cells.pop()
    values = [number(cell) for cell in cells]
    if None in values:
        place = values.index(None)
        raise DawsonError(f"Sample {place + 1} of “{name}” is “{cells[place][:20]}”, not a number.")
    return np.array(values, dtype=np.float64)


def plain_unit(text: str) -> str:
    return text.strip().lower().replace("µ", "u").replace("μ", "u")


def side_in(text: str) -> Side | None:
    found = {word[0].lower() for word in re.findall(r"(?i)(?<![^\W_])(left|right|l|r)(?![^\W_])", text)}
    return None if len(found) != 1 else Side.LEFT if "l" in found else Side.RIGHT


def level_in(text: str) -> tuple[float | None, str]:
    found = re.search(r"(?i)(-?\d+(?:[.,]\d+)?)\s*(db|ma)\b", text)
    return (number(found[1]), "dB" if found[2].lower() == "db" else "mA") if found else (None, "")
