"""Biopac AcqKnowledge text: the interval, a name and a unit for each channel, headings, sample counts, and rows."""

import re

import numpy as np

from core.ingest.labels import distinct
from core.recording import Recording
from storage.formats.blocks import Block, recording_of_blocks
from storage.formats.holes import on_line
from storage.formats.limits import MOST_CHANNELS
from storage.formats.reading import ReadOptions, UserFile, cut_short, rest_lost
from storage.formats.settings import rate_of_interval
from storage.formats.time_base import TimeBase
from storage.formats.waves import Wave
from storage.tables.cells import plain_unit
from storage.tables.limits import check_limit

_HEADER = re.compile(r'(?im)^"?([\d.,e+-]{1,30} ?\w{0,8}sec)/sample[^\w\n]*\n\W{0,9}(\d{1,9}) channels?')
_HEADINGS = re.compile(r'(?i)(?:\w{0,8}(?:sec|min|hrs)"?[\t;,| ]+"?)?ch\d+(?!\w)')


def recognises(file: UserFile) -> bool:
    return _HEADER.search(file.top) is not None


def read(file: UserFile, options: ReadOptions) -> Recording:
    interval, stated = _HEADER.findall(file.top)[0]
    count, rate_hz, warnings = int(stated), rate_of_interval(interval, "ms"), []
    check_limit(count, MOST_CHANNELS, "channels")
    header, grid = file.lines_and_table(lambda above, line: len(above) > 2 * count and bool(_HEADINGS.match(line)))
    places = [n for n, heading in enumerate(grid.rows[0]) if re.fullmatch(r"(?i)ch\d+", heading)]
    places.sort(key=lambda place: int(grid.rows[0][place][2:9]))
    if len(places) != count or not count or len(grid.rows) < 3:
        raise cut_short("channels")
    first = next((n for n in range(1, len(grid.rows)) if grid.number(grid.cell(n, places[0])) is not None), 1)
    counts = grid.numbers([grid.cell(first, place) for place in places])
    most = int(counts.max()) if ((counts > 0) & (counts == counts.round())).all() else 0
    has_counts = most and (not grid.cell(first, 0) if min(places) else most >= len(grid.rows) - first - 2)
    first += bool(has_counts)
    if has_counts and most > len(grid.rows) - first:
        grid.rows.pop()  # Its last number may have lost digits.
        warnings.append(rest_lost("rows"))
    elif has_counts and most < len(grid.rows) - first:
        del grid.rows[first + most :]
        warnings.append("The file goes on after the last sample that its header counts; the rest was left out.")
    named_from = 1 + next((n for n, line in enumerate(header) if re.match(r"(?i)\d+ channel", line)), 2)
    waves, described = [], header[named_from : named_from + 2 * count]
    if len(described) < 2 * count:
        raise cut_short("channels")
    for place, label, unit, own in zip(places, distinct(described[::2]), described[1::2], counts, strict=True):
        values, own_hz = grid.numbers(grid.column(place, first)), rate_hz
        if has_counts and 0 < np.isfinite(values).sum() <= int(own) < most:  # Sampled more slowly.
            values, own_hz = values[np.isfinite(values)], rate_hz / round(most / int(own))
        base, lines = TimeBase(own_hz, None), grid.lines[first:]
        waves.append(Wave(label=label, values=values, unit=plain_unit(unit), base=base, place=on_line(lines)))
    return recording_of_blocks("Biopac", [Block(waves)], options, warnings)
