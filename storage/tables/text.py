"""Text files as people save them: any encoding, line ending and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from core.errors import DawsonError
from storage.tables.cells import number

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLED_CHARACTERS = 200_000
_SAMPLED_LINES = 300


def _wide_encoding(content: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKED if content.startswith(mark)), None):
        return marked
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters and b"\n" in letters.replace(b"\r", b"\n"):
            return name
    return None


def is_text(head: bytes) -> bool:
    controls = len(head) - len(head.translate(None, bytes([*range(9), *range(14, 26), *range(27, 32)])))
    return _wide_encoding(head) is not None or controls <= max(len(head) // 200, 1)


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text, with \\n ending each line. Bytes that are not UTF-8 are read as Windows-1252 unless told."""
    if wide := _wide_encoding(content):
        text = content.decode(wide, errors="replace")
    elif encoding and not content.startswith(codecs.BOM_UTF8):
        try:
            text = content.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise DawsonError(f"Its text is not in the encoding “{encoding}”; choose another.") from error
    else:
        # Byte by byte, so that one stray letter does not spoil a UTF-8 file.
        text = re.sub(
            "[\udc80-\udcff]+",
            lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"),
            content.decode("utf-8-sig", errors="surrogateescape"),
        )
    return re.sub(r"\r\r\n|\r\n?", "\n", text).replace("\0", "").rstrip("\x1a")


def foreign_text(content: bytes) -> list[str]:
    """The words of a text file that are not Unicode, as `decode` reads them unless told."""
    if _wide_encoding(content) or not is_text(content[:4096]):
        return []
    words = re.split(r'[\s,;|"]+', content.decode("utf-8", errors="surrogateescape"), flags=re.ASCII)
    strange = (word for word in words if re.search("[\udc80-\udcff]", word))
    return [word.encode(errors="surrogateescape").decode("cp1252", errors="replace") for word in strange]


def _split_at_spaces(line: str) -> list[str]:
    """A unit in brackets stays with the word before it."""
    if '"' not in line and "(" not in line and "[" not in line:
        return re.split(r"[ \t]+", line.strip())
    words = re.findall(r'"[^"]*"|\S+(?: [(\[][^\d()\[\]]{1,12}[)\]])?', line)
    return [word.strip('"') for word in words]


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        yield from enumerate(map(_split_at_spaces, text.split("\n")), 1)
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise DawsonError(f"Line {line} is not a row of a table; check it for a stray quotation mark.") from error


def _one_column_of_decimal_commas(lines: list[str]) -> bool:
    pairs = [found for line in lines if (found := re.fullmatch(r"(-?\d+),(\d+(?:[eE][+-]?\d+)?)", line.strip()))]
    others = [line for line in lines if "," in line and not re.fullmatch(r"-?\d+,[\deE+-]+", line.strip())]
    wholes = [float(pair[1]) for pair in pairs]
    return bool(pairs) and not others and (len(pairs) < len(lines) or wholes != sorted(set(wholes)))


def separator_of(text: str) -> str:
    """A space stands for any run of spaces."""
    if declared := re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE):
        return declared[1]
    lines = [line for line in text[:_SAMPLED_CHARACTERS].split("\n") if line.strip()][:_SAMPLED_LINES]
    lines = [line for line in lines if not line.startswith("#")] or lines
    sample = "\n".join(lines)
    widths = {
        mark: Counter(len(cells) for _, cells in _rows(re.sub(r'"[^"]*"', "q", sample)[:120_000], mark))
        for mark in "\t;|,"
    }
    splitting = [mark for mark, counts in widths.items() if counts[1] <= counts.total() / 2]
    if "," in splitting and len(widths[","]) == 1:  # Even rows: any other mark lies inside the cells.
        splitting = [mark for mark in splitting if not widths[mark][1]]
    if splitting and splitting[0] != ",":
        return splitting[0]
    spaced = [line.split() for line in lines]
    numeric = sum(len(w) > 1 and all(c[-1] != "," and number(c) is not None for c in w[:20]) for w in spaced)
    if numeric > len(lines) / 2 or (numeric and not splitting):
        return " "
    return ";" if _one_column_of_decimal_commas(lines) else ","


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line number and its cells trimmed."""
    for line, cells in _rows(text, separator):
        if any(cells) and not cells[0].startswith("```") and not (line == 1 and cells[0].lower().startswith("sep=")):
            yield line, cells
