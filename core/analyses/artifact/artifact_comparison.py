"""Every way of removing the stimulus artifact, side by side on one trace."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.analyses.artifact import single_channel
from core.analyses.artifact.array import recorded_traces
from core.analyses.artifact.cancellers import CANCELLERS
from core.analyses.artifact.methods import YAZDANI, ArrayStudy, Cleaning
from core.analyses.artifact.offers import may_have_artifact
from core.analyses.artifact.plots import cleaned_plot, raw_plot, shared_range
from core.analyses.artifact.results import ArrayOptions, early_band, score_values, windows_text
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.results import Brief, Result, Table, Value

_HEADS = {"rho1": "ρ₁", "rho2": "ρ₂", "rho3": "ρ₃", "q1": "PRD, sweep (%)", "q2": "PRD, response (%)"}


@dataclass(frozen=True)
class Options(ArrayOptions):
    threshold: float | None = parameter(
        None, "Strongest level without a response", minimum=0, hint="Give it to include sub-threshold training."
    )


def _cleaning(title: str, outcome: single_channel.Outcome) -> Cleaning:
    if outcome.cleaned is None:
        raise DawsonError(f"{outcome.remark.capitalize()}.")
    return Cleaning(title, outcome.cleaned)


def _subthreshold(subject: Subject, study: ArrayStudy, threshold: float | None) -> Cleaning:
    centre = study.array.centre
    weaker = [trace for trace in recorded_traces(subject) if (trace.level or 0) < (centre.level or 0)]
    outcomes = single_channel.subthreshold_outcomes([*weaker, centre], threshold, "linear", rescale=True)
    return _cleaning("Sub-threshold training", outcomes[-1])


def _methods(subject: Subject, study: ArrayStudy, options: Options) -> dict[str, tuple[str, Callable[[], Cleaning]]]:
    centre = study.array.centre
    # Several positions show where the response begins more surely than one does.
    fit_to_ms = study.windows.early_ms if study.array.places_mm is not None else options.early_ms
    return {
        "velocity_filter": ("Velocity filter", study.fan_filtered),
        "separation": ("Separation (experimental)", study.separated),
        **{kind: (item.heading, partial(study.cancelled, kind)) for kind, item in CANCELLERS.items()},
        "subthreshold": ("Sub-threshold training", partial(_subthreshold, subject, study, options.threshold)),
        "blanking": ("Blanking", lambda: _cleaning("Blanking", single_channel.blanked(centre))),
        "tail": (
            "Tail subtraction",
            lambda: _cleaning("Tail subtraction", single_channel.tail_subtracted(centre, fit_to_ms=fit_to_ms)),
        ),
    }


def run(subject: Subject, options: Options) -> Result:
    study = options.study(subject)
    array, note, methods = study.array, windows_text(study), _methods(subject, study, options)
    done: dict[str, Cleaning] = {}
    refused: dict[str, list[str]] = {}
    for count, (name, (title, clean)) in enumerate(methods.items()):
        subject.progress(count / len(methods))
        try:
            done[name] = clean()
        except DawsonError as error:
            refused.setdefault(str(error), []).append(title)
    if not done:
        raise DawsonError(
            "No method applies: there is no array, off-nerve reference or artifact spike in these traces."
        )
    raw, truth, negative_up = [array.centre], array.truth, subject.study.protocol.display.negative_up
    compared = {"raw": Cleaning("Raw", array.centre), **done}
    scores = {name: score_values(study.scores(c.trace.samples), truth is not None) for name, c in compared.items()}
    values: dict[str, Value] = {
        f"{name}_{score}": replace(value, label=f"{done[name].title}: {value.label}")
        for name in done
        for score, value in scores[name].items()
    }
    rows = [[compared[name].title, *(value.text for value in own.values())] for name, own in scores.items()]
    after = array.centre.between(study.windows.early_ms, array.centre.end_ms)
    # The median keeps one method that has gone astray from setting the scale of all.
    typical = np.median([cleaning.trace.samples[after] for cleaning in done.values()], axis=0)
    range_uv = shared_range([np.append(1.3 * typical, 0)] + ([] if truth is None else [truth]))
    return Result(
        title="Artifact methods compared",
        headline=f"{len(done)} of {len(methods)} methods apply to {array.names[array.middle]}.",
        values=values,
        values_tabled=True,
        brief=Brief(
            trust=f"Each method with its usual settings. Scores after {YAZDANI}",
            tables=(Table.of_text("", ("Method", *(_HEADS[name] for name in scores["raw"])), rows, note),),
        ),
        tables=(Table.of_text("", ("Not applied", "Because"), [[", ".join(t), why] for why, t in refused.items()]),),
        plots=(
            raw_plot(raw, [], negative_up, [early_band(study)]),
            *(cleaned_plot(f"Cleaned: {c.title}", raw, [c.trace], negative_up, truth, range_uv) for c in done.values()),
        ),
        cautions=tuple(dict.fromkeys((*(text for c in done.values() for text in c.cautions), *array.cautions))),
    )


ANALYSIS = Analysis(
    title="Artifact: compare methods",
    summary="Runs every method that applies and scores them side by side: on the middle position of an array, "
    "or else on the strongest stimulus.",
    options=Options,
    run=run,
    protocol="nerve-array",
    offered=may_have_artifact,
    reads_uncleaned=True,
)
