"""Outcomes as tables."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from core.criteria.outcome import Candidate, Evidence, Outcome
from core.criteria.truth import Truth
from core.results import Cell, Lack, Section, Table, counted

TITLE = "Criteria"
_MOST_PRINTED = 8


def evidence_table(evidence: Sequence[Evidence]) -> Table:
    def row(e: Evidence) -> tuple[Cell, ...]:
        met = Cell(e.truth.words, "flag" if e.truth.met else "muted" if e.truth is Truth.UNKNOWN else "")
        return Cell(e.label, origin=e.origin), Cell(e.value), Cell(e.condition), met

    return Table("Evidence", ("Measure", "Value", "Condition", "Met"), tuple(map(row, evidence)))


def against(candidate: Candidate) -> str:
    """What speaks against it, in words."""
    parts = (("Does not explain", candidate.unexplained), ("Found normal", candidate.spared))
    return " ".join(f"{heading}: {', '.join(labels)}." for heading, labels in parts if labels)


def _of_candidates(first: Candidate, rivals: Sequence[Candidate]) -> Iterator[Cell]:
    yield Cell(f"First, {first.name}. Explains: {', '.join(first.explains) or 'nothing'}.")
    if against(first):
        yield Cell(f"Against it. {against(first)}")
    for rival in rivals:
        yield Cell(f"Next, {rival.name}. {against(rival) or 'Nothing speaks against it.'}")


def _said(e: Evidence, *, with_verdict: bool) -> str:
    if e.value.rstrip("?") == Lack.ABSENT:
        return f"{e.label}: {e.value}"
    return f"{e.label}: {e.value} (criterion {e.condition}{f': {e.truth.words}' if with_verdict else ''})"


def _grounds(outcome: Outcome) -> Iterator[Cell]:
    """What is met, a line each. Where nothing is, the values stand together."""
    if outcome.candidates:
        yield from _of_candidates(outcome.candidates[0], outcome.candidates[1 : 2 if outcome.result else 4])
    measured = [e for e in outcome.evidence if e.origin]
    if outcome.shows_all:
        yield from (Cell(_said(e, with_verdict=True), origin=e.origin) for e in measured)
        return
    met = [e for e in outcome.evidence if e.truth.met] if outcome.positive else []
    printed = met or list({e.label: e for e in reversed(measured)}.values())[::-1]
    if met:
        yield from (Cell(_said(e, with_verdict=False), origin=e.origin) for e in met[:_MOST_PRINTED])
    elif printed:
        yield Cell("; ".join(_said(e, with_verdict=True) for e in printed[:_MOST_PRINTED]), origin=printed[0].origin)
    if len(printed) > _MOST_PRINTED:
        yield Cell(f"and {counted(len(printed) - _MOST_PRINTED, 'further value')}", "muted")


def _notes(outcome: Outcome) -> Iterator[str]:
    yield from outcome.notes
    untested = dict.fromkeys(e.label for e in outcome.evidence if e.origin is None and e.wanted)
    if untested and outcome.next:
        yield f"Not tested, and so unknown: {'; '.join(untested)}."


def section_of(outcomes: Sequence[Outcome]) -> Section:
    """Each result with what it rests on. A value that two rules share is printed once."""
    rows: list[tuple[Cell, Cell]] = []
    for outcome in outcomes:
        grounds = [cell for cell in _grounds(outcome) if not cell.origin or all(cell != row[1] for row in rows)]
        results = [
            Cell(outcome.statement, "flag" if outcome.positive else ""),
            *(grounds or [Cell("As above", "muted")]),
        ]
        names = [Cell(outcome.title), Cell(outcome.rule.brief_edition, "muted")]
        rows += zip_longest(names, results, fillvalue=Cell(""))
    notes = " ".join(dict.fromkeys(note for outcome in outcomes for note in _notes(outcome)))
    return Section(
        name="criteria",
        title=TITLE,
        place=90,
        tables=(Table(TITLE, ("Rule", "Result, and what it rests on"), tuple(rows), notes),),
        sources=tuple(dict.fromkeys(f"{outcome.rule.title}: {outcome.rule.citation}" for outcome in outcomes)),
    )
