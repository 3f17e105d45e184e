"""Motor evoked potentials against published marks, and simulated patients against the shipped limits."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout

from app.cli import main
from core.conduction.anomalies import hints
from core.measure.propose import propose
from core.simulation.patient import Condition, SimulatedPatient, Variant
from core.simulation.studies import simulated_study
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure
from tests.conftest import SHARED
from tests.support.conduction import adult, examined, section

REAL = SHARED / "data" / "real"
MATLAB = ("--variable", "meps", "--layout", "columns", "--rate", "3000", "--start-ms", "-50", "--unit", "uV")
SEEDS = range(100, 120)


def _sweeps(folder, *options):
    """Each label beside its sweep."""
    with (REAL / folder / "labels.csv").open(encoding="utf-8") as file:
        labels = list(csv.DictReader(file))
    for name in dict.fromkeys(row["file"] for row in labels):
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
            main(["measure", str(REAL / folder / name), "--protocol", "mep", "--side", "right", "--json", *options])
        responses = json.loads(output.getvalue())["responses"]
        own = sorted((r for r in responses if r["channel"] == responses[0]["channel"]), key=lambda r: r["sequence"])
        yield from zip((row for row in labels if row["file"] == name), own, strict=True)


def _near(pairs, column, marker, within_ms):
    found = [
        (float(row[column]), sweep["markers"].get(marker, {}).get("latency_ms")) for row, sweep in pairs if row[column]
    ]
    return [ours is not None and abs(ours - theirs) <= within_ms for theirs, ours in found]


def _share(name, hits, goal=None):
    return Figure(
        name,
        f"{sum(hits)} of {len(hits)}",
        goal=f"{goal:.0%}" if goal else "",
        met=goal and sum(hits) >= goal * len(hits),
    )


def _real():
    program, reviewed = list(_sweeps("mep-tms-mepfeatx", *MATLAB)), list(_sweeps("mep-tms-reviewed"))
    present = [pair for pair in program if pair[0]["present"] == "1"]
    yield _share("MEP onsets within 2 ms of a program's", _near(present, "onset_ms", "onset", 2), 0.9)
    yield _share(
        "Its empty sweeps not called present",
        [s["status"] != "present" for r, s in program if r["present"] == "0"],
        0.88,
    )
    yield _share("MEP onsets within 2 ms of reviewed ones", _near(reviewed, "onset_ms", "onset", 2), 0.92)
    yield _share("Ends of silence within 15 ms of those", _near(reviewed, "silent_end_ms", "silent_end", 15), 0.75)
    weak = list(_sweeps("mep-silent-period-labchart"))
    yield _share("In a very weak contraction: onsets", _near(weak, "source_onset_ms", "onset", 2))
    yield _share("In a very weak contraction: ends of silence", _near(weak, "source_silent_end_ms", "silent_end", 15))


def _examined(names, sides=(Side.RIGHT,), **traits):
    patient = SimulatedPatient(anatomy=shipped_anatomy(), **traits)
    studies = [propose(simulated_study(shipped_protocol(name), patient, sides)) for name in names]
    return examined(*studies, patient=adult(round(patient.age_years), patient.height_cm))


def _simulated():
    for height_cm in (155, 175, 188):
        late = ("f-wave-median", "f-wave-tibial", "f-wave-fibular", "recruitment")
        tests = [t for seed in SEEDS for t in _examined(late, seed=seed, height_cm=height_cm, age_years=70).tests]
        yield _share(
            f"Late responses flagged in the healthy, 70 y, {height_cm} cm", [t.is_flagged(Side.RIGHT) for t in tests]
        )
    lesions = {"normal": {}, "diffuse": {"condition": Condition.DEMYELINATING_NEUROPATHY, "severity": 1.4}}
    lesions |= {f"right {at}": {"condition": Condition.FOCAL_LESION, "place": at} for at in ("facial", "trigeminal")}
    for code, traits in lesions.items():
        found = (section(_examined(["blink-reflex"], tuple(Side), seed=seed, **traits), "blink") for seed in SEEDS)
        yield _share(f"Blink pattern named: {code}", [each.values["blink_pattern"].value == code for each in found])
    for variant in (None, Variant.MARTIN_GRUBER, Variant.ACCESSORY_FIBULAR):
        nerves = ("motor-median", "motor-ulnar", "motor-fibular")
        found = [{hint.code for hint in hints(_examined(nerves, seed=seed, variant=variant))} for seed in SEEDS]
        yield _share(
            f"Right hints of anomalous innervation: {variant or 'none'}", [own == {variant} - {None} for own in found]
        )


def run():
    if REAL.is_dir():
        yield from _real()
    yield from _simulated()
