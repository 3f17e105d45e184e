"""The reference tree: the shape of a laboratory's average normal response, with the distances of its normals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from core.analyses.common.group_plots import among_plot
from core.analyses.common.provenance import Provenance
from core.analyses.common.subject import Named, as_recorded
from core.analyses.published.ramakrishnan import CITATION
from core.analyses.trees.distances import edit_distance, matching_error
from core.analyses.trees.skeleton import LEVELS, POINTS, TIMES_MS, Tree, peak_count, prepared, quantised, tree_of
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.protocol import Protocol
from core.response import Response
from core.results import Plot, Result, Series, Table, Tone, Value, number_text
from core.statistics.groups import Summary
from core.study import Study
from core.trace import Samples, read_only

KIND = "tree reference"
ERB_PEAK = ("N9",)
FEWEST_SUBJECTS, ADVISED_SUBJECTS = 5, 20
LIMIT_DEVIATIONS = 2.0


def has_erb_response(protocol: Protocol) -> bool:
    return protocol.modality in ("sep", "four-site") and any(rule.name in ERB_PEAK for rule in protocol.markers)


def trials_of(study: Study, response: Response) -> Samples:
    """Each replicate, as recorded, prepared for its tree."""
    return np.array([prepared(trace) for trace in as_recorded(study, response).replicates])


def mean_distances(reference: Tree, trials: Samples) -> tuple[float, float]:
    """The matching error and the edit distance: each trial is matched on its own, then they are averaged."""
    trees = [tree_of(quantised(trial)) for trial in trials]
    errors = [matching_error(reference, tree) for tree in trees]
    return float(np.mean(errors)), float(np.mean([edit_distance(reference, tree) for tree in trees]))


def tree_plot(title: str, wave: Samples, tone: Tone = "accent") -> Plot:
    """A leaf sits in the middle of its peak and a father between his sons, at the height of the node's level."""
    tree, step_uv = tree_of(quantised(wave)), float(wave.max()) / LEVELS
    places: list[tuple[float, float]] = []
    for node in tree:
        below_ms = [places[son][0] for son in node.sons] or TIMES_MS[[node.start, node.stop - 1]].tolist()
        places.append((float(np.mean(below_ms)), -(node.level - 1) * step_uv))
    gap = (math.nan, math.nan)
    edges = [point for n, node in enumerate(tree) for son in node.sons for point in (places[n], places[son], gap)]
    across, up = np.array(edges).T
    peaks = peak_count(tree)
    skeleton = Series(across, up, f"{len(tree)} nodes, {peaks} peak{'s' if peaks > 1 else ''}", "line-points", tone)
    smoothed = Series(TIMES_MS, -wave, "Smoothed wave", tone="muted")
    return Plot(title, "Time (ms)", "µV, negative up", (smoothed, skeleton), invert_y=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class TreeReference:
    name: str
    provenance: Provenance
    wave_uv: Samples  # Prepared, with negativity upward.
    # Of each case of the provenance, against a reference made without its subject.
    held_out_matching_errors: tuple[float, ...]
    held_out_edit_distances: tuple[float, ...]
    patient_edit_distances: tuple[float, ...] = ()  # Of the abnormal group that it was tried on.
    kind: Literal["tree reference"] = "tree reference"

    def __post_init__(self) -> None:
        object.__setattr__(self, "wave_uv", read_only(self.wave_uv))
        if self.wave_uv.shape != (POINTS,) or not np.isfinite(self.wave_uv).all() or self.wave_uv.max() <= 1e-9:
            raise DawsonError(f"A tree reference needs {POINTS} finite points with a peak among them.")
        for distances in (self.held_out_matching_errors, self.held_out_edit_distances):
            complete = FEWEST_SUBJECTS <= len(distances) == len(self.provenance.cases)
            if not complete or not all(0 <= distance < math.inf for distance in distances):
                raise DawsonError(f"A tree reference needs both distances of each of at least {FEWEST_SUBJECTS} cases.")
        if not all(0 <= distance < math.inf for distance in self.patient_edit_distances):
            raise DawsonError("The distances of a tree reference's patients must be finite and not below zero.")

    @property
    def title(self) -> str:
        return f"The tree reference “{self.name}”"

    @cached_property
    def tree(self) -> Tree:
        return tree_of(quantised(self.wave_uv))

    @property
    def matching_error(self) -> Summary:
        return Summary.of(self.held_out_matching_errors)

    @property
    def edit_distance(self) -> Summary:
        return Summary.of(self.held_out_edit_distances)

    def trust(self, limit: float) -> str:
        groups = self.held_out_edit_distances, self.patient_edit_distances
        normals, patients = (f"{sum(distance > limit for distance in own)} of {len(own)}" for own in groups)
        text = f"{self.title} is from {self.provenance.short_text}. Each held out in turn, {normals} exceed the limit"
        return f"{text}, as do {patients} of the patient group." if groups[1] else f"{text}; no patients were tried."

    def picture(self, limit: float, distances: Mapping[Named, float]) -> Plot:
        groups = self.held_out_edit_distances, self.patient_edit_distances
        return among_plot("Edit distance (nodes)", *groups, limit, distances)

    def description(self) -> Result:
        count, limit = len(self.held_out_edit_distances), self.edit_distance.upper_limit(LIMIT_DEVIATIONS)
        values = {}
        for name, summary in (("edit_distance", self.edit_distance), ("matching_error", self.matching_error)):
            words = name.replace("_", " ")
            values[f"{name}_mean"] = Value(summary.mean, "nodes", f"Mean leave-one-out {words}", 1)
            values[f"{name}_sd"] = Value(summary.deviation, "nodes", f"SD of the {words}", 1)
        few = f"The limits rest on {count} limbs; Ramakrishnan used 21, and under {ADVISED_SUBJECTS} they are rough."
        return Result(
            title=f"Tree reference: {self.name}" if self.name else "Tree reference",
            headline=f"Built from {count} normal limbs; an edit distance above {number_text(limit, 1)} is flagged.",
            values=values,
            tables=(self.provenance.table(),),
            plots=(
                tree_plot("The average normal response and its tree", self.wave_uv),
                self.picture(limit, {}),
            ),
            cautions=(*self.provenance.mixture_cautions(), *([few] if count < ADVISED_SUBJECTS else [])),
            source=f"Method of {CITATION}, chapter 6.",
        )


def build_tree_reference(
    limbs: Sequence[Samples],
    labels: Sequence[str],
    subjects: Sequence[str],
    provenance: Provenance,
    progress: Progress = no_progress,
) -> tuple[TreeReference, Result]:
    """`limbs` are the prepared trials of each. Returns the reference, still without a name, and an account of them."""
    if len(set(subjects)) < FEWEST_SUBJECTS:
        raise DawsonError(
            f"A tree reference needs the Erb's point responses of at least {FEWEST_SUBJECTS} normal people, and the "
            f"normal group has {len(set(subjects))}; add cases to it."
        )
    means, people = np.array([trials.mean(axis=0) for trials in limbs]), np.array(subjects)
    distances = []
    for done, (trials, subject) in enumerate(zip(limbs, subjects, strict=True)):
        progress(done / len(limbs))
        distances.append(mean_distances(tree_of(quantised(means[people != subject].mean(axis=0))), trials))
    reference = TreeReference(
        name="",
        provenance=provenance,
        wave_uv=means.mean(axis=0),
        held_out_matching_errors=tuple(error for error, _ in distances),
        held_out_edit_distances=tuple(distance for _, distance in distances),
    )
    rows = [
        [f"{n}. {label}", str(len(trials)), number_text(distance, 1), number_text(error, 1)]
        for n, (label, trials, (error, distance)) in enumerate(zip(labels, limbs, distances, strict=True), 1)
    ]
    overlay = (
        Series.joined(((TIMES_MS, -mean) for mean in means), "Each limb", "muted"),
        Series(TIMES_MS, -reference.wave_uv, "Average", tone="flag"),
    )
    return reference, Result(
        title="The normal limbs",
        tables=(Table.of_text("Limbs", ("Case", "Trials", "Edit distance", "Matching error"), rows),),
        plots=(Plot("Smoothed responses", "Time (ms)", "µV, negative up", overlay, invert_y=True),),
    )
