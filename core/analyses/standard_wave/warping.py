"""Warping any response to the laboratory's Standard Wave for its test."""

from dataclasses import dataclass

from core.analyses.common.answers import doubted
from core.analyses.common.subject import carrying, named, narrowed, slug
from core.analyses.standard_wave.matching import HINT, Matching, required
from core.analyses.standard_wave.template import KIND, StandardWave, is_of_ripples
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.results import Result, Value

_EVIDENCE = "On real pattern ERGs warping did about as well as the plain amplitude; other responses are untried."


@dataclass(frozen=True)
class Options:
    template: StandardWave | None = parameter(
        None, "Standard Wave", library=KIND, hint=HINT, accepts=lambda template: not is_of_ripples(template)
    )


def run(subject: Subject, options: Options) -> Result:
    template, study = required(options.template), narrowed(subject)
    found = (template.response_on(study, side) for side in dict.fromkeys(r.key.side for r in carrying(study)))
    if not (sides := named([response for response in found if response])):
        template.provenance.admit(template.title, study, [])
        place = template.stretch.text if template.stretch else "scalp"
        raise DawsonError(f"{template.title} is for a response ({place}) that is not among the chosen traces.")
    matching = Matching.of(study, sides, template)
    values: dict[str, Value] = {}
    for match in matching.matches:
        side, wave, ending = match.side, match.wave, slug(match.side.title)
        sizes = side.value("rms", "RMS of the wave", wave.rms_uv, "µV")
        sizes |= side.value("noise_rms", "RMS of the noise", wave.noise_rms_uv, "µV", reason="unknown")
        for name, value in (match.values(template) | doubted(sizes, match.fault)).items():
            values[f"{ending}.{name.removesuffix(f'_{ending}')}" if ending else name] = value
    return matching.result("Time warping", values, _EVIDENCE)


ANALYSIS = Analysis(
    title="Time warping",
    summary="Stretches the response in time to fit the laboratory's Standard Wave, and gives the cost of doing so.",
    options=Options,
    run=run,
    routine=True,
    caveat=_EVIDENCE,
)
