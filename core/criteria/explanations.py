"""The lesions that could explain the signs, and how likely each makes a sign."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from core.anatomy.muscles import Anatomy
from core.anatomy.places import Place, places_in
from core.criteria.rules import Diffuse, Lesions
from core.criteria.signs import Sign

_DOUBTFUL_WEIGHT = 0.5
# A needle finds the loss of a few axons; an amplitude leaves its wide limits only when most are gone.
_POWER_OF_SHARE = {"neurogenic": 0.6, "reflex": 0.6, "sensory": 1.3}
_USUAL_POWER = 2.0


@lru_cache(maxsize=2)
def _lengths(anatomy: Anatomy) -> dict[str, int]:
    """0 below the knee and 1 in the forearm and hand, by a target's name."""
    of_arm = ("median", "ulnar", "posterior interosseous")
    lengths = {target.name: 1 for nerve in of_arm for target in anatomy.supplied_by(nerve)}
    lengths |= {skin.name: 0 if skin.limb == "leg" else 1 for skin in anatomy.sensory_nerves}
    return lengths | {target.name: 0 for nerve in ("fibular", "tibial") for target in anatomy.supplied_by(nerve)}


@dataclass(frozen=True, eq=False)
class Explanation:
    """On its own, that the abnormal signs are chance."""

    code: str
    name: str
    weight: float
    lesions: Lesions

    def caused(self, sign: Sign) -> float:
        """How often it makes that sign abnormal."""
        return 0.0

    def chance(self, sign: Sign) -> float:
        return 1 - (1 - self.lesions.by_chance) * (1 - self.caused(sign))

    def fit(self, signs: Iterable[Sign]) -> float:
        """The logarithm of its weight times the likelihood of the signs."""
        total = math.log(self.weight)
        for sign in signs:
            chance = self.chance(sign) if sign.abnormal.met else 1 - self.chance(sign)
            total += math.log(chance) * (_DOUBTFUL_WEIGHT if sign.abnormal.doubtful else 1)
        return total


@dataclass(frozen=True, eq=False)
class Focal(Explanation):
    place: Place

    def caused(self, sign: Sign) -> float:
        lesions, code = self.lesions, self.code
        if not (share := self.place.share(sign.target)):
            return 0.0
        if sign.kind == "distal":
            is_compressed = code in lesions.tunnels
        elif sign.kind == "across":
            is_compressed = code == lesions.segments.get(sign.nerve)
        else:
            is_compressed = code in lesions.tunnels or code in lesions.segments.values()
        chances = lesions.compressed if is_compressed and sign.kind in lesions.compressed else lesions.focal
        return float(chances.get(sign.kind, 0.0) * share ** _POWER_OF_SHARE.get(sign.kind, _USUAL_POWER))


@dataclass(frozen=True, eq=False)
class Widespread(Explanation):
    diffuse: Diffuse
    lengths: dict[str, int]

    def caused(self, sign: Sign) -> float:
        return self.diffuse.chances.get(sign.kind, (0.0, 0.0, 0.0))[self.lengths.get(sign.target.name, 2)]


def by_chance(lesions: Lesions) -> Explanation:
    return Explanation("none", "no lesion (a chance finding)", 1.0, lesions)


def focal_lesions(lesions: Lesions, anatomy: Anatomy) -> list[Focal]:
    weights = lesions.weights
    return [
        Focal(place.code, place.name, weights.get(place.code, weights[place.kind]), lesions, place)
        for place in places_in(anatomy).values()
    ]


def widespread_disorders(lesions: Lesions, anatomy: Anatomy) -> list[Widespread]:
    return [Widespread(each.code, each.name, each.weight, lesions, each, _lengths(anatomy)) for each in lesions.diffuse]
