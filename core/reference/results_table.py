"""The results table: each value by side, with the difference between the sides, limits and z-scores."""

from collections.abc import Sequence

from core.reference.printed import limit_number, side_difference, side_ratio
from core.results import MINUS, Cell, Table, Value, number_text
from core.review import FLAG_SYMBOLS, Judgement, Measurements, SideValue
from core.trace import Side

NO_REFERENCE = "no reference"
_QUALIFIED = "†"
_LEGEND = {
    "▲": "above limit",
    "▼": "below limit",
    "!": "obligate wave",
    "*": "placed by a person",
    "?": "doubtful",
    _QUALIFIED: "qualified in the findings",
}


def limit_text(judgement: Judgement, value: Value) -> str:
    low, high = (None if bound is None else limit_number(bound, value) for bound in (judgement.low, judgement.high))
    return f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else NO_REFERENCE


def value_cell(measured: SideValue | None, judgement: Judgement | None) -> Cell:
    if measured is None or judgement is None:
        return Cell("not tested", "muted")
    text = measured.value.text + ("*" if measured.by_person else "") + ("?" if measured.doubtful else "")
    text += (_QUALIFIED if judgement.caveat else "") + FLAG_SYMBOLS[judgement.flag]
    missing = measured.value.value is None and not measured.absent
    hint = "; ".join(filter(None, (measured.doubt_text, judgement.caveat)))
    return Cell(text, "flag" if judgement.flag else "muted" if missing else "", hint)


def limit_cell(judgements: Sequence[Judgement], value: Value) -> Cell:
    texts = {judgement.side: limit_text(judgement, value) for judgement in judgements}
    text = next(iter(texts.values()))
    if len(set(texts.values())) > 1:
        text = "; ".join(f"{side[0].upper() if side else ''} {own}".strip() for side, own in texts.items())
    hint = "\n".join(dict.fromkeys(j.reference or j.reason for j in judgements if j.reference or j.reason))
    return Cell(text, "muted" if text == NO_REFERENCE else "", hint)


def side_cells(left: SideValue | None, right: SideValue | None, judgements: Sequence[Judgement]) -> list[Cell]:
    """The difference, and the limit between the sides."""
    if left is None or right is None:
        return [Cell(""), Cell("")]
    difference, ratio = side_difference(left, right), side_ratio(left, right)
    text, limits = "" if difference.number is None else difference.text, []
    for judgement in (judgement for judgement in judgements if judgement.has_limit):
        is_ratio = judgement.of == "side-ratio"
        limits.append(f"ratio {limit_text(judgement, ratio)}" if is_ratio else limit_text(judgement, difference))
        text += f" (ratio {judgement.number:.2f})" if is_ratio and judgement.number is not None else ""
    text += ("?" if difference.doubtful else "") + (_QUALIFIED if any(j.caveat for j in judgements) else "")
    text += "".join(FLAG_SYMBOLS[judgement.flag] for judgement in judgements)
    return [Cell(text, "flag" if any(j.flag for j in judgements) else ""), Cell("; ".join(limits))]


def _z_cell(judgements: Sequence[Judgement | None]) -> Cell:
    def text(judgement: Judgement | None) -> str:
        if judgement is None or judgement.z is None:
            return "–"
        return ("+" if judgement.z >= 0.05 else "") + number_text(judgement.z, 1) + ("?" if judgement.doubtful else "")

    texts = [text(judgement) for judgement in judgements]
    return Cell("" if set(texts) == {"–"} else " / ".join(texts))


def results_table(measurements: Measurements, judgements: Sequence[Judgement]) -> Table:
    sides = {measured.side: measured.values for measured in measurements.sides}
    own = {(judgement.name, judgement.side): judgement for judgement in judgements if judgement.of == "value"}
    rows = []
    for name, value in {n: measured.value for values in sides.values() for n, measured in values.items()}.items():
        judged = [own.get((name, side)) for side in sides]
        between = [judgement for judgement in judgements if judgement.name == name and judgement.of != "value"]
        left, right = (sides.get(side, {}).get(name) for side in Side)
        rows.append(
            [
                Cell(f"{value.label or name} ({value.unit})" if value.unit else value.label or name),
                *(value_cell(values.get(name), each) for values, each in zip(sides.values(), judged, strict=True)),
                limit_cell([judgement for judgement in judged if judgement], value),
                _z_cell(judged),
                *side_cells(left, right, between),
            ]
        )
    z_head = "z" if len(sides) == 1 else f"z ({' / '.join(side[0].upper() if side else '?' for side in sides)})"
    names = [side.capitalize() if side else "Value" for side in sides]
    heads = ["Measure", *names, "Limit", z_head, f"L {MINUS} R", "Side limit"]
    filled = [column for column in range(len(heads)) if any(row[column].text for row in rows)]
    return Table(
        "Results",
        tuple(heads[n] for n in filled),
        tuple(tuple(row[n] for n in filled) for row in rows),
        legend_of(rows),
    )


def legend_of(rows: Sequence[Sequence[Cell]]) -> str:
    shown = "".join(cell.text for row in rows for cell in row[1:])
    return "  ·  ".join(f"{symbol} {meaning}" for symbol, meaning in _LEGEND.items() if symbol in shown)
