"""The 13-, 5- and 3-variable discriminant functions of the median nerve, and the side rule."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.common.answers import Answer, answered, doubted, no_call
from core.analyses.nerve_screen.limbs import Bedside, Limb, limbs_of
from core.analyses.nerve_screen.screening import SOURCE, Finding, cautions_of, finding_of, groups_plot, side_ratios
from core.analyses.published.ramakrishnan import FUNCTIONS, NerveFunction
from core.analysis import Analysis, Subject, parameter
from core.results import Cell, Plot, Result, Series, Table, Value, number_text


@dataclass(frozen=True)
class Options(Bedside):
    elbow_mm: float | None = parameter(None, "Stimulus to elbow, if not recorded", unit="mm", minimum=50, maximum=600)
    erb_mm: float | None = parameter(
        None, "Stimulus to Erb's point, if not recorded", unit="mm", minimum=100, maximum=1200
    )


def _cell(limb: Limb, function: NerveFunction) -> Cell:
    if (score := limb.score(function)) is None:
        return Cell(f"no score ({limb.why_unscored(function)})", "muted")
    text = number_text(score, 2)
    return Cell(f"{text} normal") if score > function.cut_off else Cell(f"▼ {text} abnormal", "flag")


def _plot(limbs: Sequence[Limb]) -> Plot:
    places = np.arange(1.0, len(FUNCTIONS) + 1)
    series = [Series(np.array([0.5, len(FUNCTIONS) + 0.5]), np.zeros(2), "Cut-off", "dashed", "muted")]
    for limb in limbs:
        margins = [np.nan if (score := limb.score(f)) is None else score - f.cut_off for f in FUNCTIONS]
        series.append(Series(places, np.array(margins), limb.side.title, "points", limb.side.tone))
    ticks = tuple(
        (float(place), function.title.replace("Constant-current refit", "Refit"))
        for place, function in zip(places, FUNCTIONS, strict=True)
    )
    return Plot("Scores: below the cut-off is abnormal", "", "Score less cut-off", tuple(series), x_ticks=ticks)


def _answer(finding: Finding) -> Answer:
    if finding.call is None:
        return no_call(finding.reasons[0])
    if not finding.call:
        return Answer("the median nerve scores as normal", False)
    doubt = ", on values that are in doubt" if finding.is_doubtful else ""
    return Answer(f"▼ the median nerve is abnormal{doubt}: {finding.reasons[0]}", True)


def run(subject: Subject, options: Options) -> Result:
    limbs = limbs_of(subject, options, {"Elbow": options.elbow_mm, "Erb": options.erb_mm})
    findings = [finding_of(limb, limbs, FUNCTIONS) for limb in limbs]
    values: dict[str, Value] = {}
    for finding in findings:
        values |= doubted(finding.limb.side.value("verdict", "Verdict", finding.verdict), finding.is_doubtful)
        values |= finding.values(FUNCTIONS)
    scores = Table(
        "Discriminant scores",
        ("Function", *(limb.side.title or "Score" for limb in limbs), "Normal above"),
        tuple((Cell(f.title), *(_cell(limb, f) for limb in limbs), Cell(number_text(f.cut_off, 2))) for f in FUNCTIONS),
        "The verdict rests on the first function with a score, the side rule and the two-site limits. The refit is "
        "Dawson's, on the same limbs, for stimulators that give no threshold in volts.",
    )
    rows = [[f.limb.side.title or "Arm", reason[0].upper() + reason[1:]] for f in findings for reason in f.reasons]
    ratios = side_ratios(limbs)
    rows += [["Both", f"{ratio.label}: {ratio}"] for ratio in ratios.values()]
    details = Result(
        title="Median nerve discriminants",
        values=values | ratios,
        values_tabled=True,
        tables=(scores, Table.of_text("Reasons", ("Arm", "Reason"), rows)),
        cautions=cautions_of(subject, limbs),
    )
    plots = (groups_plot(limbs), _plot(limbs)) if any(finding.function for finding in findings) else ()
    return answered(details, {finding.limb.side: _answer(finding) for finding in findings}, SOURCE, plots)


ANALYSIS = Analysis(
    title="Median nerve discriminants",
    summary="Scores each arm with the published 13-, 5- and 3-variable functions, and compares the sides.",
    options=Options,
    run=run,
    modalities=("four-site",),
    protocol="median-four-site",
    routine=True,
)
