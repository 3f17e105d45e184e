"""What the patient's condition does to the fibres of one muscle or patch of skin."""

from dataclasses import dataclass

import numpy as np

from core.anatomy.muscles import Muscle, Target
from core.simulation.patient import CARPAL_TUNNEL, Condition, SimulatedPatient
from core.trace import Side

_SPARED = 0.1  # How often a muscle has nothing from a root that the books give it.
_PARASPINALS_SPARED = 0.2


@dataclass(frozen=True, kw_only=True)
class Harm:
    """What a plain focal lesion leaves of the fibres that pass through it, and how it delays them."""

    motor_axons: float
    sensory_axons: float
    unblocked: float = 1.0
    motor_delay_ms: float = 0.0
    sensory_delay_ms: float = 0.0
    spread_ms: float = 0.0
    site: str = ""  # With `span_mm` above it, where the myelin is hurt. Empty if beyond the stimulator's reach.
    span_mm: tuple[float, float] = (0.0, 1.0)


def _tunnel(site: str, span_mm: tuple[float, float], motor_axons: float) -> Harm:
    return Harm(
        motor_axons=motor_axons, sensory_axons=0.35, motor_delay_ms=2.3, sensory_delay_ms=1.3, spread_ms=1.0,
        site=site, span_mm=span_mm,
    )  # fmt: skip


def _compression(site: str, span_mm: tuple[float, float], unblocked: float) -> Harm:
    return Harm(
        motor_axons=0.55, sensory_axons=0.25, unblocked=unblocked, motor_delay_ms=1.2, sensory_delay_ms=1.0,
        spread_ms=0.4, site=site, span_mm=span_mm,
    )  # fmt: skip


_AXONAL = Harm(motor_axons=0.3, sensory_axons=0.15)
_CRANIAL = Harm(motor_axons=0.4, sensory_axons=0.5, unblocked=0.6, motor_delay_ms=5.0)
_OF_ROOT = Harm(motor_axons=0.25, sensory_axons=1.0, motor_delay_ms=1.5)
_HARMS = {
    CARPAL_TUNNEL: _tunnel("wrist", (-60, -40), 0.7),
    "ulnar-wrist": _tunnel("wrist", (-45, -25), 0.5),
    "ulnar-palm": _tunnel("wrist", (-68, -50), 0.35),
    "tibial-ankle": _tunnel("ankle", (-40, -10), 0.45),
    "deep-fibular-ankle": _tunnel("ankle", (-40, -10), 0.35),
    "ulnar-elbow": _compression("below elbow", (42, 58), 0.65),
    "fibular-head": _compression("below fibular head", (15, 45), 0.45),
    "radial-spiral-groove": _compression("elbow", (70, 100), 0.4),
    "facial": _CRANIAL,
    "trigeminal": _CRANIAL,
}


@dataclass(frozen=True)
class Injury:
    """A focal lesion, as one target feels it."""

    harm: Harm = _AXONAL
    severity: float = 0.0
    share: float = 0.0  # Of the target's fibres that pass through it.

    @property
    def strength(self) -> float:
        return self.severity * self.share

    def left(self, plain: float) -> float:
        """The share of fibres that are left, where a plain lesion of them all would leave that one."""
        return float(1 - self.share * (1 - plain**self.severity))


def injury_of(patient: SimulatedPatient, target: Target | None, nerve: str, side: Side | None) -> Injury:
    """`nerve` stands for a target that the anatomy lacks."""
    place = patient.lesion_place
    severity = patient.lesion(Condition.CARPAL_TUNNEL, side) + patient.lesion(Condition.FOCAL_LESION, side)
    if not severity:
        return Injury()
    if place is None:
        return Injury(_HARMS[CARPAL_TUNNEL], severity, float(nerve == "median"))
    harm = _OF_ROOT if place.kind == "root" else _HARMS.get(place.code, _AXONAL)
    if target is None:
        return Injury(harm, severity, float(nerve == place.nerve))
    share = place.share(target)
    if 0 < share < 1:  # People differ in how much each root gives.
        rng = patient.rng("myotome", place.code, target.name)
        spared = _PARASPINALS_SPARED if isinstance(target, Muscle) and target.paraspinal else _SPARED
        share = 0.0 if rng.random() < spared else float(np.clip(share * rng.lognormal(0, 0.25), 0, 1))
    return Injury(harm, severity, share)


def motor_axons_left(patient: SimulatedPatient, side: Side | None, reach: float, injury: Injury) -> float:
    left = injury.left(injury.harm.motor_axons) * 0.25 ** (reach * patient.lesion(Condition.AXONAL_NEUROPATHY, side))
    left *= 0.4 ** patient.lesion(Condition.LEPROUS_NEUROPATHY, side)
    left *= 0.25 ** patient.lesion(Condition.MOTOR_NEURON_DISEASE, side)
    return float(left * 0.65 ** (reach * patient.lesion(Condition.DEMYELINATING_NEUROPATHY, side)))


def block_in(patient: SimulatedPatient, nerve: str, side: Side | None) -> float:
    """The strength of a block just above the distal site. A demyelinating neuropathy has one in some nerves."""
    patchy = patient.lesion(Condition.DEMYELINATING_NEUROPATHY, side)
    if patchy and patient.rng("block", nerve, side).random() < 0.4:
        return 0.7 * patchy
    return patient.lesion(Condition.CONDUCTION_BLOCK, side)


def myopathy_in(patient: SimulatedPatient, side: Side | None, reach: float) -> float:
    """Proximal muscles suffer most."""
    return min(patient.lesion(Condition.MYOPATHY, side) * 0.75 * max(1 - 1.6 * reach, 0.1), 1.0)
