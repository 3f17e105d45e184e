"""From the arms' values to a verdict on each, with its reasons."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.analyses.nerve_screen.limbs import Limb, lopsided, low_values, side_ratio
from core.analyses.published.ramakrishnan import CITATION, NerveFunction
from core.analysis import Subject
from core.results import Value, number_text

NORMAL, ABNORMAL, UNDECIDED = "normal", "abnormal", "undecided"
SOURCE = (
    f"Functions of {CITATION}, fitted to 18 controls aged 19–31 and 17 affected limbs and never validated on others. "
    "They indicate an abnormal nerve, not leprosy."
)


@dataclass(frozen=True, eq=False)
class Finding:
    limb: Limb
    verdict: str
    reasons: tuple[str, ...]
    function: NerveFunction | None = None  # The one that gave the score.


def _side_rule(limb: Limb, limbs: Sequence[Limb]) -> list[str]:
    """It counts against the smaller side."""
    return [
        f"{limb.labels[name].lower()} is {ratio:.0f} times smaller than on the other side"
        for other in limbs
        for name, ratio in lopsided(limb.values, other.values).items()
        if limb.values[name] < other.values[name]
    ]


def finding_of(limb: Limb, limbs: Sequence[Limb], functions: Sequence[NerveFunction], shift: float = 0.0) -> Finding:
    """By the first of the functions that can be scored, the side rule and, given the elbow, the two-site limits."""
    against = [f"no response at {site}" for site in limb.absent] + _side_rule(limb, limbs)
    against += low_values(limb) if "elbow_amplitude" in limb.values else []
    function = next((function for function in functions if not limb.missing(function)), None)
    if function is None:
        reasons = against or [limb.why_unscored(functions[-1])]
        return Finding(limb, ABNORMAL if against else UNDECIDED, tuple(reasons))
    score, cut_off = function.score(limb.values), function.cut_off + shift
    scored = (
        f"score {number_text(score, 2)} ({function.title.lower()}) is {'above' if score > cut_off else 'not above'} "
    )
    scored += f"the cut-off of {number_text(cut_off, 2)}"
    if score <= cut_off:
        return Finding(limb, ABNORMAL, (scored, *against), function)
    if against:
        return Finding(limb, ABNORMAL, (*against, f"although its {scored}"), function)
    return Finding(limb, UNDECIDED if limb.unsure else NORMAL, (limb.unsure or scored,), function)


def side_ratios(limbs: Sequence[Limb]) -> dict[str, Value]:
    if len(limbs) != 2:
        return {}
    ratios = {site: side_ratio(limbs[0].values, limbs[1].values, f"{site}_amplitude") for site in ("digit", "elbow")}
    return {
        f"{site}_side_ratio": Value(ratio, "", f"Side ratio of the {site} amplitude (limit 10)", 1)
        for site, ratio in ratios.items()
        if ratio
    }


def _unlike_the_controls(subject: Subject) -> list[str]:
    age = subject.patient.age_years(subject.study.recorded_at.date()) if subject.patient else None
    if age is None or 19 <= age < 32:
        return []
    older = " Responses shrink with age, so a healthy arm may score low." if age >= 32 else ""
    return [f"The patient is {int(age)}, and the controls were 19 to 31.{older}"]


def cautions_of(subject: Subject, limbs: Sequence[Limb]) -> tuple[str, ...]:
    """What holds for both arms is said once."""
    shared = [c for c in limbs[0].cautions if len(limbs) > 1 and all(c in limb.cautions for limb in limbs)]
    own = (limb.side.says(caution) for limb in limbs for caution in limb.cautions if caution not in shared)
    lone = ["Only one arm was tested, so the side rule could not be applied."] if len(limbs) == 1 else []
    return (*(f"Both arms: {caution}" for caution in shared), *own, *lone, *_unlike_the_controls(subject))
