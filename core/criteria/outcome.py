"""What a rule gives: a result, what it rests on, and what could change it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from core.criteria.rules import Rule
from core.criteria.truth import Truth
from core.examination import Examination
from core.results import Origin
from core.trace import Side


@dataclass(frozen=True)
class NextTest:
    protocol: str
    side: Side | None
    text: str
    muscle: str = ""  # For the needle.
    study_uid: str = ""  # Where it has been recorded, and wants completing or a second look.


@dataclass(frozen=True, kw_only=True)
class Evidence:
    label: str
    value: str
    condition: str
    truth: Truth
    origin: Origin | None = None
    wanted: NextTest | None = None  # What would settle it.

    def given(self, *others: "Evidence") -> "Evidence":
        """Met only if those are too. One that keeps it from being met is named."""
        least = min(others, key=lambda other: other.truth)
        if least.truth >= self.truth:
            return self
        condition = (
            f"{self.condition}; needs {least.label[0].lower()}{least.label[1:]} {least.condition}: {least.value}"
        )
        return replace(self, truth=least.truth, condition=condition, wanted=least.wanted)


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A place or a pattern, with the findings that speak for and against it."""

    code: str
    name: str
    odds: float  # Beside the first, which has 1.
    explains: tuple[str, ...]
    unexplained: tuple[str, ...]  # Abnormal findings that it does not reach.
    spared: tuple[str, ...]  # Normal findings that it should have made abnormal.


@dataclass(frozen=True, kw_only=True)
class Outcome:
    rule: Rule
    side: Side | None = None
    part: str = ""  # Tells apart several outcomes of one rule and side, such as “arm”.
    result: int | str | None  # None while it is unknown.
    text: str
    positive: bool = False  # It has found something.
    doubtful: bool = False
    evidence: tuple[Evidence, ...] = ()
    shows_all: bool = False  # What is not met is printed too.
    candidates: tuple[Candidate, ...] = ()
    next: tuple[NextTest, ...] = ()
    notes: tuple[str, ...] = ()
    questions: tuple[tuple[str, str], ...] = ()  # What only the examiner can judge, by the key of its answer.

    @property
    def key(self) -> str:
        return "/".join(filter(None, (self.rule.name, self.side, self.part)))

    @property
    def title(self) -> str:
        where = " ".join(filter(None, (self.side, self.part)))
        return f"{self.rule.title}, {where}" if where else self.rule.title

    @property
    def statement(self) -> str:
        return f"{self.text} (rests on a doubtful value)" if self.doubtful else self.text

    def is_relevant(self, examination: Examination) -> bool:
        return self.rule.answers(examination.question) or (self.positive and not self.rule.only_if_asked)

    def is_reported(self, examination: Examination) -> bool:
        """As the physician chose. Until then, only a sure finding that answers the examination's question."""
        usually = self.positive and not self.doubtful and self.rule.answers(examination.question)
        return examination.reported_criteria.get(self.key, usually)


def wanted_by(evidence: Iterable[Evidence]) -> tuple[NextTest, ...]:
    """Each test once, those that have been recorded first."""
    tests = {(e.wanted.protocol, e.wanted.side): e.wanted for e in evidence if e.wanted and not e.truth.settled}
    return tuple(sorted(tests.values(), key=lambda test: not test.study_uid))


def either(words: Iterable[object]) -> str:
    *others, last = map(str, words)
    return f"{', '.join(others)} or {last}" if others else last
