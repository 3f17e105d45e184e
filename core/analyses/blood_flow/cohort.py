"""The t test across subjects: is flow at a site, as a percentage of baseline, different from 100?"""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.blood_flow.clearance import FLOW_UNIT
from core.analyses.blood_flow.conditions import ElectrodeFlows, site_percent
from core.analyses.blood_flow.results import KAMATH, RESEARCH_ONLY, condition_plot, shown
from core.analyses.blood_flow.trials import BASELINE, CONDITIONS, SITES
from core.errors import DawsonError
from core.results import Result, Table, Value

SIGNIFICANCE = 0.01
_COMPARISONS = [(site, condition) for site in SITES for condition in CONDITIONS[1:]]


@dataclass(frozen=True)
class TTest:
    t: float
    degrees_of_freedom: int
    p: float


def against_baseline(percents: Sequence[float]) -> TTest | None:
    """One-sample and two-sided; None for fewer than two subjects or no spread among them."""
    from scipy import stats

    if len(percents) < 2 or np.ptp(percents) < 1e-9:
        return None
    found = stats.ttest_1samp(percents, 100)
    return TTest(float(found.statistic), len(percents) - 1, float(found.pvalue))


def _spread_text(numbers: Sequence[float], decimals: int) -> str:
    mean = shown(statistics.fmean(numbers) if numbers else None, decimals)
    return f"{mean} ± {shown(statistics.stdev(numbers), decimals)}" if len(numbers) > 1 else mean


def _baseline_table(electrodes: Sequence[ElectrodeFlows]) -> Table:
    flows = {site: [flow for e in electrodes if e.site == site and (flow := e.mean(BASELINE))] for site in SITES}
    rows = [[site.capitalize(), str(len(own)), _spread_text(own, 2)] for site, own in flows.items()]
    return Table.of_text("Baseline flow", ("Site", "Electrodes", f"Mean ± SD ({FLOW_UNIT})"), rows)


def cohort_result(subjects: Mapping[str, Sequence[ElectrodeFlows]]) -> Result:
    """The subject is the unit: its electrodes at a site are averaged first."""
    if len(subjects) < 2:
        raise DawsonError("The t test needs the trials of at least two subjects.")
    percents = {name: {pair: site_percent(own, *pair) for pair in _COMPARISONS} for name, own in subjects.items()}
    rows, values, changed = [], {}, []
    for site, condition in _COMPARISONS:
        known = [percent for own in percents.values() if (percent := own[site, condition])]
        name, cells = f"{site.capitalize()}, {condition}", ["–", "–", "–", "not tested"]
        if test := against_baseline(known):
            verdict = "not significant" if test.p >= SIGNIFICANCE else "lower" if test.t < 0 else "higher"
            p_text = "< 0.0001" if test.p < 0.0001 else f"{test.p:.4f}"
            cells = [shown(test.t, 2), str(test.degrees_of_freedom), p_text, verdict]
            values[f"{site}_{condition}_percent"] = Value(statistics.fmean(known), "%", f"{name}: mean", 1)
            values[f"{site}_{condition}_t"] = Value(test.t, label=f"{name}: t", decimals=2)
            values[f"{site}_{condition}_p"] = Value(test.p, label=f"{name}: p")
            if test.p < SIGNIFICANCE:
                changed.append(f"{site} flow when {condition} ({statistics.fmean(known):.0f} %)")
        rows.append([name, str(len(known)), _spread_text(known, 1), *cells])
    found = f"Different from baseline at p < {SIGNIFICANCE}: {'; '.join(changed)}." if changed else ""
    none = (
        f"No flow differs from baseline at p < {SIGNIFICANCE}."
        if values
        else "Too few subjects have percentages to test."
    )
    lacking = [name for name, own in percents.items() if not any(own.values())]
    caution = f"No percentages for {', '.join(lacking)}: they need sites, a good baseline trial and a later one."
    return Result(
        title="Blood flow across subjects",
        headline=found or none,
        values=values,
        values_tabled=True,
        tables=(
            Table.of_text(
                "Percentage of baseline against 100",
                ("Site and condition", "Subjects", "Mean ± SD (%)", "t", "df", "p", "Flow is"),
                rows,
                "One-sample t tests, two-sided, not corrected for their number.",
            ),
            Table.of_text(
                "Subjects, as percentages of baseline",
                ("Subject", *(row[0] for row in rows)),
                [[name, *(shown(percent, 1) for percent in own.values())] for name, own in percents.items()],
            ),
            _baseline_table([electrode for own in subjects.values() for electrode in own]),
        ),
        plots=tuple(
            condition_plot(
                f"{site.capitalize()} sites",
                "% of baseline",
                {name: [site_percent(own, site, c) for c in CONDITIONS] for name, own in subjects.items()},
            )
            for site in SITES
        ),
        cautions=(caution,) if lacking else (),
        source=f"{KAMATH} {RESEARCH_ONLY}",
    )
