"""The part of a protocol that says what to mark and derive."""

from dataclasses import dataclass
from typing import Literal

from core.errors import FieldError


@dataclass(frozen=True, kw_only=True)
class MarkerRule:
    name: str
    kind: Literal["positive", "negative", "onset", "offset"]
    window_ms: tuple[float, float]
    site: str = ""  # Empty for every site; likewise the channel.
    channel: str = ""
    obligate: bool = False
    aliases: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.window_ms[0] >= self.window_ms[1]:
            raise FieldError("window_ms", "window_ms must run from an earlier to a later time")


@dataclass(frozen=True, kw_only=True)
class ValueRule:
    """A row of the results table. `of` names markers, as "marker" or "site/marker"."""

    name: str
    kind: Literal["latency", "interval", "amplitude", "velocity"]
    of: tuple[str, ...]
    label: str = ""
    unit: str = ""
