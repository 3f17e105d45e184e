"""Who is being simulated. The same patient always has the same nerves."""

import zlib
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property, lru_cache

import numpy as np

from core.anatomy.muscles import Anatomy
from core.anatomy.places import Place, places_in
from core.errors import FieldError
from core.trace import Side

CARPAL_TUNNEL = "median-wrist"  # The code of its place.
_WIDEST_TRAIT_SD = 2.2  # Keeps a healthy patient inside the usual limits of mean + 2.5 to 3 SD.


class Condition(StrEnum):
    NORMAL = "normal"
    MULTIPLE_SCLEROSIS = "multiple sclerosis"
    ACOUSTIC_NEUROMA = "acoustic neuroma"
    HEARING_LOSS = "hearing loss"
    CONDUCTIVE_LOSS = "conductive hearing loss"
    AUDITORY_NEUROPATHY = "auditory neuropathy"
    MACULOPATHY = "maculopathy"
    CHIASMAL_LESION = "chiasmal lesion"
    CARPAL_TUNNEL = "carpal tunnel syndrome"
    AXONAL_NEUROPATHY = "axonal neuropathy"
    LEPROUS_NEUROPATHY = "leprous neuropathy"
    CONDUCTION_BLOCK = "conduction block"
    MYASTHENIA = "myasthenia"
    MOTOR_NEURON_DISEASE = "motor neuron disease"
    DEMYELINATING_NEUROPATHY = "demyelinating neuropathy"
    LAMBERT_EATON = "Lambert-Eaton syndrome"
    MYOPATHY = "myopathy"
    FOCAL_LESION = "focal lesion"  # Of the root, part of a plexus or nerve that `place` names.

    @property
    def is_symmetric(self) -> bool:
        return self is Condition.NORMAL or _OTHER_SIDE.get(self) == 1


class Variant(StrEnum):
    """An anomalous innervation, which is no disease."""

    MARTIN_GRUBER = "martin-gruber"
    MARINACCI = "marinacci"
    RICHE_CANNIEU = "riche-cannieu"
    ACCESSORY_FIBULAR = "accessory-fibular"


# How much of a condition shows on the side that is not the affected one.
_OTHER_SIDE = {
    Condition.MULTIPLE_SCLEROSIS: 0.15,
    Condition.AXONAL_NEUROPATHY: 1.0,
    Condition.LEPROUS_NEUROPATHY: 0.55,
    Condition.MYASTHENIA: 1.0,
    Condition.MOTOR_NEURON_DISEASE: 0.7,
    Condition.DEMYELINATING_NEUROPATHY: 1.0,
    Condition.LAMBERT_EATON: 1.0,
    Condition.MYOPATHY: 1.0,
}
_RANGES = {
    "severity": (0.0, 2.0),
    "height_cm": (20.0, 260.0),
    "age_years": (0.0, 130.0),
    "temperature_c": (20.0, 40.0),
    "noise": (0.0, 100.0),
    "mains_hz": (1.0, 1000.0),
    "seed": (0, 2**63),
}


@dataclass(frozen=True, kw_only=True)
class SimulatedPatient:
    seed: int = 0
    condition: Condition = Condition.NORMAL
    side: Side = Side.RIGHT  # The side that the condition affects most.
    severity: float = 1.0  # 1 is a plainly abnormal case.
    height_cm: float = 170.0
    age_years: float = 40.0
    temperature_c: float = 33.0  # Of the limbs.
    noise: float = 1.0  # Scales all background activity; a restless patient has 2 or 3.
    mains_hz: float = 50.0
    place: str = ""  # Of a focal lesion, by its code.
    variant: Variant | None = None  # On both sides.
    anatomy: Anatomy | None = field(default=None, compare=False, repr=False)  # A focal lesion needs it.

    def __post_init__(self) -> None:
        for name, (lowest, highest) in _RANGES.items():
            if not lowest <= getattr(self, name) <= highest:
                raise FieldError(name, f"A simulated patient's {name} must lie between {lowest:g} and {highest:g}.")
        if self.condition is Condition.FOCAL_LESION and self.lesion_place is None:
            known = ", ".join(places_in(self.anatomy)) if self.anatomy else "none without an anatomy"
            raise FieldError("place", f"A lesion cannot be placed at “{self.place}” (the places are {known}).")

    @cached_property
    def lesion_place(self) -> Place | None:
        code = {Condition.FOCAL_LESION: self.place, Condition.CARPAL_TUNNEL: CARPAL_TUNNEL}.get(self.condition)
        return places_in(self.anatomy).get(code) if code and self.anatomy else None

    @classmethod
    def drawn(
        cls, seed: int, condition: Condition = Condition.NORMAL, *, place: str = "", anatomy: Anatomy | None = None
    ) -> "SimulatedPatient":
        """An adult whose build, age, limb temperature, restlessness and severity follow from the seed."""
        rng = cls(seed=seed).rng("drawn")
        return cls(
            seed=seed,
            condition=condition,
            side=Side.LEFT if rng.random() < 0.5 else Side.RIGHT,
            severity=float(rng.uniform(0.6, 1.4)),
            height_cm=round(float(np.clip(rng.normal(170, 9), 150, 195))),
            age_years=int(rng.integers(19, 76)),
            temperature_c=round(float(rng.uniform(32, 34.5)), 1),
            noise=float(rng.uniform(0.7, 1.4)),
            place=place,
            anatomy=anatomy,
        )

    def rng(self, *names: object) -> np.random.Generator:
        """A generator that starts alike whenever this patient is asked with these names."""
        return _generator(self.seed, *names)

    def trait(self, name: str, mean: float, sd: float, side: Side | None = None, side_sd: float = 0.0) -> float:
        """A lasting property, normally distributed between patients, which may differ a little by side."""
        return mean + sd * _deviate(self.seed, name) + side_sd * _deviate(self.seed, name, side)

    def size(self, name: str, median: float, spread: float, side: Side | None = None) -> float:
        """A lasting amplitude. Amplitudes are skewed, so `spread` is the SD of their logarithm."""
        return median * float(np.exp(self.trait(name, 0.0, spread, side, spread / 3)))

    def lesion(self, condition: Condition, side: Side | None) -> float:
        """How strongly the condition acts on that side: 0 for not at all, 1 for a plain case."""
        if condition is not self.condition:
            return 0.0
        return self.severity * (1.0 if side in (self.side, None) else _OTHER_SIDE.get(condition, 0.0))


def _generator(seed: int, *names: object) -> np.random.Generator:
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


@lru_cache(maxsize=4096)
def _deviate(seed: int, *names: str | None) -> float:
    """Remembered, since every response asks again and a new generator is slow to make."""
    return float(np.clip(_generator(seed, *names).standard_normal(), -_WIDEST_TRAIT_SD, _WIDEST_TRAIT_SD))
