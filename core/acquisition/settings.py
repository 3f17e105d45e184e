"""What the operator may change on the spot, without editing the protocol. Each trial records what it was given."""

from dataclasses import dataclass, fields, replace

from core.acquisition.collector import stimulus_of, sweep_of
from core.acquisition.source import Setup
from core.analysis import Parameter, parameter, parameters_of

_OF_AVERAGES = ("weighting", "reject_uv", "stop_at_noise_uv", "stop_on_response", "keep_sweeps")


@dataclass(frozen=True)
class RunSettings:
    pulse_ms: float | None = parameter(None, "Pulse width", unit="ms", minimum=0.01, maximum=2)
    low_cut_hz: float | None = parameter(None, "Low-frequency filter", unit="Hz", minimum=0.01, hint="Empty for none")
    high_cut_hz: float | None = parameter(None, "High-frequency filter", unit="Hz", minimum=1, hint="Empty for none")
    length_ms: float = parameter(50.0, "Sweep", unit="ms", minimum=1, maximum=60_000)
    count: int = parameter(1, "Sweeps", minimum=1, maximum=100_000, hint="The run ends at this many accepted sweeps")
    weighting: str = parameter("plain", "Weighting", choices=("plain", "noise"), hint="“noise” favours quiet sweeps")
    reject_uv: float | None = parameter(None, "Reject above", unit="µV", minimum=0.1, hint="Empty rejects none")
    stop_at_noise_uv: float | None = parameter(None, "Stop at a residual noise of", unit="µV", minimum=0.001)
    stop_on_response: bool = parameter(False, "Stop when a response is detected")
    keep_sweeps: bool = parameter(False, "Keep single sweeps", hint="So that they can be averaged again later")

    @classmethod
    def of(cls, setup: Setup) -> "RunSettings":
        sweep = sweep_of(setup)
        own = {field.name: getattr(sweep, field.name) for field in fields(cls) if hasattr(sweep, field.name)}
        return cls(pulse_ms=stimulus_of(setup).pulse_ms, **own)

    def applied_to(self, setup: Setup) -> Setup:
        sweep, stimulus = sweep_of(setup), stimulus_of(setup)
        sweep = replace(sweep, **{name: value for name, value in vars(self).items() if hasattr(sweep, name)})
        stimulus = replace(stimulus, pulse_ms=self.pulse_ms or stimulus.pulse_ms)
        return replace(setup, step=replace(setup.step, sweep=sweep, stimulus=stimulus))

    def texts(self) -> dict[str, str]:
        """As a form shows them."""
        return {
            item.name: replace(item, default=getattr(self, item.name)).default_text
            for item in parameters_of(RunSettings)
        }


def offered_for(setup: Setup) -> list[Parameter]:
    is_shock, is_averaged = stimulus_of(setup).kind == "electrical", sweep_of(setup).count > 1
    left_out = [] if is_averaged and not setup.protocol.separate_sweeps else list(_OF_AVERAGES)
    if not is_averaged:
        left_out.append("count")
    if not is_shock:
        left_out.append("pulse_ms")
    return [item for item in parameters_of(RunSettings) if item.name not in left_out]
