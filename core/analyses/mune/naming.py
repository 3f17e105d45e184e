"""Labels that say whose values they are, so that the visits of one muscle can be joined."""

import re
from collections.abc import Sequence
from dataclasses import replace

from core.errors import DawsonError
from core.results import Result, number_text
from core.trace import Side

_MUSCLES = re.compile(r"\b(APB|ADM|FDI|TA|AH|EDB)\b", re.IGNORECASE)


def muscle_name(side: Side | None, muscle: str) -> str:
    """One operator types "Median Wr-APB" and the next "APB"; both are the same muscle."""
    if len(known := {name.upper() for name in _MUSCLES.findall(muscle)}) == 1:
        muscle = known.pop()
    elif side:
        muscle = re.sub(rf"(?i)^{side}\b\W*", "", muscle)
    return f"{side.capitalize() if side else ''} {muscle}".strip()


def of_muscle(name: str, text: str) -> str:
    """As in "Right APB: motor units"."""
    if name and (text[1].islower() or text[1] == " "):
        text = text[0].lower() + text[1:]
    return f"{name}: {text}" if name else text[0].upper() + text[1:]


def units_text(count: int) -> str:
    return f"{count} motor unit{'s' if count != 1 else ''}"


def count_text(count: int, low: int, high: int, maximum_uv: float, unrounded: float | None = None) -> str:
    sizes = f"CMAP {number_text(maximum_uv / 1000)} mV, mean unit {maximum_uv / (unrounded or count):.0f} µV"
    return f"about {units_text(count)} (90 % range {low}–{high}); {sizes}"


def combined(results: Sequence[Result], failures: Sequence[str]) -> Result:
    """One result for several muscles. The values of the second are named `motor_units_2`, and so on."""
    if not results:
        raise DawsonError(failures[0])
    briefs = [result.brief for result in results if result.brief]
    # Of several muscles each shows its first picture, and the others join the details.
    shown = 2 if len(results) == 1 else 1
    return replace(
        results[0],
        brief=replace(briefs[0], plots=tuple(plot for brief in briefs for plot in brief.plots[:shown])),
        headline=" ".join(result.headline for result in results),
        values={
            name if number == 1 else f"{name}_{number}": value
            for number, result in enumerate(results, 1)
            for name, value in result.values.items()
        },
        tables=tuple(table for result in results for table in result.tables),
        plots=(
            *(plot for brief in briefs for plot in brief.plots[shown:]),
            *(plot for result in results for plot in result.plots),
        ),
        cautions=(*failures, *(caution for result in results for caution in result.cautions)),
    )
