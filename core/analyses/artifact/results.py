"""A cleaned array, and several methods side by side, as results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.artifact.array import array_of
from core.analyses.artifact.geometry import FEWEST_FOR_SEPARATION
from core.analyses.artifact.methods import FEWEST_FOR_FAN, ArrayStudy, Cleaning
from core.analyses.artifact.metrics import Scores
from core.analyses.artifact.plots import cleaned_plot, raw_plot
from core.analysis import Subject, parameter
from core.results import Band, Brief, Plot, Result, Value
from core.trace import Trace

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


def response_values(study: ArrayStudy, cleaned: Trace) -> dict[str, Value]:
    """Measured on the cleaned middle position. Empty for what is no array."""
    if study.array.places_mm is None or len(study.array.names) < FEWEST_FOR_FAN:
        return {}
    span = cleaned.between(study.windows.early_ms, study.windows.late_ms)
    can_tell = len(study.array.names) >= FEWEST_FOR_SEPARATION
    latency_ms = amplitude_uv = None
    if span.stop - span.start > 2 and (study.has_response or not can_tell):
        part = cleaned.samples[span]
        # The first main phase: the two of a bipolar response can be equally large.
        first = min(int(part.argmax()), int(part.argmin()), key=lambda n: (abs(part[n]) < np.abs(part).max() / 2, n))
        latency_ms, amplitude_uv = float(cleaned.times_ms[span][first]), float(np.ptp(part))
    velocity_m_s = abs(study.separation.velocity_m_s) if study.has_response else None
    why = "no response detected" if latency_ms is None else ""
    return {
        "latency": Value(latency_ms, "ms", "Peak latency", 2, why, doubtful=not can_tell),
        "amplitude": Value(amplitude_uv, "µV", "Amplitude, peak to peak", None, why, doubtful=not can_tell),
        "velocity": Value(
            velocity_m_s,
            "m/s",
            "Conduction velocity",
            1,
            why if can_tell else f"needs {FEWEST_FOR_SEPARATION} positions",
        ),
    }


def _measured_text(name: str, values: dict[str, Value]) -> str:
    latency, amplitude, velocity = values["latency"], values["amplitude"], values["velocity"]
    if latency.value is None:
        return "No travelling response was detected."
    sizes = f"peaks at {latency} and measures {amplitude} at “{name}”"
    if velocity.value is None:
        return f"What is left {sizes}; too few positions show whether it travels."
    return f"A response travels along the array at {velocity}; it {sizes}."


def array_result(
    subject: Subject,
    study: ArrayStudy,
    cleaning: Cleaning,
    done: str,
    trust: str,
    plots: Sequence[Plot] = (),
    *,
    method: str = "",
) -> Result:
    """It leads the report if `method` is the protocol's own."""
    array, negative_up = study.array, subject.study.protocol.display.negative_up
    raw, cleaned = [array.centre], [cleaning.trace]
    measured = response_values(study, cleaning.trace)
    pictures = (
        raw_plot(raw, cleaned, negative_up, [early_band(study)]),
        cleaned_plot(f"Cleaned: {array.names[array.middle]}", raw, cleaned, negative_up, array.truth),
    )
    return Result(
        title=cleaning.title,
        headline=_measured_text(array.names[array.middle], measured) if measured else done,
        values=measured | cleaning.values | score_values(study.scores(cleaning.trace.samples), array.truth is not None),
        brief=Brief(trust=f"{done if measured else ''} {trust}".strip(), plots=pictures),
        plots=tuple(plots),
        traces=(cleaning.trace,),
        cautions=(*cleaning.cautions, *array.cautions),
        source=windows_text(study),
        leads=bool(measured) and method in subject.study.protocol.analyses,
    )
