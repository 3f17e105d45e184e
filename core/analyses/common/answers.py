"""What an analysis says of each side, and what keeps it from saying anything."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from core.analyses.common.subject import Named
from core.response import Response
from core.results import Brief, Plot, Result, SideCall, Table, Value
from core.review import Measurements
from core.statistics.validation import Proportion

OWN_CASES = "Laboratory → Cohort workbench"
_LEAST_RELIABLE_PERCENT = 60
_LEFT, _RIGHT, _BOTH = "Left: ", "Right: ", "Both sides: "


@dataclass(frozen=True)
class Answer:
    clause: str  # Without its full stop.
    abnormal: bool | None = None
    is_refusal: bool = False


def no_call(reason: str) -> Answer:
    return Answer(f"no call, because {reason}", is_refusal=True)


def is_reliable(right: Proportion) -> bool:
    """A rule that misses many patients clears nobody, and one that flags many normals convicts nobody."""
    return right.percent is None or right.percent >= _LEAST_RELIABLE_PERCENT


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def doubt_of(measurements: Measurements, response: Response, markers: Collection[str] = ()) -> str:
    """A clause, if the signal or one of the named markers is in doubt."""
    if (measured := measurements.of(response.key)) is None:
        return ""
    own = {name: marker for name, marker in measured.markers.items() if name in markers}
    if faults := dict.fromkeys([*measured.faults, *(fault for marker in own.values() for fault in marker.faults)]):
        return f"the recording is in doubt ({', '.join(fault.words for fault in faults)})"
    if unsure := [name for name, marker in own.items() if marker.unsure and marker.latency_ms is not None]:
        return f"the automatic marker of {listed(unsure)} is doubtful; confirm or move it"
    return ""


def doubted(values: Mapping[str, Value], doubt: object) -> dict[str, Value]:
    """All marked as doubtful, if there is a doubt."""
    return {name: replace(v, doubtful=True) if doubt and v.value is not None else v for name, v in values.items()}


def said_once(sentences: Iterable[str]) -> tuple[str, ...]:
    """What is said of the left and of the right alike is said of both."""
    given = list(sentences)
    shared = {own[len(_LEFT) :] for own in given if own.startswith(_LEFT) and _RIGHT + own[len(_LEFT) :] in given}
    joined = {side + rest: _BOTH + rest for rest in shared for side in (_LEFT, _RIGHT)}
    return tuple(dict.fromkeys(joined.get(sentence, sentence) for sentence in given))


def answered(
    details: Result, answers: Mapping[Named, Answer], trust: str, plots: Sequence[Plot], tables: Sequence[Table] = ()
) -> Result:
    """A refusal is also a caution, for programs that read only those."""
    sentences = {side: side.says(f"{answer.clause}.") for side, answer in answers.items()}
    refusals = (sentences[side] for side, answer in answers.items() if answer.is_refusal)
    calls = tuple(SideCall(side.response.key.side, answer.abnormal) for side, answer in answers.items())
    return replace(
        details,
        headline=" ".join(said_once(sentences.values())),
        cautions=said_once((*refusals, *details.cautions)),
        brief=Brief(calls=calls, trust=trust, plots=tuple(plots), tables=tuple(tables)),
    )
