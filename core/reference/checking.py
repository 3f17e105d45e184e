"""How many people a set of limits flags, by their diagnosis."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from core.patient import Patient
from core.reference.judging import judge
from core.reference.sets import ReferenceSet
from core.results import Table
from core.study import Study

DIAGNOSIS = "Diagnosis"  # A detail of a study that was imported with one.
_FEWEST_PEOPLE = 5  # For a diagnosis to have a row of its own.
_NOTE = (
    "Each normal person is judged by limits built without them. A side counts as flagged if a value is beyond its "
    "limit or an obligate wave is absent, and as not judged if it has neither a flag nor a value with a limit."
)


def diagnosis_of(patient: Patient, study: Study) -> str:
    return study.details.get(DIAGNOSIS) or " ".join(patient.clinical_question.split())


@dataclass(frozen=True)
class JudgedSide:
    person: str
    diagnosis: str
    flagged: frozenset[str]  # The values' names.
    is_judged: bool


def judged_sides(patient: Patient, study: Study, sets: Sequence[ReferenceSet]) -> list[JudgedSide]:
    review, sides = judge(study, patient, sets), []
    for side in review.measurements.sides:
        own = [j for j in review.judgements if j.of == "value" and j.side == side.side]
        flagged = frozenset(j.name for j in own if j.flag)
        is_judged = bool(flagged) or any(j.has_limit and j.number is not None for j in own)
        sides.append(JudgedSide(str(patient.id), diagnosis_of(patient, study), flagged, is_judged))
    return sides


def _people(sides: Iterable[JudgedSide]) -> int:
    return len({side.person for side in sides})


def _row(title: str, sides: Sequence[JudgedSide], names: Iterable[str]) -> list[str]:
    def share(count: int, total: int) -> str:
        return f"{count} of {total} ({100 * count / total:.0f} %)"

    flagged = [side for side in sides if side.flagged]
    return [
        title,
        share(_people(flagged), _people(sides)),
        share(len(flagged), len(sides)),
        str(sum(not side.is_judged for side in sides)),
        *(str(sum(name in side.flagged for side in sides)) for name in names),
    ]


def flags_table(normals: Sequence[JudgedSide], others: Sequence[JudgedSide], names: Sequence[str]) -> Table:
    groups: dict[str, list[JudgedSide]] = {}
    for side in others:
        groups.setdefault(side.diagnosis, []).append(side)
    common = [(name, own) for name, own in groups.items() if name and _people(own) >= _FEWEST_PEOPLE]
    rows = [("Normal, each left out", normals), ("All the others", others)]
    rows += sorted(common, key=lambda group: -len(group[1])) if len(groups) > 1 else []
    columns = "Group", "People flagged", "Sides flagged", "Not judged", *names
    return Table.of_text(
        "Whom the limits flag", columns, [_row(title, own, names) for title, own in rows if own], _NOTE
    )
