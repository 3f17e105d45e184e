"""Averaging normal waves after warping them to the most typical one (Roberts 1984, §3.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.analyses.warping.warping import PENALTY_UV2, cost_matrix, warp
from core.analysis import Progress, no_progress
from core.trace import Samples

_OUTLIER_DEVIATIONS = 2.0
_MAD_TO_SD = 1.4826


@dataclass(frozen=True, eq=False)
class WarpedAverage:
    template: Samples
    median_wave: int
    barred: NDArray[np.bool_]  # Amplitude outliers: averaged with the rest, but never the median wave.
    scaled_means: Samples  # M′ of each wave as a template.
    scaled_variances: Samples  # V′ likewise.
    aligned: Samples  # Each wave after warping to the median wave.
    costs: Samples  # Of each wave against the template.
    template_scaled_mean: float
    template_scaled_variance: float
    held_out_costs: Samples  # Of each wave against a template built without its subject.


def _amplitude_outliers(waves: Samples) -> NDArray[np.bool_]:
    sizes = np.log(waves.std(axis=1))
    away = np.abs(sizes - np.median(sizes))
    return np.asarray(away > _OUTLIER_DEVIATIONS * _MAD_TO_SD * np.median(away) + 1e-9)


def _scaled_moments(costs: Samples) -> tuple[Samples, Samples]:
    """Mean and variance of each column, freed of the template's own amplitude."""
    own = np.diag(costs)
    return costs.mean(axis=0) / np.sqrt(own), costs.var(axis=0) / own


def warped_average(
    waves: Samples, subjects: NDArray[np.intp], penalty: float = PENALTY_UV2, progress: Progress = no_progress
) -> WarpedAverage:
    """`waves` are decimated and none is flat. Waves with equal numbers in `subjects` are held out together."""
    costs = cost_matrix(waves, waves, penalty)
    aligned_to: dict[int, Samples] = {}

    def average(members: NDArray[np.intp]) -> tuple[int, Samples]:
        means, _ = _scaled_moments(costs[np.ix_(members, members)])
        median = int(members[np.where(_amplitude_outliers(waves[members]), np.inf, means).argmin()])
        if median not in aligned_to:
            aligned_to[median] = np.array([warp(wave, waves[median], penalty).of_points(wave) for wave in waves])
        mean = aligned_to[median][members].mean(axis=0)
        return median, mean - mean.mean()

    median, template = average(np.arange(len(waves)))
    held_out, people = np.empty(len(waves)), np.unique(subjects)
    for done, subject in enumerate(people):
        progress(done / len(people))
        own = subjects == subject
        held_out[own] = cost_matrix(waves[own], average(np.flatnonzero(~own))[1][None], penalty)[:, 0]
    *against, own_cost = cost_matrix(np.vstack([waves, template]), template[None], penalty)[:, 0]
    means, variances = _scaled_moments(costs)
    return WarpedAverage(
        template=template,
        median_wave=median,
        barred=_amplitude_outliers(waves),
        scaled_means=means,
        scaled_variances=variances,
        aligned=aligned_to[median],
        costs=np.array(against),
        template_scaled_mean=float(np.mean(against) / np.sqrt(own_cost)),
        template_scaled_variance=float(np.var(against) / own_cost),
        held_out_costs=held_out,
    )
