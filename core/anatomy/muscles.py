"""The muscles on offer, and what a step asks of them."""

from typing import Literal

Effort = Literal["rest", "slight", "strong"]

NERVES = {
    "Abductor pollicis brevis": "median",
    "First dorsal interosseous": "ulnar",
    "Abductor digiti minimi": "ulnar",
    "Extensor digitorum": "radial",
    "Triceps": "radial",
    "Biceps": "musculocutaneous",
    "Deltoid": "axillary",
    "Tibialis anterior": "fibular",
    "Extensor hallucis longus": "fibular",
    "Gastrocnemius": "tibial",
    "Vastus lateralis": "femoral",
    "Gluteus medius": "gluteal",
}


def effort_of(site: str) -> Effort:
    """From a step's name, so that a laboratory's own steps are understood."""
    words = site.casefold()
    if any(word in words for word in ("rest", "spontaneous", "insertion")):
        return "rest"
    return "strong" if any(word in words for word in ("strong", "full", "max", "interference")) else "slight"
