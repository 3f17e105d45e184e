"""The limb that a nerve lies in, and how warm it must be."""

from enum import StrEnum

from core.trace import Side

_LEG_NERVES = ("tibial", "fibular", "peroneal", "sural", "saphenous", "femoral", "plantar", "gluteal")
_NERVES_OF_NO_LIMB = ("facial", "trigeminal", "supraorbital", "accessory", "phrenic")


class Limb(StrEnum):
    ARM = "arm"
    LEG = "leg"


WARM_C = {Limb.ARM: 32.0, Limb.LEG: 31.0}  # The lowest skin temperatures of the AANEM's reference values (Chen 2016).


def limb_of(nerve: str) -> Limb | None:
    name = nerve.casefold()
    if not name or any(other in name for other in _NERVES_OF_NO_LIMB):
        return None
    return Limb.LEG if any(leg in name for leg in _LEG_NERVES) else Limb.ARM


def limb_name(nerve: str, side: Side | None) -> str:
    """Such as “right arm”; empty where the test is of no one limb."""
    limb = limb_of(nerve)
    return f"{side} {limb}" if limb and side else ""


LIMB_NAMES = tuple(f"{side} {limb}" for limb in Limb for side in (Side.RIGHT, Side.LEFT))
