"""The part of a protocol that says how to record."""

import math
from dataclasses import dataclass
from typing import Literal

from core.errors import FieldError

SHOCK_UNITS = ("mA", "V")
SHOCK_KINDS = ("electrical", "magnetic")  # Given one at a time, at an intensity that starts from zero.
SOUND_KINDS = ("click", "tone")
LIGHT_KINDS = ("checkerboard", "flash")
_MOST_BONE_MASKING_DB = 30  # A vibrator reaches both cochleas, so its masking noise must be louder than it is.
_MOST_SAMPLES = 1_000_000  # In one sweep.
_FASTEST_SHOCKS_HZ, _LONGEST_SHOCK_MS = 100, 2


def require_positive(owner: object, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if value is not None and not 0 < value < float("inf"):
            raise FieldError(name, f"{name} must be above zero, not {value:g}")


def require_between(owner: object, name: str, lowest: float = -math.inf, highest: float = math.inf) -> None:
    value = getattr(owner, name)
    if value is None:
        return
    if not math.isfinite(value):
        raise FieldError(name, f"{name} must be a finite number")
    if not lowest <= value <= highest:
        allowed = f"at least {lowest:g}" if value < lowest else f"at most {highest:g}"
        raise FieldError(name, f"{name} must be {allowed}, not {value:g}")


@dataclass(frozen=True, kw_only=True)
class StimulusClass:
    """One kind of stimulus in an oddball sequence. Its sweeps are averaged apart, with its name as their site."""

    name: str
    probability: float
    frequency_hz: float | None = None

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise FieldError("name", "name must not be empty")
        require_positive(self, "probability", "frequency_hz")


@dataclass(frozen=True, kw_only=True)
class Tone:
    """A frequency that a threshold search offers beside the click, and how it is recorded."""

    frequency_hz: float
    rate_hz: float
    length_ms: float
    low_cut_hz: float | None = None
    high_cut_hz: float | None = None

    def __post_init__(self) -> None:
        require_positive(self, "frequency_hz", "rate_hz", "length_ms", "low_cut_hz", "high_cut_hz")


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    kind: Literal["electrical", "magnetic", "click", "tone", "oddball", "checkerboard", "flash", "none"] = "none"
    rate_hz: float = 1.0
    jitter: float = 0.0  # Each interval differs at random by up to this fraction.
    cancel_mains: bool = False  # Round each interval to an odd number of half mains periods.
    pulse_ms: float | None = None
    level: float | None = None  # The usual level; a driven stimulator still starts from zero.
    levels: tuple[float, ...] = ()  # A level series, in the order recorded.
    rise_from: float | None = None  # Separate sweeps rise from this share of the operator's level to all of it.
    max_level: float | None = None  # A cap below the stimulator's own.
    unit: str = ""
    polarity: Literal["", "rarefaction", "condensation", "alternating"] = ""
    threshold: str = ""  # The threshold to find first, such as "Motor threshold"; empty for none.
    aim: str = ""  # What the operator adjusts the level to, such as "supramaximal".
    classes: tuple[StimulusClass, ...] = ()
    frequency_hz: float | None = None  # Of a tone burst.
    masking_db: float | None = None  # Noise in the other ear, relative to the stimulus.
    check_deg: float | None = None  # Side of one check.
    onset_ms: float | None = None  # The pattern appears from grey for this long, instead of reversing.
    chirp: bool = False  # In place of the click, or an octave wide in place of the tone burst.
    route: Literal["air", "bone"] = "air"
    tones: tuple[Tone, ...] = ()

    def __post_init__(self) -> None:
        require_positive(self, "rate_hz", "pulse_ms", "max_level", "frequency_hz", "check_deg", "onset_ms")
        require_between(self, "rate_hz", highest=1000)
        if self.kind == "electrical":
            require_between(self, "rate_hz", highest=_FASTEST_SHOCKS_HZ)
            require_between(self, "pulse_ms", highest=_LONGEST_SHOCK_MS)
            if self.unit not in SHOCK_UNITS:
                raise FieldError("unit", f"unit must be {' or '.join(SHOCK_UNITS)} for an electrical stimulus")
        require_between(self, "rise_from", 0.01, 1)
        require_between(self, "jitter", 0, 0.5)
        require_between(self, "masking_db", -100, _MOST_BONE_MASKING_DB if self.route == "bone" else 0)
        if self.onset_ms and self.onset_ms * self.rate_hz >= 1000:
            raise FieldError("onset_ms", "onset_ms must be shorter than the interval between stimuli")
        if len({tone.frequency_hz for tone in self.tones}) < len(self.tones):
            raise FieldError("tones", "tones must have different frequencies")
        lowest, highest = 0 if self.kind in SHOCK_KINDS else -math.inf, self.max_level or math.inf
        require_between(self, "level", lowest, highest)
        if not all(math.isfinite(level) and lowest <= level <= highest for level in self.levels):
            raise FieldError("levels", "levels must be finite, within max_level, and not negative for a current")
        if len({item.name for item in self.classes}) < len(self.classes):
            raise FieldError("classes", "classes must have different names")
        if self.classes and abs(sum(item.probability for item in self.classes) - 1) > 0.001:
            raise FieldError("classes", "the probabilities of classes must add up to 1")

    @property
    def form(self) -> str:
        """What a report must state beside the kind, level and rate."""
        parts = [
            f"checks of {self.check_deg:g}°" if self.check_deg else "",
            f"shown for {self.onset_ms:g} ms" if self.onset_ms else "",
            f"{self.frequency_hz:g} Hz" if self.frequency_hz else "",
            "chirp" if self.chirp else "",
            "by bone" if self.route == "bone" else "",
            *(f"{100 * c.probability:.0f} % at {c.frequency_hz:g} Hz" for c in self.classes if c.frequency_hz),
        ]
        if self.masking_db is not None:
            parts.append(f"other ear masked {abs(self.masking_db):g} dB {'higher' if self.masking_db > 0 else 'lower'}")
        return ", ".join(filter(None, parts))


@dataclass(frozen=True, kw_only=True)
class Sweep:
    length_ms: float
    rate_hz: float
    start_ms: float = 0.0  # Negative for a pre-stimulus part, positive for a sweep delay.
    arm_delay: bool = False  # Take `start_ms` from the arm's length instead (Roberts 1984).
    low_cut_hz: float | None = None
    high_cut_hz: float | None = None
    count: int = 1  # Accepted sweeps in a run; of the rarest class in an oddball sequence.
    replications: int = 1
    weighting: Literal["plain", "noise"] = "plain"
    reject_uv: float | None = None
    reject_fraction: float = 0.0  # The share of a sweep's samples that may exceed the limit.
    reject_baseline_factor: float | None = None  # The limit is at least this many times the peak before the run.
    reject_clipped_stretches: int | None = None  # The most stretches at full scale that a sweep may have.
    artifact_ms: float = 0.0  # Rejection and noise estimates ignore this long after the stimulus.
    stop_at_noise_uv: float | None = None
    stop_on_response: bool = False
    keep_sweeps: bool = False
    # For a hearing threshold. The gap is the mean distance between two replicates that are laid over each other.
    clear_uv: float | None = None  # A clear response is at least this large,
    clear_gaps: float | None = None  # and at least this many times the gap.
    absent_gap_uv: float | None = None  # A wider gap could hide a response.

    def __post_init__(self) -> None:
        require_positive(self, "length_ms", "rate_hz", "low_cut_hz", "high_cut_hz", "count")
        require_positive(self, "replications", "reject_uv", "reject_baseline_factor", "stop_at_noise_uv")
        require_positive(self, "clear_uv", "clear_gaps", "absent_gap_uv")
        require_between(self, "start_ms", -10_000, 10_000)
        require_between(self, "replications", highest=20)
        require_between(self, "reject_fraction", 0, 1)
        require_between(self, "reject_clipped_stretches", 0)
        require_between(self, "artifact_ms", 0)
        if not 2 <= self.length_ms * self.rate_hz / 1000 <= _MOST_SAMPLES:
            raise FieldError("length_ms", f"length_ms must give 2 to {_MOST_SAMPLES:,} samples at rate_hz")
        if self.low_cut_hz and self.high_cut_hz and self.low_cut_hz >= self.high_cut_hz:
            raise FieldError("low_cut_hz", "low_cut_hz must be below high_cut_hz")
        for name in ("low_cut_hz", "high_cut_hz"):
            if (getattr(self, name) or 0) >= self.rate_hz / 2:
                raise FieldError(name, f"{name} must be below half of rate_hz")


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
    nerve: str = ""  # Where it is not the protocol's.
    stimulate_at: str = ""  # Where the cathode goes; drawn, like `ground`, if it is a known landmark.
    ground: str = ""
    channels: tuple[str, ...] = ()  # Empty for all of the protocol's.
    aliases: tuple[str, ...] = ()
    distance_label: str = ""  # What to measure with the tape; empty if no distance is needed.
    distance_mm: float | None = None  # The standard distance, offered but never assumed.
    optional: bool = False
    stimulus: Stimulus | None = None
    sweep: Sweep | None = None

    def __post_init__(self) -> None:
        require_positive(self, "distance_mm")
