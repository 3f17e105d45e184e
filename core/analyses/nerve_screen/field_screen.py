"""The quick test of the median nerve, which ends in "refer" or "do not refer"."""

from dataclasses import dataclass

from core.analyses.nerve_screen.limbs import Bedside, limbs_of
from core.analyses.nerve_screen.screening import (
    ABNORMAL,
    NORMAL,
    SOURCE,
    UNDECIDED,
    cautions_of,
    finding_of,
    groups_plot,
)
from core.analyses.published.ramakrishnan import CONSTANT_CURRENT, THREE
from core.analysis import Analysis, Subject, parameter
from core.results import Brief, Cell, Result, SideCall, Table, Value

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
    is_doubtful = all(finding.is_doubtful for finding in findings if finding.verdict == verdict)
    if is_doubtful:
        headlines[ABNORMAL] += " The values are in doubt; check them first."
    values = {"decision": Value(_WORDS[verdict], label="Decision", doubtful=is_doubtful)}
    rows = []
    for finding in findings:
        side, reasons = finding.limb.side, "; ".join(finding.reasons)
        values |= finding.values([finding.function] if finding.function else [])
        outcome = Cell(_WORDS[finding.verdict].capitalize(), "" if finding.verdict == NORMAL else "flag")
        rows.append((Cell(side.title or "Tested", side.tone), outcome, Cell(reasons[0].upper() + reasons[1:])))
    table = Table("", ("Arm", "Outcome", "Reason"), tuple(rows))
    calls = tuple(SideCall(finding.limb.side.response.key.side, finding.call) for finding in findings)
    return Result(
        title="Field screen",
        headline=headlines[verdict],
        values=values,
        values_tabled=True,
        brief=Brief(calls=calls, trust=SOURCE, tables=(table,)),
        plots=(groups_plot(limbs),),  # Among the details, so that the referral stays on one page.
        cautions=cautions_of(subject, limbs),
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
