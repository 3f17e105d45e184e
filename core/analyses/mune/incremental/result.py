"""An incremental count in values, tables and cautions."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from core.analyses.mune.incremental.estimates import Estimate, grows_with, r_squared, true_range
from core.analyses.mune.incremental.increments import Group, Increments
from core.analyses.mune.incremental.loop import PAST_MAXIMUM
from core.analyses.mune.incremental.muscles import Muscle
from core.analyses.mune.incremental.plots import count_plots
from core.analyses.mune.naming import combined, count_text, of_muscle, units_text
from core.analyses.mune.settings import LEVEL, CountSettings
from core.analysis import parameters_of
from core.results import Brief, Cell, Result, Table, Value, number_text

_METHODS = {"A": "A: largest increment (McComas)", "B": "B: average unit", "C": "C: regression"}
_FEWEST_TYPICAL = 5  # Increments, below which they hardly stand for the muscle.
_LOW_LINEARITY, _LOW_RATIO = 0.8, 0.5  # About the lowest fifth of the thesis's 14 runs.
_GROWING_MAXIMUM = 0.01  # Of its area, across the levels at which it was averaged.
_MEANINGS = {
    "increments": "Each is taken as one more unit",
    "maximal_area": "",
    "maximal_peak": "",
    "mean_unit_area": "",
    "linearity": "Low with alternation or cancellation",
    "b_over_a": "Low with alternation or cancellation",
    "size_bias": "High if size depends on threshold",
    "overlap": "1–2 without alternation, 3–8 is usual",
}
_WORDS = {"True": "yes", "False": "no"}
_SOURCE = (
    "Automatic incremental counting (Jasechko 1987). Every distinct response is taken as one more unit: alternation "
    "raises the count and missed small units lower it."
)
_TRUST = (
    "The range held the true count in nine of ten simulated muscles, but in seven of ten where thresholds lay close "
    "together, and the count was then a fifth too high. Real counts vary more: one volunteer's six runs varied by 44 % "
    "(Jasechko 1987). There are no normal limits. The CMAP scan is the better test, and often counts fewer."
)


def count_result(muscles: Sequence[Muscle], failures: Sequence[str] = (), *, details: bool = False) -> Result:
    return combined([_result(muscle, details) for muscle in muscles], failures)


def _result(muscle: Muscle, details: bool) -> Result:
    tables = [estimates_table(muscle), diagnostics_table(muscle)]
    if details:
        tables += [_units_table(muscle), _settings_table(muscle), _sweep_log(muscle)]
    plots, leading = count_plots(muscle, details=details), _leading_values(muscle)
    return Result(
        title="Motor unit count",
        headline=headline(muscle),
        values=_estimate_values(muscle) | leading | _diagnostics(muscle),
        values_tabled=True,
        brief=Brief(trust=_TRUST, plots=plots[:2], prints_details=details),
        tables=tuple(tables),
        plots=plots[2:],
        cautions=cautions(muscle),
        source=_SOURCE,
        leads=True,
    )


def _leading_values(muscle: Muscle) -> dict[str, Value]:
    increments = muscle.increments
    if (estimate := increments.by_area.estimates["A"]) is None:
        return {}
    low, high = true_range(estimate.count, len(increments.accepted))
    # Coarse steps take several units for one, so that nothing bounds the count from above.
    top, why = (None, "steps too coarse") if increments.too_coarse else (high, "")
    return {
        "motor_units_low": Value(low, "", of_muscle(muscle.name, "motor units, lower end of range"), 0),
        "motor_units_high": Value(top, "", of_muscle(muscle.name, "motor units, upper end of range"), 0, why),
        "mean_unit": Value(
            increments.by_peak.maximum.mean / estimate.count, "µV", of_muscle(muscle.name, "mean unit"), 0
        ),
    }


def headline(muscle: Muscle) -> str:
    increments = muscle.increments
    if (estimate := increments.by_area.estimates["A"]) is None:
        return of_muscle(muscle.name, "no count could be made.")
    count, maximum_uv = round(estimate.count), increments.by_peak.maximum.mean
    if increments.too_coarse:
        return of_muscle(muscle.name, f"at least {units_text(count)}; the steps are too coarse for a count.")
    text = count_text(count, *true_range(estimate.count, len(increments.accepted)), maximum_uv, estimate.count)
    return of_muscle(muscle.name, f"{text}{'' if muscle.level_unit else ', if each increment is one unit'}.")


def _estimate_values(muscle: Muscle) -> dict[str, Value]:
    values = {}
    for by, feature in (("area", muscle.increments.by_area), ("peak", muscle.increments.by_peak)):
        for letter, estimate in feature.estimates.items():
            leads = (by, letter) == ("area", "A")
            name = "motor_units" if leads else f"{by}_{letter.lower()}"
            label = of_muscle(muscle.name, "motor units" if leads else f"motor units, {letter} by {by}")
            for key, text, number in (
                (name, label, estimate.count if estimate else None),
                (f"{name}_uncertainty", f"{label}, fit uncertainty", estimate.uncertainty if estimate else None),
            ):
                values[key] = Value(number, "", text, 0, "too few responses" if number is None else "")
    return values


def _estimate_text(estimate: Estimate | None) -> str:
    return "too few increments" if estimate is None else number_text(estimate.count, 0)


def estimates_table(muscle: Muscle) -> Table:
    features = muscle.increments.by_area, muscle.increments.by_peak
    rows = [[name, *(_estimate_text(each.estimates[letter]) for each in features)] for letter, name in _METHODS.items()]
    note = "A by area is the count. The others are checks on it: far lower ones suggest alternation or cancellation."
    return Table.of_text(of_muscle(muscle.name, "estimates"), ("Method", "By area", "By peak"), rows, note)


def _ranks(count: int) -> np.ndarray:
    return np.arange(1.0, count + 1)


def _diagnostics(muscle: Muscle) -> dict[str, Value]:
    increments, area = muscle.increments, muscle.increments.by_area
    ranks, first, second = _ranks(len(area.ranked)), area.estimates["A"], area.estimates["B"]

    def value(number: float | None, unit: str, text: str, decimals: int, reason: str = "too few increments") -> Value:
        return Value(number, unit, of_muscle(muscle.name, text), decimals, reason if number is None else "")

    overlap = increments.overlap if muscle.level_unit else None
    return {
        "increments": value(len(ranks), "", "increments", 0),
        "maximal_area": value(area.maximum.mean, "mV·ms", "maximal response, area", 1),
        "maximal_peak": value(increments.by_peak.maximum.mean, "µV", "maximal response, peak", 0),
        "mean_unit_area": value(float(area.ranked[-1]) / len(ranks), "mV·ms", "mean unit, area", 2),
        "linearity": value(r_squared(area.ranked, ranks), "", "linearity, r² of rank on area", 2),
        "b_over_a": value(second.count / first.count if first and second else None, "", "linearity, B over A", 2),
        "size_bias": value(r_squared(ranks, area.units), "", "bias, r² of unit area on rank", 2),
        "overlap": value(overlap, "", "alternation, increments at one level", 0, "no levels"),
    }


def diagnostics_table(muscle: Muscle) -> Table:
    rows = []
    for name, value in _diagnostics(muscle).items():
        text = value.label.removeprefix(f"{muscle.name}: ")
        rows.append((Cell(text[0].upper() + text[1:]), Cell(str(value)), Cell(_MEANINGS[name], "muted")))
    hidden = [f"#{number}" for number, group in muscle.increments.accepted.items() if _grows(muscle.increments, group)]
    if muscle.level_unit:
        meaning = Cell("A hidden unit, artifact, or chance", "muted")
        rows.append((Cell("Increments that grow with the stimulus"), Cell(", ".join(hidden) or "none"), meaning))
    outcomes = Counter(swept.outcome for swept in muscle.swept)
    tally = ", ".join(f"{count} {outcome.text}" for outcome, count in sorted(outcomes.items()))
    ended = f" Ended: {muscle.ended_because}." if muscle.ended_because else ""
    levels = [swept.level for swept in muscle.swept if swept.level]
    span = f" at {min(levels):.3g}–{max(levels):.3g} {muscle.level_unit}" if levels else ""
    columns = ("Measure", "Value", "Meaning")
    return Table(of_muscle(muscle.name, "diagnostics"), columns, tuple(rows), f"Sweeps{span}: {tally}.{ended}")


def _grows(increments: Increments, group: Group) -> bool:
    return grows_with(group.levels, increments.cleaner.area_mv_ms(group.sweeps))


def _units_table(muscle: Muscle) -> Table:
    increments, cleaner, rows = muscle.increments, muscle.increments.cleaner, []
    for number, group in enumerate(increments.templates, 1):
        unit, r2 = increments.unit(number), r_squared(group.levels, cleaner.area_mv_ms(group.sweeps))
        rows.append(
            [
                f"{number}{' (rejected)' if number in increments.rejected else ''}",
                f"{cleaner.area_mv_ms(unit):.2f}",
                number_text(float(cleaner.peak_uv(unit, increments.polarity)), 0),
                str(len(group.levels)),
                f"{group.levels.min():.2f}–{group.levels.max():.2f} {muscle.level_unit}" if muscle.level_unit else "",
                "" if r2 is None else f"{r2:.2f}",
            ]
        )
    columns = ("Unit", "Area (mV·ms)", "Peak (µV)", "Sweeps", "Levels", "r², area on level")
    return Table.of_text(of_muscle(muscle.name, "units"), columns, rows)


def _settings_table(muscle: Muscle) -> Table:
    """Empty for a series that Dawson did not record."""
    rows = [
        [item.label, f"{_WORDS.get(text, text)} {muscle.level_unit if item.unit == LEVEL else item.unit}".strip()]
        for item in parameters_of(CountSettings)
        if (text := muscle.settings.get(item.name, "").removesuffix(".0"))
    ]
    return Table.of_text(of_muscle(muscle.name, "settings of the recording"), ("Setting", "Value"), rows)


def _sweep_log(muscle: Muscle) -> Table:
    cleaner = muscle.increments.cleaner
    rows = [
        [
            str(number),
            f"{swept.level:g} {muscle.level_unit}" if muscle.level_unit else "",
            swept.outcome.text,
            f"{cleaner.area_mv_ms(swept.cleaned):.2f}",
            f"{cleaner.noise(swept.cleaned).mean_uv:.1f}",
        ]
        for number, swept in enumerate(muscle.swept, 1)
    ]
    columns = ("Sweep", "Level", "Outcome", "Area (mV·ms)", "Noise (µV)")
    return Table.of_text(of_muscle(muscle.name, "every sweep"), columns, rows)


def cautions(muscle: Muscle) -> tuple[str, ...]:
    return tuple(of_muscle(muscle.name, caution) for caution in (*_findings(muscle), *muscle.cautions))


def _findings(muscle: Muscle) -> Iterator[str]:
    increments, area, found = muscle.increments, muscle.increments.by_area, _diagnostics(muscle)
    if increments.too_coarse:
        steps = f"steps of {100 * step:.2g} %" if (step := increments.level_step) else "the steps"
        yield f"{steps} of the stimulus are too coarse to add single units, so the count is too low."
    elif not muscle.level_unit:
        yield "without comparable stimulus levels, the steps may be too coarse to add single units."
    if len(area.ranked) < _FEWEST_TYPICAL and muscle.ended_because != PAST_MAXIMUM:
        yield f"fewer than {_FEWEST_TYPICAL} increments stand for the whole muscle, so the count is uncertain."
    linearity, ratio = found["linearity"].number, found["b_over_a"].number
    if (linearity is not None and linearity < _LOW_LINEARITY) or (ratio is not None and ratio < _LOW_RATIO):
        yield "the increments do not add up evenly, as with alternation or phase cancellation."
    ranks = _ranks(len(area.units))
    if muscle.ended_because != PAST_MAXIMUM and (grows_with(ranks, area.units) or grows_with(ranks, -area.units)):
        yield "the size of the units changes with their rank, so they may not be typical of the muscle."
    levels, areas = increments.maximal.levels, increments.cleaner.area_mv_ms(increments.maximal.sweeps)
    if grows_with(levels, areas) and np.polyfit(levels, areas, 1)[0] * np.ptp(levels) > _GROWING_MAXIMUM * areas.mean():
        yield "the maximal response still grows with the stimulus, so the count may be too low."
