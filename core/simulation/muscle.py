"""The state of a simulated muscle, as a needle would find it."""

from dataclasses import dataclass

from core.anatomy.muscles import Anatomy, Muscle
from core.simulation.builds import build_of
from core.simulation.injury import block_in, injury_of, motor_axons_left, myopathy_in
from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Side

_APB = ("apb", "abductor pollicis brevis")


@dataclass(frozen=True, kw_only=True)
class MuscleState:
    axons: float = 1.0  # The share of its motor units that are left.
    blocked: float = 0.0  # The share of those that the will cannot reach.
    denervation: float = 0.0  # 1 fills the baseline with fibrillations. The next three also run from 0 to 1.
    reinnervation: float = 0.0
    myopathy: float = 0.0
    instability: float = 0.0
    fasciculations_hz: float = 0.0


def _reach(anatomy: Anatomy, muscle: Muscle) -> float:
    """How much it feels a neuropathy that begins in the longest fibres."""
    for reach, starts in (
        (1.0, (("fibular", ""), ("tibial", ""))),
        (0.55, (("median", "wrist"), ("ulnar", "wrist"), ("posterior interosseous", ""))),
        (0.2, (("median", ""), ("ulnar", ""), ("sciatic", ""), ("femoral", "inguinal ligament"))),
    ):
        if any(muscle in anatomy.supplied_by(*start) for start in starts):
            return reach
    return 0.05


def muscle_state(patient: SimulatedPatient, muscle_name: str, side: Side | None) -> MuscleState:
    """A muscle that the patient's anatomy lacks is taken to lie below the knee."""
    muscle = patient.anatomy.muscle(muscle_name) if patient.anatomy else None
    if patient.anatomy and muscle:
        nerve, reach = muscle.nerve, _reach(patient.anatomy, muscle)
    else:
        nerve, reach = ("median", 0.55) if muscle_name.casefold() in _APB else ("", 1.0)
    injury = injury_of(patient, muscle, nerve, side)
    axons = motor_axons_left(patient, side, reach, injury)
    block = block_in(patient, build_of(nerve or "tibial")[0], side) if reach > 0.5 else 0.0
    myopathy = myopathy_in(patient, side, reach if muscle else 0.0)
    junction = patient.lesion(Condition.MYASTHENIA, side) + patient.lesion(Condition.LAMBERT_EATON, side)
    return MuscleState(
        axons=axons,
        blocked=1 - injury.left(injury.harm.unblocked) * 0.4**block,
        denervation=max(1 - axons, 0.35 * myopathy),
        reinnervation=0.9 * (1 - axons),
        myopathy=myopathy,
        instability=min(0.7 * junction, 1.0),
        fasciculations_hz=0.5 * patient.lesion(Condition.MOTOR_NEURON_DISEASE, side),
    )
