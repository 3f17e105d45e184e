"""Washout curves, their logarithms and the residuals of their fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from core.analyses.blood_flow.clearance import Clearance
from core.analyses.blood_flow.trials import Electrode, Trial
from core.results import Plot, Series
from core.trace import Samples

Washout = tuple[Trial, Electrode, Clearance]
Groups = Mapping[str, Sequence[Washout]]  # Those drawn in one colour, by their entry in the legend.
_TIME = "Time on room air (min)"


def washouts_of(trial: Trial) -> list[Washout]:
    return [(trial, *pair) for pair in zip(trial.electrodes, trial.clearances, strict=True)]


def electrode_groups(trial: Trial) -> Groups:
    return {washout[1].name: [washout] for washout in washouts_of(trial)}


def _series(
    groups: Groups, curve: Callable[..., tuple[Samples, Samples]], style: Literal["line", "points"]
) -> tuple[Series, ...]:
    return tuple(replace(Series.joined([curve(*w) for w in own], name), style=style) for name, own in groups.items())


def _unit(groups: Groups) -> str:
    units = {electrode.unit for washouts in groups.values() for _, electrode, _ in washouts}
    return f" ({units.pop()})" if len(units) == 1 and "" not in units else ""


def washout_plot(title: str, groups: Groups, from_min: float = -np.inf) -> Plot:
    def heights(trial: Trial, electrode: Electrode, _: Clearance) -> tuple[Samples, Samples]:
        shown = trial.times_min >= from_min
        return trial.times_min[shown], electrode.heights[shown]

    series = _series(groups, heights, "line")
    return Plot(title, _TIME, f"Above zero level{_unit(groups)}", series)


def log_plot(title: str, groups: Groups) -> Plot:
    def logs(trial: Trial, electrode: Electrode, _: Clearance) -> tuple[Samples, Samples]:
        shown = (electrode.heights > 0) & (trial.times_min >= min(trial.window.from_min or 0, 0))
        return trial.times_min[shown], np.log(electrode.heights[shown])

    lines = [(fit.times_min, fit.line) for washouts in groups.values() for *_, fit in washouts if fit.flow]
    fitted = (Series.joined(lines, "Fit", "muted"),) if lines else ()
    return Plot(title, _TIME, "ln of the reading", (*fitted, *_series(groups, logs, "points")))


def residual_plot(title: str, groups: Groups) -> Plot:
    def residuals(_: Trial, __: Electrode, fit: Clearance) -> tuple[Samples, Samples]:
        # Rounded so that an exact curve does not show its floating-point error as a pattern.
        return (fit.times_min, np.round(100 * np.expm1(fit.residuals), 3)) if fit.flow else (np.empty(0), np.empty(0))

    return Plot(title, _TIME, "Above the fit (%)", _series(groups, residuals, "line"))
