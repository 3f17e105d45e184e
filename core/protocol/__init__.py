"""A test as data: the wizard, the markers, the results table and the report follow from it."""

from dataclasses import dataclass, field

from core.errors import FieldError
from core.protocol.measuring import MarkerRule, ValueRule
from core.protocol.recording import Channel, Step, Stimulus, Sweep, require_positive
from core.trace import ResponseKey


@dataclass(frozen=True, kw_only=True)
class Display:
    uv_per_div: float = 1.0
    ms_per_div: float = 1.0
    start_ms: float = 0.0
    negative_up: bool = False
    shared_gain: bool = True  # False gives each site and channel a gain of its own.
    split_ms: float | None = None  # Earlier samples are drawn at `split_uv_per_div`, as for F-waves.
    split_uv_per_div: float | None = None

    def __post_init__(self) -> None:
        require_positive(self, "uv_per_div", "ms_per_div", "split_uv_per_div")


@dataclass(frozen=True, kw_only=True)
class Protocol:
    name: str
    title: str
    modality: str  # Chooses the marker method and the analyses on offer.
    sweep: Sweep
    description: str = ""
    group: str = "Other"  # Heading in lists of tests.
    nerve: str = ""
    wizard: str = "averaging"  # A module of app.window.wizards; empty for import only.
    separate_sweeps: bool = False  # Each sweep is a response of its own instead of a replicate.
    stimulus: Stimulus = field(default_factory=Stimulus)
    display: Display = field(default_factory=Display)
    channels: tuple[Channel, ...] = ()
    steps: tuple[Step, ...] = ()
    markers: tuple[MarkerRule, ...] = ()
    values: tuple[ValueRule, ...] = ()
    analyses: tuple[str, ...] = ()  # Run as soon as the study is recorded or imported.

    def __post_init__(self) -> None:
        for name in ("name", "title"):
            if not getattr(self, name).strip():
                raise FieldError(name, f"{name} must not be empty")

    def markers_for(self, key: ResponseKey) -> tuple[MarkerRule, ...]:
        """The markers that belong on a response."""
        return tuple(rule for rule in self.markers if rule.site in ("", key.site) and rule.channel in ("", key.channel))
