"""The Standard Wave: a laboratory's normal ripples as one template, with the limits that go with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.analyses.common.provenance import Provenance
from core.analyses.published import roberts
from core.analyses.ripples.epoch import Epoch
from core.analyses.ripples.ripple_filter import RATE_HZ
from core.analyses.warping.averaging import WarpedAverage, warped_average
from core.analyses.warping.warping import FIRST_SAMPLE, PENALTY_UV2, POINTS, STRIDE, Warp, warp
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.results import Cell, Plot, Result, Series, Table, Value, number_text
from core.statistics.groups import Summary
from core.trace import Samples, read_only

KIND = "standard wave"
FEWEST_SUBJECTS, ADVISED_SUBJECTS = 5, 20
NOISY_ABOVE = 0.5  # Noise as a share of the RMS ripple.


def point_times_ms(start_ms: float) -> Samples:
    return start_ms + (FIRST_SAMPLE + STRIDE * np.arange(POINTS, dtype=np.float64)) * 1000 / RATE_HZ


def is_noisy(epoch: Epoch) -> bool:
    return (epoch.noise_rms_uv or 0) > NOISY_ABOVE * float(epoch.points.std())


@dataclass(frozen=True, eq=False, kw_only=True)
class StandardWave:
    name: str
    provenance: Provenance
    points_uv: Samples
    start_ms: float  # Of the median wave's epoch.
    held_out_costs: tuple[float, ...]  # Of each case of the provenance, against a template built without it.
    dispersion: Summary
    largest_rms_uv: float
    penalty_uv2: float = PENALTY_UV2
    kind: Literal["standard wave"] = "standard wave"

    def __post_init__(self) -> None:
        object.__setattr__(self, "points_uv", read_only(self.points_uv))
        if self.points_uv.shape != (POINTS,) or not np.isfinite(self.points_uv).all() or not self.points_uv.any():
            raise DawsonError(f"A Standard Wave needs {POINTS} finite points, not all zero.")
        sizes = (*self.held_out_costs, self.largest_rms_uv, self.penalty_uv2, self.dispersion_limit)
        if not all(0 < size < math.inf for size in sizes) or not math.isfinite(self.start_ms):
            raise DawsonError("The costs, sizes and penalty of a Standard Wave must be finite and above zero.")
        if not FEWEST_SUBJECTS <= len(self.held_out_costs) == len(self.provenance.cases):
            raise DawsonError(f"A Standard Wave needs a cost for each of at least {FEWEST_SUBJECTS} cases.")

    @property
    def title(self) -> str:
        return f"The Standard Wave “{self.name}”"

    @property
    def cost(self) -> Summary:
        return Summary.of(self.held_out_costs, lost_degrees=0)

    @property
    def cost_limit(self) -> float:
        return self.cost.upper_limit(roberts.LIMIT_DEVIATIONS)

    @property
    def dispersion_limit(self) -> float:
        return self.dispersion.upper_limit(roberts.LIMIT_DEVIATIONS)

    def warp(self, epoch: Epoch) -> Warp:
        return warp(epoch.points, self.points_uv, self.penalty_uv2)

    def doubt(self, epoch: Epoch, cost: float) -> str:
        """Why a cost within the limit cannot be believed. The cost falls with size, of noise as of ripples."""
        if cost > self.cost_limit:
            return ""
        if is_noisy(epoch):
            return "noise is over half the size of the ripples, and loud noise earns a low cost"
        if epoch.noise is None and epoch.points.std() > 1.25 * self.largest_rms_uv:
            return "the wave is larger than any normal one and its noise is unknown; loud noise earns a low cost"
        return ""

    def description(self) -> Result:
        cost, count = self.cost, len(self.held_out_costs)
        numbers = np.arange(1.0, count + 1)
        limit = Series(numbers[[0, -1]], np.full(2, self.cost_limit), "Limit, mean + 3 SD", "dashed", "flag")
        wave = Series(point_times_ms(self.start_ms), self.points_uv, tone="accent")
        few = f"The limits rest on {count} waves; Roberts used 24, and under {ADVISED_SUBJECTS} they are rough."
        return Result(
            title=f"Standard Wave: {self.name}" if self.name else "Standard Wave",
            headline=f"Built from {count} normal waves; a cost above {number_text(self.cost_limit)} µV⁻² is flagged.",
            values={
                "cost_mean": Value(cost.mean, "µV⁻²", "Mean leave-one-out cost"),
                "cost_sd": Value(cost.deviation, "µV⁻²", "SD of the leave-one-out costs"),
                "cost_limit": Value(self.cost_limit, "µV⁻²", "Limit of the cost"),
                "dispersion_limit": Value(self.dispersion_limit, "", "Limit of the Dispersion Figure"),
            },
            tables=(self.provenance.table(),),
            plots=(
                Plot("Standard Wave, 300–2500 Hz", "Time (ms)", "µV, negative up", (wave,), invert_y=True),
                Plot(
                    "Each normal against a template built without it",
                    "Wave",
                    "Cost (µV⁻²)",
                    (Series(numbers, np.array(self.held_out_costs), style="bars", tone="accent"), limit),
                ),
            ),
            cautions=(*self.provenance.mixture_cautions(), *([few] if count < ADVISED_SUBJECTS else [])),
            source=f"Method of {roberts.CITATION}, §3.4.",
        )


def build_standard_wave(
    epochs: Sequence[Epoch],
    labels: Sequence[str],
    subjects: Sequence[str],
    provenance: Provenance,
    progress: Progress = no_progress,
) -> tuple[StandardWave, Result]:
    """The template, still without a name, and an account of the waves that went into it."""
    people = np.unique(subjects, return_inverse=True)[1]
    if len(set(subjects)) < FEWEST_SUBJECTS:
        raise DawsonError(
            f"A Standard Wave needs the scalp SEPs of at least {FEWEST_SUBJECTS} normal people, and the normal group "
            f"has {len(set(subjects))}; add cases to it."
        )
    waves = np.array([epoch.points for epoch in epochs])
    average = warped_average(waves, people, PENALTY_UV2, progress)
    template = StandardWave(
        name="",
        provenance=provenance,
        points_uv=average.template,
        start_ms=epochs[average.median_wave].start_ms,
        held_out_costs=tuple(average.held_out_costs.tolist()),
        dispersion=Summary.of([epoch.dispersion for epoch in epochs], lost_degrees=0),
        largest_rms_uv=float(waves.std(axis=1).max()),
    )
    return template, _account(template, average, epochs, labels)


def _overlay(title: str, times_ms: Sequence[Samples], waves: Sequence[Samples], *more: Series) -> Plot:
    each = Series.joined(zip(times_ms, waves, strict=True), "Each normal", "muted")
    return Plot(title, "Time (ms)", "µV, negative up", (each, *more), invert_y=True)


def _account(template: StandardWave, average: WarpedAverage, epochs: Sequence[Epoch], labels: Sequence[str]) -> Result:
    rows, median = [], average.median_wave
    for n, (epoch, label) in enumerate(zip(epochs, labels, strict=True)):
        remarks = {
            "median wave": n == median,
            "amplitude outlier": average.barred[n],
            "⚠ noisy": is_noisy(epoch),
            "⚠ looks inverted": epoch.looks_inverted,
            "⚠ above the limit": average.held_out_costs[n] > template.cost_limit,
        }
        remark = ", ".join(text for text, holds in remarks.items() if holds)
        figures = epoch.points.std(), average.scaled_means[n], average.scaled_variances[n], average.held_out_costs[n]
        cells = (Cell(number_text(float(figure))) for figure in figures)
        rows.append((Cell(f"{n + 1}. {label}"), *cells, Cell(remark, "flag" if "⚠" in remark else "")))
    cautions = []
    if flagged := sum(row[-1].tone == "flag" for row in rows):
        cautions.append(f"{flagged} of the waves are marked ⚠ in the table; check them, or leave them out and rebuild.")
    if (
        average.template_scaled_mean > average.scaled_means[median]
        or average.template_scaled_variance > average.scaled_variances[median]
    ):
        cautions.append("The average fits the normals no better than the median wave does; it can still be used.")
    times_ms = point_times_ms(template.start_ms)
    moments = f"M′ {number_text(average.template_scaled_mean)} and V′ {number_text(average.template_scaled_variance)}"
    return Result(
        title="The normal waves",
        tables=(
            Table(
                "Waves",
                ("Case", "RMS (µV)", "M′", "V′", "Leave-one-out cost", "Remark"),
                tuple(rows),
                "M′ and V′ are the mean and variance of the costs with this wave as the template, freed of its "
                f"amplitude. The Standard Wave itself has {moments}.",
            ),
        ),
        plots=(
            _overlay("Before warping", [point_times_ms(e.start_ms) for e in epochs], [e.points for e in epochs]),
            _overlay(
                "Warped to the median wave",
                [times_ms] * len(epochs),
                list(average.aligned),
                Series(times_ms, template.points_uv, "Standard Wave", tone="flag"),
            ),
        ),
        cautions=tuple(cautions),
    )
