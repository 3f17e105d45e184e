"""How often the localisation ranks first the lesion that was placed in the simulated patient."""

import os
from collections import Counter

from core.simulation import Condition
from core.trace import Side
from tests.benchmarks import Figure
from tests.support.lesions import Visit, lesioned

GOAL, _FURTHER_TESTS = 0.9, 6
_PATIENTS = int(os.environ.get("PATIENTS", "20"))  # With each lesion.
_FIRST_SEED = int(os.environ.get("FIRST_SEED", "1000"))  # The weights were chosen on seeds below 200.
# What an examiner would begin with, knowing only the limb or the complaint: tests, and muscles for the needle.
_ARM = (
    ("sensory-median", "sensory-ulnar", "sensory-radial", "motor-median", "motor-ulnar"),
    ("deltoid", "triceps", "PT", "EDC", "FDI", "CPS"),
)
_LEG = (
    ("sensory-sural", "sensory-superficial-fibular", "motor-fibular", "motor-tibial", "recruitment"),
    ("VL", "TA", "TP", "MG", "gluteus medius", "LPS"),
)
_NUMBNESS = (
    ("sensory-sural", "motor-fibular", "motor-tibial", "f-wave-tibial", "sensory-ulnar", "motor-ulnar", "f-wave-ulnar"),
    ("TA", "VL", "FDI"),
)
_WEAKNESS = (
    ("sensory-ulnar", "motor-ulnar", "repetitive-stimulation", "repetitive-accessory"),
    ("deltoid", "FDI", "VL", "TA"),
)
_GROUPS = {
    "entrapments": {
        **dict.fromkeys(("median-wrist", "ulnar-elbow", "ulnar-wrist", "radial-spiral-groove"), _ARM),
        **dict.fromkeys(("fibular-head", "tibial-ankle"), _LEG),
    },
    "roots": dict.fromkeys(("C5", "C6", "C7", "C8", "T1"), _ARM) | dict.fromkeys(("L3", "L4", "L5", "S1"), _LEG),
    "plexus": {
        **dict.fromkeys(("upper-trunk", "lower-trunk", "lateral-cord", "posterior-cord", "medial-cord"), _ARM),
        **dict.fromkeys(("lumbar-plexus", "lumbosacral-trunk", "sacral-plexus"), _LEG),
    },
    "diffuse disorders": {
        **dict.fromkeys(("axonal-neuropathy", "demyelinating-neuropathy"), _NUMBNESS),
        **dict.fromkeys(("postsynaptic", "presynaptic", "myopathy", "motor-neuron"), _WEAKNESS),
    },
}
_CONDITIONS = {
    "axonal-neuropathy": Condition.AXONAL_NEUROPATHY,
    "demyelinating-neuropathy": Condition.DEMYELINATING_NEUROPATHY,
    "postsynaptic": Condition.MYASTHENIA,
    "presynaptic": Condition.LAMBERT_EATON,
    "myopathy": Condition.MYOPATHY,
    "motor-neuron": Condition.MOTOR_NEURON_DISEASE,
    "none": Condition.NORMAL,
}


def _screened(code, seed, screen):
    tests, muscles = screen
    return Visit(lesioned(_CONDITIONS.get(code, code), seed)).record(*tests, sides=list(Side)).needle(*muscles)


def _outcome(visit):
    return next((o for o in visit.outcomes("localisation") if o.side in (None, visit.simulated.side)), None)


def _first(outcome):
    """A tie is a miss."""
    if outcome is None:
        return "none"
    return outcome.candidates[0].code if outcome.candidates[1].odds < 1 - 1e-9 else "a tie"


def _followed(visit):
    outcome, count = _outcome(visit), 0
    while outcome and outcome.next and count < _FURTHER_TESTS:
        outcome, count = _outcome(visit.follow(outcome.next[0])), count + 1
    return outcome, count


def _share(hits, count):
    return f"{100 * hits / count:.0f} % ({hits} of {count})"


def run():
    seed, totals, missed = _FIRST_SEED, Counter(), Counter()
    for group, screens in _GROUPS.items():
        counts = Counter()
        for code, screen in screens.items():
            for _ in range(_PATIENTS):
                visit = _screened(code, seed := seed + 1, screen)
                before = _first(_outcome(visit))
                outcome, further = _followed(visit)
                named = outcome and outcome.result not in (None, "none")
                counts.update(all=1, before=before == code, after=_first(outcome) == code, further=further)
                counts.update(named=bool(named), wrong=bool(named and outcome.result != code))
                if _first(outcome) != code:
                    missed[f"{code} as {_first(outcome)}"] += 1
        totals += counts
        beside = f"{_share(counts['before'], counts['all'])} after the first tests alone"
        yield Figure(f"Simulated {group} ranked first", _share(counts["after"], counts["all"]), beside)
    count = totals["all"]
    yield Figure(
        f"All simulated lesions ranked first, after {totals['further'] / count:.1f} suggested tests on average",
        _share(totals["after"], count),
        f"{_share(totals['before'], count)} after the first tests alone",
        f"{100 * GOAL:.0f} %",
        totals["after"] >= GOAL * count,
    )
    yield Figure("Wrong, of the places named as the best explanation", _share(totals["wrong"], totals["named"]))
    yield Figure("Commonest misses", "; ".join(f"{miss} ({n})" for miss, n in missed.most_common(8)))
    healthy = [_screened("none", seed + n + 1, (_ARM, _LEG, _NUMBNESS)[n % 3]) for n in range(3 * _PATIENTS)]
    named = sum(any(o.result not in (None, "none") for o in visit.outcomes("localisation")) for visit in healthy)
    yield Figure("Healthy simulated patients in whom a lesion is named", _share(named, len(healthy)))
