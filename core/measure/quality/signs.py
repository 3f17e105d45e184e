"""A fault as one check sees it, and the doubt that like signs add up to."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from core.caution import Fault
from core.measure.remembered import remembered
from core.response import Response
from core.review import Doubt, Remedy
from core.study import Study
from core.trace import ResponseKey, Trace


@dataclass(frozen=True, eq=False)
class Sign:
    fault: Fault
    responses: Sequence[Response]
    problem: str  # Follows the place and a colon.
    advice: str
    markers: tuple[str, ...] | None = None
    values: tuple[str, ...] = ()
    remedy: Remedy | None = None
    traces: tuple[str, ...] = ()
    reading: str = ""  # What it rests on beside the samples. Once that changes, it must be settled again.


def _place(responses: Sequence[Response]) -> str:
    first = responses[0]
    if len(responses) <= 2:
        others = (r.row_label if r.key.side == first.key.side and r.row_label else r.label for r in responses[1:])
        return " and ".join([first.label, *others])
    if len({response.key.series for response in responses}) > 1:
        return f"{first.label} and {len(responses) - 1} more"
    series = replace(first, key=first.key.series)
    count = f"{len(responses)} {'sweeps' if first.key.sequence else 'levels'}"
    return f"{series.label}, {count}" if series.key.side or series.row_label else count


@remembered
def _digest(lone: Sequence[Trace]) -> str:
    """Unlike a trace's ID, it stays the same in a de-identified copy, and changes as an average grows."""
    return hashlib.sha256(lone[0].samples.tobytes()).hexdigest()


def _doubt(study: Study, signs: Sequence[Sign]) -> Doubt:
    first, responses = signs[0], list(dict.fromkeys(response for sign in signs for response in sign.responses))
    basis = sorted(_digest([run]) for response in responses for run in response.replicates)
    basis += [responses[0].key.side or "", first.remedy or "", *(sign.reading for sign in signs)]
    subject = hashlib.sha256(" ".join(basis).encode()).hexdigest()[:16]
    named = [name for sign in signs for name in sign.markers or ()]
    return Doubt(
        fault=first.fault,
        responses=tuple(response.key for response in responses),
        problem=f"{_place(responses)}: {first.problem}",
        advice=first.advice,
        subject=subject,
        markers=None if any(sign.markers is None for sign in signs) else tuple(dict.fromkeys(named)),
        values=tuple(dict.fromkeys(name for sign in signs for name in sign.values)),
        remedy=first.remedy,
        traces=tuple(dict.fromkeys(trace for sign in signs for trace in sign.traces)),
        settled=any((own.code, own.subject) == (first.fault, subject) for own in study.settled),
    )


def doubts_from(study: Study, signs: Iterable[Sign]) -> list[Doubt]:
    """Twenty sweeps with hum are one doubt."""
    alike: dict[tuple[Fault, str, ResponseKey], list[Sign]] = {}
    for sign in signs:
        alike.setdefault((sign.fault, sign.advice, sign.responses[0].key.series), []).append(sign)
    return [_doubt(study, own) for own in alike.values()]
