"""How a visual evoked potential is spread over the two sides of the occiput."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from core.dsp.between_samples import voltage_at
from core.protocol import Protocol
from core.response import Response, responses_of
from core.review import Measurements, Status
from core.study import Study
from core.trace import ResponseKey, Side

_OVER = {Side.LEFT: re.compile(r"O1|PO[37]|LO\b"), Side.RIGHT: re.compile(r"O2|PO[48]|RO\b")}
# One side's size over the other's, from which a difference is worth stating (ACNS guideline 9B, from memory).
LOPSIDED_RATIO = 2.5


@dataclass(frozen=True, eq=False)
class Spread:
    """The main wave's size in each channel, read at the midline's markers so that all measure the same moment."""

    midline: ResponseKey
    wave: str
    midline_uv: float
    sides_uv: dict[Side, float]  # Negative where the wave is inverted.
    responses: dict[Side, Response]
    doubtful: bool

    @property
    def larger_over(self) -> Side | None:
        """None where they are alike."""
        larger = max(Side, key=self.sides_uv.__getitem__)
        is_lopsided = self.sides_uv[larger] > max(LOPSIDED_RATIO * self.sides_uv[larger.opposite], 0)
        return larger if is_lopsided else None


def lateral_channels(protocol: Protocol) -> dict[Side, str]:
    found = {side: [c.name for c in protocol.channels if _OVER[side].match(c.active)] for side in Side}
    return {side: names[0] for side, names in found.items()} if all(found.values()) else {}


def spreads(study: Study, measurements: Measurements) -> Iterator[Spread]:
    if not (channels := lateral_channels(study.protocol)):
        return
    responses = {response.key: response for response in responses_of(study)}
    for measured in measurements.responses:
        key, rules = measured.key, study.protocol.markers_for(measured.key)
        lead = next((place for place, rule in enumerate(rules) if rule.obligate), 0)
        pair = [measured.markers.get(rule.name) for rule in rules[lead - 1 : lead + 1]] if lead else []
        times_ms = [marker.latency_ms for marker in pair if marker and marker.latency_ms is not None]
        beside = {side: responses.get(replace(key, channel=name)) for side, name in channels.items()}
        own = {side: response for side, response in beside.items() if response}
        if (
            key.channel in channels.values()
            or measured.status is not Status.PRESENT
            or len(times_ms) < 2
            or len(own) < 2
        ):
            continue
        sign = 1 if rules[lead].kind == "positive" else -1
        levels = [[voltage_at(r.mean, ms) for ms in times_ms] for r in (responses[key], *own.values())]
        sizes = [sign * (top - before) for before, top in levels if before is not None and top is not None]
        if len(sizes) == len(levels):
            faulty = any(found.faults for r in own.values() if (found := measurements.of(r.key)))
            doubtful = faulty or any(marker.doubtful for marker in pair if marker)
            yield Spread(key, rules[lead].name, sizes[0], dict(zip(own, sizes[1:], strict=True)), own, doubtful)
