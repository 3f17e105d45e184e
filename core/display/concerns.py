"""What a person should look at in a study, one thing at a time: faults first, then markers that are unsure."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.review import Doubt, Measurements
from core.trace import ResponseKey

_MOST_NAMED = 4


@dataclass(frozen=True)
class Concern:
    responses: tuple[ResponseKey, ...]
    text: str
    doubt: Doubt | None = None
    marker: str = ""

    @property
    def name(self) -> object:
        """Stays the same while a marker is dragged."""
        return self.doubt.fault if self.doubt else self.marker, self.responses


def concerns_of(measurements: Measurements) -> list[Concern]:
    found = [Concern(doubt.responses, doubt.caution.text, doubt) for doubt in measurements.open_doubts]
    for response in measurements.responses:
        for name, marker in response.markers.items():
            if marker.unsure:
                what = f"{name} may not be absent" if marker.latency_ms is None else f"the marker {name} is doubtful"
                found.append(Concern((response.key,), f"{response.label}: {what}.", marker=name))
    return found


def in_hand(concerns: Sequence[Concern], chosen: object, selected: ResponseKey | None, marker: str) -> Concern | None:
    """The one that was gone to; else one of the selected response, its faults first; else the first of all."""

    def distance(concern: Concern) -> tuple[bool, ...]:
        is_here = selected in concern.responses
        is_chosen = is_here and concern.name == chosen and concern.marker in ("", marker)
        return not is_chosen, concern.doubt is None, not is_here, concern.marker != marker

    return min(concerns, key=distance, default=None)


def still_open(measurements: Measurements) -> list[str]:
    """For the physician who is about to sign."""
    texts = [doubt.problem for doubt in measurements.open_doubts]
    unsure = {r.label: [name for name, own in r.markers.items() if own.unsure] for r in measurements.responses}
    named = [f"{', '.join(names)} on {label}" for label, names in unsure.items() if names]
    more = f"; and on {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    if named:
        texts.append(f"doubtful markers that nobody has placed: {'; '.join(named[:_MOST_NAMED])}{more}.")
    return texts
