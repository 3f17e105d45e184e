"""Stimulus artifact removal by the fan filter of Yazdani (2006)."""

from dataclasses import dataclass

from core.analyses.artifact.fan import PUBLISHED_PASSES
from core.analyses.artifact.methods import YAZDANI
from core.analyses.artifact.offers import may_be_array
from core.analyses.artifact.plots import spectrum_plot, waterfall
from core.analyses.artifact.results import ArrayOptions, array_result
from core.analysis import Analysis, Subject, parameter
from core.results import Result

_DISTORTS = "It also removes what is below about 1 kHz, and so distorts the response more than the separation."


@dataclass(frozen=True)
class Options(ArrayOptions):
    cutoff_m_s: float | None = parameter(
        None,
        "Cut-off velocity",
        unit="m/s",
        minimum=20,
        maximum=2000,
        hint="Faster waves are removed. If empty, spacing × sampling rate, kept within 250–330 m/s.",
    )
    passes: int = parameter(
        PUBLISHED_PASSES, "Passes", minimum=1, maximum=1000, hint="More remove more artifact and more of the response."
    )


def run(subject: Subject, options: Options) -> Result:
    study = options.study(subject)
    cleaning = study.fan_filtered(options.cutoff_m_s, options.passes, subject.progress)
    array, negative_up = study.array, subject.study.protocol.display.negative_up
    rows, cutoff_m_s = cleaning.rows, cleaning.values["cutoff"].number
    assert rows is not None
    assert cutoff_m_s is not None
    plots = (
        waterfall("Array, raw", array, array.rows, study.windows.early_ms, negative_up, "muted"),
        waterfall("Array, cleaned (best at the centre)", array, rows, study.windows.early_ms, negative_up, "accent"),
        spectrum_plot("Frequency–wavenumber spectrum, raw", array, array.rows, cutoff_m_s),
        spectrum_plot("Frequency–wavenumber spectrum, cleaned", array, rows, cutoff_m_s),
    )
    headline = (
        f"Waves faster than {cutoff_m_s:.4g} m/s were removed, using {len(array.names)} positions "
        f"{array.spacing_mm:.3g} mm apart."
    )
    source = f"{YAZDANI} {_DISTORTS}"
    return array_result(subject, study, cleaning, headline, source, plots, method="velocity-filter")


ANALYSIS = Analysis(
    title="Artifact: velocity filter",
    summary="Removes what reaches all positions of an array at once and keeps what travels along the nerve.",
    options=Options,
    run=run,
    protocol="nerve-array",
    offered=may_be_array,
    reads_uncleaned=True,
    caveat=_DISTORTS,
)
