"""The speed of warping and tree matching, and how the analyses do on simulated people."""

from dataclasses import replace

import numpy as np
from dtaidistance import dtw

from core.analyses.cohort.cases import Group
from core.analyses.cohort.features import Templates
from core.analyses.cohort.models import finished
from core.analyses.cohort.of_studies import cohort_of, standard_wave_of, tree_reference_of
from core.analyses.common.subject import carrying
from core.analyses.ripples.epoch import epoch_of
from core.analyses.trees.distances import edit_distance, matching_error
from core.analyses.trees.skeleton import tree_of
from core.analyses.warping.warping import cost_matrix, warp
from core.measure.propose import propose
from core.patient import Patient
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.statistics.validation import roc_curve
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure, best_seconds
from tests.support.cohorts import MS, SEP, analysed

TABLE_6_1 = [1, 15, 2, 15, 2, 11, 9, 10, 3, 7, 2, 11, 8, 10, 7, 10, 5, 9, 2, 6, 5, 12, 8, 15, 1]
PEOPLE = 100
LEPROSY = Condition.LEPROUS_NEUROPATHY


def studies(protocol, condition, first_seed, count=PEOPLE, **body):
    """The affected side of each of so many people."""
    people = (replace(SimulatedPatient.drawn(first_seed + n, condition), side=Side.RIGHT, **body) for n in range(count))
    return [propose(simulated_study(shipped_protocol(protocol), person, [Side.RIGHT])) for person in people]


def built(build, normals):
    records = [(Patient(identifier=str(n), family_name="Simulated"), study) for n, study in enumerate(normals)]
    source = cohort_of(records, Templates())
    cohort = source.cohort.regrouped({case.key: Group.NORMAL for case in source.cohort.cases})
    return finished(build(replace(source, cohort=cohort))[0], "Benchmark", "")


def speed(normals):
    waves = np.array([epoch_of(study, carrying(study)[0]).points for study in normals])
    one_ms, all_ms = (
        1000 * best_seconds(work, 15) for work in (lambda: warp(waves[0], waves[1]), lambda: cost_matrix(waves, waves))
    )
    peer_ms = 1000 * best_seconds(
        lambda: [dtw.distance_fast(a, b, use_pruning=False) for a in waves for b in waves], 15
    )
    yield Figure("One warp, with its path", f"{one_ms:.1f} ms", "", "≤ 10 ms", one_ms <= 10)
    beside = f"dtaidistance, 576 plain alignments in C: {peer_ms:.0f} ms"
    yield Figure(
        "576 warps of a Standard Wave", f"{all_ms:.0f} ms", beside, "≤ 5 times the peer", all_ms <= 5 * peer_ms
    )
    large, other = tree_of(TABLE_6_1), tree_of(TABLE_6_1[::-1])
    match_ms = 1000 * best_seconds(lambda: (matching_error(large, other), edit_distance(large, other)))
    yield Figure("Both distances between trees of 78 nodes", f"{match_ms:.0f} ms", "", "≤ 200 ms", match_ms <= 200)


def counted(name, groups, method, **settings):
    parts = []
    for group, own in groups.items():
        calls = [analysed(method, study, **settings).brief.calls[0].abnormal for study in own]
        counts = f"{calls.count(True)} abnormal, {calls.count(False)} normal, {calls.count(None)} no call"
        parts.append(f"of {len(own)} {group}: {counts}")
    return Figure(f"{name} (simulated)", "; ".join(parts))


def separation(name, groups, method, value, **settings):
    """Whatever the limit, and whether or not a call was made."""
    well, ill = ([analysed(method, s, **settings).values[value].number for s in own] for own in groups.values())
    area = roc_curve(np.arange(len(well) + len(ill)) >= len(well), np.array(well + ill))[2]
    return Figure(f"{name}, ROC area (simulated)", f"{area:.2f}")


def run():
    normals = studies(SEP, Condition.NORMAL, 1000, 24)
    yield from speed(normals)
    groups = {"healthy": studies(SEP, Condition.NORMAL, 2000), "with MS": studies(SEP, MS, 3000)}
    template = built(standard_wave_of, normals)
    yield counted("Warping cost, Standard Wave of 24 others", groups, "sep-warping", template=template)
    yield counted("Dispersion Figure, published limit", groups, "dispersion")
    groups = {"healthy": studies("baep", Condition.NORMAL, 2000), "with MS": studies("baep", MS, 3000)}
    for model in ("latency", "bands"):
        yield counted(f"Published BAEP model, {model}", groups, "baep-classifier", models=model)
    groups = {
        "healthy": studies("field-screen", Condition.NORMAL, 2000),
        "with leprosy": studies("field-screen", LEPROSY, 3000),
    }
    yield counted("Field screen", groups, "field-screen")
    reference = built(tree_reference_of, studies("median-four-site", Condition.NORMAL, 1000, 21))
    for title, body in (("Tree edit distance", {}), ("Tree edit distance without noise", {"noise": 0})):
        groups = {
            "healthy": studies("median-four-site", Condition.NORMAL, 2000, 50, **body),
            "with leprosy": studies("median-four-site", LEPROSY, 3000, 50, **body),
        }
        yield separation(title, groups, "tree-matching", "edit_distance_right", reference=reference)
        if not body:
            yield counted(f"{title}, reference of 21 others", groups, "tree-matching", reference=reference)
