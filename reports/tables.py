"""Tables on the page."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, zip_longest
from typing import Any, Literal

from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, TableStyle
from reportlab.platypus import Table as Grid

from core.results import Cell, Table
from reports import style
from reports.fonts import BOLD, REGULAR, Typesetter

_FOLD_FROM_ROWS, _WIDEST_FOLDED = 20, 64  # The width is in characters.


def heading(setter: Typesetter, text: str, room_mm: float = 22) -> list[Flowable]:
    """A heading that is never left alone at the foot of a page."""
    return [CondPageBreak(room_mm * mm), style.paragraph(setter, text, style.HEADING)]


def _widths(natural: list[float]) -> list[float]:
    """Fill the page's width; if there is too little, only the widest columns give way and wrap."""
    if (spare := style.WIDTH - sum(natural)) >= 0:
        return [width + spare / len(natural) for width in natural]
    widths, left = list(natural), style.WIDTH
    for done, index in enumerate(sorted(range(len(natural)), key=natural.__getitem__)):
        widths[index] = min(natural[index], left / (len(natural) - done))
        left -= widths[index]
    return widths


def _folded(table: Table) -> Table:
    """A long table of short entries as two halves beside each other, left beside right where it has both."""
    count, widest = len(table.columns), max(sum(len(cell.text) for cell in row) for row in table.rows)
    if (
        table.groups
        or any(not row[0].text for row in table.rows)
        or len(table.rows) < _FOLD_FROM_ROWS
        or count > 6
        or widest > _WIDEST_FOLDED
    ):
        return table
    tones = [row[0].tone for row in table.rows]
    middle = tones.index("right") if tones[0] == "left" and "right" in tones else (len(tones) + 1) // 2
    pairs = zip_longest(table.rows[:middle], table.rows[middle:], fillvalue=())
    rows = tuple((*_padded(first, count + 1), *second) for first, second in pairs)
    return replace(table, columns=(*table.columns, "", *table.columns), rows=rows)  # An empty column parts them.


def _padded(row: Sequence[Cell], count: int) -> tuple[Cell, ...]:
    return (*row, *[Cell("")] * count)[:count]


def _group_headings(setter: Typesetter, table: Table, size: float, rules: list[Any]) -> list[Flowable]:
    """Each spans its columns, with a line before them. Both are added to `rules`."""
    row: list[Flowable] = []
    for group, columns in groupby(table.groups):
        first, count = len(row), len(list(columns))
        look = ParagraphStyle(
            "group",
            style.CELL,
            fontSize=size + 0.5,
            fontName=BOLD,
            alignment=TA_CENTER,
            textColor=style.TONES[table.heads[first].tone],
        )
        row += [style.paragraph(setter, group, look) for _ in range(count)]
        rules.append(("SPAN", (first, 0), (first + count - 1, 0)))
        if first:
            rules.append(("LINEBEFORE", (first, 0), (first, len(table.rows) + 1), 0.4, style.RULE))
    return row


def room_for(table: Table) -> float:
    """In mm. A short table moves to the next page whole."""
    return min(19.3 + 5.3 * len(_folded(table).rows), 70) if table.rows else 0


def table_flowables(setter: Typesetter, table: Table) -> list[Flowable]:
    if not table.rows:
        return []
    whole, table = table, _folded(table)
    count = len(table.columns)
    head = table.heads
    rows = [head, *(_padded(row, count) for row in table.rows)]
    size, padding = (8.0, 4.0) if count <= 9 and table is whole else (7.0, 2.0) if table.groups else (6.5, 2.5)
    styles: dict[tuple[str, bool, int], ParagraphStyle] = {}

    def set_cell(cell: Cell, column: int, is_head: bool) -> Flowable:
        alignment: Literal[0, 1, 2] = (
            TA_CENTER if column in table.centred else TA_LEFT if table.is_text(column) else TA_RIGHT
        )
        key = cell.tone, is_head or cell.tone == "flag", alignment
        if key not in styles:
            styles[key] = ParagraphStyle(
                "cell",
                style.CELL,
                fontSize=size,
                leading=1.25 * size,
                fontName=BOLD if key[1] else REGULAR,
                textColor=style.TONES[cell.tone],
                alignment=alignment,
            )
        return style.paragraph(setter, cell.text, styles[key])

    def natural_widths(heads: Sequence[str]) -> list[float]:
        texts = ([heads[n], *(row[n].text for row in rows[1:])] for n in range(count))
        return [max(setter.width(text, size, BOLD) for text in column) + 2 * padding + 1 for column in texts]

    if sum(natural := natural_widths(table.columns)) > style.WIDTH:  # Headings wrap before entries do.
        natural = natural_widths([max(name.split(), key=len, default="") for name in table.columns])
        if table.groups:  # Each unit under its quantity, and not only where it happens not to fit.
            rows[0] = head = tuple(replace(cell, text="\n".join(cell.text.rsplit(" ", 1))) for cell in head)
    cells = [[set_cell(cell, n, row is head) for n, cell in enumerate(row)] for row in rows]
    top = 1 if table.groups else 0
    rules: list[Any] = [
        ("LINEBELOW", (0, top), (-1, top), 0.7, style.INK),
        ("LINEBELOW", (0, top + 1), (-1, top + len(table.rows)), 0.3, style.GRID),
    ]
    if table.groups:
        cells.insert(0, _group_headings(setter, table, size, rules))
    if table.note:  # As a row, so that it never stands alone on the next page.
        cells.append([style.paragraph(setter, table.note if n == 0 else "", style.NOTE) for n in range(count)])
        last = len(cells) - 1
        rules += [
            ("SPAN", (0, last), (-1, last)),
            ("NOSPLIT", (0, last - 1), (-1, last)),
            ("LEFTPADDING", (0, last), (-1, last), 0),
        ]
    grid = Grid(cells, _widths(natural), repeatRows=top + 1, style=_spacing(padding, 1.3, rules))
    title = heading(setter, table.title, room_for(whole)) if table.title else []
    return [*title, grid]


def fact_list(setter: Typesetter, facts: Sequence[tuple[str, str]]) -> list[Flowable]:
    """Names in a narrow column, each with its text."""
    rows = [[style.paragraph(setter, n, style.LABEL), style.paragraph(setter, t, style.CELL)] for n, t in facts if t]
    return [Grid(rows, [30 * mm, style.WIDTH - 30 * mm], style=_spacing(0, 0.7, []), splitInRow=1)] if rows else []


def _spacing(across: float, down: float, rules: Sequence[Any]) -> TableStyle:
    sides = {"LEFTPADDING": across, "RIGHTPADDING": across, "TOPPADDING": down, "BOTTOMPADDING": down}
    whole = (0, 0), (-1, -1)
    return TableStyle([*((side, *whole, size) for side, size in sides.items()), ("VALIGN", *whole, "TOP"), *rules])
