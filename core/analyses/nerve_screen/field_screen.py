"""The quick test of the median nerve, which ends in "refer" or "do not refer"."""

from dataclasses import dataclass

from core.analyses.nerve_screen.limbs import Bedside, limbs_of
from core.analyses.nerve_screen.screening import ABNORMAL, NORMAL, SOURCE, UNDECIDED, cautions_of, finding_of
from core.analyses.published.ramakrishnan import CONSTANT_CURRENT, THREE
from core.analysis import Analysis, Subject, parameter
from core.results import Cell, Result, Table, Value

_WORDS = {ABNORMAL: "refer", UNDECIDED: "no decision", NORMAL: "do not refer"}  # The gravest first.


@dataclass(frozen=True)
class Options(Bedside):
    shift: float | None = parameter(
        None, "Raise the cut-off by", minimum=-10, maximum=10, hint="A higher cut-off refers more people"
    )


def run(subject: Subject, options: Options) -> Result:
    limbs = limbs_of(subject, options)
    findings = [finding_of(limb, limbs, (THREE, CONSTANT_CURRENT), options.shift or 0) for limb in limbs]
    verdict = next(verdict for verdict in _WORDS if any(finding.verdict == verdict for finding in findings))
    arms = [f.limb.side.response.key.side for f in findings if f.verdict == verdict]
    where = "both arms" if len(arms) > 1 else f"the {arms[0]} arm" if arms[0] else "the arm tested"
    headlines = {
        ABNORMAL: f"Refer: the median nerve is abnormal in {where}.",
        UNDECIDED: f"No decision: complete or repeat the test of {where}.",
        NORMAL: f"Do not refer: the screen is normal in {where}.",
    }
    values = {"decision": Value(_WORDS[verdict], label="Decision")}
    rows = []
    for finding in findings:
        side, reasons = finding.limb.side, "; ".join(finding.reasons)
        if function := finding.function:
            score = function.score(finding.limb.values)
            values |= side.value(f"score_{function.name}", f"Score, {function.title.lower()}", score, "", 2)
        outcome = Cell(_WORDS[finding.verdict].capitalize(), "" if finding.verdict == NORMAL else "flag")
        rows.append((Cell(side.title or "Tested", side.tone), outcome, Cell(reasons[0].upper() + reasons[1:])))
    return Result(
        title="Field screen",
        headline=headlines[verdict],
        values=values,
        values_tabled=True,
        tables=(Table("", ("Arm", "Outcome", "Reason"), tuple(rows)),),
        cautions=cautions_of(subject, limbs),
        source=SOURCE,
        leads=True,
    )


ANALYSIS = Analysis(
    title="Field screen",
    summary="Refer or do not refer, from the motor threshold and the digit response of each arm.",
    options=Options,
    run=run,
    modalities=("four-site",),
    protocol="field-screen",
)
