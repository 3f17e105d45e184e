"""ADInstruments LabChart text: blocks, each under its own header of lines such as “Interval=”."""

import re
from collections.abc import Iterator
from datetime import datetime

from core.errors import DawsonError
from core.ingest.labels import distinct
from core.recording import Event, Recording
from storage.formats.blocks import Block, recording_of_blocks
from storage.formats.holes import on_line
from storage.formats.limits import MOST_CHANNELS, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, rest_lost
from storage.formats.settings import rate_of_interval
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave
from storage.tables.cells import date_and_time, key, plain_unit
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

_Header = dict[str, list[str]]
_COMMENT = re.compile(r"#(?:\*|\d+)\s*")


def recognises(file: UserFile) -> bool:
    return all(re.search(rf'(?im)^[ "]*{name}=', file.top) for name in ("interval", "(?:channeltitle|range)"))


def _blocks_in(grid: Grid) -> Iterator[tuple[_Header, Grid]]:
    header: _Header = {}
    rows, lines = list[list[str]](), list[int]()
    for row, line in zip(grid.rows, grid.lines, strict=True):
        if not row[0].endswith("="):
            if header:
                rows.append(row)
                lines.append(line)
            continue
        if rows:
            yield header, Grid(rows, lines, grid.decimal)
            header, rows, lines = {}, [], []
        header[key(row[0])] = row[1:]
    if rows:
        yield header, Grid(rows, lines, grid.decimal)


def _unit(header: _Header, channel: int) -> str:
    name, extent = ("".join(header.get(entry, [])[channel : channel + 1]) for entry in ("unitname", "range"))
    return plain_unit(name if name not in ("", "*") else re.sub(r"^[\d\s.,+-]*(?:[eE][+-]?\d+)?", "", extent))


def _recorded_at(header: _Header) -> datetime | None:
    serial = "".join(header.get("exceldatetime", [])[:1]).replace(",", ".")
    is_number = re.fullmatch(r"\d+(?:\.\d*)?(?:[eE]\+?\d{1,3})?", serial)
    return date_and_time(f"{float(serial):.8f}", True, serials=True) if is_number else None


def _numbers_in(row: list[str]) -> int:
    return sum(1 for cell in row if cell and not cell.startswith("#"))


def _block(header: _Header, body: Grid) -> Block:
    rate_hz = rate_of_interval("".join(header.get("interval", [])[:1]), "s")
    titles = header.get("channeltitle") or ["" for cell in header.get("range", []) if cell]
    titles = titles[: 1 + max((n for n, title in enumerate(titles) if title), default=len(titles))]
    check_limit(len(titles), MOST_CHANNELS, "channels")
    first = _numbers_in(body.rows[0]) - len(titles)  # After any columns of dates and times.
    if not titles or first < 0:
        raise DawsonError(f"Line {body.lines[0]} does not have a value for each channel; export it again.")
    is_from_trigger = first and key("".join(header.get("timeformat", [])[:1])) in ("", "startofblock")
    start_s = body.number(body.rows[0][first - 1]) if is_from_trigger else None
    base = TimeBase(rate_hz, None if start_s is None else round(1000 * start_s, 9))
    waves = [
        Wave(
            label=title,
            values=body.numbers(body.column(first + channel)),
            unit=_unit(header, channel),
            base=base,
            place=on_line(body.lines),
        )
        for channel, title in enumerate(distinct(titles))
    ]
    width = first + len(titles)
    noted = ((n, " ".join(row[width:])) for n, row in enumerate(body.rows) if len(row) > width)
    comments = [Event(n / rate_hz, text.strip()) for n, cell in noted for text in _COMMENT.split(cell)[1:]]
    return Block(waves, [comment for comment in comments if comment.label], _recorded_at(header))


def read(file: UserFile, options: ReadOptions) -> Recording:
    found, warnings = list(_blocks_in(file.grid_parted_after("interval="))), []
    check_limit(len(found), MOST_TRACES, "blocks")
    lengths = [len(body.rows) for _, body in found]
    if len(found) > 2 and lengths[-1] < min(lengths[:-1]) == max(lengths[:-1]):
        found.pop()
        warnings.append(rest_lost("blocks"))
    elif found and _numbers_in(found[-1][1].rows[-1]) < _numbers_in(found[-1][1].rows[0]):
        found[-1][1].rows.pop()
        warnings.append(rest_lost("rows"))
    return recording_of_blocks("LabChart", [_block(header, body) for header, body in found], options, warnings)
