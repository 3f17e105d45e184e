"""Where an array's positions lie, and the channels and steps that record them."""

from dataclasses import dataclass, replace

from core.anatomy.array_positions import OFF_NERVE, distance_in, position_name
from core.protocol import Protocol
from core.protocol.recording import Channel, Step

MODALITY = "array"
_MOVED_PAIR = "Pair"

FEWEST_FOR_SEPARATION = 5


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """The defaults are those of Yazdani (2006), section 6.1."""

    positions: int = 11
    spacing_mm: float = 5.0
    together: bool = True  # Otherwise one pair is moved from position to position.
    off_nerve: bool = True

    @property
    def names(self) -> list[str]:
        """By distance from the first position, so that a source's wiring holds for every patient."""
        on_nerve = [position_name(place * self.spacing_mm) for place in range(self.positions)]
        return on_nerve + ([OFF_NERVE] if self.off_nerve else [])


def geometry_of(protocol: Protocol) -> Geometry | None:
    """None for a protocol that names no positions."""
    sites, channels = [step.site for step in protocol.steps], [channel.name for channel in protocol.channels]
    for names in (channels, sites):
        places_mm = sorted(place for name in names if (place := distance_in(name)) is not None)
        if len(set(places_mm)) > 1:
            return Geometry(
                positions=len(places_mm),
                spacing_mm=(places_mm[-1] - places_mm[0]) / (len(places_mm) - 1),
                together=names is channels,
                off_nerve=OFF_NERVE in names,
            )
    return None


def with_geometry(protocol: Protocol, geometry: Geometry) -> Protocol:
    """The first step keeps its instruction, and the distance that it asks for. A short array is filtered."""
    if protocol.analyses in (("artifact-separation",), ("velocity-filter",)):
        method = "velocity-filter" if geometry.positions < FEWEST_FOR_SEPARATION else "artifact-separation"
        protocol = replace(protocol, analyses=(method,))
    first = replace(protocol.steps[0], site="", channels=()) if protocol.steps else Step()
    if geometry.together:
        return replace(protocol, channels=tuple(Channel(name=name) for name in geometry.names), steps=(first,))

    def moved_to(name: str) -> Step:
        where = "off the nerve" if name == OFF_NERVE else f"to {name} beyond the first position, away from the stimulus"
        return replace(first, site=name, instruction=f"Move the pair {where}, and keep the level.", distance_label="")

    steps = (replace(first, site=geometry.names[0]), *map(moved_to, geometry.names[1:]))
    return replace(protocol, channels=(Channel(name=_MOVED_PAIR),), steps=steps)
