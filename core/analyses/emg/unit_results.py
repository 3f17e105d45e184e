"""Tables and plots of motor unit potentials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.emg.decomposition.trains import usual_interval_ms
from core.analyses.emg.potentials import PHASE_UV, TURN_UV, measures_of, times_ms
from core.entries.needle import MotorUnit, UnitDoubt
from core.measure.quality.samples import damage_of
from core.results import Cell, Note, Plot, Series, Table, Tone, Value, number_text
from core.trace import Samples, Trace
from core.view import step_125, voltage_text

SLOWEST_RATE_HZ = 10_000.0
DOUBT_TEXTS = {
    UnitDoubt.IRREGULAR: "irregular firing",
    UnitDoubt.SPARSE: "few or slow discharges",
    UnitDoubt.NOISY: "noisy baseline",
}
METHOD = (
    "Automatic decomposition by template matching; size index after Sonoo and Stålberg (1993). "
    f"Phases pass {PHASE_UV:g} µV and turns {TURN_UV:g} µV."
)
_HIGHEST_LOW_CUT_HZ = 10.0
_SHOWN_MS = 30.0
_HEADINGS = (
    "Unit",
    "Amp µV",
    "Dur ms",
    "Area µV·ms",
    "Phases",
    "Turns",
    "Size index",
    "Discharges",
    "Rate Hz",
    "Doubt",
)


@dataclass(frozen=True)
class Firing:
    units: int
    fastest_hz: float

    @property
    def ratio(self) -> float:
        return self.fastest_hz / self.units


def firing_hz(unit: MotorUnit) -> float | None:
    interval_ms = usual_interval_ms(unit.discharges_ms)
    return 1000 / interval_ms if interval_ms else None


def firing_of(units: Sequence[MotorUnit]) -> Firing | None:
    """Of units that were active together."""
    rates_hz = [rate_hz for unit in units if (rate_hz := firing_hz(unit))]
    return Firing(len(units), max(rates_hz)) if rates_hz else None


def doubt_text(unit: MotorUnit) -> str:
    """Placing a marker answers a doubt about the markers, and no other."""
    is_settled = unit.doubt is UnitDoubt.NOISY and unit.by_person
    return "" if unit.doubt is None or is_settled else DOUBT_TEXTS[unit.doubt]


def recording_cautions(trace: Trace) -> list[str]:
    """What in the recording distorts a potential."""
    found = []
    if trace.rate_hz < SLOWEST_RATE_HZ:
        found.append(f"At {trace.rate_hz:g} samples a second, amplitudes may read low, and turns be missed.")
    if (trace.acquisition.low_cut_hz or 0) > _HIGHEST_LOW_CUT_HZ:
        found.append(f"A low cut of {trace.acquisition.low_cut_hz:g} Hz distorts the duration of potentials.")
    if any(
        damage.kind in ("clipped", "wrapped") for damage in damage_of((trace,), (trace.start_ms, trace.end_ms), False)
    ):
        found.append("The signal passes the amplifier's range, so large potentials may be distorted.")
    return found


def mean_values(units: Sequence[MotorUnit], *, doubtful: bool = False) -> dict[str, Value]:
    measures = [measures_of(unit) for unit in units]
    doubtful = doubtful or any(map(doubt_text, units))

    def mean(numbers: Sequence[float], unit: str, label: str, decimals: int) -> Value:
        number = float(np.mean(numbers)) if numbers else None
        return Value(number, unit, label, decimals, reason="" if numbers else "no units", doubtful=doubtful)

    return {
        "units": Value(len(units), "", "Motor units", 0),
        "amplitude": mean([m.amplitude_uv for m in measures], "µV", "Mean amplitude", 0),
        "duration": mean([m.duration_ms for m in measures], "ms", "Mean duration", 1),
        "phases": mean([m.phases for m in measures], "", "Mean phases", 1),
        "turns": mean([m.turns for m in measures], "", "Mean turns", 1),
        "size_index": mean([m.size_index for m in measures], "", "Mean size index", 2),
        "polyphasic": mean([100 * m.polyphasic for m in measures], "%", "Polyphasic", 0),
    }


def unit_table(units: Sequence[MotorUnit], title: str = "") -> Table:
    rows = []
    for number, unit in enumerate(units, 1):
        measures, rate_hz = measures_of(unit), firing_hz(unit)
        texts = (
            str(number),
            number_text(measures.amplitude_uv, 0),
            number_text(measures.duration_ms, 1),
            number_text(measures.area_uv_ms, 0),
            str(measures.phases),
            str(measures.turns),
            number_text(measures.size_index, 2),
            str(len(unit.discharges_ms)),
            number_text(rate_hz, 1) if rate_hz else "",
            doubt_text(unit),
        )
        rows.append(tuple(map(Cell, texts)))
    columns = len(_HEADINGS) - (not any(map(doubt_text, units)))
    return Table(title, _HEADINGS[:columns], tuple(row[:columns] for row in rows))


def template_plot(units: Sequence[MotorUnit], tone: Tone, *, negative_up: bool) -> Plot:
    """Side by side in rows, at one scale, with a tick at each marker."""
    height_uv = step_125(0.8 * max(max(float(np.ptp(unit.template)) for unit in units), 100))
    down, in_a_row = 1 if negative_up else -1, 5 if len(units) <= 10 else 10
    curves: list[tuple[Samples, Samples]] = []
    ticks, notes = list(curves), []
    for n, unit in enumerate(units):
        x_ms, y_uv = _SHOWN_MS * (n % in_a_row + 0.4), down * height_uv * (n // in_a_row)
        times = times_ms(unit)
        shown = np.flatnonzero((times > -0.4 * _SHOWN_MS + 1) & (times < 0.6 * _SHOWN_MS - 1))
        curves.append((x_ms + times[shown], y_uv + unit.template[shown]))
        for marker_ms in (unit.onset_ms, unit.end_ms):
            ticks.append((np.full(2, x_ms + marker_ms), y_uv + height_uv * np.array([-0.08, 0.08])))
        notes.append(Note(x_ms - 0.3 * _SHOWN_MS, y_uv - down * 0.1 * height_uv, str(n + 1)))
    return Plot(
        "Motor unit potentials",
        f"{_SHOWN_MS:g} ms between lines",
        f"{voltage_text(height_uv)} between lines, {'negative' if negative_up else 'positive'} up",
        (Series.joined(ticks, tone="muted"), Series.joined(curves, tone=tone or "accent")),
        tuple(notes),
        invert_y=negative_up,
        x_ticks=tuple((_SHOWN_MS * n, "") for n in range(in_a_row + 1)),
        y_ticks=tuple((down * height_uv * (n - 0.5), "") for n in range((len(units) - 1) // in_a_row + 2)),
    )


def firing_plot(units: Sequence[MotorUnit], tone: Tone) -> Plot:
    strokes = (
        (np.full(2, time_ms / 1000), number + np.array([-0.35, 0.35]))
        for number, unit in enumerate(units, 1)
        for time_ms in unit.discharges_ms
    )
    numbers = tuple((float(n), str(n)) for n in range(1, len(units) + 1))
    return Plot(
        "Firing times", "s", "Unit", (Series.joined(strokes, tone=tone or "accent"),), invert_y=True, y_ticks=numbers
    )
