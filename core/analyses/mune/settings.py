"""What the operator can set before counting or scanning. Levels are in the unit of the protocol's stimulus."""

from dataclasses import dataclass

from core.analysis import parameter
from core.errors import FieldError

LEVEL = "mA"  # Stands for the protocol's unit.

IN_VOLTS = {"cap": 400, "confirm_above": 100, "maximal_step": 15.8, "step": 0.158, "dial_step": 1}  # As in the thesis.


@dataclass(frozen=True, kw_only=True)
class Settings:
    cap: float = parameter(
        50.0, "Highest intensity", unit=LEVEL, minimum=0.1, maximum=400, hint="No shock is stronger."
    )
    confirm_above: float = parameter(
        20.0,
        "Ask before passing",
        unit=LEVEL,
        minimum=0.1,
        maximum=400,
        hint="Automatic stimulation waits for your consent at this intensity.",
    )
    maximal_step: float = parameter(1.5, "Step towards the maximum", unit=LEVEL, minimum=0.1, maximum=50)
    dial_step: float = parameter(
        0.1,
        "Finest step of your stimulator",
        unit=LEVEL,
        minimum=0.001,
        maximum=5,
        hint="Every intensity is a multiple.",
    )
    mains_hz: float | None = parameter(
        50.0, "Mains", unit="Hz", minimum=45, maximum=65, hint="Hum of this frequency is subtracted. Empty for none."
    )
    window_start_ms: float = parameter(
        4.0, "Response from", unit="ms", minimum=1, maximum=20, hint="After the artifact."
    )
    window_end_ms: float = parameter(24.0, "Response to", unit="ms", minimum=5, maximum=32, hint="Before the H reflex.")

    def __post_init__(self) -> None:
        if self.window_end_ms < self.window_start_ms + 4:
            raise FieldError("window_end_ms", "The response window must be at least 4 ms long.")


@dataclass(frozen=True, kw_only=True)
class ScanSettings(Settings):
    window_start_ms: float = parameter(
        3.0, "Response from", unit="ms", minimum=1, maximum=20, hint="After the artifact."
    )
    step_percent: float = parameter(0.2, "Step of the scan", unit="%", minimum=0.1, maximum=1)


@dataclass(frozen=True, kw_only=True)
class CountSettings(Settings):
    step: float = parameter(
        0.02,
        "Step between increments",
        unit=LEVEL,
        minimum=0.001,
        maximum=2,
        hint="About 0.2 % of the motor threshold.",
    )
    maximal_sweeps: int = parameter(
        3,
        "Maximal responses to average",
        minimum=2,
        maximum=50,
        hint="Up to three come from the search, at no further shock.",
    )
    templates: int = parameter(17, "Most increments", minimum=3, maximum=30)
    plateau: str = parameter(
        "area",
        "Plateau rule",
        choices=("area", "thesis"),
        hint="“area” waits for four steps without growth. “thesis” takes the first two like responses, often too soon.",
    )
    noise_mean_uv: float = parameter(4.0, "Noise limit, rectified mean", unit="µV", minimum=0.5, maximum=1000)
    noise_sd_uv: float = parameter(3.0, "Noise limit, rectified SD", unit="µV", minimum=0.5, maximum=1000)
    drift_limit: float = parameter(3.0, "Drift limit", unit="× noise", minimum=0.5, maximum=100)
    test_after: bool = parameter(True, "Test noise after the response", hint="Untick when H reflexes intrude.")
    distance_limit: float = parameter(1.0, "Match limit, distance", minimum=0.1, maximum=10)
    difference_limit: float = parameter(4.0, "Match limit, mean difference", unit="× noise", minimum=1.5, maximum=40)


@dataclass(frozen=True, kw_only=True)
class CountOptions:
    """Of the analysis, which can be run again on the same sweeps."""

    rejected: str = parameter("", "Rejected units", hint="As in “3, 5”, or “Right APB: 3, 5; Left APB: 2”.")
    window_start_ms: float | None = parameter(
        None, "Response from", unit="ms", minimum=0.5, maximum=200, hint="Empty for the recording's own, or 4 ms."
    )
    window_end_ms: float | None = parameter(
        None, "Response to", unit="ms", minimum=2, maximum=200, hint="Empty for the recording's own, or 24 ms."
    )
    mains_hz: float | None = parameter(
        None, "Mains of an imported series", unit="Hz", minimum=45, maximum=65, hint="Its hum is subtracted."
    )
    details: bool = parameter(
        False, "Full details", hint="Adds further plots, the units, the settings and a log of every sweep."
    )
