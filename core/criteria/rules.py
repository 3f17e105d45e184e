"""The figures of the published rules, each set with its edition."""

import re
from dataclasses import dataclass, field

from core.reference.sets import VERIFICATION_TEXTS, Verification


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule:
    name: str
    title: str
    edition: str  # Short enough for a table.
    source: str
    verification: Verification
    from_memory: str = ""  # The parts that nobody has compared with the original.
    decided: str = ""  # Where the source is silent.
    asked_by: tuple[str, ...] = ()  # Words of a question that it answers.
    only_if_asked: bool = False  # It presumes a diagnosis, and would mislead elsewhere.
    figures: dict[str, float] = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        return self.figures[name]

    def answers(self, question: str) -> bool:
        return any(re.search(rf"\b{re.escape(words)}\b", question, re.IGNORECASE) for words in self.asked_by)

    @property
    def brief_edition(self) -> str:
        if not self.from_memory:
            return self.edition
        return f"{self.edition}, {'' if self.verification == 'unverified' else 'partly '}from memory"

    @property
    def citation(self) -> str:
        parts = [f"{self.source}; {VERIFICATION_TEXTS[self.verification]}."]
        if self.from_memory:
            parts.append(f"From memory, to be compared with the original: {self.from_memory}.")
        if self.decided:
            parts.append(f"Where it is silent: {self.decided}.")
        return " ".join(parts)


@dataclass(frozen=True, eq=False, kw_only=True)
class DurationLimits:
    low_cut_hz: float
    ms: dict[str, float]  # By nerve.


@dataclass(frozen=True, eq=False, kw_only=True)
class Diffuse:
    """A disorder of all limbs."""

    code: str
    name: str
    weight: float
    # How often each kind of sign is abnormal: below the knee, in the forearm and hand, and elsewhere.
    chances: dict[str, tuple[float, float, float]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Lesions:
    """How often a lesion makes each kind of sign abnormal."""

    by_chance: float
    weights: dict[str, float]  # Of a place, by its code or else its kind, beside 1 for no lesion.
    weight_of_further: float  # Multiplies that of each lesion after the first.
    suggested: tuple[str, ...]  # The protocols that may be offered next.
    tunnels: tuple[str, ...]  # Places that lie within the stretch of a distal latency.
    segments: dict[str, str]  # The place that a nerve's “across” segment spans.
    focal: dict[str, float]  # Where all the target's fibres pass through the lesion.
    compressed: dict[str, float]  # Instead, in a tunnel or such a segment.
    diffuse: tuple[Diffuse, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules:
    rules: tuple[Rule, ...]
    distal_durations: tuple[DurationLimits, ...]  # By rising low cut.
    lesions: Lesions

    def __getitem__(self, name: str) -> Rule:
        return next(rule for rule in self.rules if rule.name == name)
