"""Plots of two groups and the boundary between them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from core.analyses.common.feature import Feature
from core.analyses.common.subject import Named
from core.results import Band, Note, Plot, Series, Tone, number_text
from core.statistics.discriminants import Gaussian
from core.statistics.groups import chi_square_limit
from core.trace import Samples

Margins = Callable[[Samples], Samples]
PATIENTS: Tone = "muted"  # The flag's colour is too like that of the right side.
_GRID = 200
_GOLDEN_RATIO = 0.618034


def _ellipse(group: Gaussian, label: str, tone: Tone) -> Series:
    """Holds 95 % of a Gaussian group."""
    turn = np.linspace(0, 2 * np.pi, 90)
    sizes, axes = np.linalg.eigh(group.covariance)
    radii = np.sqrt(np.maximum(sizes, 0) * chi_square_limit(2))
    across, up = group.mean[:, None] + (axes * radii) @ np.array([np.cos(turn), np.sin(turn)])
    return Series(across, up, label, "dashed", tone)


def _crossings(margins: Margins, low: Samples, high: Samples, along: int) -> Samples:
    """Where the margin is zero on each of many parallel lines, along which it is at most a parabola."""
    steps, middle, half = np.linspace(low[1 - along], high[1 - along], _GRID), (low + high) / 2, (high - low) / 2

    def points(offsets: Samples | float) -> Samples:
        found = np.empty((_GRID, 2))
        found[:, 1 - along], found[:, along] = steps, middle[along] + half[along] * offsets
        return found

    before, centre, after = (margins(points(offset)) for offset in (-1.0, 0.0, 1.0))
    curvature, slope = (before + after) / 2 - centre, (after - before) / 2
    with np.errstate(all="ignore"):
        root = np.sqrt(slope**2 - 4 * curvature * centre)
        branches = [2 * centre / (-slope + sign * root) for sign in (-1, 1)]  # This form survives zero curvature.
    gap = np.full((1, 2), np.nan)
    return np.vstack([part for b in branches for part in (points(np.where(np.abs(b) <= 1, b, np.nan)), gap)])


def boundary(margins: Margins, low: Samples, high: Samples, label: str, tone: Tone = "muted") -> Series:
    across, up = np.vstack([_crossings(margins, low, high, along) for along in (0, 1)]).T
    known = np.isfinite(across) & np.isfinite(up)
    return Series(np.where(known, across, np.nan), np.where(known, up, np.nan), label, tone=tone)


def plane_plot(
    title: str,
    features: Sequence[Feature],
    groups: tuple[Gaussian, Gaussian],
    margins: Margins,
    points: Sequence[Series],
    *,
    name_ellipses: bool = True,
) -> Plot:
    """Two features: each group's 95 % ellipse, the decision boundary and some cases."""
    normal, abnormal = ("95 % of normals", "95 % of patients") if name_ellipses else ("", "")
    series = [_ellipse(groups[0], normal, "accent"), _ellipse(groups[1], abnormal, PATIENTS), *points]
    everything = np.vstack([np.column_stack([one.x, one.y]) for one in series])
    line = boundary(margins, everything.min(axis=0), everything.max(axis=0), "Boundary", "flag")
    notes = tuple(Note(float(one.x[0]), float(one.y[0]), one.label) for one in points if len(one.x) == 1)
    return Plot(title, features[0].title, features[1].title, (*series, line), notes)


def line_plot(
    title: str, feature: Feature, groups: tuple[Gaussian, Gaussian], margins: Margins, points: Sequence[Series]
) -> Plot:
    """One feature: each group's density. As in every plot, what is shaded is normal."""
    ends = [group.mean[0] + side * 3 * group.deviations[0] for group in groups for side in (-1, 1)]
    known = np.concatenate([ends, *(one.x for one in points)])
    values = np.linspace(known.min(), known.max(), 4 * _GRID)
    tones: tuple[Tone, Tone] = ("accent", PATIENTS)
    curves = [
        Series(values, np.exp(-group.distance2(values[:, None]) / 2), label, "dashed", tone)
        for group, label, tone in zip(groups, ("Normal group", "Patient group"), tones, strict=True)
        if group.deviations[0] > 0
    ]
    edges = np.flatnonzero(np.diff(margins(values[:, None]) <= 0, prepend=False, append=False)).reshape(-1, 2)
    shaded = tuple(Band("x", float(values[rise]), float(values[fall - 1])) for rise, fall in edges)
    return Plot(f"{title} (shaded: called normal)", feature.title, "Relative density", (*curves, *points), bands=shaded)


def profile_plot(
    title: str, features: Sequence[Feature], groups: tuple[Gaussian, Gaussian], cases: Sequence[Series]
) -> Plot:
    """Any number of features, in SDs of the normal group. Each of `cases` has its features' values as y."""
    normal, abnormal = groups
    places, scale = np.arange(1.0, len(features) + 1), np.where(normal.deviations > 0, normal.deviations, np.nan)
    lines = [Series(places, (case.y - normal.mean) / scale, case.label, "line-points", case.tone) for case in cases]
    typical = Series(places, (abnormal.mean - normal.mean) / scale, "Patient group's mean", "dashed", PATIENTS)
    ticks = tuple((float(place), feature.label.split(" (")[0]) for place, feature in zip(places, features, strict=True))
    room = Series(np.array([0.5, len(features) + 0.5]), np.zeros(2), tone="accent")
    return Plot(
        f"{title} (shaded: 95 % of normals)",
        "",
        "SD from the normal mean",
        (room, typical, *lines),
        bands=(Band("y", -2, 2),),
        x_ticks=ticks,
    )


def strip_plot(title: str, label: str, normal: Samples, abnormal: Samples, cut_off: float | None = None) -> Plot:
    """Every case of the two groups as a dot, spread sideways so that equal values stay apart."""
    if cut_off is None:
        groups = [(place, values) for place, values in ((1, normal), (2, abnormal)) if len(values)]
        means = ((place + np.array([-0.35, 0.35]), np.full(2, values.mean())) for place, values in groups)
        line = Series.joined(means, "Mean", "muted")
    else:
        line = Series(np.array([0.4, 2.6]), np.full(2, cut_off), "Boundary", "dashed", "muted")
    series = line, _dots(1, normal, "accent"), _dots(2, abnormal, "flag")
    return Plot(title, "", label, series, x_ticks=((1.0, "Normal"), (2.0, "Abnormal")))


def _dots(place: int, values: Samples, tone: Tone) -> Series:
    aside = (np.arange(len(values), dtype=np.float64) * _GOLDEN_RATIO) % 1 - 0.5
    return Series(place + 0.4 * aside, values, style="points", tone=tone)


def _logarithmic_ticks(low: float, high: float) -> tuple[tuple[float, str], ...]:
    decades = range(math.floor(low), math.ceil(high) + 1)
    steps = (1,) if high - low > 2.5 else (1, 2, 5) if high - low > 0.8 else (1, 1.5, 2, 3, 5, 7)
    ticks = ((math.log10(step) + decade, f"{step * 10.0**decade:g}") for decade in decades for step in steps)
    return tuple(tick for tick in ticks if low - 0.1 <= tick[0] <= high + 0.1)


def among_plot(
    label: str,
    normals: Sequence[float],
    patients: Sequence[float],
    limit: float | None,
    own: Mapping[Named, float],
    *,
    logarithmic: bool = False,
) -> Plot:
    """Each case of the groups as a dot, and each side of this patient as a line across them."""
    floor = min((value for value in (*normals, *patients) if value > 0), default=1.0) / 2  # Where a zero is drawn.

    def heights(values: Iterable[float]) -> Samples:
        finite = np.array([value for value in values if math.isfinite(value)])
        return np.log10(np.where(finite > 0, finite, floor)) if logarithmic else finite

    groups: list[tuple[str, Samples, Tone]] = [("Normals", heights(normals), "accent")]
    if patients:
        groups.append(("Patients", heights(patients), PATIENTS))
    ends = np.array([0.4, len(groups) + 0.6])
    series = [_dots(place, values, tone) for place, (_, values, tone) in enumerate(groups, 1)]
    for side, value in own.items():
        if len(height := heights([value])):
            name = f"{side.title or 'This patient'}, {number_text(value)}"
            series.append(Series(ends, np.repeat(height, 2), name, "line-points", side.tone or "flag"))
    top = heights([] if limit is None else [limit])
    known = np.concatenate([top, *(one.y for one in series)])
    return Plot(
        "Among the groups" + (" (shaded: within the limit)" if len(top) else ""),
        "",
        label,
        tuple(series),
        bands=tuple(Band("y", float(known.min()), float(height)) for height in top),
        x_ticks=tuple((float(place), f"{name} ({len(own)})") for place, (name, own, _) in enumerate(groups, 1)),
        y_ticks=_logarithmic_ticks(float(known.min()), float(known.max())) if logarithmic else (),
    )
