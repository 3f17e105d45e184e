"""A simulated peripheral nerve: how fast it conducts, how many fibres it has left and what excites them."""

from dataclasses import dataclass

import numpy as np

from core.simulation.patient import Condition, SimulatedPatient
from core.trace import Side

_CHRONAXIE_MS = 0.3
_SPEED_PER_DEGREE = 1.037  # About 2 m/s in the arm.
_WARM_C = 33.0


@dataclass(frozen=True, kw_only=True)
class Anatomy:
    """Typical values for an adult of 40 years and 170 cm with warm limbs. Lengths are shares of the height."""

    leg: bool = False
    motor_m_s: float = 59.0
    sensory_m_s: float = 57.0
    terminal_ms: float = 2.0  # Spent in the nerve's thin endings and the neuromuscular junction.
    cmap_uv: float = 10_000.0
    cmap_loss: float = 0.008  # Each year.
    cmap_ms: float = 5.8  # Duration of the negative phase.
    snap_uv: float = 35.0
    segments: tuple[float, ...] = (0.135, 0.08)  # Between successive stimulation sites.
    to_cord: float = 0.41  # From the distal site.


_NERVES = {
    "median": Anatomy(),
    "ulnar": Anatomy(
        motor_m_s=62, terminal_ms=1.45, cmap_uv=12_600, cmap_loss=0.002, snap_uv=30, segments=(0.125, 0.06)
    ),
    "radial": Anatomy(motor_m_s=60, sensory_m_s=59, terminal_ms=1.2, cmap_uv=6000, snap_uv=28),
    "fibular": Anatomy(
        leg=True, motor_m_s=50, sensory_m_s=50, terminal_ms=2.8, cmap_uv=5500, snap_uv=14, segments=(0.185, 0.055),
        to_cord=0.64,
    ),
    "tibial": Anatomy(
        leg=True, motor_m_s=49, sensory_m_s=49, terminal_ms=2.5, cmap_uv=12_000, snap_uv=12, segments=(0.23, 0.06),
        to_cord=0.63,
    ),
    "sural": Anatomy(leg=True, motor_m_s=49, sensory_m_s=50, snap_uv=17, segments=(0.1,), to_cord=0.6),
}  # fmt: skip
_SIMULATED_AS = {name: name for name in _NERVES} | {"peroneal": "fibular", "saphenous": "sural"}
_SIMULATED_AS |= dict.fromkeys(("femoral", "gluteal", "plantar", "sciatic"), "tibial")


def recruited(level: float, threshold: float, maximal: float) -> float:
    """The share of fibres that a level excites: none up to the threshold, all from the maximal level."""
    x = float(np.clip((level - threshold) / (maximal - threshold), 0, 1))
    return x * x * (3 - 2 * x)


class Nerve:
    """Without a name it is the median nerve; an unknown one is like the radial, which passes no tunnel."""

    def __init__(self, patient: SimulatedPatient, name: str, side: Side | None) -> None:
        words = name.casefold() or "median"
        self.name = next((like for known, like in _SIMULATED_AS.items() if known in words), "radial")
        self.anatomy, self._patient, self._side = _NERVES[self.name], patient, side
        leg = self.anatomy.leg
        self.entrapment = patient.lesion(Condition.CARPAL_TUNNEL, side) if self.name == "median" else 0.0
        self.block = patient.lesion(Condition.CONDUCTION_BLOCK, side)
        self._axonal = patient.lesion(Condition.AXONAL_NEUROPATHY, side) * (1.0 if leg else 0.55)
        self._leprous = patient.lesion(Condition.LEPROUS_NEUROPATHY, side)
        self._neuronal = patient.lesion(Condition.MOTOR_NEURON_DISEASE, side)
        self.cooling: float = _SPEED_PER_DEGREE ** (_WARM_C - patient.temperature_c)  # Above 1 in a cold limb.
        build = 1 - (0.003 if leg else 0.001) * (patient.height_cm - 170) - 0.0012 * (patient.age_years - 40)
        own = self._trait("speed", 1.0, 0.028, 0.008)
        self.speed: float = build * own * 0.85**self._axonal * 0.88**self._leprous / self.cooling  # 1 is typical.
        self.motor_m_s: float = self.anatomy.motor_m_s * self.speed * 0.93**self._neuronal
        self.sensory_m_s = self.anatomy.sensory_m_s * self.speed
        self.motor_fibres = 0.25**self._axonal * 0.4**self._leprous * 0.25**self._neuronal * 0.7**self.entrapment
        self.sensory_fibres = 0.12**self._axonal * 0.25**self._leprous

    def _trait(self, name: str, mean: float, sd: float, side_sd: float) -> float:
        return self._patient.trait(f"{self.name} {name}", mean, sd, self._side, side_sd)

    def size(self, name: str, median: float, spread: float, yearly_loss: float = 0.008) -> float:
        """An amplitude, which falls with age."""
        ageing: float = (1 - yearly_loss) ** max(self._patient.age_years - 40, -15)
        return ageing * self._patient.size(f"{self.name} {name}", median, spread, self._side)

    def length_mm(self, share_of_height: float) -> float:
        """To the nearest 5 mm, as a tape gives it."""
        return max(5.0, 5.0 * round(2 * share_of_height * self._patient.height_cm * self._trait("limb", 1, 0.02, 0)))

    def segment_mm(self, index: int) -> float:
        """From stimulation site `index` to the next, counted from the distal end."""
        return self.length_mm(self.anatomy.segments[min(index, len(self.anatomy.segments) - 1)])

    def threshold_ma(self, pulse_ms: float | None, depth: float = 1.0) -> float:
        """The current for a first twitch, by the strength–duration law of Weiss."""
        rheobase_ma = self._patient.size(f"{self.name} rheobase", 1.65, 0.2, self._side)
        disease: float = 1.7**self._leprous * 1.3**self._axonal * 1.2**self.entrapment
        return (
            rheobase_ma * disease * depth * (1.6 if self.anatomy.leg else 1) * (1 + _CHRONAXIE_MS / (pulse_ms or 0.2))
        )

    def distal_motor_ms(self, distance_mm: float) -> float:
        terminal_ms = self.anatomy.terminal_ms * self._trait("terminal", 1, 0.07, 0.025) * self.cooling**2
        return terminal_ms + distance_mm / self.motor_m_s + 2.3 * self.entrapment + 0.7 * self._leprous

    @property
    def distal_sensory_delay_ms(self) -> float:
        """What a lesion at the wrist or ankle adds."""
        return 1.3 * self.entrapment + 0.3 * self._leprous

    @property
    def distal_sensory_fibres(self) -> float:
        return float(self.sensory_fibres * 0.35**self.entrapment * 0.36**self._leprous)
