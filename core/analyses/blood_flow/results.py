"""The trials of one subject as a result."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.analyses.blood_flow import plots
from core.analyses.blood_flow.clearance import FLOW_UNIT, Clearance
from core.analyses.blood_flow.conditions import (
    ElectrodeFlows,
    condition_prompts,
    flows_by_electrode,
    site_percent,
    trial_prompts,
)
from core.analyses.blood_flow.trials import CONDITIONS, SITES, TEMPERATURES, Trial
from core.results import Brief, Cell, Plot, Result, Series, Table, Value, number_text

RESEARCH_ONLY = "An animal research method, not a clinical test."
KAMATH = "Hydrogen clearance after Kamath (1987), part II."
_FIT_COLUMNS = ("Electrode", "Site", "Flow", "Half-time (min)", "r", "Points", "Fitted (min)", "Zero level", "Fit")


def shown(number: float | None, decimals: int) -> str:
    return "–" if number is None else number_text(number, decimals)


def fit_table(trial: Trial) -> Table:
    rows = []
    for electrode, fit in zip(trial.electrodes, trial.clearances, strict=True):
        span = f"{fit.times_min[0]:.4g}–{fit.times_min[-1]:.4g}" if len(fit.times_min) else "–"
        zero = "not given" if electrode.zero is None else f"{number_text(electrode.zero)} {electrode.unit}".strip()
        numbers = shown(fit.flow, 2), shown(fit.half_time_min, 2), shown(fit.r, 3), str(len(fit.logs)), span, zero
        verdict = Cell("good") if fit.acceptable else Cell("⚠ repeat", "flag", fit.problem)
        rows.append((*map(Cell, (electrode.name, electrode.site or "–", *numbers)), verdict))
    condition = "" if trial.condition in trial.name.casefold() else trial.condition
    facts = [trial.subject, trial.name, condition, "left out" if trial.left_out else ""]
    measured = [f"{TEMPERATURES[place].lower()} {c:g} °C" for place, c in trial.temperatures_c.items()]
    note = "; ".join(filter(None, (f"Flow in {FLOW_UNIT}", ", ".join(measured), trial.source)))
    return Table(" · ".join(filter(None, facts)), _FIT_COLUMNS, tuple(rows), f"{note}.")


def flow_table(trials: Sequence[Trial]) -> Table:
    """A line a trial, to judge at once whether another is needed."""
    names = list(dict.fromkeys(electrode.name for trial in trials for electrode in trial.electrodes))
    rows = []
    for trial in trials:
        cells = {
            electrode.name: Cell(f"{shown(fit.flow, 2)}  (r = {shown(fit.r, 3)})")
            if fit.acceptable
            else Cell(f"⚠ {shown(fit.flow, 2)}  (r = {shown(fit.r, 3)})", "flag")
            for _, electrode, fit in plots.washouts_of(trial)
        }
        rows.append(
            (Cell(trial.name + (" (left out)" if trial.left_out else "")), *(cells.get(n, Cell("–")) for n in names))
        )
    return Table("Kept trials", (f"Flow ({FLOW_UNIT})", *names), tuple(rows))


def _mean_text(flows: Sequence[float]) -> str:
    if len(flows) < 2:
        return f"{flows[0]:.2f} (1)" if flows else "–"
    return f"{statistics.fmean(flows):.2f} ± {statistics.stdev(flows):.2f} ({len(flows)})"


def _condition_table(electrodes: Sequence[ElectrodeFlows]) -> Table:
    later = CONDITIONS[1:]
    return Table.of_text(
        "Flow by condition",
        ("Electrode", "Site", *map(str.capitalize, CONDITIONS), *(f"{c.capitalize()} (%)" for c in later)),
        [
            [
                e.name,
                e.site or "–",
                *(_mean_text(e.flows[condition]) for condition in CONDITIONS),
                *(shown(e.percent_of_baseline(condition), 1) for condition in later),
            ]
            for e in electrodes
        ],
        f"Mean ± SD (good trials) in {FLOW_UNIT}, and as a percentage of that electrode's baseline.",
    )


def condition_plot(title: str, y_label: str, lines: dict[str, list[float | None]]) -> Plot:
    places = np.arange(len(CONDITIONS), dtype=np.float64)
    series = (Series(places, np.array(y, dtype=np.float64), name, "line-points") for name, y in lines.items())
    ticks = tuple(zip(places.tolist(), map(str.capitalize, CONDITIONS), strict=True))
    # Unseen: it starts the axis at zero and leaves room for the outer names.
    frame = Series(np.array([-0.3, np.nan, places[-1] + 0.3]), np.array([0, np.nan, 0]), tone="muted")
    return Plot(title, "", y_label, (*series, frame), x_ticks=ticks)


def _overlays(trials: Sequence[Trial]) -> list[Plot]:
    """For each electrode, the conditions over one another."""
    by_electrode: dict[str, dict[str, list[plots.Washout]]] = {}
    for washout in (washout for trial in trials for washout in plots.washouts_of(trial)):
        trial, electrode, _ = washout
        by_electrode.setdefault(electrode.name, {}).setdefault(trial.condition or trial.name, []).append(washout)
    curves, fits = [], []
    for name, groups in by_electrode.items():
        with_flows = {
            f"{group}: {', '.join(shown(fit.flow, 1) for *_, fit in washouts)}": washouts
            for group, washouts in groups.items()
        }
        curves.append(plots.washout_plot(f"{name}: washouts and their flows", with_flows, from_min=0))
        fits += [plots.log_plot(f"{name}: log plot", groups), plots.residual_plot(f"{name}: residuals", groups)]
    return [*fits, *curves] if len(curves) % 2 else [*curves, *fits]


def _plots(trials: Sequence[Trial], electrodes: Sequence[ElectrodeFlows]) -> list[Plot]:
    if len(trials) == 1:
        groups = plots.electrode_groups(trials[0])
        return [
            plots.log_plot("Log plot", groups),
            plots.residual_plot("Residuals", groups),
            plots.washout_plot("Washout", groups),
        ]
    percents = {f"{e.name} {e.site}".strip(): list(map(e.percent_of_baseline, CONDITIONS)) for e in electrodes}
    if not any(any(line[1:]) for line in percents.values()):
        return _overlays(trials)
    flows = {f"{e.name} {e.site}".strip(): list(map(e.mean, CONDITIONS)) for e in electrodes}
    return [
        condition_plot("Flow by condition", FLOW_UNIT, flows),
        condition_plot("Percentage of baseline", "%", percents),
        *_overlays(trials),
    ]


def _fit_values(fit: Clearance, name: str, suffix: str) -> dict[str, Value]:
    return {
        f"flow{suffix}": Value(fit.flow, FLOW_UNIT, f"{name}: flow", 2, fit.problem),
        f"half_time{suffix}": Value(fit.half_time_min, "min", f"{name}: half-time", 2, fit.problem),
        f"r{suffix}": Value(fit.r, "", f"{name}: r", 3, fit.problem),
        f"points{suffix}": Value(len(fit.logs), "", f"{name}: points fitted", 0),
    }


def _site_texts(percents: dict[str, Value]) -> Iterator[str]:
    for site in SITES:
        own = (f"{value} when {c}" for c in CONDITIONS if (value := percents.get(f"{site}_{c}_percent")) is not None)
        if text := " and ".join(own):
            yield f"at the {site} site {text}"


def _headline(trials: Sequence[Trial], percents: dict[str, Value]) -> str:
    if percents:
        return f"Flow against its baseline: {'; '.join(_site_texts(percents))}."
    if len(trials) > 1:
        return f"{len(trials)} trials."
    flows = [
        f"{e.name} {shown(fit.flow, 1)}{'' if fit.acceptable else ' (repeat)'}"
        for _, e, fit in plots.washouts_of(trials[0])
    ]
    return f"Flow in {FLOW_UNIT}: {', '.join(flows)}."


def subject_result(trials: Sequence[Trial], agreement_percent: float) -> Result:
    """The values without a number are those of the first electrode in the first trial that counts."""
    counted = [trial for trial in trials if not trial.left_out]
    electrodes, values = flows_by_electrode(counted), dict[str, Value]()
    for number, (_, electrode, fit) in enumerate(plots.washouts_of(counted[0]) if counted else [], 1):
        values |= _fit_values(fit, electrode.name, "" if number == 1 else f"_{number}")
    percents = {
        f"{site}_{condition}_percent": Value(percent, "%", f"{site} {condition}", 0)
        for site in SITES
        for condition in CONDITIONS[1:]
        if (percent := site_percent(electrodes, site, condition))
    }
    cautions = [prompt for trial in counted for prompt in trial_prompts(trial)]
    cautions += condition_prompts(counted, agreement_percent)
    if unzeroed := [trial.name for trial in counted if any(e.zero is None for e in trial.electrodes)]:
        cautions.append(f"No zero level was given for {', '.join(unzeroed)}; an offset would make the flow too low.")
    if len(counted) > 1 and (unplaced := [trial.name for trial in counted if not trial.condition]):
        cautions.append(f"No condition was given for {', '.join(unplaced)}, which no mean includes.")
    result = Result(
        title="Blood flow",
        headline="Every trial has been left out.",
        tables=(*([_condition_table(electrodes)] if electrodes and len(counted) > 1 else []), *map(fit_table, trials)),
        cautions=tuple(cautions),
        source=f"{KAMATH} {RESEARCH_ONLY} Flow is 100 × the rate of one exponential, uncorrected for temperature.",
        values_tabled=True,
        leads=True,
    )
    if not counted:
        return result
    drawn = tuple(_plots(counted, electrodes))
    return replace(
        result,
        headline=_headline(counted, percents),
        values=values | percents,
        tables=result.tables[1:],
        plots=drawn[2:],
        brief=Brief(
            trust=f"{RESEARCH_ONLY} {KAMATH} Tried on simulated washouts only.",
            tables=result.tables[:1],
            plots=drawn[:2],
        ),
    )
