"""Kamath's published BAEP models, on latencies and on band powers, under both Bayes and Fisher."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.analyses.cohort.features import BAND_FEATURES
from core.analyses.common import classifying
from core.analyses.common.classifying import Pattern
from core.analyses.common.feature import Feature
from core.analyses.common.subject import Named, chosen_responses, side_by_side
from core.analyses.published import kamath
from core.analyses.spectra.bands import IPSILATERAL_WAVES, band_powers, first_10_ms
from core.analyses.spectra.suitability import Suitability, suitability
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.results import Result, Value
from core.review import DOUBTFUL_BELOW
from core.statistics.discriminants import Costs, Discriminant, FisherFunction, Gaussian, log_likelihood_ratio
from core.statistics.groups import chi_square_limit
from core.study import Study


@dataclass(frozen=True)
class Options:
    models: str = parameter("both", "Models", choices=("both", "latency", "bands"))
    prior: float = parameter(
        kamath.PRIOR_ABNORMAL, "Prior probability of abnormal", minimum=0, maximum=1, hint="The share in your clinic"
    )
    level_db: float | None = parameter(
        None, "Click above hearing threshold", unit="dB", hint="Empty to take it from the study"
    )


@dataclass(frozen=True, eq=False)
class _Model:
    name: str
    title: str
    features: tuple[Feature, ...]
    normal: Gaussian
    abnormal: Gaussian


_UNLIKE_SD = 3
_WAVES = tuple(Feature(wave, f"Wave {wave}", "ms") for wave in kamath.LATENCY_WAVES)
_LATENCY = _Model("latency", "Latencies", _WAVES, kamath.LATENCY_NORMAL, kamath.LATENCY_ABNORMAL)
_BANDS = _Model("bands", "Band powers", BAND_FEATURES[:3], kamath.BAND_NORMAL, kamath.BAND_ABNORMAL)


def _latencies(study: Study, side: Named, fit: Suitability) -> Pattern:
    markers = [study.marker(side.response.key, wave) for wave in kamath.LATENCY_WAVES]
    found = [
        None if m is None else Value(m.latency_ms and m.latency_ms - study.earphone_delay_ms, reason="absent")
        for m in markers
    ]
    if doubtful := [
        m.name for m in markers if m and m.latency_ms and not m.by_person and m.confidence < DOUBTFUL_BELOW
    ]:
        fit.cautions.append(f"check the automatic marker of wave {' and '.join(doubtful)}, on which the call rests.")
    return classifying.pattern_of(side, _WAVES, found)


def _bands(study: Study, side: Named, fit: Suitability) -> Pattern:
    if fit.band_refusals:
        return Pattern(side, None, "; ".join(fit.band_refusals))
    try:
        powers = band_powers(first_10_ms(study, side.response))
    except DawsonError as error:
        return Pattern(side, None, str(error).rstrip("."))
    *_, mean, deviation = kamath.BANDS[-1]
    if (away := (powers[-1] - mean) / deviation) > _UNLIKE_SD:
        fit.cautions.append(
            f"the power above 2 kHz is {away:.0f} SD above the published mean, so this wave is noisier or sharper "
            "than the published ones; do not rely on the call from band powers."
        )
    return Pattern(side, powers[:3])


def _judged(model: _Model, bayes: Discriminant, pattern: Pattern) -> tuple[dict[str, Value], str]:
    """The values, and both calls in a few words."""
    side, case = pattern.side, pattern.values
    if case is None:
        return side.value(f"{model.name}_bayes", f"{model.title}: Bayes", classifying.WITHHELD), classifying.WITHHELD
    fisher = FisherFunction.between(model.normal, model.abnormal, lost_degrees=1)
    by_bayes = classifying.call_of(bayes, case)
    by_fisher = classifying.NORMAL if fisher.scores(case)[0] > fisher.cut_off else classifying.ABNORMAL
    ratio = float(log_likelihood_ratio(model.normal, model.abnormal, case)[0])
    posterior = None if by_bayes == classifying.ATYPICAL else 100 * bayes.stakes.posterior(ratio)
    values: dict[str, Value] = {}
    for name, label, value, unit, decimals in (
        ("bayes", "Bayes", by_bayes, "", None),
        ("fisher", "Fisher", by_fisher, "", None),
        ("posterior", "probability of abnormal", posterior, "%", 1),
        ("distance", "distance from normal, d²", float(model.normal.distance2(case)[0]), "", 2),
    ):
        values |= side.value(
            f"{model.name}_{name}", f"{model.title}: {label}", value, unit, decimals, "misleading here"
        )
    return values, by_bayes if by_bayes == by_fisher else f"{by_bayes} by Bayes but {by_fisher} by Fisher"


def _result(models: Sequence[_Model], patterns: dict[str, list[Pattern]], stakes: Costs, more: list[str]) -> Result:
    values: dict[str, Value] = {}
    clauses: dict[Named, list[str]] = {}
    tables, plots, cautions = [], [], []
    for model in models:
        bayes, own = Discriminant("bayes", model.normal, model.abnormal, stakes), patterns[model.name]
        for pattern in own:
            found, clause = _judged(model, bayes, pattern)
            values |= found
            clauses.setdefault(pattern.side, []).append(
                f"{model.title.lower()}{' (experimental)' if model is _BANDS else ''} {clause}"
            )
            if pattern.refusal or pattern.values is not None:
                cautions += [f"{model.title} · {c}" for c in classifying.call_cautions(bayes, model.features, pattern)]
        if any(pattern.values is not None for pattern in own):
            tables.append(classifying.feature_table(model.title, bayes, model.features, own))
            plots.append(classifying.pattern_plot(model.title, bayes, model.features, own))
            if model is _BANDS:
                more = [*more, "The band-power model is experimental: its published scaling had to be inferred."]
    if tables:
        values["distance_limit"] = Value(chi_square_limit(3), "", "Distance that 5% of normal ears exceed", 2)
    return Result(
        title="BAEP classification",
        headline=classifying.headline_of({side: ", ".join(own) for side, own in clauses.items()}),
        values=values,
        values_tabled=True,
        tables=(side_by_side(values, list(clauses)), *tables),
        plots=tuple(plots),
        cautions=(*cautions, *more),
        source=f"Models of {kamath.CITATION}: normal ears against those in multiple sclerosis or after head injury, "
        "with 9.8 clicks/s at 60 dB above threshold. Its leave-one-out accuracy under Bayes was 85% on latencies "
        "and 77% on band powers. A call is no diagnosis.",
    )


def run(subject: Subject, options: Options) -> Result:
    study, stakes = subject.study, Costs(options.prior)
    models = [model for model in (_LATENCY, _BANDS) if options.models in ("both", model.name)]
    patterns: dict[str, list[Pattern]] = {model.name: [] for model in models}
    cautions: list[str] = []
    for side in chosen_responses(subject, IPSILATERAL_WAVES):
        fit = suitability(study, side.response, subject.patient, options.level_db)
        for model in models:
            read = _latencies if model is _LATENCY else _bands
            patterns[model.name].append(Pattern(side, None) if fit.refusals else read(study, side, fit))
        refused = [f"withheld, because {'; and '.join(fit.refusals)}."] if fit.refusals else []
        cautions += map(side.says, refused or fit.cautions)
    return _result(models, patterns, stakes, cautions)


ANALYSIS = Analysis(
    title="BAEP classification",
    summary="Calls each ear normal or abnormal with published models of waves III to V and of band powers.",
    options=Options,
    run=run,
    modalities=("baep",),
    protocol="baep",
)
