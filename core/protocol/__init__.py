"""A test as data: the wizard, the markers, the results table and the report follow from it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from core.errors import FieldError
from core.protocol.measuring import OF_MARKERS, OF_SERIES, MarkerRule, ValueRule
from core.protocol.recording import Channel, Step, Stimulus, Sweep, require_between, require_positive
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
class Exercise:
    """The effort that goes before a train. Trains at rising times after an equal effort follow one and the same."""

    site: str
    effort_s: float
    after_s: float = 0.0

    def __post_init__(self) -> None:
        require_positive(self, "effort_s")
        require_between(self, "after_s", 0, 3600)


@dataclass(frozen=True, kw_only=True)
class Protocol:
    name: str
    title: str
    modality: str  # Chooses the marker method and the analyses on offer.
    sweep: Sweep
    description: str = ""
    short_title: str = ""  # For lists and tables.
    aliases: tuple[str, ...] = ()  # The laboratory's own words for it.
    group: str = "Other"  # Heading in lists of tests.
    nerve: str = ""
    wizard: str = "averaging"  # The way of recording it; empty for import only.
    separate_sweeps: bool = False  # Each sweep is a response of its own instead of a replicate.
    pools_trials: bool = False  # With separate sweeps: single stimuli and series all join one numbered series.
    stimulus: Stimulus = field(default_factory=Stimulus)
    display: Display = field(default_factory=Display)
    channels: tuple[Channel, ...] = ()
    steps: tuple[Step, ...] = ()
    exercises: tuple[Exercise, ...] = ()
    markers: tuple[MarkerRule, ...] = ()
    values: tuple[ValueRule, ...] = ()
    analyses: tuple[str, ...] = ()  # Run as soon as the study is recorded or imported.

    def __post_init__(self) -> None:
        for name in ("name", "title"):
            if not getattr(self, name).strip():
                raise FieldError(name, f"{name} must not be empty")
        _require_distinct("channels", "name", [channel.name for channel in self.channels])
        _require_distinct("steps", "site", [step.site for step in self.steps])
        _require_distinct("values", "name", [rule.name for rule in self.values])
        if self.pools_trials and not self.separate_sweeps:
            raise FieldError("pools_trials", "pools_trials needs each sweep to be measured by itself")
        self._check_places()
        self._check_operands()

    def _check_places(self) -> None:
        sites, channels = [step.site for step in self.steps], [channel.name for channel in self.channels]
        for index, step in enumerate(self.steps):
            for name in step.channels:
                _require_known(f"steps[{index}].channels", "channel", name, channels)
        for index, exercise in enumerate(self.exercises):
            _require_known(f"exercises[{index}].site", "site", exercise.site, sites)
        for index, rule in enumerate(self.markers):
            if rule.site:
                _require_known(f"markers[{index}].site", "site", rule.site, sites)
            if rule.channel:
                _require_known(f"markers[{index}].channel", "channel", rule.channel, channels)
            if any(rule.name == other.name and _share_a_response(rule, other) for other in self.markers[:index]):
                raise FieldError(f"markers[{index}].name", f"the marker “{rule.name}” is given twice")

    def _check_operands(self) -> None:
        for index, rule in enumerate(self.values):
            place = f"values[{index}].of"
            for site, name in rule.operands:
                if site:
                    _require_known(place, "site", site, [step.site for step in self.steps])
                if rule.kind in OF_MARKERS:
                    _require_known(
                        place, "marker", name, [m.name for m in self.markers if not site or m.site in ("", site)]
                    )
                elif rule.kind in OF_SERIES:
                    _require_known(
                        place, "earlier series value", name, [v.name for v in self.values[:index] if v.series]
                    )
                elif site:
                    raise FieldError(place, f"the value “{name}” takes no site")
                else:
                    _require_known(place, "earlier value", name, [v.name for v in self.values[:index] if not v.series])

    @property
    def brief_title(self) -> str:
        return self.short_title or self.title

    @property
    def has_sides(self) -> bool:
        """An oddball goes to both ears, and in monitoring the sides take turns within one test."""
        return self.stimulus.kind != "oddball" and self.modality not in ("blood-flow", "monitoring")

    def step_for(self, site: str) -> Step | None:
        """The step of a site; the first one where the site is not one of the protocol's."""
        return next((step for step in self.steps if step.site == site), self.steps[0] if self.steps else None)

    def exercise_before(self, site: str) -> Exercise | None:
        return next((exercise for exercise in self.exercises if exercise.site == site), None)

    def place_of(self, key: ResponseKey) -> tuple[str, str]:
        """The site and channel as which a response is measured: the first, unless it names another."""
        step = self.step_for(key.site)
        channels = [channel.name for channel in self.channels]
        usual = step.channels if step and step.channels else channels
        return step.site if step else "", key.channel if key.channel in channels else next(iter(usual), "")

    def markers_for(self, key: ResponseKey) -> tuple[MarkerRule, ...]:
        """The markers that belong on a response."""
        site, channel = self.place_of(key)
        return tuple(rule for rule in self.markers if rule.site in ("", site) and rule.channel in ("", channel))


def _share_a_response(one: MarkerRule, other: MarkerRule) -> bool:
    return all(not a or not b or a == b for a, b in ((one.site, other.site), (one.channel, other.channel)))


def _require_distinct(table: str, key: str, names: Sequence[str]) -> None:
    for index, name in enumerate(names):
        if name in names[:index]:
            raise FieldError(f"{table}[{index}].{key}", f"the {key} “{name}” is given twice")


def _require_known(place: str, what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        choices = ", ".join(dict.fromkeys(filter(None, known))) or "none"
        raise FieldError(place, f"there is no {what} “{name}” (the protocol has {choices})")
