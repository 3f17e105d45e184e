"""The figures and landmarks of the electrode diagram, and a montage placed on them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from string import Template
from typing import Any, Literal

import resources
from core.protocol import Protocol
from core.protocol.recording import Channel, Step
from core.trace import Side

Role = Literal["Active", "Reference", "Ground", "Stimulator"]
_LONGEST_CODE = 3


@dataclass(frozen=True, kw_only=True)
class Figure:
    caption: str
    size: list[float]
    shapes: list[list[float]]
    lines: list[list[float]] = field(default_factory=list)
    guides: list[list[float]] = field(default_factory=list)
    nerves: dict[str, list[float]] = field(default_factory=dict)
    right_at: str = ""  # Where the patient's right lies in a figure that shows both sides.
    open_above: bool = False
    open_below: bool = False
    shortest: float = 230  # How far an open end may be cut back.


@dataclass(frozen=True, kw_only=True)
class Landmark:
    name: str
    figure: str
    at: list[float]
    where: str
    also_at: list[float] | None = None
    anode: list[float] | None = None
    nerve: str = ""
    fixed: bool = False
    behind: bool = False


@dataclass(frozen=True, kw_only=True)
class Electrode:
    name: str
    role: Role
    channels: tuple[str, ...] = ()
    landmark: Landmark | None = None
    where: str = ""
    is_coil: bool = False
    records_upstream: bool = False  # Of a stimulator whose cathode faces the cord, as in an orthodromic study.

    @property
    def code(self) -> str:
        """What is written on its disc."""
        if self.role == "Stimulator":
            return "C" if self.is_coil else "\N{MINUS SIGN}"
        return self.name if self.role != "Ground" and len(self.name) <= _LONGEST_CODE else self.role[0]


def _table(name: str) -> dict[str, Any]:
    return tomllib.loads(resources.path("diagrams", f"{name}.toml").read_text(encoding="utf-8"))


@cache
def figures() -> dict[str, Figure]:
    return {name: Figure(**details) for name, details in _table("figures").items()}


@cache
def _landmarks() -> list[Landmark]:
    return [Landmark(**details) for details in _table("landmarks")["landmarks"]]


def landmark_named(name: str, nerve: str) -> Landmark | None:
    fitting = (mark for mark in _landmarks() if mark.name.casefold() == name.casefold())
    return next((mark for mark in fitting if mark.nerve in ("", nerve.casefold())), None)


def _lies_distal_to_active(electrodes: Sequence[Electrode]) -> bool:
    marks = {electrode.role: electrode.landmark for electrode in reversed(electrodes)}
    cathode, active = marks.get("Stimulator"), marks.get("Active")
    if not (cathode and active and cathode.figure == active.figure):
        return False
    return (cathode.at[1] < active.at[1]) == figures()[cathode.figure].open_below


def electrodes_of(protocol: Protocol, step: Step, channels: Sequence[Channel], side: Side | None) -> list[Electrode]:
    """Each electrode once, with the channels that share it."""
    uses: dict[str, tuple[Role, list[str]]] = {}
    for channel in channels:
        named: tuple[tuple[str, Role], ...] = ((channel.active, "Active"), (channel.reference, "Reference"))
        for name, role in named:
            uses.setdefault(name, (role, []))[1].append(channel.name)
    placed = [(name, role, tuple(names)) for name, (role, names) in uses.items()]
    placed += [(step.ground, "Ground", ()), (step.stimulate_at, "Stimulator", ())]
    sides = {"side": side or "tested", "opposite": side.opposite if side else "other"}
    electrodes = []
    for name, role, names in placed:
        if name:
            mark = landmark_named(name, step.nerve or protocol.nerve)
            where = Template(mark.where).substitute(sides) if mark else ""
            electrodes.append(Electrode(name=name, role=role, channels=names, landmark=mark, where=where))
    is_coil, upstream = (step.stimulus or protocol.stimulus).kind == "magnetic", _lies_distal_to_active(electrodes)
    return [replace(e, is_coil=is_coil, records_upstream=upstream) if e.role == "Stimulator" else e for e in electrodes]
