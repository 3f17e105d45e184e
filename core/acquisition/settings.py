"""What the operator may change about averaging without editing the protocol."""

from dataclasses import dataclass, fields, replace

from core.analysis import parameter
from core.protocol.recording import Sweep


@dataclass(frozen=True)
class RunSettings:
    count: int = parameter(1, "Sweeps", minimum=1, maximum=100_000, hint="The run ends at this many accepted sweeps")
    weighting: str = parameter("plain", "Weighting", choices=("plain", "noise"), hint="“noise” favours quiet sweeps")
    reject_uv: float | None = parameter(None, "Reject above", unit="µV", minimum=0.1, hint="Empty rejects none")
    stop_at_noise_uv: float | None = parameter(None, "Stop at a residual noise of", unit="µV", minimum=0.001)
    stop_on_response: bool = parameter(False, "Stop when a response is detected")
    keep_sweeps: bool = parameter(False, "Keep single sweeps", hint="So that they can be averaged again later")

    def applied_to(self, sweep: Sweep) -> Sweep:
        return replace(sweep, **vars(self))


def settings_texts(sweep: Sweep) -> dict[str, str]:
    """The sweep's settings as a form shows them."""
    values = {field.name: getattr(sweep, field.name) for field in fields(RunSettings)}
    return {
        name: ("yes" if value else "no")
        if isinstance(value, bool)
        else ""
        if value is None
        else str(value).removesuffix(".0")
        for name, value in values.items()
    }
