"""Muscles and sensory nerves, with the way that their fibres take from the roots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from core.anatomy.limbs import Limb
from core.errors import FieldError

Effort = Literal["rest", "slight", "strong"]
Region = Literal["bulbar", "cervical", "thoracic", "lumbosacral"]
Trunk = Literal["upper", "middle", "lower"]
Cord = Literal["lateral", "posterior", "medial"]
Plexus = Literal["", "brachial", "lumbar", "sacral"]

ROOTS = tuple(
    f"{part}{number}" for part, count in (("C", 8), ("T", 12), ("L", 5), ("S", 5)) for number in range(1, count + 1)
)
_TRUNKS: dict[str, Trunk] = {"C5": "upper", "C6": "upper", "C7": "middle", "C8": "lower", "T1": "lower"}


@dataclass(frozen=True, kw_only=True)
class Target:
    """What a nerve supplies: a muscle, or the skin from which a sensory response is recorded."""

    name: str
    aliases: tuple[str, ...] = ()  # The usual abbreviation comes first.
    nerve: str  # The last named nerve on its way.
    roots: tuple[str, ...] = ()  # From above downwards; none for a cranial nerve.
    main_roots: tuple[str, ...] = ()  # Those that supply most of it, where they are not all alike.
    plexus: Plexus = ""  # Empty where its nerve leaves before any plexus.
    cords: tuple[Cord, ...] = ()
    limb: Limb | None = None

    def __post_init__(self) -> None:
        if not set(self.main_roots) <= set(self.roots) <= set(ROOTS):
            raise FieldError("roots", f"{self.name} needs roots such as C8, and its main roots among them")

    @property
    def trunks(self) -> tuple[Trunk, ...]:
        if self.plexus != "brachial":
            return ()
        return tuple(dict.fromkeys(_TRUNKS[root] for root in self.roots if root in _TRUNKS))

    @property
    def roots_text(self) -> str:
        """Such as “C5–6” or “C8–T1”."""
        if len(self.roots) < 2:
            return "".join(self.roots)
        first, last = self.roots[0], self.roots[-1]
        return f"{first}–{last[1:] if last[0] == first[0] else last}"


@dataclass(frozen=True, kw_only=True)
class Muscle(Target):
    @property
    def region(self) -> Region:
        if not self.roots or self.roots[0] in ("C1", "C2"):
            return "bulbar"
        regions: dict[str, Region] = {"C": "cervical", "T": "thoracic"}
        return regions.get(self.roots[0][0], "lumbosacral")

    @property
    def paraspinal(self) -> bool:
        return self.nerve == "dorsal rami"


@dataclass(frozen=True, kw_only=True)
class SensoryNerve(Target):
    """Its cell bodies lie beyond the roots, so a root lesion leaves its response as it was."""


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A place where a nerve may be injured, and the branches that leave between it and the next, in order."""

    site: str = ""  # Empty for a nerve whose sites cannot be told apart.
    branches: tuple[str, ...]  # Muscles, sensory nerves and daughter nerves, by name.


@dataclass(frozen=True, kw_only=True)
class PeripheralNerve:
    name: str
    segments: tuple[Segment, ...]  # From proximal to distal.


@dataclass(frozen=True, kw_only=True)
class Anatomy:
    source: str
    muscles: tuple[Muscle, ...]  # The most often examined come first.
    sensory_nerves: tuple[SensoryNerve, ...]
    nerves: tuple[PeripheralNerve, ...]

    def __post_init__(self) -> None:
        placed = {(nerve.name, name) for nerve in self.nerves for s in nerve.segments for name in s.branches}
        for target in self._targets.values():
            if (target.nerve, target.name) not in placed:
                raise FieldError("nerves", f"{target.name} is not among the branches of the {target.nerve} nerve")
        for nerve, name in placed:
            if name not in self._targets and name not in self._nerves:
                raise FieldError("nerves", f"The {nerve} nerve has an unknown branch, {name}")

    @cached_property
    def _targets(self) -> dict[str, Target]:
        return {target.name: target for target in (*self.muscles, *self.sensory_nerves)}

    @cached_property
    def _nerves(self) -> dict[str, PeripheralNerve]:
        return {nerve.name: nerve for nerve in self.nerves}

    @cached_property
    def _muscles(self) -> dict[str, Muscle]:
        return {name.casefold(): muscle for muscle in self.muscles for name in (muscle.name, *muscle.aliases)}

    def muscle(self, name: str) -> Muscle | None:
        """By its name or an alias, in any case."""
        return self._muscles.get(name.strip().casefold())

    def sensory_nerve(self, name: str) -> SensoryNerve | None:
        """By its name or an alias, in any case."""
        wanted = name.strip().casefold()
        return next((s for s in self.sensory_nerves if wanted in map(str.casefold, (s.name, *s.aliases))), None)

    def supplied_by(self, nerve: str, site: str = "") -> tuple[Target, ...]:
        """All that lies beyond that site of the nerve, or beyond its origin, in the order of the branches."""
        segments = self._nerves[nerve].segments
        first = [segment.site for segment in segments].index(site) if site else 0
        supplied: list[Target] = []
        for name in (name for segment in segments[first:] for name in segment.branches):
            supplied += self.supplied_by(name) if name in self._nerves else [self._targets[name]]
        return tuple(supplied)

    def matching(self, typed: str) -> list[Muscle]:
        """The muscles that a few letters could mean, the likeliest first. A nerve or a root finds its muscles."""
        ranks = {muscle: _rank(muscle, typed.casefold().split()) for muscle in self.muscles}
        return sorted((muscle for muscle, rank in ranks.items() if rank), key=lambda muscle: -ranks[muscle])


def _rank(muscle: Muscle, words: list[str]) -> int:
    """Higher for a closer match, and 0 for none."""
    names = [name.casefold() for name in (muscle.name, *muscle.aliases)]
    typed = " ".join(words)

    def begin_words_of(text: str) -> bool:
        return all(any(part.startswith(word) for part in text.casefold().split()) for word in words)

    if typed in names:
        return 4
    if any(name.startswith(typed) for name in names):
        return 3
    if any(begin_words_of(name) for name in names):
        return 2
    return int(begin_words_of(" ".join((muscle.name, muscle.nerve, *muscle.roots))))


def effort_of(site: str) -> Effort:
    """From a step's name, so that a laboratory's own steps are understood."""
    words = site.casefold()
    if any(word in words for word in ("rest", "spontaneous", "insertion")):
        return "rest"
    return "strong" if any(word in words for word in ("strong", "full", "max", "interference")) else "slight"
