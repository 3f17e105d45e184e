"""A simulated peripheral nerve: how fast it conducts, how many fibres it has left and what excites them."""

import math
import re

import numpy as np

from core.anatomy.muscles import Muscle, SensoryNerve
from core.simulation.builds import build_of
from core.simulation.injury import Injury, block_in, injury_of, motor_axons_left, myopathy_in
from core.simulation.patient import Condition, SimulatedPatient, Variant
from core.trace import Side

_CHRONAXIE_MS = 0.3
_SPEED_PER_DEGREE = 1.037  # About 2 m/s in the arm.
_WARM_C = 33.0
_PALM_MM = -70.0
_MOTOR_IN_FULL_FROM = 0.6  # Severity.
_OTHER_WORDS = {"above fibular head": "popliteal", "knee": "popliteal", "antecubital": "elbow"}
_INCHED_FROM = {"median": ("wrist", -20.0), "ulnar": ("below elbow", 40.0)}  # The wrist crease and the epicondyle.
_INCHED = re.compile(r"(\d+) cm (distal|below|proximal|above)$")
_USUAL_NERVES = {"apb": "median", "adm": "ulnar", "fdi": "ulnar"}
_CROSSING = 0.3  # The share of a muscle's fibres that take an anomalous way.
# Each takes fibres of the first nerve's muscles through the second: above the forearm only, or all the way.
_ANASTOMOSES: dict[Variant | None, tuple[str, str, bool]] = {
    Variant.MARTIN_GRUBER: ("ulnar", "median", False),
    Variant.MARINACCI: ("median", "ulnar", False),
    Variant.RICHE_CANNIEU: ("median", "ulnar", True),
}


def recruited(level: float, threshold: float, maximal: float) -> float:
    """The share of fibres that a level excites: none up to the threshold, all from the maximal level."""
    x = float(np.clip((level - threshold) / (maximal - threshold), 0, 1))
    return x * x * (3 - 2 * x)


class Nerve:
    """The fibres that run in it to one target, named as a channel is. Positions are in mm above its first site."""

    def __init__(self, patient: SimulatedPatient, name: str, side: Side | None, target: str = "") -> None:
        self.name, self.anatomy = build_of(name, target)
        self._patient, self._side, self._target = patient, side, target
        leg, reach = self.anatomy.leg, self.anatomy.reach
        self.injury = injury_of(patient, self._muscle(), self.name, side)
        self._of_skin = injury_of(patient, self._skin(), self.name, side)
        self.block = block_in(patient, self.name, side)
        self._axonal = patient.lesion(Condition.AXONAL_NEUROPATHY, side) * reach
        self._leprous = patient.lesion(Condition.LEPROUS_NEUROPATHY, side)
        self.demyelination = patient.lesion(Condition.DEMYELINATING_NEUROPATHY, side)
        self.demyelination *= self._trait("demyelination", 1.0, 0.12, 0.08) if self.demyelination else 0
        self.cooling: float = _SPEED_PER_DEGREE ** (_WARM_C - patient.temperature_c)  # Above 1 in a cold limb.
        build = 1 - (0.003 if leg else 0.001) * (patient.height_cm - 170) - 0.0012 * (patient.age_years - 40)
        disease = 0.85**self._axonal * 0.88**self._leprous * 0.55**self.demyelination
        self.speed: float = build * self._trait("speed", 1.0, 0.028, 0.008) * disease / self.cooling  # 1 is typical.
        neuronal = patient.lesion(Condition.MOTOR_NEURON_DISEASE, side)
        self.motor_m_s: float = self.anatomy.motor_m_s * self.speed * 0.93**neuronal
        self.sensory_m_s = self.anatomy.sensory_m_s * self.speed
        self.motor_fibres = motor_axons_left(patient, side, reach, self.injury)
        self.sensory_fibres: float = 0.12**self._axonal * 0.25**self._leprous * 0.4**self.demyelination
        if not self._lies_in_tunnel(self._of_skin):
            self.sensory_fibres *= self._of_skin.left(self._of_skin.harm.sensory_axons)
        self.transmitted: float = 0.22 ** patient.lesion(Condition.LAMBERT_EATON, side)  # By rested junctions.

    def _muscle(self) -> Muscle | None:
        if (anatomy := self._patient.anatomy) is None:
            return None
        return anatomy.muscle(self._target) or anatomy.muscle(self.anatomy.muscle)

    def _skin(self) -> SensoryNerve | None:
        return self._patient.anatomy.sensory_nerve(self.anatomy.skin) if self._patient.anatomy else None

    @staticmethod
    def _lies_in_tunnel(injury: Injury) -> bool:
        """Below the wrist or ankle, from where a stimulus meets a healthy nerve on its way up."""
        return injury.harm.span_mm[0] < 0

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
        disease: float = 1.7**self._leprous * 1.3**self._axonal * 1.5**self.demyelination
        if self._lies_in_tunnel(self.injury):
            disease *= 1.2**self.injury.strength
        return (
            rheobase_ma * disease * depth * (1.6 if self.anatomy.leg else 1) * (1 + _CHRONAXIE_MS / (pulse_ms or 0.2))
        )

    def position_mm(self, site: str) -> float | None:
        """None for a site that the nerve does not know."""
        words = site.casefold()
        if (inched := _INCHED.search(words)) and self.name in _INCHED_FROM:
            near, above_mm = _INCHED_FROM[self.name]
            sign = 1 if inched[2] in ("proximal", "above") else -1
            return (self.position_mm(near) or 0) + above_mm + sign * 10 * int(inched[1])
        words = next((same for other, same in _OTHER_WORDS.items() if other in words), words)
        if "palm" in words and "wrist" in self.anatomy.sites:
            return _PALM_MM
        index = next((n for n, known in enumerate(self.anatomy.sites) if known in words), None)
        return None if index is None else sum(self.segment_mm(n) for n in range(index))

    @property
    def distal_position_mm(self) -> float:
        return self.position_mm(self.anatomy.distal_site) or 0.0

    def crossed(self, position_mm: float) -> float:
        """How much of a focal lesion lies between a stimulus there and the target, from 0 to 1."""
        harm = self.injury.harm
        site_mm = self.position_mm(harm.site) if harm.site else None
        if site_mm is None:
            return float(position_mm == math.inf)
        low, high = harm.span_mm
        return float(np.clip((position_mm - site_mm - low) / (high - low), 0, 1))

    def focal_delay_ms(self, from_mm: float, to_mm: float) -> float:
        """What a focal lesion adds to the motor fibres' time between two positions."""
        delay_ms = self.injury.harm.motor_delay_ms * self.injury.strength
        if self._lies_in_tunnel(self.injury):  # The sensory fibres suffer first.
            delay_ms *= min(self.injury.severity / _MOTOR_IN_FULL_FROM, 1) ** 3
        return delay_ms * (self.crossed(to_mm) - self.crossed(from_mm))

    def unblocked_from(self, position_mm: float) -> float:
        return float(self.injury.left(self.injury.harm.unblocked) ** self.crossed(position_mm))

    @property
    def lesion_delay_ms(self) -> float:
        """What a focal lesion adds between the cord and the distal site."""
        return self.focal_delay_ms(self.distal_position_mm, math.inf)

    @property
    def unblocked(self) -> float:
        """The share of motor fibres that a focal lesion lets through from the cord."""
        return self.unblocked_from(math.inf)

    @property
    def cmap_uv(self) -> float:
        """The maximal response from the distal site, at rest."""
        healthy_uv = self.size("CMAP", self.anatomy.cmap_uv, 0.12, self.anatomy.cmap_loss)
        wasting = 1 - 0.6 * myopathy_in(self._patient, self._side, self.anatomy.reach)
        return healthy_uv * self.motor_fibres * self.transmitted * wasting

    def carried(self, position_mm: float, site: str = "") -> float:
        """The share of the muscle's fibres that run in this nerve there: none of another nerve's, as a rule."""
        variant, is_proximal = self._patient.variant, position_mm > 100
        if self.name == "fibular":
            has_branch = variant is Variant.ACCESSORY_FIBULAR and self.anatomy.muscle == "Extensor digitorum brevis"
            behind_ankle = _CROSSING if has_branch else 0.0
            if "malleolus" in site.casefold():
                return behind_ankle
            return 1.0 if is_proximal else 1 - behind_ankle
        own = _USUAL_NERVES.get(self._target.casefold(), self.name)
        giver, taker, all_the_way = _ANASTOMOSES.get(variant, ("", "", False))
        crossing = _CROSSING if all_the_way or is_proximal else 0.0
        if own != self.name:
            return crossing if (own, self.name) == (giver, taker) else 0.0
        if self.name == taker and variant is Variant.MARTIN_GRUBER:
            return 1 + crossing / 2  # The crossing fibres' muscles lie near the electrode.
        return 1 - crossing if self.name == giver else 1.0

    def distal_motor_ms(self, distance_mm: float) -> float:
        terminal_ms = self.anatomy.terminal_ms * self._trait("terminal", 1, 0.07, 0.025) * self.cooling**2
        terminal_ms *= 1 + 0.9 * self.demyelination
        in_tunnel_ms = self.focal_delay_ms(-math.inf, self.distal_position_mm)
        return terminal_ms + distance_mm / self.motor_m_s + in_tunnel_ms + 0.7 * self._leprous

    def sensory_delay_ms(self, position_mm: float) -> float:
        """What lesions add between there and the skin."""
        focal_ms = self._of_skin.harm.sensory_delay_ms * self._of_skin.strength * self.crossed(position_mm)
        return focal_ms + 0.3 * self._leprous

    @property
    def distal_sensory_delay_ms(self) -> float:
        return self.sensory_delay_ms(0)

    @property
    def distal_sensory_fibres(self) -> float:
        injury = self._of_skin
        in_tunnel = injury.left(injury.harm.sensory_axons) if self._lies_in_tunnel(injury) else 1.0
        return float(self.sensory_fibres * in_tunnel * 0.36**self._leprous)
