"""Stimulus artifact removal: its speed, the methods on simulated arrays, and real single channels."""

from collections import Counter

import numpy as np
from scipy import signal

from core.analyses.artifact.cancellers import CANCELLERS
from core.analyses.artifact.fan import fan_filter, fan_kernel
from core.analyses.artifact.metrics import score
from core.analyses.artifact.single_channel import blanked, tail_subtracted
from core.ingest.studies import study_from
from core.trace import Trace
from storage.formats import read_recording
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure, best_seconds
from tests.conftest import SHARED
from tests.support.array_cases import CASES, WINDOWS, analysed, array_case, level_series

DRAWS = range(100, 120)  # The tests use the first few seeds.


def speed():
    rows, kernel = array_case().rows, fan_kernel(11)

    def peer():
        filtered = rows
        for _ in range(200):
            filtered = signal.fftconvolve(filtered, kernel, "same")

    ours, theirs = best_seconds(lambda: fan_filter(rows, 200)), best_seconds(peer)
    beside = f"{1000 * theirs:.0f} ms, a loop of `scipy.signal.fftconvolve`"
    return Figure(
        "Velocity filter, 200 passes over 11 × 660", f"{1000 * ours:.0f} ms", beside, "no slower", ours <= theirs
    )


def results_of(case, seed):
    array, centre = case.traces(reference=True), [case.trace(case.rows[5], "centre")]
    return {
        "velocity filter": analysed("velocity-filter", array, spacing_mm=5),
        "separation": analysed("artifact-separation", array, spacing_mm=5),
        **{kind: analysed("artifact-canceller", array, spacing_mm=5, canceller=kind) for kind in CANCELLERS},
        "sub-threshold": analysed("artifact-subthreshold", level_series(case, seed), threshold=2),
        "blanking": analysed("artifact-blanking", centre),
        "tail": analysed("artifact-tail", centre),
    }


def methods_compared():
    """Each method finds its own windows, as for a user; all are scored over the same ones."""
    velocities = []
    cases = [(name, title, 0) for name, title in CASES.items()] + [("A", "A, from 1 ms before the stimulus", -1)]
    for name, title, start_ms in cases:
        errors = {}
        for seed in DRAWS[: 1 if name == "ideal" else None]:
            case = array_case(name, seed, start_ms=start_ms)
            results = results_of(case, seed)
            velocities.append(results["separation"].values["velocity"].value)
            for method, samples in {
                "raw": case.rows[5],
                **{m: r.traces[0].samples for m, r in results.items()},
            }.items():
                found = score(case.times_ms, case.rows[5], samples, WINDOWS, case.truth)
                errors.setdefault(method, []).append((found.q1, found.q2))
        texts = {method: "{:.1f} / {:.1f}".format(*np.median(own, axis=0)) for method, own in errors.items()}
        raw = texts.pop("raw")
        yield Figure(f"PRD %, sweep / response: {title}", "; ".join(map(" ".join, texts.items())), f"raw {raw}")
    found = np.array([velocity for velocity in velocities if velocity])
    text = f"{len(found)} of {len(velocities)}, within {np.abs(found - 50).max():.1f} m/s"
    yield Figure("Simulated arrays with a response that are given a velocity", text)
    empty = [array_case(name, seed, response=0).traces() for name in list(CASES)[1:5] for seed in range(100, 150)]
    invented = sum(bool(analysed("artifact-separation", t, spacing_mm=5).values["velocity"].value) for t in empty)
    yield Figure("Those without one that are given a velocity", f"{invented} of {len(empty)}", "", "0", not invented)


def real_m_waves(folder):
    protocol = shipped_protocol("waveform")
    traces = [
        t
        for path in sorted(folder.glob("subject-*/*/*.csv"))
        for t in study_from([read_recording(path)], protocol).traces
    ]
    outcomes = [tail_subtracted(trace) for trace in traces]
    counts = Counter((outcome.raw.level > 0, outcome.remark or "tail subtracted") for outcome in outcomes)
    for stimulated, name in ((True, "with a stimulus"), (False, "at 0 mA")):
        yield Figure(
            f"Real M-wave traces {name}", ", ".join(f"{n} {what}" for (s, what), n in counts.items() if s == stimulated)
        )
    tailed = [outcome for outcome in outcomes if outcome.tail]

    def shares(from_ms, to_ms, size):
        spans = [(o, o.raw.between(from_ms, to_ms)) for o in tailed]
        return 100 * np.array([size(o.cleaned.samples[span]) / size(o.raw.samples[span]) for o, span in spans])

    left = shares(0, 3, np.ptp)
    yield Figure(
        "Their range in the first 3 ms, cleaned ÷ raw", f"median {np.median(left):.1f} %, worst {left.max():.0f} %"
    )
    low, middle, high = np.percentile(shares(4, 20, np.ptp), [5, 50, 95])
    yield Figure("Their range at 4–20 ms", f"median {middle:.0f} %, 5th to 95th percentile {low:.0f}–{high:.0f} %")
    late = shares(30, 48, lambda values: np.abs(values).mean())
    yield Figure("Their mean size at 30–48 ms more than doubled", f"{np.sum(late > 200)} of {len(late)}")


def real_nerve_potentials(path):
    traces = [Trace(samples=c, rate_hz=50_000, start_ms=-5) for c in np.loadtxt(path, delimiter=",", skiprows=1).T[1:]]
    spike, response = traces[0].between(-0.1, 0.1), traces[0].between(0.2, 2)
    for name, clean in (("blanking", blanked), ("tail subtraction", tail_subtracted)):
        pairs = [(trace.samples, clean(trace).cleaned.samples) for trace in traces]
        left = [100 * np.ptp(cleaned[spike]) / np.ptp(raw[spike]) for raw, cleaned in pairs]
        moved = max(100 * abs(cleaned[response].max() / raw[response].max() - 1) for raw, cleaned in pairs)
        text = f"range at the spike {min(left):.0f}–{max(left):.0f} % of raw; peak changed by at most {moved:.2f} %"
        yield Figure(f"{len(traces)} real nerve potentials, {name}", text)


def run():
    yield speed()
    yield from methods_compared()
    if (real := SHARED / "data" / "real").is_dir():
        yield from real_m_waves(real / "ncs-cadwell-m-h-waves")
        yield from real_nerve_potentials(real / "nerve-cap-series" / "sweeps.csv")
