"""Calling the sides of one patient with a discriminant, and showing why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.common.feature import Feature
from core.analyses.common.group_plots import line_plot, plane_plot, profile_plot
from core.analyses.common.subject import Named
from core.results import Cell, Plot, Series, Table, Value, number_text
from core.statistics.discriminants import Discriminant, Gaussian, log_likelihood_ratio
from core.statistics.groups import chi_square_limit
from core.trace import Samples

NORMAL, ABNORMAL, ATYPICAL, WITHHELD = "normal", "abnormal", "atypical", "withheld"
_RARE = 0.001


@dataclass(frozen=True, eq=False)
class Pattern:
    """The features of one side; None, with the reason, if they cannot be used."""

    side: Named
    values: Samples | None
    refusal: str = ""
    doubt: str = ""  # Why a call on the values could not be believed.


def pattern_of(side: Named, features: Sequence[Feature], found: Sequence[Value | None]) -> Pattern:
    missing = [
        f"{feature.label} is missing ({(value.reason if value else '') or 'not measured'})"
        for feature, value in zip(features, found, strict=True)
        if value is None or value.number is None or not np.isfinite(value.number)
    ]
    if missing:
        return Pattern(side, None, f"{', '.join(missing)}, and a missing value is never imputed")
    return Pattern(side, np.array([value.number for value in found if value]))


def calls_of(model: Discriminant, cases: Samples) -> list[str]:
    """The quadratic boundary also closes on the far side of the normals, as with very short latencies: atypical."""
    flagged = model.margins(cases) > 0
    away = np.zeros_like(flagged)
    if model.method == "bayes":
        toward = (
            np.sign(model.abnormal.mean - model.normal.mean) * (cases - model.normal.mean) / model.normal.deviations
        )
        away = toward.max(axis=1) < np.minimum(-toward.min(axis=1), 2)
        away &= log_likelihood_ratio(model.normal, model.abnormal, cases) > 0  # Else the stakes alone flag it.
    return [(ATYPICAL if far else ABNORMAL) if flag else NORMAL for flag, far in zip(flagged, away, strict=True)]


def call_of(model: Discriminant, values: Samples) -> str:
    return calls_of(model, values[None])[0]


def call_cautions(model: Discriminant, features: Sequence[Feature], pattern: Pattern) -> list[str]:
    if (values := pattern.values) is None:
        return []
    cautions = []
    if call_of(model, values) == ATYPICAL:
        away = (values - model.normal.mean) / model.normal.deviations
        worst = int(np.abs(away).argmax())
        cautions.append(
            f"quadratic Bayes flags this pattern because {features[worst].label} is {abs(away[worst]):.1f} SD "
            f"{'above' if away[worst] > 0 else 'below'} the normal mean, which is away from the abnormal group; it is "
            "unusual, not typical of disease. Check the markers."
        )
    elif model.method == "bayes" or min(model.normal.count, model.abnormal.count) > len(features) + 1:
        try:
            nearest = min(float(group.distance2(values)[0]) for group in (model.normal, model.abnormal))
        except np.linalg.LinAlgError:  # Fisher's rule allows a feature that is constant in one group.
            return []
        if nearest > chi_square_limit(len(features), _RARE):
            cautions.append("this pattern lies far outside both training groups, so the call is an extrapolation.")
    return [pattern.side.says(caution) for caution in cautions]


def mean_and_sd(mean: float, deviation: float) -> str:
    decimals = int(np.clip(1 - np.floor(np.log10(deviation)), 0, 6)) if deviation > 0 else None
    return f"{number_text(mean, decimals)} ± {number_text(deviation, decimals)}"


def _cell(value: float, normal: Gaussian, index: int) -> Cell:
    if not (deviation := float(normal.deviations[index])):
        return Cell(number_text(value))
    away = (value - float(normal.mean[index])) / deviation
    sign = "" if abs(away) < 2 else "▲ " if away > 0 else "▼ "
    return Cell(
        f"{sign}{number_text(value)} ({'+' if away >= 0.05 else ''}{number_text(away, 1)} SD)", "flag" if sign else ""
    )


def feature_table(title: str, model: Discriminant, features: Sequence[Feature], patterns: Sequence[Pattern]) -> Table:
    """Which feature deviates, and which way."""
    usable = [(pattern.side.title or "Value", pattern.values) for pattern in patterns if pattern.values is not None]
    rows = tuple(
        (
            Cell(feature.title),
            *(_cell(float(values[n]), model.normal, n) for _, values in usable),
            *(Cell(mean_and_sd(group.mean[n], group.deviations[n])) for group in (model.normal, model.abnormal)),
        )
        for n, feature in enumerate(features)
    )
    return Table(title, ("Feature", *(name for name, _ in usable), "Normal group", "Patient group"), rows)


def pattern_plot(title: str, model: Discriminant, features: Sequence[Feature], patterns: Sequence[Pattern]) -> Plot:
    groups = model.normal, model.abnormal
    usable = [(p.side.title or "This study", p.side.tone, p.values) for p in patterns if p.values is not None]
    if len(features) == 1:
        points = [Series(np.repeat(v, 2), np.array([0.0, 1.0]), name, "line-points", tone) for name, tone, v in usable]
        return line_plot(title, features[0], groups, model.margins, points)
    if len(features) == 2:
        points = [Series(values[:1], values[1:], name, "points", tone) for name, tone, values in usable]
        return plane_plot(title, features, groups, model.margins, points)
    return profile_plot(title, features, groups, [Series(v, v, name, tone=tone) for name, tone, v in usable])
