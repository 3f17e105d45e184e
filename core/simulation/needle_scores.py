"""The scores that an examiner would give a simulated muscle."""

from typing import Any

import numpy as np

from core.entries.needle import Insertional, Interference, MuscleScore, Recruitment, Stability
from core.simulation.muscle import muscle_state
from core.simulation.patient import SimulatedPatient
from core.trace import Side

_SAMPLING = 0.2  # SD of the logarithm: a needle meets only a part of the muscle, and grading is a judgement.
_REDUCED = (
    (Recruitment.NORMAL, Interference.FULL),
    (Recruitment.MILDLY_REDUCED, Interference.REDUCED),
    (Recruitment.MODERATELY_REDUCED, Interference.DISCRETE),
    (Recruitment.SEVERELY_REDUCED, Interference.SINGLE_UNIT),
)
FEWEST_UNITS = 0.03  # The share of a muscle's units below which none is found.


def simulated_score(patient: SimulatedPatient, muscle: str, side: Side | None) -> MuscleScore:
    """A slight change may be missed, but a healthy muscle is never called abnormal."""
    state, rng = muscle_state(patient, muscle, side), patient.rng("needle scores", muscle, side)

    def grade(strength: float, *steps: float) -> int:
        return int(np.searchsorted(steps, strength * rng.lognormal(0, _SAMPLING)))

    fibrillations, positive_waves = (grade(state.denervation, 0.15, 0.4, 0.7, 0.95) for _ in range(2))
    at_rest: dict[str, Any] = {
        "insertional": Insertional.INCREASED if fibrillations or positive_waves else Insertional.NORMAL,
        "fibrillations": fibrillations,
        "positive_waves": positive_waves,
        "fasciculations": grade(state.fasciculations_hz, 0.1, 0.5, 1.0, 2.0),
    }
    usable = state.axons * (1 - state.blocked)
    if usable < FEWEST_UNITS:
        voluntary: dict[str, Any] = {"recruitment": Recruitment.NO_UNITS}
    else:
        size = grade(state.reinnervation, 0.2, 0.45, 0.75) - grade(state.myopathy, 0.2, 0.6, 0.95)
        recruitment, interference = _REDUCED[grade(1 - usable, 0.28, 0.55, 0.85)]
        voluntary = {
            "amplitude": size,
            "duration": size,
            "polyphasia": grade(max(state.reinnervation, state.myopathy), 0.3, 0.65, 0.95),
            "stability": Stability.UNSTABLE if grade(state.instability, 0.35) else Stability.STABLE,
            "recruitment": Recruitment.EARLY if size < 0 else recruitment,
            "interference": interference,
        }
    return MuscleScore(muscle=muscle, side=side, simulated=True, **at_rest, **voluntary).otherwise_normal()
