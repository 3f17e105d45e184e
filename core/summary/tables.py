"""A table for each modality, left beside right, in which each value knows where it was measured."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.reference.results_table import NO_REFERENCE, legend_of, limit_cell, side_cells, value_cell
from core.results import MINUS, Cell, Lack, Origin, Section, Table
from core.review import SideValue
from core.summary.examined import Examined, Tested
from core.summary.site_values import CONDUCTION, Column, all_columns, columns_of
from core.trace import Side

_TITLES = {
    "motor": "Motor conduction",
    "sensory": "Sensory conduction",
    "f-wave": "Late responses",
    "recruitment": "Late responses",
    "repetitive": "Repetitive stimulation",
}
_PLACES = {"Motor conduction": 10, "Sensory conduction": 20, "Late responses": 40, "Repetitive stimulation": 50}
_LAST_PLACE = 70
_SIDE_ORDER = (Side.LEFT, Side.RIGHT, None)
_EMPTY = Cell("")


Sides = dict[Side | None, Tested]  # One test; its sides may have been imported as studies of their own.


def _paired(tests: Sequence[Tested]) -> list[Sides]:
    pairs: dict[str, Sides] = {}
    for tested in tests:
        for side in tested.review.measurements.sides:
            if side.values:
                pairs.setdefault(tested.title, {})[side.side] = tested
    return list(pairs.values())


def measured_value(tested: Tested | None, side: Side | None, name: str) -> SideValue | None:
    """None for what was not tested."""
    sides = tested.review.measurements.sides if tested else ()
    found = next((own.values.get(name) for own in sides if own.side == side), None)
    return None if found is None or found.value.lack is Lack.NOT_TESTED else found


def value_entry(tested: Tested | None, side: Side | None, name: str, decimals: int | None = None) -> Cell:
    if tested is None or (measured := measured_value(tested, side, name)) is None:
        return _EMPTY
    origin = Origin(tested.study.uid, side, measured.markers[-1] if measured.markers else None)
    judgement = tested.review.judgement(name, side)
    if decimals is not None and measured.value.decimals is None:
        measured = replace(measured, value=replace(measured.value, decimals=decimals))
    cell = value_cell(measured, judgement)
    return replace(cell, hint=cell.hint or judgement.reason or judgement.reference, origin=origin)


def limit_entry(sides: Sides, name: str) -> Cell:
    """Of the sides that have a limit. With none, it is empty."""
    measured = {side: own for side, tested in sides.items() if (own := measured_value(tested, side, name))}
    judgements = [sides[side].review.judgement(name, side) for side in measured]
    if not any(judgement.has_limit for judgement in judgements):
        return _EMPTY
    cell = limit_cell(judgements, next(iter(measured.values())).value)
    return replace(cell, text=cell.text.replace(NO_REFERENCE, "–"))


def without_empty_columns(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]], groups: Sequence[str] = ()
) -> Table:
    filled = [n for n in range(len(headings)) if any(row[n].text for row in rows)]
    cells = tuple(tuple(row[n] for n in filled) for row in rows)
    return Table(
        title, tuple(headings[n] for n in filled), cells, legend_of(cells), tuple(groups[n] for n in filled if groups)
    )


def _site_row(sides: Sides, site: str, shown: Sequence[Column], own: dict[str, Column]) -> list[Cell]:
    names = {
        column.heading: own[column.heading].names.get(site, "") if column.heading in own else "" for column in shown
    }
    row: list[Cell] = []
    for side in _SIDE_ORDER:
        tested = sides.get(side)
        entries = [value_entry(tested, side, names[column.heading], column.decimals) for column in shown]
        distance_mm = tested.study.conditions_of(side).distances_mm.get(site) if tested else None
        is_recorded = any(cell.text for cell in entries)
        entries.insert(_distance_place(shown), Cell(f"{distance_mm:g}" if distance_mm and is_recorded else ""))
        row += entries
    return row + [limit_entry(sides, names[column.heading]) for column in shown]


def _distance_place(shown: Sequence[Column]) -> int:
    return len(shown) - (shown[-1].heading == "CV")


def _conduction_table(title: str, tests: Sequence[Sides]) -> Table:
    shown = all_columns([tested.study.protocol for sides in tests for tested in sides.values()])
    rows: list[list[Cell]] = []
    for sides in tests:
        tested = next(iter(sides.values()))
        protocol = max((each.study.protocol for each in sides.values()), key=lambda own: len(own.steps))
        own = {column.heading: column for column in columns_of(protocol)}
        channels = dict.fromkeys(t.channel for each in sides.values() for t in each.study.included_traces if t.channel)
        name = " · ".join([tested.title, ", ".join(channels)] if channels else [tested.title])
        for site in [step.site for step in protocol.steps] or [""]:
            values = _site_row(sides, site, shown, own)
            if any(cell.text for cell in values):
                rows.append([Cell(name), Cell(site), *values])
                name = ""
    headings = [f"{column.heading} {column.unit}" for column in shown]
    of_a_side = [*headings[: _distance_place(shown)], "Dist mm", *headings[_distance_place(shown) :]]
    groups = [name for name in ("Left", "Right", "Side not stated") for _ in of_a_side]
    return without_empty_columns(
        title, ["Nerve", "Site", *of_a_side * 3, *headings], rows, ["", "", *groups, *["Limit"] * len(shown)]
    )


def _value_rows(sides: Sides) -> Iterator[list[Cell]]:
    first = next(iter(sides.values()))
    channels = dict.fromkeys(trace.channel for trace in first.study.included_traces if trace.channel)
    name = f"{first.title} · {next(iter(channels))}" if len(channels) == 1 else first.title
    for rule in (rule for rule in first.study.protocol.values if not rule.series):
        measured = [measured_value(sides.get(side), side, rule.name) for side in _SIDE_ORDER]
        if (value := next((each.value for each in measured if each), None)) is None:
            continue
        label = f"{value.label} ({value.unit})" if value.unit else value.label
        decimals = 2 if value.unit == "µV" and first.study.protocol.display.uv_per_div < 10 else 1
        between = [j for j in first.review.judgements if j.name == rule.name and j.of != "value"]
        yield [
            Cell(name),
            Cell(label),
            *(value_entry(sides.get(side), side, rule.name, decimals) for side in _SIDE_ORDER),
            limit_entry(sides, rule.name),
            *side_cells(measured[0], measured[1], between),
        ]
        name = ""


def summary_tables(examined: Examined) -> list[Table]:
    kinds: dict[tuple[str, tuple[str, ...]], list[Sides]] = {}
    for sides in _paired(examined.tabulated):
        protocol = next(iter(sides.values())).study.protocol
        units = tuple(dict.fromkeys(c.unit for c in columns_of(protocol) if c.heading == "Amp"))
        title = _TITLES.get(protocol.modality, protocol.group)
        kinds.setdefault((title, units if protocol.modality in CONDUCTION else ()), []).append(sides)
    order = list(dict.fromkeys([*_TITLES.values(), *(title for title, _ in kinds)]))
    tables = []
    for (title, units), tests in sorted(kinds.items(), key=lambda kind: order.index(kind[0][0])):
        if units:
            tables.append(_conduction_table(title, tests))
        else:
            headings = ("Test", "Measure", "Left", "Right", "Value", "Limit", f"L {MINUS} R", "Side limit")
            tables.append(
                without_empty_columns(title, headings, [row for sides in tests for row in _value_rows(sides)])
            )
    return [table for table in tables if table.rows]


def summary_sections(examined: Examined) -> list[Section]:
    """All that the first page tabulates, in its order."""
    own = [
        Section(name="tables", title=table.title, place=_PLACES.get(table.title, _LAST_PLACE), tables=(table,))
        for table in summary_tables(examined)
    ]
    return sorted([*own, *examined.sections], key=lambda section: section.place)
