"""Signs of anomalous innervation, and what the test that settles each has shown.

The signs are those of usual practice, from memory; the prevalences in the arm are from Roy et al. (2016).
"""

from collections.abc import Iterator
from dataclasses import dataclass

from core.conduction.readings import Reading, doubt_text, named_test, on_side, reading_of, sides_of
from core.protocol.conduction import OTHER_PLACE
from core.summary.examined import Examined
from core.trace import Side

_DROP_PERCENT = 20.0  # In the forearm; healthy nerves lose up to about this much.
_GAIN_PERCENT = 10.0  # A proximal response is never truly larger than the distal one.
_DISPERSED_PERCENT = 30.0  # Crossing fibres take amplitude away without drawing the response out.
_TOO_FAST_M_S = 75.0
_CROSSING_MV = 0.5  # More than two maximal responses from different sites differ by.
_ACCESSORY_MV = 0.2
_FAULTS_THAT_ARE_SIGNS = ("proximal-larger", "submaximal")

_NAMES = {
    "martin-gruber": ("a Martin-Gruber anastomosis", "about 20 % of people", "the median nerve at wrist and elbow"),
    "marinacci": ("a Marinacci anastomosis", "under 1 % of people", "the ulnar nerve at wrist and elbow"),
    "riche-cannieu": ("a Riche-Cannieu anastomosis", "about half of people", "the ulnar nerve at the wrist"),
    "accessory-fibular": ("an accessory deep fibular nerve", "20–25 % of people", "behind the lateral malleolus"),
}


@dataclass(frozen=True)
class Hint:
    code: str
    side: Side | None
    text: str
    settled_by: str  # The protocol's name.
    confirmed: bool | None  # None until that test has given an answer.
    advice: str = ""  # While it is open; short enough for the status line.


@dataclass(frozen=True)
class _Sign:
    code: str
    text: str
    muscle: str
    test: str


class _Limb:
    def __init__(self, examined: Examined, side: Side | None) -> None:
        self._examined, self._side = examined, side

    def reading(self, protocol: str, name: str) -> Reading | None:
        return reading_of(named_test(self._examined, self._side, protocol), self._side, name)

    def number(self, protocol: str, name: str) -> float | None:
        """None where a bad signal explains it better than anatomy could."""
        reading = self.reading(protocol, name)
        is_sound = reading and all(fault.value in _FAULTS_THAT_ARE_SIGNS for fault in reading.measured.faults)
        return reading.number if reading and is_sound else None

    def amplitude_mv(self, protocol: str, name: str) -> float | None:
        """Zero for a response that is absent."""
        reading = self.reading(protocol, name)
        return 0.0 if reading and reading.measured.absent else self.number(protocol, name)

    def flag(self, protocol: str, name: str) -> str:
        return reading.judgement.flag if (reading := self.reading(protocol, name)) else ""

    def dropped(self, protocol: str) -> float | None:
        drop, dispersion = self.number(protocol, "amplitude_drop") or 0, self.number(protocol, "dispersion") or 0
        return drop if drop > _DROP_PERCENT and dispersion <= _DISPERSED_PERCENT else None

    def gained(self, protocol: str) -> float | None:
        gain = -(self.number(protocol, "amplitude_drop") or 0)
        return gain if gain > _GAIN_PERCENT else None


def _signs(limb: _Limb) -> Iterator[_Sign]:
    crossing, thenar = "anomaly-martin-gruber", "anomaly-ulnar-thenar"
    if drop := limb.dropped("motor-ulnar"):
        yield _Sign("martin-gruber", f"ulnar response falls by {drop:.0f} % in the forearm", "ADM", crossing)
    elif drop := limb.dropped("motor-ulnar-fdi"):
        text = f"ulnar response of FDI falls by {drop:.0f} % in the forearm"
        yield _Sign("martin-gruber", text, "FDI", f"{crossing}{OTHER_PLACE}FDI")
    elif gain := limb.gained("motor-median"):
        yield _Sign("martin-gruber", f"median response is {gain:.0f} % larger from the elbow", "ADM", crossing)
    elif limb.flag("motor-median", "distal_latency") == "high":
        reading = limb.reading("motor-median", "velocity")
        if reading and (reading.value.number or 0) > _TOO_FAST_M_S:
            yield _Sign("martin-gruber", f"median forearm velocity is too high at {reading.value}", "ADM", crossing)
    if drop := limb.dropped("motor-median"):
        yield _Sign("marinacci", f"median response falls by {drop:.0f} % in the forearm", "APB", thenar)
    elif gain := limb.gained("motor-ulnar"):
        yield _Sign("marinacci", f"ulnar response is {gain:.0f} % larger from the elbow", "APB", thenar)
    sensory = limb.reading("sensory-median", "amplitude")
    is_spared = sensory and sensory.number and not sensory.judgement.flag
    is_timely = "high" not in (limb.flag("motor-median", "distal_latency"), limb.flag("sensory-median", "peak_latency"))
    if is_spared and is_timely and limb.flag("motor-median", "distal_amplitude") in ("low", "absent"):
        text = "median motor response is small or absent while the sensory one is normal; with strong thenar muscles"
        yield _Sign("riche-cannieu", text, "APB", thenar)
    if gain := limb.gained("motor-fibular"):
        text = f"fibular response is {gain:.0f} % larger from the knee than from the ankle"
        yield _Sign("accessory-fibular", text, "EDB", "anomaly-accessory-fibular")


def _outcome(limb: _Limb, sign: _Sign) -> tuple[bool, str] | None:
    distal, proximal = (limb.amplitude_mv(sign.test, f"{place}_amplitude") for place in ("distal", "proximal"))
    if distal is None:
        return None
    if sign.code == "accessory-fibular":
        return distal >= _ACCESSORY_MV, f"{distal:.1f} mV from behind the lateral malleolus"
    if sign.code == "riche-cannieu":  # Every hand gives some response, from its ulnar muscles nearby.
        median = limb.amplitude_mv("motor-median", "distal_amplitude") or 0
        return distal > max(
            median, _CROSSING_MV
        ), f"{distal:.1f} mV from the ulnar nerve and {median:.1f} from the median"
    if proximal is None:
        return None
    return proximal - distal >= _CROSSING_MV, f"{proximal:.1f} mV from the elbow and {distal:.1f} from the wrist"


def _hint(limb: _Limb, side: Side | None, sign: _Sign) -> Hint:
    name, prevalence, where = _NAMES[sign.code]
    seen = on_side(side, sign.text)
    if (outcome := _outcome(limb, sign)) is None:
        joint = " " if sign.code == "riche-cannieu" else "; if the stimuli were maximal, "
        text = (
            f"{seen}{joint}this may be {name} ({prevalence}). To settle it, stimulate {where} and record {sign.muscle}."
        )
        advice = f"This may be {name}. To settle it, stimulate {where} and record {sign.muscle}; see the summary."
        return Hint(sign.code, side, text, sign.test, None, advice)
    confirmed, evidence = outcome
    doubt = doubt_text(*(limb.reading(sign.test, f"{place}_amplitude") for place in ("distal", "proximal")))
    verdict = "which shows" if confirmed else "which speaks against"
    text = f"{seen.partition(';')[0]}. {sign.muscle} gives {evidence}, {verdict} {name}{doubt}."
    return Hint(sign.code, side, text, sign.test, confirmed)


def hints(examined: Examined) -> list[Hint]:
    motor = (tested for tested in examined.tests if tested.study.protocol.modality == "motor")
    limbs = {side: _Limb(examined, side) for tested in motor for side in sides_of(tested)}
    return [_hint(limb, side, sign) for side, limb in limbs.items() for sign in _signs(limb)]
