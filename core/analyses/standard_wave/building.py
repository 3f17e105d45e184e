"""Building a Standard Wave from the responses of normal people."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.analyses.common.provenance import Provenance
from core.analyses.standard_wave.template import FEWEST_SUBJECTS, StandardWave, wave_plot
from core.analyses.standard_wave.waves import Stretch, Wave
from core.analyses.warping.averaging import WarpedAverage, warped_average
from core.analyses.warping.warping import PENALTY_UV2
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.results import Cell, Plot, Result, Series, Table, counted, number_text
from core.statistics.groups import Summary
from core.trace import Samples

_NO_MATCH = 1e4  # Times the limit. It stands for an infinite cost, which cannot be stored.


def build_standard_wave(
    waves: Sequence[Wave],
    labels: Sequence[str],
    subjects: Sequence[str],
    provenance: Provenance,
    progress: Progress = no_progress,
    *,
    stretch: Stretch | None = None,
    negative_up: bool = True,
) -> tuple[StandardWave, Result]:
    """The template, still without a name, and an account of the waves that went into it."""
    people = np.unique(subjects, return_inverse=True)[1]
    if len(set(subjects)) < FEWEST_SUBJECTS:
        raise DawsonError(
            f"A Standard Wave needs the responses of at least {FEWEST_SUBJECTS} normal people, and the normal group "
            f"has {len(set(subjects))}; add cases to it."
        )
    points = np.array([wave.points for wave in waves])
    # Roberts's penalty is about the mean square of his normal waves, and that rule suits any size of response.
    penalty = float(np.median(points.var(axis=1))) if stretch else PENALTY_UV2
    average = warped_average(points, people, penalty, progress)
    epochs = [wave.epoch for wave in waves if wave.epoch]
    template = StandardWave(
        name="",
        provenance=provenance,
        points_uv=average.template,
        start_ms=stretch.from_ms if stretch else epochs[average.median_wave].start_ms,
        held_out_costs=tuple(average.held_out_costs.tolist()),
        dispersion=None if stretch else Summary.of([epoch.dispersion for epoch in epochs], lost_degrees=0),
        largest_rms_uv=float(points.std(axis=1).max()),
        penalty_uv2=penalty,
        stretch=stretch,
        negative_up=negative_up,
    )
    template = replace(template, normal_delays_ms=_delays_ms(template, waves))
    return template, _account(template, average, waves, labels)


def _delays_ms(template: StandardWave, waves: Sequence[Wave]) -> tuple[float, ...]:
    return tuple(template.delay_ms(wave, template.warp(wave)) or 0.0 for wave in waves) if template.stretch else ()


def tried_on(template: StandardWave, patients: Sequence[Wave]) -> StandardWave:
    costs = tuple(min(template.warp(wave).cost, _NO_MATCH * template.cost_limit) for wave in patients)
    return replace(template, patient_costs=costs, patient_delays_ms=_delays_ms(template, patients))


def _overlay(title: str, template: StandardWave, curves: Sequence[tuple[Samples, Samples]], *more: Series) -> Plot:
    return wave_plot(title, (Series.joined(curves, "Each normal", "muted"), *more), negative_up=template.negative_up)


def _account(template: StandardWave, average: WarpedAverage, waves: Sequence[Wave], labels: Sequence[str]) -> Result:
    rows, median = [], average.median_wave
    for n, (wave, label) in enumerate(zip(waves, labels, strict=True)):
        remarks = {
            "median wave": n == median,
            "amplitude outlier": average.barred[n],
            "⚠ noisy": wave.is_noisy,
            "⚠ looks inverted": wave.epoch.looks_inverted if wave.epoch else template.correlation(wave) < 0,
            "⚠ above the limit": average.held_out_costs[n] > template.cost_limit,
        }
        remark = ", ".join(text for text, holds in remarks.items() if holds)
        figures = wave.rms_uv, average.scaled_means[n], average.scaled_variances[n], average.held_out_costs[n]
        cells = (Cell(number_text(float(figure))) for figure in figures)
        rows.append((Cell(f"{n + 1}. {label}"), *cells, Cell(remark, "flag" if "⚠" in remark else "")))
    cautions = []
    if flagged := sum(row[-1].tone == "flag" for row in rows):
        cautions.append(f"Check the {counted(flagged, 'wave')} marked ⚠ in the table, or rebuild without.")
    if (
        average.template_scaled_mean > average.scaled_means[median]
        or average.template_scaled_variance > average.scaled_variances[median]
    ):
        cautions.append("The average fits the normals no better than the median wave does; it can still be used.")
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
            _overlay("Before warping", template, [(wave.times_ms, wave.points) for wave in waves]),
            _overlay(
                "Warped to the median wave",
                template,
                [(template.times_ms, aligned) for aligned in average.aligned],
                Series(template.times_ms, template.points_uv, "Standard Wave", tone="accent"),
            ),
        ),
        cautions=tuple(cautions),
    )
