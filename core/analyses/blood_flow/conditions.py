"""Trials taken together: means by condition, percentages of baseline, and when to repeat one."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from core.analyses.blood_flow.clearance import ADVISED_POINTS, LEAST_CORRELATION, washout_start_min
from core.analyses.blood_flow.trials import BASELINE, CONDITIONS, Trial
from core.results import number_text

AGREEMENT_PERCENT = 12.0
_DRIFT_C = 0.5


@dataclass(frozen=True)
class ElectrodeFlows:
    """The flows of one electrode in trials that passed the test of r and were not left out."""

    name: str
    site: str
    flows: dict[str, list[float]]  # By condition.

    def mean(self, condition: str) -> float | None:
        return statistics.fmean(self.flows[condition]) if self.flows[condition] else None

    def percent_of_baseline(self, condition: str) -> float | None:
        mean, baseline = self.mean(condition), self.mean(BASELINE)
        return 100 * mean / baseline if mean and baseline else None


def flows_by_electrode(trials: Sequence[Trial]) -> list[ElectrodeFlows]:
    """An electrode that was moved to another site counts as another."""
    found: dict[tuple[str, str], ElectrodeFlows] = {}
    for trial in trials:
        if trial.left_out or not trial.condition:
            continue
        for electrode, clearance in zip(trial.electrodes, trial.clearances, strict=True):
            place = electrode.name, electrode.site
            own = found.setdefault(place, ElectrodeFlows(*place, {condition: [] for condition in CONDITIONS}))
            if clearance.acceptable and clearance.flow:
                own.flows[trial.condition].append(clearance.flow)
    return list(found.values())


def site_percent(electrodes: Sequence[ElectrodeFlows], site: str, condition: str) -> float | None:
    """The mean over a site's electrodes of their percentages of baseline."""
    known = [percent for e in electrodes if e.site == site and (percent := e.percent_of_baseline(condition))]
    return statistics.fmean(known) if known else None


def trial_prompts(trial: Trial) -> list[str]:
    """What is wrong with a trial, the reasons to repeat it first."""
    fits = list(zip(trial.electrodes, trial.clearances, strict=True))
    poor = [
        f"{electrode.name}: {fit.problem or f'r = {number_text(fit.r or 0, 3)}, weaker than {LEAST_CORRELATION}'}"
        for electrode, fit in fits
        if not fit.acceptable
    ]
    prompts = [f"Repeat {trial.name} ({'; '.join(poor)})."] if poor else []
    start_c, end_c = trial.temperatures_c.get("saddle"), trial.temperatures_c.get("saddle_end")
    if start_c is not None and end_c is not None and abs(end_c - start_c) > _DRIFT_C:
        prompts.append(
            f"Repeat {trial.name} once the temperature is steady: the saddle drifted by "
            f"{abs(end_c - start_c):.1f} °C, which changes the electrodes' response."
        )
    if few := [e.name for e, fit in fits if fit.flow and len(fit.logs) < ADVISED_POINTS]:
        prompts.append(f"{trial.name}: fewer than {ADVISED_POINTS} points were fitted for {', '.join(few)}.")
    if bent := [e.name for e, fit in fits if fit.bends]:
        prompts.append(
            f"{trial.name}: the log plot bends for {', '.join(bent)}, as with a wrong zero level or two "
            "compartments; see the residuals."
        )
    if trial.window.from_min is None and any(
        fit.flow and washout_start_min(trial.times_min, e.heights) for e, fit in fits
    ):
        prompts.append(f"{trial.name} rises after time zero, so the fit starts a minute after the plateau ends.")
    return prompts


def condition_prompts(
    trials: Sequence[Trial], agreement_percent: float = AGREEMENT_PERCENT, conditions: Sequence[str] = CONDITIONS
) -> list[str]:
    """Each condition wants two good trials, and a third if those two disagree."""
    electrodes, prompts = flows_by_electrode(trials), []
    for condition in conditions:
        if single := [e.name for e in electrodes if len(e.flows[condition]) == 1]:
            which = "" if len(single) == len(electrodes) else f" for {', '.join(single)}"
            prompts.append(f"Record another {condition} trial: there is only one good one{which}.")
        pairs = {e.name: flows for e in electrodes if len(flows := e.flows[condition]) == 2}
        gaps = {name: 200 * abs(a - b) / (a + b) for name, (a, b) in pairs.items()}
        if apart := [f"{name} by {gap:.0f} %" for name, gap in gaps.items() if gap > agreement_percent]:
            prompts.append(
                f"Record a third {condition} trial: the two differ by more than {agreement_percent:g} % "
                f"({', '.join(apart)})."
            )
    if any(any(e.flows.values()) for e in electrodes) and not any(e.flows[BASELINE] for e in electrodes):
        prompts.append("There is no good baseline trial, so no percentages can be given.")
    return prompts
