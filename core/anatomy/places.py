"""The places at which one lesion can lie, and how much of each muscle and sensory response passes through them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

from core.anatomy.muscles import Anatomy, Cord, Target, Trunk

PlaceKind = Literal["root", "plexus", "nerve"]

_MAIN_ROOT_WEIGHT = 3  # Beside 1 for a target's other roots.
_PARASPINAL_SHARE = 0.6  # They are examined at the level in question, where the roots overlap.
_TRUNK_ROOTS: dict[Trunk, tuple[str, ...]] = {"upper": ("C5", "C6"), "middle": ("C7",), "lower": ("C8", "T1")}
_CORD_ROOTS: dict[Cord, tuple[str, ...]] = {"lateral": ("C5", "C6", "C7"), "medial": ("C8", "T1")}


@dataclass(frozen=True, eq=False, kw_only=True)
class Place:
    code: str  # Such as "C7", "lower-trunk" or "ulnar-elbow".
    name: str
    kind: PlaceKind
    shares: dict[str, float]  # By a target's name. A root has no share in a sensory response.
    nerve: str = ""

    def share(self, target: Target | None) -> float:
        return self.shares.get(target.name, 0.0) if target else 0.0


def _share_from(target: Target, roots: Iterable[str]) -> float:
    weights = {root: _MAIN_ROOT_WEIGHT if root in target.main_roots else 1 for root in target.roots}
    return sum(weights.get(root, 0) for root in roots) / max(sum(weights.values()), 1)


def _place(name: str, kind: PlaceKind, shares: dict[str, float], code: str = "", nerve: str = "") -> Place:
    supplied = {target: share for target, share in shares.items() if share}
    return Place(code=(code or name).replace(" ", "-"), name=name, kind=kind, shares=supplied, nerve=nerve)


def _roots(anatomy: Anatomy) -> Iterator[Place]:
    """Those that supply both a limb and paraspinal muscles."""
    of_limbs = {root for muscle in anatomy.muscles if muscle.limb for root in muscle.roots}
    for paraspinal in (muscle for muscle in anatomy.muscles if muscle.paraspinal):
        for root in (root for root in paraspinal.roots if root in of_limbs):
            shares = {muscle.name: _share_from(muscle, [root]) for muscle in anatomy.muscles}
            yield _place(f"{root} root", "root", shares | {paraspinal.name: _PARASPINAL_SHARE}, root)


def _plexus(anatomy: Anatomy) -> Iterator[Place]:
    targets: list[Target] = [*anatomy.muscles, *anatomy.sensory_nerves]
    for trunk, roots in _TRUNK_ROOTS.items():
        yield _place(f"{trunk} trunk", "plexus", {t.name: _share_from(t, roots) for t in targets if trunk in t.trunks})
    for cord in get_args(Cord):
        shares = {
            t.name: _share_from(t, _CORD_ROOTS.get(cord, t.roots)) if len(t.cords) > 1 else 1.0
            for t in targets
            if cord in t.cords
        }
        yield _place(f"{cord} cord", "plexus", shares)
    of_sacral = (target for target in targets if target.plexus == "sacral")
    yield _place("lumbosacral trunk", "plexus", {t.name: _share_from(t, ("L4", "L5")) for t in of_sacral})
    for plexus in ("lumbar", "sacral"):
        yield _place(f"{plexus} plexus", "plexus", {t.name: 1.0 for t in targets if t.plexus == plexus})


def _nerves(anatomy: Anatomy) -> Iterator[Place]:
    paraspinal = {muscle.nerve for muscle in anatomy.muscles if muscle.paraspinal}
    for nerve in (nerve for nerve in anatomy.nerves if nerve.name not in paraspinal):
        for site in (segment.site for segment in nerve.segments):
            shares = {target.name: 1.0 for target in anatomy.supplied_by(nerve.name, site)}
            name = f"{nerve.name} nerve at the {site}" if site else f"{nerve.name} nerve"
            code = site if site.startswith(nerve.name) else f"{nerve.name} {site}".strip()
            yield _place(name, "nerve", shares, code, nerve.name)


@lru_cache(maxsize=2)
def places_in(anatomy: Anatomy) -> dict[str, Place]:
    """By code: roots, then the plexus, then nerves."""
    return {place.code: place for place in (*_roots(anatomy), *_plexus(anatomy), *_nerves(anatomy))}
