"""The few values of a conduction study that stand in a row for each site."""

from collections.abc import Iterable
from dataclasses import dataclass

from core.measure.measure import unit_of
from core.protocol import Protocol
from core.protocol.conduction import CONDUCTION, site_of
from core.protocol.measuring import ValueRule

__all__ = ["CONDUCTION", "Column", "all_columns", "column_title", "columns_of"]

_HEADINGS = ("Lat", "Peak", "Amp", "CV")


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str
    decimals: int
    names: dict[str, str]  # The protocol's value, by site.


def _heading(protocol: Protocol, rule: ValueRule) -> str:
    if rule.kind != "latency":
        return {"amplitude": "Amp", "velocity": "CV"}.get(rule.kind, "")
    kinds = {marker.name: marker.kind for marker in protocol.markers}
    has_both = "onset" in kinds.values() and kinds[rule.operands[0][1]] != "onset"
    return "Peak" if has_both else "Lat"


def _telling_first(protocol: Protocol) -> list[ValueRule]:
    """An evoked potential has many latencies. That of a wave which must be there stands for it."""
    if protocol.modality in CONDUCTION:
        return list(protocol.values)
    obligate = {marker.name for marker in protocol.markers if marker.obligate}
    return sorted(protocol.values, key=lambda rule: rule.operands[0][1] not in obligate)


def column_title(protocol: Protocol, column: Column) -> str:
    """Outside conduction studies, “Lat” does not say of which wave."""
    if protocol.modality in CONDUCTION or len(column.names) > 1:
        return f"{column.heading} {column.unit}"
    rule = next(rule for rule in protocol.values if rule.name in column.names.values())
    return f"{rule.label or rule.name} ({column.unit})"


def columns_of(protocol: Protocol) -> list[Column]:
    """Latency, peak latency, amplitude and velocity, as far as the protocol has them."""
    found: dict[str, Column] = {}
    for rule in _telling_first(protocol):
        if not rule.series and (heading := _heading(protocol, rule)):
            unit = unit_of(protocol, rule.name)
            column = found.setdefault(heading, Column(heading, unit, 2 if unit in ("ms", "mV") else 1, {}))
            if unit == column.unit:
                column.names.setdefault(site_of(protocol, rule), rule.name)
    return [found[heading] for heading in _HEADINGS if heading in found]


def all_columns(protocols: Iterable[Protocol]) -> list[Column]:
    """For one table of several tests."""
    found = {column.heading: column for protocol in protocols for column in columns_of(protocol)}
    return [found[heading] for heading in _HEADINGS if heading in found]
