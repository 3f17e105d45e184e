"""Outcomes as tables."""

from collections.abc import Iterator, Sequence

from core.criteria.outcome import Candidate, Evidence, Outcome
from core.criteria.truth import Truth
from core.results import Cell, Section, Table, counted

TITLE = "Criteria"
_MOST_PRINTED = 8


def evidence_table(evidence: Sequence[Evidence]) -> Table:
    def row(e: Evidence) -> tuple[Cell, ...]:
        met = Cell(e.truth.words, "flag" if e.truth.met else "muted" if e.truth is Truth.UNKNOWN else "")
        return Cell(e.label, origin=e.origin), Cell(e.value), Cell(e.condition), met

    return Table("Evidence", ("Measure", "Value", "Condition", "Met"), tuple(map(row, evidence)))


def against(candidate: Candidate) -> str:
    """What speaks against it, in words."""
    parts = (("Does not explain", candidate.unexplained), ("Normal", candidate.spared))
    return " ".join(f"{heading}: {'; '.join(labels)}." for heading, labels in parts if labels)


def _grounds(outcome: Outcome) -> Iterator[tuple[Cell, Cell]]:
    for number, candidate in enumerate(outcome.candidates[:3]):
        explains = f"Explains: {'; '.join(candidate.explains)}." if candidate.explains and not number else ""
        words = " ".join(filter(None, (explains, against(candidate)))) or "Nothing speaks against it."
        yield Cell(f"{number + 1}. {candidate.name}"), Cell(words)
    met = [e for e in outcome.evidence if e.truth.met] if outcome.positive and not outcome.shows_all else []
    evidence = met or [e for e in outcome.evidence if e.origin]
    most = len(evidence) if outcome.shows_all else _MOST_PRINTED
    for e in evidence[:most]:
        condition = e.condition if met else f"{e.condition}: {e.truth.words}"
        yield Cell(f"{e.label}: {e.value}", origin=e.origin), Cell("" if condition == e.value else condition)
    if len(evidence) > most:
        yield Cell(f"and {counted(len(evidence) - most, 'further value')}", "muted"), Cell("")


def _notes(outcome: Outcome) -> Iterator[str]:
    yield from outcome.notes
    if untested := dict.fromkeys(e.label for e in outcome.evidence if e.value == "not tested" and e.wanted):
        yield f"Not tested, and so unknown: {'; '.join(untested)}."


def section_of(outcomes: Sequence[Outcome]) -> Section:
    """Each result with what it rests on. A value that two rules share is printed once."""
    rows: list[tuple[Cell, ...]] = []
    for outcome in outcomes:
        result = Cell(outcome.statement, "flag" if outcome.positive else "")
        rows.append((Cell(outcome.title), result, Cell(outcome.rule.brief_edition, "muted")))
        grounds = ((Cell(""), *cells) for cells in _grounds(outcome))
        rows += [row for row in grounds if row not in rows or not row[1].origin]
    notes = " ".join(dict.fromkeys(note for outcome in outcomes for note in _notes(outcome)))
    return Section(
        name="criteria",
        title=TITLE,
        place=90,
        tables=(Table(TITLE, ("Rule", "Result, and what it rests on", "Edition, and condition"), tuple(rows), notes),),
        sources=tuple(dict.fromkeys(f"{outcome.rule.title}: {outcome.rule.citation}" for outcome in outcomes)),
    )
