"""From the arms' values to a verdict on each, with its reasons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.common.answers import doubted
from core.analyses.common.group_plots import PATIENTS
from core.analyses.nerve_screen.limbs import Limb, lopsided, low_values, side_ratio
from core.analyses.published.ramakrishnan import CITATION, CONSTANT_CURRENT, DIGIT_GROUPS, LOWER_LIMITS, NerveFunction
from core.analysis import Subject
from core.results import Note, Plot, Series, Tone, Value, number_text

NORMAL, ABNORMAL, UNDECIDED = "normal", "abnormal", "undecided"
SOURCE = (
    f"Functions of {CITATION}, fitted to 18 controls aged 19–31 and 17 affected limbs and never validated on others; "
    "leaving one out, they call 34 or 35 of those 35 rightly. They indicate an abnormal nerve, not leprosy."
)


@dataclass(frozen=True, eq=False)
class Finding:
    limb: Limb
    verdict: str
    reasons: tuple[str, ...]
    function: NerveFunction | None = None  # The one that gave the score.

    @property
    def is_doubtful(self) -> bool:
        return bool(self.limb.doubtful & {*LOWER_LIMITS, *(self.function.coefficients if self.function else ())})

    @property
    def call(self) -> bool | None:
        return None if self.verdict == UNDECIDED else self.verdict == ABNORMAL

    def values(self, functions: Sequence[NerveFunction]) -> dict[str, Value]:
        limb = self.limb
        values: dict[str, Value] = {}
        for function in functions:
            if (score := limb.score(function)) is not None:
                own = limb.side.value(f"score_{function.name}", f"Score, {function.title.lower()}", score, "", 2)
                values |= doubted(own, limb.doubtful & function.coefficients.keys())
        return values


def _side_rule(limb: Limb, limbs: Sequence[Limb]) -> list[str]:
    """It counts against the smaller side."""
    return [
        f"{limb.labels[name].lower()} is {ratio:.0f} times smaller than on the other side"
        for other in limbs
        for name, ratio in lopsided(limb.values, other.values).items()
        if limb.values[name] < other.values[name]
    ]


def finding_of(limb: Limb, limbs: Sequence[Limb], functions: Sequence[NerveFunction], shift: float = 0.0) -> Finding:
    """By the first function that can be scored (without doubt, if any can), the side rule and the two-site limits."""
    against = [f"no response at {site}" for site in limb.absent] + _side_rule(limb, limbs)
    against += low_values(limb) if "elbow_amplitude" in limb.values else []
    scored_by = [function for function in functions if not limb.missing(function)]
    sure = [function for function in scored_by if not limb.doubtful & function.coefficients.keys()]
    function = next(iter(sure or scored_by), None)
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
    unsure = limb.unsure or ("" if sure else "its normal score rests on a doubtful marker or signal; check those")
    return Finding(limb, UNDECIDED if unsure else NORMAL, (unsure or scored,), function)


def side_ratios(limbs: Sequence[Limb]) -> dict[str, Value]:
    if len(limbs) != 2:
        return {}
    ratios = {site: side_ratio(limbs[0].values, limbs[1].values, f"{site}_amplitude") for site in ("digit", "elbow")}
    return {
        f"{site}_side_ratio": Value(
            ratio,
            "",
            f"Side ratio of the {site} amplitude (limit 10)",
            1,
            doubtful=any(f"{site}_amplitude" in limb.doubtful for limb in limbs),
        )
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


def groups_plot(limbs: Sequence[Limb]) -> Plot:
    """The two values of the digit response, which every function weighs, beside the published groups."""
    series = []
    tones: tuple[Tone, Tone] = ("accent", PATIENTS)
    for (label, (velocity, amplitude)), tone in zip(DIGIT_GROUPS.items(), tones, strict=True):
        turn = np.linspace(0, 2 * np.pi, 90)
        across, up = velocity[0] + 2 * velocity[1] * np.cos(turn), amplitude[0] + 2 * amplitude[1] * np.sin(turn)
        series.append(Series(across, np.maximum(up, 0), f"{label}, ± 2 SD", "dashed", tone))
    notes = []
    for limb in limbs:
        if limb.values.keys() >= CONSTANT_CURRENT.coefficients.keys():
            notes.append(note := Note(limb.values["palm_velocity"], limb.values["digit_amplitude"], limb.side.title))
            tone = limb.side.tone or "flag"
            series.append(Series(np.array([note.x]), np.array([note.y]), note.text or "This arm", "points", tone))
    return Plot("Among the groups", "Palm velocity (m/s)", "Digit amplitude (µV)", tuple(series), tuple(notes))
