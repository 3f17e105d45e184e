"""The scales and arrangement that a study is shown and printed at."""

import math
from dataclasses import dataclass, field

DIVISIONS = 10
_MANTISSAS = (1, 2, 5)


def step_125(value: float, steps: int = 0) -> float:
    """The first 1-2-5 number not below `value`, moved by `steps` along that series."""
    decade = math.floor(math.log10(value))
    place = next((n for n, m in enumerate(_MANTISSAS) if m * 10.0**decade >= value * (1 - 1e-9)), 3)
    decade, place = divmod(3 * decade + place + steps, 3)
    return float(f"{_MANTISSAS[place]}e{decade}")


def voltage_text(uv: float) -> str:
    if abs(uv) >= 1e6:
        return f"{uv / 1e6:g} V"
    return f"{uv / 1000:g} mV" if abs(uv) >= 1000 else f"{uv:g} µV"


def time_text(ms: float) -> str:
    return f"{ms / 1000:g} s" if abs(ms) >= 1000 else f"{ms:g} ms"


@dataclass(frozen=True, kw_only=True)
class View:
    uv_per_div: float
    ms_per_div: float
    start_ms: float = 0.0
    negative_up: bool = False
    superimposed: bool = False
    gains: dict[str, float] = field(default_factory=dict)  # µV/div of rows that differ.
    offsets: dict[str, float] = field(default_factory=dict)  # Divisions by which a row was dragged up.

    @property
    def end_ms(self) -> float:
        return self.start_ms + DIVISIONS * self.ms_per_div

    @property
    def caption(self) -> str:
        gain = "" if self.gains else f"{voltage_text(self.uv_per_div)}/div   "
        return f"{gain}{time_text(self.ms_per_div)}/div   {'negative' if self.negative_up else 'positive'} up"
