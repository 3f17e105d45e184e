"""The plots of an incremental count."""

from collections.abc import Sequence

import numpy as np

from core.analyses.mune.incremental.increments import Feature, Increments
from core.analyses.mune.incremental.muscles import Muscle
from core.analyses.mune.naming import of_muscle
from core.analyses.mune.stage import Swept
from core.analyses.mune.sweeps import Outcome
from core.results import Band, Plot, Series, Tone, side_tone
from core.trace import Samples

_TIME, _AREA = "Time (ms)", "Area (mV·ms)"
_UNIT_WIDTH = 0.86  # Of the room that each unit has.


def _tone(muscle: Muscle) -> Tone:
    return side_tone(muscle.side) or "accent"


def _curve(increments: Increments, samples: Samples) -> tuple[Samples, Samples]:
    window = increments.cleaner.window
    return increments.cleaner.times_ms[window], samples[window]


def units_plot(muscle: Muscle, marked: int | None = None) -> Plot:
    """Side by side, each over the response window."""
    increments, window = muscle.increments, muscle.increments.cleaner.window
    across = np.linspace(-_UNIT_WIDTH / 2, _UNIT_WIDTH / 2, window.stop - window.start)
    numbers = range(1, len(increments.templates) + 1)
    curves = {number: (number + across, increments.unit(number)[window]) for number in numbers}
    series = [Series.joined((curves[number] for number in increments.accepted), tone=_tone(muscle))]
    if increments.rejected:
        series.append(Series.joined((curves[number] for number in sorted(increments.rejected)), "Rejected", "muted"))
    return Plot(
        of_muscle(muscle.name, "extracted units"),
        "Unit",
        "µV, negative up",
        tuple(series),
        bands=(Band("x", marked - 0.5, marked + 0.5),) if marked else (),
        x_ticks=tuple((number, str(number)) for number in numbers),
        invert_y=True,
    )


def overlay_plot(muscle: Muscle, feature: Feature, by: str) -> Plot:
    """If the sampled units are typical, their sum has the shape of the maximal response."""
    increments, accepted = muscle.increments, list(muscle.increments.accepted.values())
    series = [Series(*_curve(increments, increments.maximal.mean / 1000), "Maximal", tone=_tone(muscle))]
    for letter, estimate in feature.estimates.items():
        if estimate:
            scaled_mv = accepted[-1].mean * estimate.count / len(accepted) / 1000
            series.append(Series(*_curve(increments, scaled_mv), f"Method {letter}", "dashed"))
    title = of_muscle(muscle.name, f"largest increment, scaled by {by}")
    return Plot(title, _TIME, "mV, negative up", tuple(series), invert_y=True)


def history_series(swept: Sequence[Swept]) -> tuple[Series, ...]:
    numbers, levels = np.arange(1.0, len(swept) + 1), np.array([each.level for each in swept])
    kinds: tuple[tuple[str, Tone, list[bool]], ...] = (
        ("Accepted", "accent", [each.outcome is Outcome.ACCEPTED for each in swept]),
        ("Unmatched", "muted", [each.outcome is Outcome.UNMATCHED for each in swept]),
        ("Rejected", "flag", [each.outcome.spoiled and each.level > 0 for each in swept]),
    )
    return tuple(Series(numbers[own], levels[own], name, "points", colour) for name, colour, own in kinds if any(own))


def _templates_plot(muscle: Muscle) -> Plot:
    curves = (_curve(muscle.increments, group.mean) for group in muscle.increments.accepted.values())
    series = Series.joined(curves, tone=_tone(muscle))
    return Plot(of_muscle(muscle.name, "increments, superimposed"), _TIME, "µV, negative up", (series,), invert_y=True)


def _linearity_plot(muscle: Muscle) -> Plot:
    areas = muscle.increments.by_area.ranked
    ranks = np.arange(1.0, len(areas) + 1)
    series = [Series(areas, ranks, style="points", tone=_tone(muscle))]
    if muscle.increments.by_area.estimates["C"]:
        slope, intercept = np.polyfit(areas, ranks, 1)
        series.append(Series(areas, intercept + slope * areas, "Line of C", "dashed", "muted"))
    return Plot(of_muscle(muscle.name, "rank against area"), _AREA, "Units taken to have fired", tuple(series))


def _stimulus_plots(muscle: Muscle) -> tuple[Plot, ...]:
    if not muscle.level_unit:
        return ()
    increments, stimulus = muscle.increments, f"Stimulus ({muscle.level_unit})"
    levels = np.concatenate([group.levels for group in increments.templates])
    areas = np.concatenate([increments.cleaner.area_mv_ms(group.sweeps) for group in increments.templates])
    points = Series(levels, areas, style="points", tone=_tone(muscle))
    return (
        Plot(of_muscle(muscle.name, "area against stimulus"), stimulus, _AREA, (points,)),
        Plot(of_muscle(muscle.name, "stimulus history"), "Sweep", stimulus, history_series(muscle.swept)),
    )


def _peak_plots(muscle: Muscle) -> tuple[Plot, ...]:
    increments, cleaner = muscle.increments, muscle.increments.cleaner
    sweeps = np.concatenate([group.sweeps for group in increments.templates])
    points = Series(
        cleaner.peak_uv(sweeps, increments.polarity), cleaner.area_mv_ms(sweeps), "", "points", _tone(muscle)
    )
    return (
        overlay_plot(muscle, increments.by_peak, "peak"),
        Plot(of_muscle(muscle.name, "area against peak"), "Peak (µV)", _AREA, (points,)),
    )


def count_plots(muscle: Muscle, *, details: bool) -> tuple[Plot, ...]:
    first = units_plot(muscle), overlay_plot(muscle, muscle.increments.by_area, "area")
    further = (*_stimulus_plots(muscle), *_peak_plots(muscle)) if details else ()
    return (*first, _templates_plot(muscle), _linearity_plot(muscle), *further)
