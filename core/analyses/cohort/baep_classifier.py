"""Kamath's published BAEP models, on latencies and on band powers, under both Bayes and Fisher."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.cohort.features import BAND_FEATURES
from core.analyses.common import classifying
from core.analyses.common.answers import OWN_CASES, Answer, answered, doubt_of, doubted, listed, no_call, said_once
from core.analyses.common.classifying import Pattern
from core.analyses.common.feature import Feature
from core.analyses.common.subject import IPSILATERAL_WAVES, Named, chosen_responses, side_by_side
from core.analyses.published import kamath
from core.analyses.spectra.bands import band_powers, first_10_ms
from core.analyses.spectra.suitability import Suitability, suitability
from core.analysis import Analysis, Subject, parameter
from core.errors import DawsonError
from core.measure.measure import measure
from core.results import Plot, Result, Value
from core.review import Measurements
from core.statistics.discriminants import Costs, Discriminant, FisherFunction, Gaussian, log_likelihood_ratio
from core.statistics.groups import chi_square_limit
from core.study import Study
from core.trace import Samples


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

    def only(self, kept: Sequence[int]) -> "_Model":
        features = tuple(self.features[n] for n in kept)
        return _Model(self.name, self.title, features, self.normal.only(kept), self.abnormal.only(kept))


_UNLIKE_SD = 3
_WAVES = tuple(Feature(wave, f"Wave {wave}", "ms") for wave in kamath.LATENCY_WAVES)
_LATENCY = _Model("latency", "Latencies", _WAVES, kamath.LATENCY_NORMAL, kamath.LATENCY_ABNORMAL)
_BANDS = _Model("bands", "Band powers", BAND_FEATURES[:3], kamath.BAND_NORMAL, kamath.BAND_ABNORMAL)


_FEWEST_WAVES = 2
_BANDS_CAVEAT = (
    "The band-power model is experimental: its scaling had to be inferred, and it has not carried over to other "
    f"recordings. Train on band powers of your own cases in {OWN_CASES}."
)
_TRUST = (
    "Trained on 98 ears of 49 normal people and 74 ears of 41 people with multiple sclerosis or head injury (Kamath "
    "1987). Leaving one ear out, waves III to V found {} of {} abnormal ears and cleared {} of {} normal ones. "
    "A call is no diagnosis."
).format(*kamath.LATENCY_FOUND, *kamath.LATENCY_CLEARED)


@dataclass(frozen=True, eq=False)
class _Reading:
    """One ear under one model, or under as much of it as the ear has waves for."""

    model: _Model
    pattern: Pattern
    stakes: Costs

    @property
    def bayes(self) -> Discriminant:
        return Discriminant("bayes", self.model.normal, self.model.abnormal, self.stakes)

    def _calls(self, case: Samples) -> tuple[str, str]:
        fisher = FisherFunction.between(self.model.normal, self.model.abnormal, lost_degrees=1)
        is_normal = fisher.scores(case)[0] > fisher.cut_off
        return classifying.call_of(self.bayes, case), classifying.NORMAL if is_normal else classifying.ABNORMAL

    @property
    def values(self) -> dict[str, Value]:
        model, side, case = self.model, self.pattern.side, self.pattern.values
        if case is None:
            return side.value(f"{model.name}_bayes", f"{model.title}: Bayes", classifying.WITHHELD)
        by_bayes, by_fisher = self._calls(case)
        ratio = float(log_likelihood_ratio(model.normal, model.abnormal, case)[0])
        posterior = None if by_bayes == classifying.ATYPICAL else 100 * self.stakes.posterior(ratio)
        # A distance on fewer waves is another quantity, and must not join those of other visits.
        distance = float(model.normal.distance2(case)[0]) if len(case) == len(_WAVES) else None
        values: dict[str, Value] = {}
        for name, label, value, unit, decimals, reason in (
            ("bayes", "Bayes", by_bayes, "", None, ""),
            ("fisher", "Fisher", by_fisher, "", None, ""),
            ("posterior", "probability of abnormal", posterior, "%", 1, "misleading here"),
            ("distance", "distance from normal, d²", distance, "", 2, "needs all three waves"),
        ):
            values |= side.value(f"{model.name}_{name}", f"{model.title}: {label}", value, unit, decimals, reason)
        return doubted(values, self.pattern.doubt)

    @property
    def answer(self) -> Answer:
        if (case := self.pattern.values) is None or self.pattern.doubt:
            return no_call(self.pattern.refusal or self.pattern.doubt)
        by_bayes, by_fisher = self._calls(case)
        waves = listed(feature.name for feature in self.model.features[::-1])
        basis = "the band powers (experimental)" if self.model is _BANDS else f"waves {waves}"
        if by_bayes == classifying.ATYPICAL:
            return Answer(f"{basis} are unusual, but not as in disease")
        if by_bayes != by_fisher:
            return Answer(f"{basis} are borderline: {by_bayes} by Bayes but {by_fisher} by Fisher")
        if by_bayes == classifying.NORMAL:
            return Answer(f"{basis} are like those of normal ears", False)
        return Answer(f"▲ {basis} are abnormal, like those of ears with brainstem disease", True)

    @property
    def cautions(self) -> list[str]:
        own = classifying.call_cautions(self.bayes, self.model.features, self.pattern)
        if self.model is _BANDS and (fault := self.pattern.refusal or self.pattern.doubt):
            own.append(self.pattern.side.says(f"do not rely on the band powers, because {fault}."))
        return own


def _latencies(study: Study, measurements: Measurements, side: Named) -> tuple[_Model, Pattern]:
    """Wave IV is often a shoulder on V. The model of the other two is exact, since the groups are Gaussian."""
    measured = measurements.of(side.response.key)
    markers = measured.markers if measured else {}
    found = {name: ms for name in kamath.LATENCY_WAVES if name in markers and (ms := markers[name].latency_ms)}
    if len(sure := {name: ms for name, ms in found.items() if name == "V" or not markers[name].unsure}) > 1:
        found = sure
    if "V" not in found or len(found) < _FEWEST_WAVES:
        lacking = listed(name for name in kamath.LATENCY_WAVES[::-1] if name not in found)
        return _LATENCY, Pattern(side, None, f"it needs wave V with III or IV, and {lacking} could not be marked")
    model = _LATENCY.only([kamath.LATENCY_WAVES.index(name) for name in found])
    latencies_ms = np.array(list(found.values())) - study.earphone_delay_ms
    return model, Pattern(side, latencies_ms, doubt=doubt_of(measurements, side.response, found))


def _bands(study: Study, measurements: Measurements, side: Named, fit: Suitability) -> Pattern:
    if fit.band_refusals:
        return Pattern(side, None, "; ".join(fit.band_refusals))
    try:
        powers = band_powers(first_10_ms(study, side.response))
    except DawsonError as error:
        return Pattern(side, None, str(error).rstrip("."))
    *_, mean, deviation = kamath.BANDS[-1]
    doubt = doubt_of(measurements, side.response)
    if not doubt and powers[-1] > mean + _UNLIKE_SD * deviation:
        doubt = "the wave is noisier or sharper than the published ones"
    return Pattern(side, powers[:3], doubt=doubt)


def _latency_plot(readings: Sequence[_Reading]) -> Plot:
    """Of wave V against III, or against IV where an ear lacks III."""
    names = [{feature.name for feature in reading.model.features} for reading in readings]
    other = "III" if sum("III" in own for own in names) >= sum("IV" in own for own in names) else "IV"
    pair = _LATENCY.only([0, kamath.LATENCY_WAVES.index(other)])
    patterns = [
        replace(reading.pattern, values=values[[reading.model.features.index(feature) for feature in pair.features]])
        for reading, own in zip(readings, names, strict=True)
        if other in own and (values := reading.pattern.values) is not None
    ]
    bayes = Discriminant("bayes", pair.normal, pair.abnormal, readings[0].stakes)
    return classifying.pattern_plot(f"Among the groups, on waves V and {other}", bayes, pair.features, patterns)


def _result(latencies: Sequence[_Reading], bands: Sequence[_Reading], cautions: list[str]) -> Result:
    """The band powers answer only where they alone were asked for. Otherwise they stay in the details."""
    leading, readings = latencies or bands, [*latencies, *bands]
    values = {name: value for reading in readings for name, value in reading.values.items()}
    usable = [reading for reading in readings if reading.pattern.values is not None]
    tables, plots = [], []
    for features in dict.fromkeys(reading.model.features for reading in usable):
        first, *_ = own = [reading for reading in usable if reading.model.features == features]
        patterns = [reading.pattern for reading in own]
        tables.append(classifying.feature_table(first.model.title, first.bayes, features, patterns))
        if first.model is _BANDS:
            doubts = said_once(caution for reading in bands for caution in reading.cautions)
            tables[-1] = replace(tables[-1], note=" ".join((_BANDS_CAVEAT, *doubts)))
            plots.append(classifying.pattern_plot(first.model.title, first.bayes, features, patterns))
    if usable:
        values["distance_limit"] = Value(chi_square_limit(3), "", "Distance that 5 % of normal ears exceed", 2)
    answers = {reading.pattern.side: reading.answer for reading in leading}
    own_cautions = (c for reading in leading if not reading.answer.is_refusal for c in reading.cautions)
    details = Result(
        title="BAEP classification",
        values=values,
        values_tabled=True,
        tables=(side_by_side(values, list(answers)), *tables),
        plots=tuple(plots) if latencies else (),
        cautions=(*own_cautions, *cautions, *([] if latencies else [_BANDS_CAVEAT])),
        source=f"Models of {kamath.CITATION}, for 9.8 clicks/s at 60 dB above threshold.",
    )
    if not latencies:
        return answered(details, answers, "Leaving one ear out, Kamath (1987) called 77 % of 107 ears rightly.", plots)
    marked = [reading for reading in latencies if reading in usable]
    return answered(details, answers, _TRUST, [_latency_plot(marked)] if marked else [])


def run(subject: Subject, options: Options) -> Result:
    study, stakes, measurements = subject.study, Costs(options.prior), measure(subject.study)
    latencies, bands = [], []
    cautions: list[str] = []
    for side in chosen_responses(subject, IPSILATERAL_WAVES):
        fit = suitability(study, side.response, subject.patient, options.level_db)
        refused = Pattern(side, None, "; and ".join(fit.refusals)) if fit.refusals else None
        if options.models != _BANDS.name:
            model, pattern = (_LATENCY, refused) if refused else _latencies(study, measurements, side)
            latencies.append(_Reading(model, pattern, stakes))
        if options.models != _LATENCY.name:
            bands.append(_Reading(_BANDS, refused or _bands(study, measurements, side, fit), stakes))
        cautions += [] if refused else map(side.says, fit.cautions)
    return _result(latencies, bands, cautions)


ANALYSIS = Analysis(
    title="BAEP classification",
    summary="Calls each ear normal or abnormal with a published model of waves III to V, and tries band powers.",
    options=Options,
    run=run,
    modalities=("baep",),
    protocol="baep",
    routine=True,
    caveat=_BANDS_CAVEAT,
)
