"""Which part of the blink reflex's path a pattern of late or absent responses points to. From usual teaching."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.conduction.readings import Reading, doubt_text, reading_of
from core.summary.examined import Tested
from core.trace import Side

R1, SAME, OTHER = "r1", "r2_ipsilateral", "r2_contralateral"
WAVES = (R1, SAME, OTHER)
Wave = tuple[Side, str]  # The stimulated side, and the value's name.
# The waves that a lesion affects when its own side is stimulated, and when the other is.
_PATTERNS: list[tuple[str, str, tuple[str, ...], tuple[str, ...]]] = [
    ("trigeminal", "trigeminal (afferent)", WAVES, ()),
    ("facial", "facial (efferent)", (R1, SAME), (OTHER,)),
    ("pons", "mid-pontine", (R1,), ()),
    ("medulla", "lateral medullary", (SAME, OTHER), ()),
    ("medulla", "lateral medullary", (SAME,), ()),
]


@dataclass(frozen=True)
class Pattern:
    code: str  # normal, trigeminal, facial, pons, medulla, diffuse, other or unknown.
    side: Side | None
    text: str


def _longer_of_flagged_differences(tests: Mapping[Side, Tested], readings: Mapping[Wave, Reading]) -> set[Wave]:
    """A wave within its own limit is still late if it lags its fellow by more than they may differ."""
    pairs: list[tuple[Wave, Wave]] = []
    for side, tested in tests.items():
        if tested.review.judgement("r2_difference", side).flag in ("high", "low"):
            pairs.append(((side, SAME), (side, OTHER)))
        flagged = (j.name for j in tested.review.judgements if j.of == "side-difference" and j.flag)
        pairs += [((Side.LEFT, name), (Side.RIGHT, name)) for name in flagged if name in WAVES]
    return {max(pair, key=lambda wave: readings[wave].number or 0) for pair in pairs}


def pattern_of(tests: Mapping[Side, Tested]) -> Pattern:
    """`tests` hold each stimulated side."""
    found = {(side, name): reading_of(tests.get(side), side, name) for side in Side for name in WAVES}
    readings = {wave: reading for wave, reading in found.items() if reading}
    judged = [r for r in readings.values() if r.measured.absent or (r.number is not None and r.judgement.has_limit)]
    if len(judged) < len(found):
        return Pattern("unknown", None, "A pattern needs all six latencies, each with a limit.")
    abnormal = {wave for wave, own in readings.items() if own.judgement.flag or own.measured.absent}
    abnormal |= _longer_of_flagged_differences(tests, readings)
    doubt = doubt_text(*readings.values())
    if not abnormal:
        return Pattern("unknown" if doubt else "normal", None, f"All six latencies are within limits{doubt}.")
    if len(abnormal) == len(found):
        return Pattern(
            "diffuse", None, f"All six responses are late or absent, as in a demyelinating neuropathy{doubt}."
        )
    for side in Side:
        for code, words, own, other in _PATTERNS:
            if abnormal == {*((side, name) for name in own), *((side.opposite, name) for name in other)}:
                return Pattern(code, side, f"The pattern is that of a {side} {words} lesion{doubt}.")
    return Pattern("other", None, f"The abnormal responses fit no single lesion{doubt}.")
