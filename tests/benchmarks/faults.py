"""Every protocol on simulated health and disease, sound and with each fault at a random strength.

A value is right if it is near the one that the true markers give on the sound recording. A wrong one escapes unless it
is itself marked doubtful: a caution elsewhere in the study does not count.
"""

import zlib
from collections import Counter, namedtuple
from dataclasses import replace

import numpy as np

from core.measure.measure import measure
from core.measure.propose import propose
from core.review import Status
from core.simulation import Condition, SimulatedPatient, simulated_study, true_latencies
from core.study import Marker, Verdict
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from tests.benchmarks import Figure
from tests.benchmarks.measure import DISEASES, tolerance_ms
from tests.support.faults import FAULTS

PATIENTS = 12
FIRST_SEED = 30_000  # The settings were shaped on lower seeds.
SOUND = "sound"
_ONSET_MS, _SIZE_SHARE, _SPEED_SHARE, _POINTS, _RATIO_SHARE = 0.5, 0.2, 0.1, 15, 0.3
_USUAL_M_S = 50
Outcome = namedtuple("Outcome", "protocol seed fault values escaped doubtful cautions")


def measured_protocols():
    return [own for own in map(shipped_protocol, shipped_protocol_names()) if own.markers and own.values]


def patient_for(protocol, seed):
    """Every other one has a disease that this kind of test shows."""
    by_modality = {shipped_protocol(name).modality: diseases for name, diseases in DISEASES.items()}
    diseases = by_modality.get(protocol.modality, (Condition.MULTIPLE_SCLEROSIS,))
    return SimulatedPatient.drawn(seed, diseases[seed // 2 % len(diseases)] if seed % 2 else Condition.NORMAL)


def true_values(study, patient):
    truth = true_latencies(study.protocol, patient, [patient.side])
    markers = [Marker(key, name, ms, True) for key, own in truth.items() for name, ms in own.items()]
    found = {key: any(ms is not None for ms in own.values()) for key, own in truth.items()}
    verdicts = [Verdict(key, Status.PRESENT if own else Status.ABSENT, "", True) for key, own in found.items()]
    return measure(replace(study, markers=tuple(markers), verdicts=tuple(verdicts))).sides[0].values


def allowance(protocol, rule, true):
    number, unit = abs(true.value.number), true.value.unit
    if unit == "ms":
        within_ms = tolerance_ms(protocol, true.markers[-1][0])
        is_onset = rule.kind == "latency" and protocol.modality in ("motor", "sensory")
        return min(within_ms, _ONSET_MS) if is_onset else within_ms * (1 if rule.kind == "latency" else 2**0.5)
    if "V" in unit and rule.kind != "threshold":
        smallest_uv = min(marker.smallest_uv or np.inf for marker in protocol.markers)
        return max(_SIZE_SHARE * number, smallest_uv / 2 / (1000 if unit.startswith("mV") else 1))
    if unit == "m/s" and rule.kind == "difference":
        return _SPEED_SHARE * _USUAL_M_S
    return {"m/s": _SPEED_SHARE * number, "%": _POINTS, "": _RATIO_SHARE * number}.get(unit, 10)


def is_wrong(protocol, rule, found, true):
    if found.value.number is None:
        return found.absent and true.value.number is not None
    if true.value.number is None:
        return true.absent
    error = found.value.number - true.value.number
    error = {"≥": max(error, 0), "≤": min(error, 0)}.get(found.value.bound, error)
    return abs(error) > allowance(protocol, rule, true)


def outcomes(protocol, seed):
    patient = patient_for(protocol, seed)
    rng = np.random.default_rng([seed, zlib.crc32(protocol.name.encode())])
    sound = simulated_study(protocol, patient, [patient.side])
    truth = true_values(sound, patient)
    for name, study in {SOUND: sound, **{f.__name__: f(sound, rng.random(), rng) for f in FAULTS}}.items():
        if study:
            measured = measure(propose(study))
            given = {
                n: own for n, own in measured.sides[0].values.items() if own.value.number is not None or own.absent
            }
            sure = [rule for rule in protocol.values if rule.name in given and not given[rule.name].doubtful]
            escaped = [
                f"{rule.name} {given[rule.name].value} for {truth[rule.name].value}"
                for rule in sure
                if is_wrong(protocol, rule, given[rule.name], truth[rule.name])
            ]
            cautions = [doubt.fault for doubt in measured.doubts]
            yield Outcome(protocol.name, seed, name, len(given), escaped, len(given) - len(sure), cautions)


def _escapes(found):
    escaped, values = sum(len(own.escaped) for own in found), sum(own.values for own in found)
    return escaped / values, f"{escaped / values:.2%} of {values:,}"


def figures(found):
    sound = [own for own in found if own.fault == SOUND]
    share, text = _escapes(found)
    title = f"Values wrong and not doubtful, {len({own.protocol for own in found})} protocols"
    yield Figure(title, text, f"in sound studies: {_escapes(sound)[1]}", "< 1 %", share < 0.01)
    share = np.mean([bool(own.cautions) for own in sound])
    codes = Counter(code for own in sound for code in set(own.cautions))
    beside = ", ".join(f"{code} {count}" for code, count in codes.most_common())
    yield Figure("Sound studies with a caution", f"{share:.1%} of {len(sound):,}", beside, "< 2 %", share < 0.02)
    doubtful = sum(own.doubtful for own in sound) / sum(own.values for own in sound)
    yield Figure("Their values that are doubtful, for an unsure marker too", f"{doubtful:.1%}")
    for fault in FAULTS:
        if own := [each for each in found if each.fault == fault.__name__]:
            named = np.mean([bool(each.cautions) for each in own])
            yield Figure(f"Wrong and not doubtful: {fault.__name__}", _escapes(own)[1], f"a caution in {named:.0%}")
    shares = {name: _escapes([o for o in found if o.protocol == name])[0] for name in {own.protocol for own in found}}
    worst = sorted(shares, key=shares.get, reverse=True)[:6]
    yield Figure("The worst protocols", ", ".join(f"{name} {shares[name]:.1%}" for name in worst))


def run():
    seeds = range(FIRST_SEED, FIRST_SEED + PATIENTS)
    return list(
        figures([own for protocol in measured_protocols() for seed in seeds for own in outcomes(protocol, seed)])
    )
