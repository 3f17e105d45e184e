"""The few values of a conduction study that stand in a row for each site."""

from dataclasses import dataclass

from core.measure.measure import unit_of
from core.protocol import Protocol
from core.protocol.measuring import ValueRule
from core.protocol.recording import Step

CONDUCTION = ("motor", "sensory")  # The modalities that are tabulated so.


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str
    decimals: int
    names: dict[str, str]  # The protocol's value, by site.


def _site_of(protocol: Protocol, rule: ValueRule) -> str:
    """Where its last marker lies."""
    site, name = rule.operands[-1]
    site = site or next((marker.site for marker in protocol.markers if marker.name == name), "")
    return site or next(step.site for step in protocol.steps or (Step(),))


def _heading(protocol: Protocol, rule: ValueRule) -> str:
    if rule.kind != "latency":
        return {"amplitude": "Amp", "velocity": "CV"}.get(rule.kind, "")
    kinds = {marker.name: marker.kind for marker in protocol.markers}
    has_both = "onset" in kinds.values() and kinds[rule.operands[0][1]] != "onset"
    return "Peak" if has_both else "Lat"


def columns_of(protocol: Protocol) -> list[Column]:
    """Latency, peak latency, amplitude and velocity, as far as the protocol has them."""
    found: dict[str, Column] = {}
    for rule in protocol.values:
        if not rule.series and (heading := _heading(protocol, rule)):
            unit = unit_of(protocol, rule.name)
            column = found.setdefault(heading, Column(heading, unit, 2 if unit in ("ms", "mV") else 1, {}))
            if unit == column.unit:
                column.names.setdefault(_site_of(protocol, rule), rule.name)
    return [found[heading] for heading in ("Lat", "Peak", "Amp", "CV") if heading in found]
