"""The numbers that describe one ear or limb of a study, for training a classifier and for applying it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from core.analyses.common.answers import doubt_of, doubted
from core.analyses.common.feature import Feature
from core.analyses.common.provenance import case_key
from core.analyses.common.subject import CORTICAL_PEAK, IPSILATERAL_WAVES, carrying, response_on, slug
from core.analyses.ripples.epoch import epoch_of, has_ripples
from core.analyses.spectra.bands import BAND_LABELS, band_powers, first_10_ms
from core.analyses.standard_wave.template import StandardWave
from core.analyses.trees.reference import ERB_PEAK, TreeReference, has_erb_response, mean_distances, trials_of
from core.errors import DawsonError
from core.measure.measure import measure
from core.patient import Patient
from core.protocol import Protocol
from core.response import Response
from core.results import Value
from core.review import Measurements
from core.study import Study
from core.trace import Side

COST, DISPERSION, MATCHING_ERROR, EDIT_DISTANCE = "warping_cost", "dispersion", "tree_matching_error", "tree_distance"
LOG_COST = "log_warping_cost"
_THRESHOLD_UNITS = {"electrical": ("V", "mA"), "click": ("dB",), "tone": ("dB",)}
_UNITS = {"latency": "ms", "interval": "ms", "amplitude": "µV", "velocity": "m/s"}
_PLAIN_UNITS = ("ma", "mv", "uv", "nv", "ms", "us", "mm", "cm", "db")
# The symbols of Ramakrishnan (1989), which tables made after that work use as headings.
_SYMBOLS = {
    "palm_velocity": "vp",
    "forearm_velocity": "vfa",
    "arm_velocity": "va",
    "digit_amplitude": "ad",
    "elbow_amplitude": "ae",
    "erb_amplitude": "ab",
    "scalp_amplitude": "as",
    "N3-P4": "p4_n3",
    "N5-P6": "p6_n5",
    "N9-P11": "p11_n9",
    "N19-P22": "p22_n19",
    "N9-N19": "cct",
}


COST_FEATURE = Feature(COST, "Warping cost", "µV⁻²")
_LOG_COST_FEATURE = Feature(LOG_COST, "Log warping cost")  # Nearer to Gaussian than the cost.
DISPERSION_FEATURE = Feature(DISPERSION, "Dispersion Figure")
BAND_FEATURES = tuple(Feature(f"band_{n}", label) for n, label in enumerate(BAND_LABELS, 1))
_TREE_FEATURES = (
    Feature(MATCHING_ERROR, "Tree matching error", "nodes"),
    Feature(EDIT_DISTANCE, "Tree edit distance", "nodes"),
)


@dataclass(frozen=True, eq=False)
class Templates:
    """What the warping cost and the tree distances are measured against."""

    standard_wave: StandardWave | None = None
    tree_reference: TreeReference | None = None


def _further_peaks(protocol: Protocol) -> list[str]:
    """Peaks that the protocol marks but does not tabulate, such as wave IV."""
    taken = {rule.name for rule in protocol.values} | {rule.of[0] for rule in protocol.values if rule.kind == "latency"}
    names = [rule.name for rule in protocol.markers if rule.kind in ("positive", "negative")]
    return [name for name in names if names.count(name) == 1 and name not in taken]


def features_of(protocol: Protocol, templates: Templates) -> list[Feature]:
    """All that a study of the protocol can give."""
    found = [
        Feature(rule.name, rule.label or rule.name, rule.unit or _UNITS.get(rule.kind, ""))
        for rule in protocol.values
        if not rule.series
    ]
    found += [Feature(name, f"{name} latency", "ms") for name in _further_peaks(protocol)]
    if has_ripples(protocol):
        found.append(DISPERSION_FEATURE)
    if templates.standard_wave:
        found += [COST_FEATURE, _LOG_COST_FEATURE]
    if has_erb_response(protocol) and templates.tree_reference:
        found += _TREE_FEATURES
    if protocol.modality == "baep":
        found += BAND_FEATURES
    units = _THRESHOLD_UNITS.get(protocol.stimulus.kind, ())
    found += [
        Feature(f"threshold_{unit.lower()}", f"{'Hearing' if unit == 'dB' else 'Motor'} threshold", unit)
        for unit in units
    ]
    return [*found, Feature("age", "Age", "y"), Feature("height", "Height", "cm")]


def _plain(text: str) -> str:
    return slug(text.replace("µ", "u").replace("\N{GREEK SMALL LETTER MU}", "u").replace("'", " prime"))


def feature_for_heading(heading: str, offered: Iterable[Feature]) -> Feature | None:
    """The feature that a table's column holds, if its heading names one in the same unit or in none."""
    fitting = [
        feature
        for feature in offered
        for name in (feature.name, feature.label, _SYMBOLS.get(feature.name, feature.name))
        if _plain(heading) in (_plain(name), _plain(f"{name} {feature.unit}"))
    ]
    return fitting[0] if len(set(fitting)) == 1 else None


def check_same_unit(column: Feature, measure: Feature) -> None:
    """A column's unit stands in brackets or ends its heading. A bare final V may be wave V, except of a threshold."""
    last = _plain(column.name).rpartition("_")[2]
    stated = _plain(column.unit) or (last if last in _PLAIN_UNITS or (last, measure.unit) == ("v", "mA") else "")
    if stated and measure.unit and stated != _plain(measure.unit):
        raise DawsonError(
            f"The column “{column.name}” is not in {measure.unit}, as {measure.label} is in a study; convert it and "
            "put the unit in brackets in its heading."
        )


def _measured(study: Study, measurements: Measurements, side: Side | None) -> dict[str, Value]:
    values = {
        name: Value(None, reason="impossible") if own.impossible else own.value
        for measured_side in measurements.sides
        if measured_side.side == side
        for name, own in measured_side.values.items()
    }
    for name in _further_peaks(study.protocol):
        response = response_on(study, side, (name,))
        measured = measurements.of(response.key) if response else None
        if measured and name in measured.markers:
            marker = measured.markers[name]
            values[name] = Value(marker.latency_ms, reason="absent", doubtful=marker.doubtful)
    conditions = study.conditions_of(side)
    if conditions.threshold is not None:
        unit = conditions.threshold_unit.strip().lower()
        values[f"threshold_{'db' if unit.startswith('db') else unit}"] = Value(conditions.threshold)
    return values


def _cost(study: Study, response: Response, template: StandardWave) -> dict[str, Value]:
    if (key := case_key(study, response.key.side)) in template.provenance.cases:
        cost = template.held_out_costs[template.provenance.cases.index(key)]
    else:
        cost = template.warp(wave := template.wave(study, response)).cost
        if doubt := template.doubt(wave, cost) if math.isfinite(cost) else "nothing in the wave matches the template":
            raise DawsonError(doubt)
    return {COST: Value(cost), LOG_COST: Value(math.log10(cost))}


def _tree_distances(study: Study, response: Response, reference: TreeReference) -> dict[str, Value]:
    if (key := case_key(study, response.key.side)) in reference.provenance.cases:
        place = reference.provenance.cases.index(key)
        error, distance = reference.held_out_matching_errors[place], reference.held_out_edit_distances[place]
    else:
        error, distance = mean_distances(reference.tree, trials_of(study, response))
    return {MATCHING_ERROR: Value(error), EDIT_DISTANCE: Value(distance)}


def _bands(study: Study, response: Response) -> dict[str, Value]:
    powers = band_powers(first_10_ms(study, response)).tolist()
    return {feature.name: Value(power) for feature, power in zip(BAND_FEATURES, powers, strict=True)}


def _from_waveforms(
    study: Study, measurements: Measurements, side: Side | None, templates: Templates
) -> dict[str, Value]:
    values: dict[str, Value] = {}

    def add(names: Iterable[str], response: Response | None, compute: Callable[[Response], dict[str, Value]]) -> None:
        if response:
            try:
                values.update(doubted(compute(response), doubt_of(measurements, response)))
            except DawsonError as error:
                values.update(dict.fromkeys(names, Value(None, reason=str(error).rstrip("."))))

    if has_ripples(study.protocol):
        scalp = response_on(study, side, CORTICAL_PEAK)
        add([DISPERSION], scalp, lambda r: {DISPERSION: Value(epoch_of(study, r).dispersion)})
    if wave := templates.standard_wave:
        add([COST, LOG_COST], wave.response_on(study, side), lambda r: _cost(study, r, wave))
    if has_erb_response(study.protocol) and (reference := templates.tree_reference):
        erb = response_on(study, side, ERB_PEAK)
        add([MATCHING_ERROR, EDIT_DISTANCE], erb, lambda r: _tree_distances(study, r, reference))
    if study.protocol.modality == "baep":
        ear = response_on(study, side, IPSILATERAL_WAVES)
        add([feature.name for feature in BAND_FEATURES], ear, lambda r: _bands(study, r))
    return values


def feature_values(study: Study, patient: Patient | None, templates: Templates) -> dict[Side | None, dict[str, Value]]:
    """For each side. Nothing is imputed: a value that is left out, or None, is missing.

    A case that helped to build a template gets its leave-one-out distance from it, which is not flattered.
    """
    measurements = measure(study)
    person = {
        "age": Value(patient.age_years(study.recorded_at.date()) if patient else None),
        "height": Value(patient.height_cm if patient else None),
    }
    return {
        side: _measured(study, measurements, side) | _from_waveforms(study, measurements, side, templates) | person
        for side in dict.fromkeys(response.key.side for response in carrying(study))
    }
