"""Axon text (ATF): header lines, headings with units, and a column for each signal of each sweep."""

import re

from core.recording import Recording
from storage.formats.blocks import Block, recording_of_blocks
from storage.formats.holes import on_line
from storage.formats.limits import MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, cut_short, rest_lost
from storage.formats.time_base import TimeBase, time_base, time_unit_of
from storage.formats.waves import Wave
from storage.tables.cells import MS_PER_UNIT, Heading
from storage.tables.limits import check_limit


def recognises(file: UserFile) -> bool:
    return re.match(r'(?i)\s*"?ATF"?[\t;,| ]+"?\d', file.top) is not None


def _is_headings(above: list[str], line: str) -> bool:
    stated = re.match(r"\d{1,9}", above[1]) if len(above) > 1 else None
    return stated is not None and len(above) == 2 + int(stated[0])


def read(file: UserFile, options: ReadOptions) -> Recording:
    (header, grid), warnings = file.lines_and_table(_is_headings), list[str]()
    clock, *headings = (Heading.of(text) for text in grid.rows[0] if text)
    check_limit(len(headings), MOST_TRACES, "traces")
    if len(grid.rows) < 3 or not headings:
        raise cut_short()
    if not grid.cell(-1, len(headings)):
        grid.rows.pop()
        warnings.append(rest_lost("rows"))
    times = grid.numbers(grid.column(0, 1))
    base = time_base(times * MS_PER_UNIT[time_unit_of(times, clock.unit, options, warnings)], options, warnings)
    even = TimeBase(base.rate_hz, base.start_ms if (base.start_ms or 0) < 0 else None)  # Zero is the sweep's start.
    listed = next((line for line in header if line.lower().startswith("signals=")), "")
    signals = [name.strip('" ') for name in re.split(r"[\t;,|]", listed)[1:]]
    sweeps: list[dict[str, Wave]] = [{}]
    for column, heading in enumerate(headings, 1):
        label = signals[column - 1] if len(signals) == len(headings) else re.sub(r"\s*#\d+$", "", heading.name)
        if label in sweeps[-1]:
            sweeps.append({})
        values = base.place(grid.numbers(grid.column(column, 1)))
        sweeps[-1][label] = Wave(
            label=label, values=values, unit=heading.unit, base=even, place=on_line(grid.lines[1:])
        )
    return recording_of_blocks("Axon text", [Block(list(sweep.values())) for sweep in sweeps], options, warnings)
