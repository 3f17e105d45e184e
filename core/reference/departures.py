"""How far a recording's departure from a set's technique could have moved a value.

No value is corrected. These rough sizes only decide whether a flag, or the lack of one, is qualified.
"""

from dataclasses import dataclass

DISTANCE_TOLERANCE_MM = 5  # What a tape measure can tell; worth about 0.1 ms.
SMALL_DISTANCE_SHARE = 0.25  # Up to these a set is applied. Beyond them it can only flag what they do not explain.
SMALL_COLD_C = 3.0
SIDES_TOLERANCE_C = 1.0
MS_PER_MM = 0.025  # At 40 m/s, the slowest that a healthy distal segment conducts.
SHARE_PER_C = 0.05  # The usual teaching: 0.2 ms of a distal latency, or up to 2.5 m/s, for each degree.
_AMPLITUDES = ("µV", "mV", "µV·ms", "mV·ms")


@dataclass(frozen=True)
class Departure:
    text: str  # A noun phrase.
    shift: float  # In the value's unit, with its sign.
    is_small: bool = True
    refusal: str = ""  # Why the set does not hold, where it is not small.


def shift_by_distance(unit: str, bound: float, given_mm: float, usual_mm: float) -> float:
    if unit == "ms":
        return MS_PER_MM * (given_mm - usual_mm)
    # A nerve's potential disperses with distance, and a muscle's hardly does.
    return bound * (1 - given_mm / usual_mm) if unit.startswith("µV") else 0.0


def shift_by_cold(unit: str, bound: float, colder_c: float, kind: str = "") -> float:
    """Cold slows conduction, enlarges potentials, and may abolish a decrement altogether."""
    if kind == "decrement":
        return -bound
    direction = 1 if unit == "ms" or unit in _AMPLITUDES else -1 if unit == "m/s" else 0
    return direction * SHARE_PER_C * colder_c * bound


def of_distance(unit: str, bound: float, given_mm: float, usual_mm: float) -> list[Departure]:
    if abs(given_mm - usual_mm) <= DISTANCE_TOLERANCE_MM:
        return []
    text = f"the distance ({given_mm:g} mm instead of {usual_mm:g})"
    refusal = f"the distance ({given_mm:g} mm) is not the set's {usual_mm:g} mm"
    is_small = abs(given_mm - usual_mm) <= SMALL_DISTANCE_SHARE * usual_mm
    return [Departure(text, shift_by_distance(unit, bound, given_mm, usual_mm), is_small, refusal)]


def of_cold(unit: str, bound: float, given_c: float, lowest_c: float, kind: str) -> list[Departure]:
    if given_c >= lowest_c:
        return []
    refusal = f"the limb ({given_c:g} °C) is colder than the set's {lowest_c:g} °C; warm it and repeat"
    shift = shift_by_cold(unit, bound, lowest_c - given_c, kind)
    return [Departure(f"the cold limb ({given_c:g} °C)", shift, lowest_c - given_c <= SMALL_COLD_C, refusal)]


def caveat(departures: list[Departure], number: float, low: float | None, high: float | None) -> str:
    """Empty unless the value could lie on the other side of a limit without them."""

    def is_within(value: float) -> bool:
        return (low is None or value >= low - 1e-9) and (high is None or value <= high + 1e-9)

    for sign in (1, -1):
        own = [departure for departure in departures if sign * departure.shift > 0]
        undone = number - sum(departure.shift for departure in own)
        if own and is_within(undone) != is_within(number):
            effect = "could hide an abnormal value" if is_within(number) else "could explain it"
            return f"{' and '.join(departure.text for departure in own)} {effect}"
    return ""
