"""Motor unit number estimation against known counts, and the CMAP scan on real recordings."""

import csv
import time
from collections import defaultdict

import numpy as np

from core.analyses.mune.incremental.estimates import true_range
from core.analyses.mune.incremental.loop import MOST_STIMULI
from core.analyses.mune.scan.fit import fit_scan
from core.analyses.mune.scan.pool import Assumptions
from core.analyses.mune.scan.result import scan_points
from core.simulation import Condition, SimulatedPatient
from core.simulation.mune_pool import pool_of
from core.simulation.mune_studies import simulated_count_study, simulated_scan_study
from core.trace import Side
from storage.formats import read_recording
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure
from tests.conftest import SHARED
from tests.support.motor_units import (
    AS_SHIPPED,
    UNGUARDED,
    count_units,
    counted_offline,
    default_pool,
    graded_series,
    maximal_share,
    simulated_scan,
)

POOLS = 100
EXPECTED_MEDIANS = {10: 9.1, 30: 28, 100: 102, 300: 301}  # Of an independent simulation of the same method.
EXPECTED_SHORT_PERCENT = {10: 39, 30: 27, 100: 12, 300: 2}
SCAN_COUNTS = (10, 20, 50, 100, 150)
SCAN_POOLS = {
    "as the model assumes": {},
    "log-normal sizes": {"sizes_uv": lambda rng, count: 25 + rng.lognormal(np.log(60), 0.9, count)},
    "units three times as large": {"sizes_uv": lambda rng, count: 25 + rng.exponential(350, count)},
    "spread 1.2 %": {"spread": 0.012},
    "spread 2.2 %": {"spread": 0.022},
    "noise 20 µV": {"noise_uv": 20},
    "gain drifting by 1 %": {"drift": 0.01},
}


def _error(found, truth):
    errors = 100 * (np.array(found) / truth - 1)
    return f"mean absolute error {np.abs(errors).mean():.1f} %, bias {errors.mean():+.1f} %"


def _holds(run, units):
    low, high = true_range(run.count(), len(run.increments.templates))
    return low <= units <= high


def default_pools():
    for units, expected in EXPECTED_MEDIANS.items():
        counts, stimuli, fewest, covered = [], 0, 99, []
        # Among ten units the error comes in steps of 10 %, and its median over 100 pools jumps between two of them.
        for seed in range(3 * POOLS if units == 10 else POOLS):
            run = count_units(default_pool(units, seed), seed, AS_SHIPPED)
            counts.append([run.count(method) for method in "ABC"])
            stimuli = max(stimuli, sum(swept.level > 0 for swept in run.loop.swept))
            fewest = min(fewest, len(run.increments.templates))
            covered.append(_holds(run, units))
        first = np.array(counts)[:, 0]
        (a, b, c), error = np.nanmedian(counts, axis=0), 100 * np.median(abs(first / units - 1))
        low, high = np.quantile(first, (0.1, 0.9))
        yield Figure(
            f"Incremental count, {units} units",
            f"A {a:.3g} ({low:.3g}–{high:.3g}), B {b:.3g}, C {c:.3g}; median error {error:.0f} %; at most {stimuli} "
            f"stimuli, at least {fewest} increments; truth within the 90 % range in {100 * np.mean(covered):.0f} %",
            f"expected A {expected}",
            "A within 10 % of it, error ≤ 16 %, ≤ 1,500 stimuli, ≥ 3 increments",
            bool(abs(a / expected - 1) <= 0.1 and error <= 16 and stimuli <= MOST_STIMULI and fewest >= 3),
        )


def biases():
    for name, units, changes, (low, high) in (
        ("fixed thresholds", 100, {"spread": 0}, (70, 88)),
        ("crowded thresholds", 300, {"threshold_log_sd": 0.15}, (320, 420)),
    ):
        runs = [count_units(default_pool(units, seed, **changes), seed) for seed in range(30)]
        median, held = np.median([run.count() for run in runs]), sum(_holds(run, units) for run in runs)
        yield Figure(
            f"Incremental count, {name}",
            f"{median:.0f}; {held} of 30 ranges hold the truth",
            f"true {units}",
            f"{low}–{high}",
            low <= median <= high,
        )


def maximal_response():
    for units, expected in EXPECTED_SHORT_PERCENT.items():
        thesis, default = (
            np.array([maximal_share(default_pool(units, seed), seed, thesis_rule=rule) for seed in range(POOLS)])
            for rule in (True, False)
        )
        short, thesis_short = (100 * np.mean(shares < 0.9) for shares in (default, thesis))
        yield Figure(
            f"Maximal response under 90 % of the truth, {units} units",
            f"{short:.0f} % of runs; median {100 * np.median(default):.1f} % of the truth",
            f"the thesis's rule {thesis_short:.0f} %",
            f"≤ 10 %, median within 2 %; the thesis's rule {expected} ± 12 %",
            bool(short <= 10 and abs(np.median(default) - 1) <= 0.02 and abs(thesis_short - expected) <= 12),
        )


def mains():
    clean, removed, left = (
        np.median([count_units(default_pool(100, seed), seed, **how).count() for seed in range(20)])
        for how in ({}, {"hum_uv": 30}, {"hum_uv": 30, "settings": UNGUARDED})
    )
    beside = f"no hum {clean:.1f}; hum left in {left:.0f}"
    yield Figure(
        "Count of 100 units in 30 µV of hum", f"{removed:.1f}", beside, "within 2 %", abs(removed / clean - 1) < 0.02
    )


def graded():
    for step in (0.002, 0.01, 0.05):
        results = []
        for seed in range(30):
            pool = default_pool(100, seed)
            levels = np.exp(np.arange(np.log(0.9 * pool.thresholds.min()), np.log(1.3 * pool.thresholds.max()), step))
            results.append(counted_offline(graded_series(pool, levels, seed)))
        median = np.median([result.values["motor_units"].value for result in results])
        warned = sum("too coarse" in result.headline for result in results)
        yield Figure(
            f"Graded series in steps of {100 * step:g} %", f"{median:.0f}; {warned} of 30 called too coarse", "true 100"
        )


def simulated_scans():
    seconds = []
    for name, pool in SCAN_POOLS.items():
        truth, counts, floor, fitted = np.repeat(SCAN_COUNTS, 4), [], [], []
        for seed, units in enumerate(truth, 1000):
            scan, start = simulated_scan(int(units), seed, **pool), time.process_time()
            fit = fit_scan(*scan, Assumptions())
            seconds.append(time.process_time() - start)
            counts.append(fit.count)
            fitted.append(fit.by_own_spread)
            floor.append(fit.curve.maximum_uv / 105)
        covered = sum(count.low <= units <= count.high for count, units in zip(counts, truth, strict=True))
        yield Figure(
            f"CMAP scan, {name}",
            f"{_error([count.best for count in counts], truth)}; {covered} of {len(truth)} within the range",
            f"spread always fitted: {_error(fitted, truth)}; "
            f"maximum over the prior's mean unit: {_error(floor, truth)}",
        )
    start = time.process_time()
    fit_scan(*simulated_scan(40, 0, steps=9900), Assumptions())
    longest = time.process_time() - start
    measured = f"median {np.median(seconds):.1f} s, most {max(seconds):.1f} s; 9,940 stimuli {longest:.1f} s"
    yield Figure("CMAP scan, CPU time of a fit", measured, "", "≤ 10 s", max(*seconds, longest) <= 10)


def simulated_patients():
    from app.services.analysing import run_analysis

    patients = [
        SimulatedPatient(seed=seed, condition=Condition.MOTOR_NEURON_DISEASE, severity=seed % 4 / 2)
        for seed in range(100, 120)
    ]
    truth = np.array([len(pool_of(patient, "APB", Side.RIGHT)) for patient in patients])
    for name, simulate in (("cmap-scan", simulated_scan_study), ("motor-unit-count", simulated_count_study)):
        studies = (simulate(shipped_protocol(name), patient, [Side.RIGHT]) for patient in patients)
        counts = [run_analysis(None, study, name, {}).result.values["motor_units"].value for study in studies]
        yield Figure(f"Simulated patients with {truth.min()}–{truth.max()} units, {name}", _error(counts, truth))


def counts_of_healthy_patients():
    """Their thresholds lie closer together than those of the default pools."""
    from app.services.analysing import run_analysis

    name, ratios, held = "motor-unit-count", [], 0
    for patient in (SimulatedPatient(seed=seed) for seed in range(20)):
        study = simulated_count_study(shipped_protocol(name), patient, [Side.RIGHT])
        values, units = run_analysis(None, study, name, {}).result.values, len(pool_of(patient, "APB", Side.RIGHT))
        ratios.append(values["motor_units"].value / units)
        held += values["motor_units_low"].value <= units <= values["motor_units_high"].value
    measured = f"median bias {100 * (np.median(ratios) - 1):+.0f} %; {held} of 20 ranges hold the truth"
    yield Figure("Incremental count, healthy simulated patients", measured)


def real_scans():
    if not (folder := SHARED / "data" / "real" / "ncs-cmap-scans-qtrac").is_dir():
        yield Figure("CMAP scan, real recordings", "not run: the recordings are absent")
        return
    visits = defaultdict(list)
    with (folder / "labels.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            fit = fit_scan(*scan_points(read_recording(folder / row["file"]).datasets[0]), Assumptions())
            found = fit.count.best, float(row["MScanFit_units"]), fit.curve.maximum_uv, fit.by_own_spread
            visits[row["subject"], row["muscle"]].append(found)
    table = np.array(list(visits.values()))  # Muscles × visits × (ours, theirs, amplitude, fitted).
    variation = 100 * table.std(axis=1, ddof=1) / table.mean(axis=1)
    ours, theirs, amplitude, fitted = variation.mean(axis=0)
    error = (variation[:, 0] - variation[:, 1]).std(ddof=1) / np.sqrt(len(table))
    beside = f"MScanFit {theirs:.1f} % (standard error of the difference {error:.1f}); amplitude {amplitude:.1f} %"
    yield Figure("CMAP scan, variation between visits", f"{ours:.1f} %", beside, "≤ MScanFit's", ours <= theirs)
    yield Figure("CMAP scan, the same with the spread always fitted", f"{fitted:.1f} %")
    ratios = (table[..., 0] / table[..., 1]).ravel()
    difference = 100 * np.median(abs(ratios - 1))
    measured = f"median {difference:.0f} %; ratio {np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f})"
    yield Figure("CMAP scan, difference from MScanFit", measured, "", "≤ 25 %", difference <= 25)


def run():
    parts = biases, mains, graded, real_scans, simulated_patients, maximal_response, default_pools, simulated_scans
    return [figure for part in (*parts, counts_of_healthy_patients) for figure in part()]
