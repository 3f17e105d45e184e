"""What each test says of one muscle or patch of skin."""

from collections.abc import Iterator
from dataclasses import dataclass

from core.anatomy.muscles import Anatomy, Muscle, Target
from core.criteria.carpal_tunnel import sensitive_tests
from core.criteria.case import Case, Test, nerve_of
from core.criteria.motor_nerves import truth_of
from core.criteria.readings import Reading
from core.criteria.truth import Truth
from core.entries.needle import MuscleScore, Pattern
from core.protocol import Protocol
from core.protocol.conduction import within_sentence
from core.trace import Side

# The kinds of sign that each modality can show, which the table of lesions names too.
KINDS = {
    "sensory": ("sensory", "distal"),
    "motor": ("motor", "distal", "slow", "demyelinated"),
    "f-wave": ("late",),
    "recruitment": ("reflex",),
    "repetitive": ("decrement", "increment"),
}
_WORDS = {
    "sensory": "amplitude",
    "motor": "amplitude",
    "distal": "latency",
    "slow": "velocity",
    "demyelinated": "marked slowing or block",
}


@dataclass(frozen=True)
class Sign:
    kind: str
    target: Target
    side: Side
    abnormal: Truth = Truth.UNKNOWN
    label: str = ""  # Without its side.
    nerve: str = ""  # The one that was stimulated.


def region_of(target: Target) -> str:
    """The part of the body within which one lesion is looked for."""
    region = target.region if isinstance(target, Muscle) else ""
    if target.limb or not (isinstance(target, Muscle) and target.paraspinal):
        return target.limb or "head and trunk"
    return {"cervical": "arm", "lumbosacral": "leg"}.get(region, "head and trunk")


def target_of(anatomy: Anatomy, protocol: Protocol) -> Target | None:
    channel, nerve = protocol.channels[0].name if protocol.channels else "", nerve_of(protocol)
    if protocol.modality != "sensory":
        return anatomy.muscle(channel)
    fingers = {"1": "thumb", "2": "index finger", "3": "middle finger", "4": "ring finger", "5": "little finger"}
    names = (f"{nerve}, {fingers.get(channel[-1:], '')}", nerve, f"sensory-{nerve}")
    return next(filter(None, map(anatomy.sensory_nerve, names)), None)


def _of_needle(score: MuscleScore) -> dict[str, Truth]:
    """Unstable units or polyphasia alone place nothing; fibrillations alone are taken for a loss of axons."""
    return {
        Pattern.NORMAL: {"neurogenic": Truth.NO, "myopathic": Truth.NO},
        Pattern.NEUROGENIC: {"neurogenic": Truth.YES},
        Pattern.MYOPATHIC: {"myopathic": Truth.YES},
        Pattern.MIXED: {"neurogenic": Truth.DOUBTFUL_YES, "myopathic": Truth.DOUBTFUL_YES},
        Pattern.NONSPECIFIC: {"neurogenic": Truth.YES} if score.denervated else {},
    }.get(score.pattern, {})


def _outside(test: Test, *names: str) -> Truth:
    """Of the values that could be judged, against their limits or the other side."""
    truths = []
    for name in names:
        reading = test[name]
        if test.worse_than_other_side(name):
            truths.append(Truth.of(True, doubtful=reading.value.doubtful))
        elif reading.value.number is not None or (reading.is_absent and reading.is_size and reading.judgement.flag):
            truths.append(reading.outside_limits().truth)
    return max((truth for truth in truths if truth is not Truth.UNKNOWN), default=Truth.UNKNOWN)


def _of_motor(case: Case, test: Test) -> dict[str, Truth]:
    rule = case.rules["localisation"]

    def dropped(drop: Reading) -> Truth:
        return drop.compared(">", rule["drop_percent"]).truth if drop.value.number is not None else Truth.UNKNOWN

    def known(*truths: Truth) -> Truth:
        return max((truth for truth in truths if truth is not Truth.UNKNOWN), default=Truth.UNKNOWN)

    signs = {"motor": _outside(test, "distal_amplitude"), "distal": _outside(test, "distal_latency")}
    signs["slow"] = _outside(test, "velocity")
    if test["velocity"].value.number is not None:
        very_slow = test["velocity"].against_limit("<", rule["very_slow_of_limit"], upper=False).truth
        long = [s for s in test.stretches if not s.is_entrapment_site and test.nerve != "tibial"]
        signs["demyelinated"] = known(very_slow, *(dropped(case.without_anastomosis(s, s["area_drop"])) for s in long))
    for stretch in test.stretches:
        if "across_amplitude_drop" in stretch.segment.names.values():
            across = _outside(test, "across_velocity", "across_slowing", "across_amplitude_drop")
            signs["across"] = known(across, dropped(stretch["amplitude_drop"]))
    return signs


def _of_test(case: Case, test: Test, modality: str) -> dict[str, Truth]:
    if modality == "motor":
        return _of_motor(case, test)
    if modality == "sensory":
        return {"sensory": _outside(test, "amplitude"), "distal": _outside(test, "peak_latency", "velocity")}
    if modality == "f-wave":
        return {"late": _outside(test, "f_minimum")}
    if modality == "recruitment":
        absent = test["h_latency"].absent().truth
        return {"reflex": absent if absent.met else _outside(test, "h_latency", "h_max")}
    rules = test.protocol.values if test.protocol else ()
    return {
        "decrement": _outside(test, *(rule.name for rule in rules if rule.kind == "decrement")),
        "increment": _outside(test, *(rule.name for rule in rules if rule.kind in ("increment", "increase"))),
    }


def _of_comparisons(case: Case, side: Side) -> Iterator[Sign]:
    for kind, muscle, readings, label in (
        ("distal", "APB", sensitive_tests(case, side), "median comparison at the wrist"),
        ("across", "ADM", list(filter(None, [case.comparisons.get(("ulnar_inching", side))])), "ulnar inching"),
    ):
        if readings and (target := case.anatomy.muscle(muscle)):
            yield Sign(kind, target, side, truth_of(r.outside_limits() for r in readings), label, target.nerve)


def _label(test: Test, target: Target, kind: str) -> str:
    if kind in ("decrement", "increment"):
        return f"{kind} in {target.name.lower()}"
    if kind == "across":
        return f"{within_sentence(test.title)} {test['across_amplitude_drop'].label.rpartition(', ')[2]}"
    return f"{within_sentence(test.title)} {_WORDS.get(kind, '')}".strip()


def _all_signs(case: Case) -> Iterator[Sign]:
    scores = {score.key: score for study in case.examined.studies for score in study.muscles}
    for score in scores.values():
        if score.side and (muscle := case.anatomy.muscle(score.muscle)):
            for kind, truth in _of_needle(score).items():
                yield Sign(kind, muscle, score.side, truth, muscle.name.lower())
    for modality in KINDS:
        for test in case.of_modality(modality):
            if test.protocol and (target := target_of(case.anatomy, test.protocol)):
                for kind, truth in _of_test(case, test, modality).items():
                    yield Sign(kind, target, test.side, truth, _label(test, target, kind), test.nerve)
    for side in Side:
        yield from _of_comparisons(case, side)


def signs_of(case: Case) -> list[Sign]:
    """What is unknown says nothing."""
    return [sign for sign in _all_signs(case) if sign.abnormal is not Truth.UNKNOWN]
