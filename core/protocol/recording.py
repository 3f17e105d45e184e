"""The part of a protocol that says how to record."""

from dataclasses import dataclass
from typing import Literal

from core.errors import FieldError


def require_positive(owner: object, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if value is not None and not 0 < value < float("inf"):
            raise FieldError(name, f"{name} must be above zero, not {value:g}")


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    kind: Literal["electrical", "click", "tone", "oddball", "checkerboard", "none"] = "none"
    rate_hz: float = 1.0
    pulse_ms: float | None = None
    level: float | None = None  # The usual level; a driven stimulator still starts from zero.
    levels: tuple[float, ...] = ()  # A level series, in the order recorded.
    unit: str = ""
    polarity: Literal["", "rarefaction", "condensation", "alternating"] = ""
    aim: str = ""  # What the operator adjusts the level to, such as "supramaximal".

    def __post_init__(self) -> None:
        require_positive(self, "rate_hz", "pulse_ms")


@dataclass(frozen=True, kw_only=True)
class Sweep:
    length_ms: float
    rate_hz: float
    start_ms: float = 0.0  # Negative for a pre-stimulus part, positive for a sweep delay.
    low_cut_hz: float | None = None
    high_cut_hz: float | None = None
    count: int = 1  # Accepted sweeps in a run.
    replications: int = 1
    reject_uv: float | None = None

    def __post_init__(self) -> None:
        require_positive(self, "length_ms", "rate_hz", "low_cut_hz", "high_cut_hz", "count")
        require_positive(self, "replications", "reject_uv")
        if self.low_cut_hz and self.high_cut_hz and self.low_cut_hz >= self.high_cut_hz:
            raise FieldError("low_cut_hz", "low_cut_hz must be below high_cut_hz")
        if self.high_cut_hz and self.high_cut_hz >= self.rate_hz / 2:
            raise FieldError("high_cut_hz", "high_cut_hz must be below half of rate_hz")


@dataclass(frozen=True, kw_only=True)
class Channel:
    name: str
    active: str = ""
    reference: str = ""
    aliases: tuple[str, ...] = ()  # Other names under which files hold this channel.


@dataclass(frozen=True, kw_only=True)
class Step:
    """One site to record. `stimulus` and `sweep` replace the protocol's for this step."""

    site: str = ""
    instruction: str = ""
    channels: tuple[str, ...] = ()  # Empty for all of the protocol's.
    aliases: tuple[str, ...] = ()
    distance_label: str = ""  # What to measure with the tape; empty if no distance is needed.
    distance_mm: float | None = None  # The standard distance, offered but never assumed.
    optional: bool = False
    stimulus: Stimulus | None = None
    sweep: Sweep | None = None
