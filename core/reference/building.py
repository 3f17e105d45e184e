"""Limits from a laboratory's own normal subjects."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analysis import parameter
from core.errors import DawsonError
from core.patient import Sex
from core.reference.sets import Limit, Span
from core.results import Plot, Result, Series, Table, number_text
from core.trace import Samples

_FEWEST_PEOPLE = 5
_PEOPLE_FOR_SD = 20  # Below this, the SD itself is uncertain by more than a third (95 % interval).
_PEOPLE_FOR_PERCENTILES = 120  # The usual minimum for a non-parametric reference interval.
_SKEW_WORTH_A_WARNING = 1.0
_TAILS = {"µV": "lower", "mV": "lower", "m/s": "lower", "": "both"}  # By unit. A ratio can be wrong either way.


@dataclass(frozen=True, kw_only=True)
class Normal:
    """One measurement of one healthy person."""

    number: float
    person: str  # Several measurements of one person count as one person.
    sex: Sex | None = None
    age_years: float | None = None
    height_cm: float | None = None


@dataclass(frozen=True, kw_only=True)
class Normals:
    """The measurements of one value."""

    value: str
    label: str
    unit: str
    normals: tuple[Normal, ...]
    distance_mm: float | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    method: str = parameter("SD", "Method", choices=("SD", "percentiles"), hint="SD: mean ± k SD")
    sds: float = parameter(2.5, "k", unit="SD", minimum=1, maximum=5)
    percentile: float = parameter(97.0, "Upper percentile", minimum=75, maximum=99.9, hint="The lower one mirrors it")
    tail: str = parameter(
        "by unit",
        "Limits",
        choices=("by unit", "upper", "lower", "both"),
        hint="By unit: a lower limit for amplitudes and velocities, both for ratios, an upper one for the rest",
    )
    scale: str = parameter("linear", "Scale", choices=("linear", "log", "log for amplitudes"))
    on_age: bool = parameter(False, "Regression on age")
    on_height: bool = parameter(False, "Regression on height")
    by_sex: bool = parameter(False, "Women and men apart")
    youngest: float | None = parameter(None, "Youngest", unit="y", minimum=0, hint="Ages count in whole years")
    oldest: float | None = parameter(None, "Oldest", unit="y", minimum=0)
    only: str = parameter(
        "", "Only these values", hint="Their names, with commas. Each limit flags some healthy people"
    )

    def admits(self, normal: Normal) -> bool:
        age = normal.age_years
        if age is None and (self.on_age or self.youngest is not None or self.oldest is not None):
            return False
        if (self.on_height and normal.height_cm is None) or (self.by_sex and normal.sex not in (Sex.FEMALE, Sex.MALE)):
            return False
        return age is None or (self.youngest or 0) <= age < (np.inf if self.oldest is None else self.oldest + 1)


@dataclass(frozen=True, eq=False)
class _Fit:
    limit: Limit
    label: str
    normals: list[Normal]
    skew: float


def _covered(numbers: Sequence[float | None]) -> Span | None:
    """A limit says nothing about ages or heights beyond those that it was built from."""
    known = [number for number in numbers if number is not None]
    return (float(np.floor(min(known))), float(np.floor(max(known)) + 1)) if len(known) == len(numbers) else None


def _rounded(number: float) -> float:
    return float(f"{number:.5g}")


def _weights(normals: Sequence[Normal]) -> Samples:
    """Each person counts once. Averaging their sides and visits instead would narrow the limit for a single one."""
    counts = Counter(normal.person for normal in normals)
    return np.array([1 / counts[normal.person] for normal in normals])


def _regress(
    label: str, numbers: Samples, weights: Samples, predictors: dict[str, Samples]
) -> tuple[float, dict[str, float], Samples]:
    """The value at the predictors' means, the slopes, and the residuals."""
    centred = (column - np.average(column, weights=weights) for column in predictors.values())
    design, roots = np.column_stack([np.ones(len(numbers)), *centred]), np.sqrt(weights)
    coefficients, _, rank, _ = np.linalg.lstsq(design * roots[:, np.newaxis], numbers * roots)
    if rank < design.shape[1]:
        raise DawsonError(f"{label}: {' and '.join(predictors)} must vary between the subjects for a regression.")
    return coefficients[0], dict(zip(predictors, coefficients[1:], strict=True)), numbers - design @ coefficients


def _percentiles(values: Samples, weights: Samples, percents: Sequence[float]) -> Samples:
    """Rank p(n + 1), the estimate that is usual for reference intervals, with n the number of people."""
    order = np.argsort(values)
    ranks = np.cumsum(weights[order]) + (1 - weights[order]) / 2
    return np.asarray(np.interp(np.array(percents) / 100 * (weights.sum() + 1), ranks, values[order]))


def _fit(series: Normals, normals: list[Normal], sex: Sex | None, recipe: Recipe) -> _Fit:
    label = series.label + {Sex.FEMALE: ", women", Sex.MALE: ", men"}.get(sex or Sex.OTHER, "")
    people = len({normal.person for normal in normals})
    if people < (fewest := _FEWEST_PEOPLE + recipe.on_age + recipe.on_height):
        raise DawsonError(f"{label}: a limit needs at least {fewest} people, and there are {people}.")
    log = recipe.scale == "log" or (recipe.scale == "log for amplitudes" and series.unit in ("µV", "mV"))
    numbers = np.array([normal.number for normal in normals])
    if log and numbers.min() <= 0:
        raise DawsonError(f"{label}: a log scale needs values above zero.")
    predictors = {"age": np.array([n.age_years for n in normals])} if recipe.on_age else {}
    predictors |= {"height": np.array([n.height_cm for n in normals])} if recipe.on_height else {}
    weights = _weights(normals)
    centre, slopes, residuals = _regress(label, np.log(numbers) if log else numbers, weights, predictors)
    sd = float(np.sqrt(weights @ residuals**2 / (people - 1 - len(slopes))))
    if sd <= 1e-9 * max(abs(centre), 1):
        raise DawsonError(f"{label}: the values do not vary, so they give no range.")
    below, above = -recipe.sds * sd, recipe.sds * sd
    if recipe.method == "percentiles":
        below, above = _percentiles(residuals, weights, [100 - recipe.percentile, recipe.percentile])
    tail = _TAILS.get(series.unit, "upper") if recipe.tail == "by unit" else recipe.tail
    low, mean, high = (_rounded(np.exp(x) if log else x) for x in (centre + below, centre, centre + above))
    if not low <= mean <= high or low == high:
        raise DawsonError(f"{label}: the values are too lopsided for these percentiles; try a log scale.")
    limit = Limit(
        value=series.value,
        unit=series.unit,
        low=None if tail == "upper" else low,
        high=None if tail == "lower" else high,
        mean=mean,
        sd=_rounded(sd),
        log=log,
        per_year=_rounded(slopes.get("age", 0)),
        at_years=_rounded(np.average(predictors["age"], weights=weights)) if recipe.on_age else 0.0,
        per_cm=_rounded(slopes.get("height", 0)),
        at_cm=_rounded(np.average(predictors["height"], weights=weights)) if recipe.on_height else 0.0,
        sex=sex,
        ages_years=_covered([normal.age_years for normal in normals]),
        heights_cm=_covered([normal.height_cm for normal in normals]) if recipe.on_height else None,
        distance_mm=series.distance_mm,
        count=people,
    )
    return _Fit(limit, label, normals, float(np.mean(residuals**3) / np.std(residuals) ** 3))


def _at_centre(limit: Limit, normal: Normal) -> float:
    """The measurement with the effects of age and height taken out."""
    backward = replace(limit, per_year=-limit.per_year, per_cm=-limit.per_cm)
    return backward.moved(normal.number, normal.age_years, normal.height_cm) or 0


def _plot(fit: _Fit, recipe: Recipe) -> Plot:
    """Against height or age, with the other one's effect taken out of the points."""
    limit, normals = fit.limit, fit.normals
    numbers = np.array([normal.number for normal in normals])
    x_label, x = "Measurement, in rising order", (np.argsort(np.argsort(numbers)) + 1).astype(np.float64)
    places = [(limit.at_years, limit.at_cm)] * 40
    if recipe.on_height:
        x_label, x = "Height (cm)", np.array([normal.height_cm for normal in normals])
        numbers = np.array([_at_centre(limit, replace(normal, height_cm=limit.at_cm)) for normal in normals])
        places = [(limit.at_years, cm) for cm in np.linspace(x.min(), x.max(), 40)]
    elif limit.ages_years:
        x_label, x = "Age (y)", np.array([normal.age_years for normal in normals])
        places = [(years, limit.at_cm) for years in np.linspace(x.min(), x.max(), 40)]
    across = np.linspace(x.min(), x.max(), 40)

    def line(level: float) -> Samples:
        return np.array([limit.moved(level, *place) for place in places])

    lines = [Series(across, line(limit.mean or 0), "Mean", "line", "muted")]
    for name, level in (("Upper limit", limit.high), ("Lower limit", limit.low)):
        lines += [] if level is None else [Series(across, line(level), name, "dashed", "flag")]
    adjusted = f" at {limit.at_years:.0f} y" if recipe.on_age and recipe.on_height else ""
    y_label = f"{limit.unit}{adjusted}".strip()
    return Plot(fit.label, x_label, y_label, (Series(x, numbers, style="points", tone="accent"), *lines))


def _cautions(fits: Sequence[_Fit], recipe: Recipe) -> list[str]:
    enough = _PEOPLE_FOR_PERCENTILES if recipe.method == "percentiles" else _PEOPLE_FOR_SD
    found = []
    if (fewest := min(fit.limit.count or 0 for fit in fits)) < enough:
        found.append(f"Small sample: some limits rest on {fewest} people, and this method wants at least {enough}.")
    if recipe.method != "percentiles" and (skewed := [f.label for f in fits if abs(f.skew) > _SKEW_WORTH_A_WARNING]):
        found.append(f"Skewed, so mean ± k SD misleads: {'; '.join(skewed)}. Try a log scale or percentiles.")
    return found


def _summary(fits: Sequence[_Fit]) -> Table:
    def text(number: float | None) -> str:
        return "" if not number else number_text(number, 2 if abs(number) >= 1 else None)

    rows = []
    for fit in fits:
        limit = fit.limit
        outside = sum(not limit.holds(_at_centre(limit, normal)) for normal in fit.normals)
        numbers = (limit.mean, limit.sd, limit.low, limit.high, limit.per_year, limit.per_cm)
        name = f"{fit.label} ({limit.unit})" if limit.unit else fit.label
        rows.append(
            [
                name + (" †" if limit.log else ""),
                str(limit.count),
                *map(text, numbers),
                f"{outside} of {len(fit.normals)}",
            ]
        )
    heads = ("Value", "People", "Mean", "SD", "Lower", "Upper", "Per year", "Per cm", "Outside")
    note = "† Geometric mean; SD and slopes are of the natural logarithm." if any(f.limit.log for f in fits) else ""
    return Table.of_text("Limits", heads, rows, note)


def _chosen(measured: Sequence[Normals], recipe: Recipe) -> Sequence[Normals]:
    names, known = [name.strip() for name in recipe.only.split(",") if name.strip()], [s.value for s in measured]
    if unknown := [name for name in names if name not in known]:
        raise DawsonError(f"There is no value “{unknown[0]}”; there are {', '.join(known)}.")
    return [series for series in measured if series.value in names] or measured


def _fits(measured: Sequence[Normals], recipe: Recipe) -> tuple[list[_Fit], list[str]]:
    fits, refusals = [], []
    for series in _chosen(measured, recipe):
        admitted = [normal for normal in series.normals if recipe.admits(normal)]
        for sex in (Sex.FEMALE, Sex.MALE) if recipe.by_sex else (None,):
            try:
                fits.append(_fit(series, [n for n in admitted if sex in (None, n.sex)], sex, recipe))
            except DawsonError as error:
                refusals.append(str(error))
    return fits, refusals


def limits_without(person: str, measured: Sequence[Normals], recipe: Recipe) -> tuple[Limit, ...]:
    others = [replace(own, normals=tuple(n for n in own.normals if n.person != person)) for own in measured]
    return tuple(fit.limit for fit in _fits(others, recipe)[0])


def build_limits(measured: Sequence[Normals], recipe: Recipe) -> tuple[tuple[Limit, ...], Result]:
    """A limit for each value that has enough people; the rest are named in the cautions."""
    fits, refusals = _fits(measured, recipe)
    if not fits:
        raise DawsonError(next(iter(refusals), "There are no values to build limits from."))
    result = Result(
        title="Reference values",
        headline=method_text(recipe),
        tables=(_summary(fits),),
        plots=tuple(_plot(fit, recipe) for fit in fits),
        cautions=(*_cautions(fits, recipe), *refusals),
    )
    return tuple(fit.limit for fit in fits), result


def method_text(recipe: Recipe) -> str:
    method = f"Mean ± {recipe.sds:g} SD"
    if recipe.method == "percentiles":
        method = f"Percentiles {100 - recipe.percentile:g} and {recipe.percentile:g}"
    predictors = " and ".join((["age"] if recipe.on_age else []) + (["height"] if recipe.on_height else []))
    scale = {"log": "on a log scale", "log for amplitudes": "amplitudes on a log scale"}.get(recipe.scale)
    return ", ".join(part for part in (method, scale, predictors and f"regressed on {predictors}") if part)
