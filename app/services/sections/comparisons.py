"""Values across tests, left against right, and hints of anomalous innervation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from app.services.comparisons import compared
from app.services.reference_sets import all_sets
from core.conduction.anomalies import Hint, hints
from core.conduction.comparisons import SIDES, Compared
from core.conduction.readings import doubt_text, on_side
from core.conduction.sides import BothSides, Difference, side_differences
from core.patient import Patient
from core.protocol.conduction import is_routine
from core.reference.printed import limit_number
from core.reference.results_table import NO_REFERENCE, limit_cell
from core.results import Cell, Section, Table, Value, number_text
from core.review import FLAG_SYMBOLS
from core.summary.examined import Examined, Tested
from core.summary.tables import without_empty_columns
from core.trace import Side

if TYPE_CHECKING:
    from app.records.clinic import Clinic

TITLES = {"comparisons": "Comparisons", "side-differences": "Side differences", "anomalies": "Anomalous innervation"}
_PLACE = 30
_ALIKE_MS, _ALIKE_PERCENT = 0.2, 10  # Sides that agree so closely take no room on the first page.


def _limit(own: Sequence[Compared]) -> Cell:
    if not any(each.judgement.has_limit for each in own):
        return Cell("")
    cell = limit_cell([each.judgement for each in own], own[0].value)
    return Cell(cell.text.replace(NO_REFERENCE, "–"), hint=cell.hint)


def _table(found: Sequence[Compared]) -> Table:
    rows = []
    for rule in dict.fromkeys(each.rule for each in found):
        own = {each.side: each for each in found if each.rule == rule}
        name = Cell(f"{rule.label} ({rule.unit})" if rule.unit else rule.label)
        rows.append([name, *(own[side].cell if side in own else Cell("") for side in SIDES), _limit([*own.values()])])
    return without_empty_columns(TITLES["comparisons"], ("Comparison", "Left", "Right", "Value", "Limit"), rows)


def _finding(each: Compared) -> str:
    judgement, label = each.judgement, each.rule.label
    limits = {"high": ("above the limit of", judgement.high), "low": ("below the limit of", judgement.low)}
    words, limit = limits.get(judgement.flag, ("", None))
    verdict = "within its limit" if limit is None else f"{words} {limit_number(limit, each.value)}"
    return f"{label}{f', {each.side}' if each.side else ''}: {each.value}, {verdict}{doubt_text(each)}."


def _comparisons(found: Sequence[Compared]) -> Section:
    across = [each for each in found if each.rule.kind != "largest"]  # The others are spoken of by their own tests.
    judged = [each for each in across if each.judgement.has_limit and each.number is not None]
    told = [each for each in judged if each.judgement.flag or doubt_text(each)]
    refused = (f"No reference for {e.rule.label}: {e.judgement.reason}." for e in across if e.judgement.reason)
    return Section(
        name="comparisons",
        title=TITLES["comparisons"],
        place=_PLACE,
        tables=(_table(found),),
        findings=tuple(map(_finding, told)),
        normal=tuple(f"{e.rule.label}{f' ({e.side})' if e.side else ''}" for e in judged if e not in told),
        values={f"{each.side}.{each.name}" if each.side else each.name: each.value for each in found},
        sources=tuple(dict.fromkeys([*(each.source for each in across if each.source), *refused])),
    )


def _difference_cells(difference: Difference | None, decimals: int, word: str) -> list[Cell]:
    if difference is None:
        return [Cell(""), Cell("")]
    size = number_text(difference.size, decimals)
    text = size + ("?" if difference.doubtful else "") + (FLAG_SYMBOLS["high"] if difference.flagged else "")
    side = f" {difference.worse.side}" if float(size) else ""
    return [
        Cell(text + side, "flag" if difference.flagged else "", f"{word} on that side", difference.worse.origin),
        Cell("" if difference.limit is None else f"≤ {number_text(difference.limit, decimals)}"),
    ]


def _differs(difference: Difference | None, alike: float) -> bool:
    return difference is not None and (difference.flagged or difference.size > alike)


def _side_differences(nerves: Sequence[BothSides]) -> Section:
    rows, values = [], {}
    for nerve in nerves:
        latency, loss = _difference_cells(nerve.latency, 2, "Longer"), _difference_cells(nerve.amplitude, 0, "Smaller")
        if _differs(nerve.latency, _ALIKE_MS) or _differs(nerve.amplitude, _ALIKE_PERCENT):
            rows.append([Cell(nerve.tested.title), *latency, *loss])
        for name, unit, own in (("side_latency", "ms", nerve.latency), ("side_loss", "%", nerve.amplitude)):
            if own:
                label = on_side(own.worse.side, "side is longer by" if unit == "ms" else "side is smaller by")
                values[f"{nerve.tested.study.protocol.name}.{name}"] = Value(
                    own.size, unit, label, doubtful=own.doubtful
                )
    headings = ("Nerve", "Latency longer by ms", "Limit ms", "Amplitude smaller by %", "Limit %")
    title = f"Side differences over {_ALIKE_MS:g} ms or {_ALIKE_PERCENT} %"
    joined = (nerve.tested for nerve in nerves if nerve.is_joined)
    return Section(
        name="side-differences",
        title=TITLES["side-differences"],
        place=_PLACE + 1,
        tables=(without_empty_columns(title, headings, rows),) if rows else (),
        findings=tuple(f"{t.title}. {' '.join(t.abnormal[None])}" for t in joined if t.abnormal.get(None)),
        values=values,
    )


def _settling(examined: Examined, anomalies: Sequence[Hint]) -> list[Tested]:
    """The tests that a hint's own sentence speaks for, on each of their sides."""
    answered = {(hint.settled_by, hint.side) for hint in anomalies if hint.confirmed is not None}
    return [
        t for t in examined.tests if all((t.study.protocol.name, side) in answered for side in t.study.sides or [None])
    ]


def sections(clinic: "Clinic | None", patient: Patient | None, examined: Examined) -> list[Section]:
    found = []
    if across := compared(clinic, patient, examined):
        found.append(_comparisons(across))
    sides = {side for study in examined.studies if is_routine(study.protocol) for side in study.sides}
    if sides >= set(Side) and (nerves := list(side_differences(examined, patient, all_sets(clinic)))):
        found.append(_side_differences(nerves))
    if anomalies := hints(examined):
        found.append(
            Section(
                name="anomalies",
                title=TITLES["anomalies"],
                place=_PLACE + 2,
                findings=tuple(hint.text for hint in anomalies if hint.confirmed is not None),
                covers=tuple(test.study.uid for test in _settling(examined, anomalies)),
                cautions=tuple(hint.text for hint in anomalies if hint.confirmed is None),
            )
        )
    return found
