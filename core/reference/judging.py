"""The results table: each value by side, with the difference between sides."""

from core.measure.measure import measure
from core.measure.measurements import SideValue
from core.results import MINUS, Cell, Table, number_text
from core.review import Review
from core.study import Study
from core.trace import Side


def _cell(measured: SideValue | None) -> Cell:
    if measured is None:
        return Cell("not tested", "muted")
    mark = "*" if measured.by_person else "?" if measured.doubtful else ""
    return Cell(measured.value.text + mark, "muted" if measured.value.value is None and not measured.absent else "")


def judge(study: Study) -> Review:
    measurements = measure(study)
    sides = {measured.side: measured.values for measured in measurements.sides}
    paired = Side.LEFT in sides and Side.RIGHT in sides
    rows = []
    for name, first in {n: v.value for values in sides.values() for n, v in values.items()}.items():
        row = [Cell(f"{first.label} ({first.unit})"), *(_cell(values.get(name)) for values in sides.values())]
        if paired:
            left, right = (sides[side][name].value.number for side in Side)
            row.append(Cell("" if left is None or right is None else number_text(left - right, first.decimals)))
        rows.append((*row, Cell("no reference", "muted")))
    heads = (*(side.capitalize() if side else "Value" for side in sides), *([f"L {MINUS} R"] if paired else []))
    table = Table("Results", ("Measure", *heads, "Limit"), tuple(rows), "* placed by a person   ? doubtful marker")
    return Review(measurements=measurements, table=table)
