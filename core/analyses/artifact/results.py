"""A cleaned array, and several methods side by side, as results."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.analyses.artifact.array import array_of
from core.analyses.artifact.methods import ArrayStudy, Cleaning
from core.analyses.artifact.metrics import Scores
from core.analyses.artifact.plots import cleaned_plot, raw_plot
from core.analysis import Subject, parameter
from core.results import Band, Plot, Result, Value

_SCORES = {
    "rho1": ("ρ₁", "early peak, raw ÷ cleaned"),
    "rho2": ("ρ₂", "early SD, raw ÷ cleaned"),
    "rho3": ("ρ₃", "late power, cleaned ÷ raw"),
    "q1": ("PRD", "whole sweep"),
    "q2": ("PRD", "response"),
}


@dataclass(frozen=True)
class ArrayOptions:
    spacing_mm: float | None = parameter(
        None,
        "Electrode spacing",
        unit="mm",
        minimum=0.1,
        maximum=200,
        hint="Leave empty if the traces are named by position, as “150 mm”.",
    )
    early_ms: float | None = parameter(
        None, "Artifact alone until", unit="ms", hint="Just before the response. Found from the traces if empty."
    )
    late_ms: float | None = parameter(
        None, "Response over by", unit="ms", hint="ρ₃ is taken from here on. Found from the traces if empty."
    )

    def study(self, subject: Subject) -> ArrayStudy:
        return ArrayStudy(array_of(subject, self.spacing_mm), self.early_ms, self.late_ms)


def score_values(scores: Scores, truth_known: bool) -> dict[str, Value]:
    values = {}
    for name, (symbol, meaning) in _SCORES.items():
        if symbol != "PRD":
            values[name] = Value(getattr(scores, name), "", f"{symbol}: {meaning}", reason="undefined")
        elif truth_known:
            values[name] = Value(getattr(scores, name), "%", f"{symbol}: {meaning}", 1, "undefined")
    return values


def windows_text(study: ArrayStudy) -> str:
    windows = study.windows
    start_ms, end_ms = windows.response_ms
    response = "" if study.array.truth is None else f" PRD of the response covers {start_ms:.3g}–{end_ms:.3g} ms."
    return (
        f"Early is before {windows.early_ms:.3g} ms and late from {windows.late_ms:.3g} ms. Higher ρ₁ and ρ₂ and "
        f"lower ρ₃ mean less artifact, but do not show whether the response was distorted.{response}"
    )


def early_band(study: ArrayStudy) -> Band:
    return Band("x", study.array.centre.start_ms, study.windows.early_ms)


def array_result(
    subject: Subject, study: ArrayStudy, cleaning: Cleaning, headline: str, source: str, plots: Sequence[Plot] = ()
) -> Result:
    array, negative_up = study.array, subject.study.protocol.display.negative_up
    raw, cleaned = [array.centre], [cleaning.trace]
    return Result(
        title=cleaning.title,
        headline=headline,
        values=cleaning.values | score_values(study.scores(cleaning.trace.samples), array.truth is not None),
        plots=(
            raw_plot(raw, cleaned, negative_up, [early_band(study)]),
            cleaned_plot(f"Cleaned: {array.names[array.middle]}", raw, cleaned, negative_up, array.truth),
            *plots,
        ),
        traces=(cleaning.trace,),
        cautions=(*cleaning.cautions, *array.cautions),
        source=f"{source} {windows_text(study)}",
    )
