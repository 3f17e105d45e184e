"""Results as text and JSON."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.cli.options import with_option
from core.caution import distinct
from core.results import Brief, Result, Table, Value

if TYPE_CHECKING:
    from reports.page import Pdf


def tell(message: str) -> None:
    """Standard output is kept for the result."""
    print(message, file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2))


def values_json(values: Mapping[str, Value]) -> dict[str, Any]:
    """Voltages in µV, whatever unit they are shown in."""
    found = {}
    for name, value in values.items():
        number, unit = value.number, value.unit
        if unit.startswith("mV"):
            number, unit = None if number is None else 1000 * number, unit.replace("mV", "µV", 1)
        shown = value.value if number is None else number if math.isfinite(number) else None
        found[name] = {"value": shown, "unit": unit, "label": value.label or name, "doubtful": value.doubtful}
        found[name] |= {"reason": value.reason} if shown is None and value.reason else {}
        found[name] |= {"bound": value.bound} if value.bound else {}
    return found


def cautions_json(cautions: Iterable[str]) -> dict[str, Any]:
    coded = [{"code": caution.code, "text": with_option(caution)} for caution in distinct(cautions)]
    return {"cautions": coded, "warnings": [caution["text"] for caution in coded]}


def print_table(table: Table) -> None:
    if not table.rows:
        return
    rows = [list(table.columns), *([cell.text for cell in row] for row in table.rows)]
    widths = [max(len(row[n]) for row in rows if n < len(row)) for n in range(len(table.columns))]
    lines = ["  ".join(text.ljust(width) for text, width in zip(row, widths, strict=False)).rstrip() for row in rows]
    print(*filter(None, (table.title, *lines, table.note)), sep="\n", end="\n\n")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {with_option(warning)}")


def print_result(result: Result, *, as_json: bool, more_warnings: Iterable[str] = ()) -> None:
    warnings = [*more_warnings, *result.cautions]
    if as_json:
        found = {"values": values_json(result.values), "headline": result.headline}
        print_json(found | result.lists | cautions_json(warnings))
        return
    brief = result.brief or Brief()
    print(*filter(None, (result.title, result.headline, brief.trust)), sep="\n", end="\n\n")
    for table in (*brief.tables, result.value_table(), *result.tables):
        print_table(table)
    print_warnings(warnings)


def write_pdf(path: Path, pdf: "Pdf") -> None:
    from storage.outputs import write_output

    write_output(path, pdf.content)
    print_warnings(pdf.warnings)
