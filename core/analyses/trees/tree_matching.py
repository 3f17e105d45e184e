"""Skeletal trees of the Erb's point response, matched against the laboratory's reference."""

from dataclasses import dataclass

import numpy as np

from core.analyses.common.answers import OWN_CASES, Answer, answered, doubt_of, doubted, no_call
from core.analyses.common.subject import Named, as_recorded, chosen_responses, noise_of, side_by_side
from core.analyses.published.ramakrishnan import CITATION
from core.analyses.trees.reference import (
    ERB_PEAK,
    KIND,
    LIMIT_DEVIATIONS,
    TreeReference,
    has_erb_response,
    mean_distances,
    tree_plot,
    trials_of,
)
from core.analyses.trees.skeleton import LEVELS, TIMES_MS, peak_count, prepared, quantised, tree_of
from core.analysis import Analysis, Subject, parameter
from core.measure.measure import measure
from core.results import Plot, Result, Series, Value, number_text
from core.study import Study
from core.trace import Samples

_NOISY_LEVELS = 1.0  # Noise of one level RMS grows branches of its own.
_EVIDENCE = (
    "A tree ignores size and latency, and noise adds branches, so a normal shape clears nobody. The method has not "
    f"carried over to Dawson's trials; prefer a classifier trained on your own cases in {OWN_CASES}."
)


@dataclass(frozen=True)
class Options:
    reference: TreeReference | None = parameter(
        None, "Reference", library=KIND, hint="Built from your own normals in Laboratory → Cohort workbench"
    )
    limit_sd: float = parameter(LIMIT_DEVIATIONS, "Limit above the normal mean", unit="SD", minimum=0, maximum=10)


def _noise_levels(study: Study, side: Named, trials: Samples) -> float | None:
    """The RMS noise of one trial, in levels of the tree."""
    if (noise := noise_of(study, as_recorded(study, side.response))) is None:
        return None
    return float(prepared(noise).std() * len(trials) ** 0.5 * LEVELS / trials.max(axis=1).mean())


def _answer(distance: float, limit: float, noise: float | None) -> Answer:
    figure, most = f"distance {number_text(distance, 1)}", number_text(limit, 1)
    if distance <= limit:
        return Answer(f"the shape is within the limit ({figure}, limit {most}), which does not rule out disease")
    if (noise or 0) > _NOISY_LEVELS:
        return Answer(f"the shape is inconclusive because of noise ({figure}); record more sweeps")
    return Answer(f"▲ the shape is unlike the normal one ({figure}, above the limit of {most})", True)


def run(subject: Subject, options: Options) -> Result:
    study, reference = subject.study, options.reference
    sides = chosen_responses(subject, ERB_PEAK, "Erb's point response")
    cautions = []
    if reference:
        cautions += reference.provenance.admit(reference.title, study, [as_recorded(study, s.response) for s in sides])
    if not has_erb_response(study.protocol):
        cautions.append("The method was made for the Erb's point response, which this protocol does not record.")
    values: dict[str, Value] = {}
    measurements, plots, smoothed, answers, distances = measure(study), [], [], {}, {}
    limit = reference.edit_distance.upper_limit(options.limit_sd) if reference else 0.0
    for side in sides:
        trials = trials_of(study, side.response)
        trees, noise = [tree_of(quantised(trial)) for trial in trials], _noise_levels(study, side, trials)
        peaks = float(np.mean([peak_count(tree) for tree in trees]))
        fault = doubt_of(measurements, side.response)
        own: dict[str, Value] = {}
        answers[side] = no_call(f"there is no reference to give a range; build one from your normals in {OWN_CASES}")
        if reference:
            error, distance = mean_distances(reference.tree, trials)
            own |= side.value("edit_distance", "Edit distance", distance, "nodes", 1)
            own |= side.value("matching_error", "Matching error", error, "nodes", 1)
            answers[side] = no_call(fault) if fault else _answer(distance, limit, noise)
            if not fault:
                distances[side] = distance
        own |= side.value("nodes", "Nodes a trial", float(np.mean([len(tree) for tree in trees])), "", 1)
        own |= side.value("peaks", "Peaks a trial", peaks, "", 1)
        values |= doubted(own, fault)
        smoothed.append(Series(TIMES_MS, -trials.mean(axis=0), side.title, tone=side.tone or "flag"))
        values |= side.value("noise", f"RMS noise, of the tree's {LEVELS} levels", noise, "", 2, "unknown")
        if noise is None or noise > _NOISY_LEVELS:
            size = "unknown" if noise is None else "over one level of the tree"
            cautions.append(side.says(f"the noise is {size}, and noise adds nodes to a small response."))
        plots += [tree_plot(side.labelled(f"Trial {n}"), t, side.tone or "accent") for n, t in enumerate(trials[:4], 1)]
    if reference:
        plots.append(tree_plot(f"Reference: {reference.name}", reference.wave_uv))
        for name, normals in (("edit_distance", reference.edit_distance), ("matching_error", reference.matching_error)):
            label = f"Limit of the {name.replace('_', ' ')}, mean + {options.limit_sd:g} SD"
            values[f"{name}_limit"] = Value(normals.upper_limit(options.limit_sd), "nodes", label, 1)
    whose = f"{reference.title}: {reference.provenance.text}." if reference else "No cut-off is published."
    details = Result(
        title="Skeletal trees",
        values=values,
        values_tabled=True,
        tables=(side_by_side(values, sides),),
        plots=tuple(plots),
        cautions=tuple(cautions),
        source=f"Method of {CITATION}. {whose} A tree ignores latency, width and size. The matching error is the "
        "published procedure, which only approximates the edit distance.",
    )
    if reference:
        smoothed.insert(0, Series(TIMES_MS, -reference.wave_uv, "Normal average", "dashed", "accent"))
    waves = Plot("Smoothed responses", "Time (ms)", "µV, negative up", tuple(smoothed), invert_y=True)
    if reference is None:
        return answered(details, answers, _EVIDENCE, [waves])
    pictures = reference.picture(limit, distances), waves
    return answered(details, answers, f"{reference.trust(limit)} {_EVIDENCE}", pictures)


ANALYSIS = Analysis(
    title="Skeletal trees",
    summary="Draws the peaks and valleys of the Erb's point response as a tree, and compares it with the normal shape.",
    options=Options,
    run=run,
    modalities=("four-site", "sep"),
    protocol="median-four-site",
    routine=True,
    caveat=_EVIDENCE,
    offered=lambda study: has_erb_response(study.protocol),
)
