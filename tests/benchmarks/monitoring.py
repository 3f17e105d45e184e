"""Monitoring: how well responses are followed, what is warned of and when, and eight hours in the window.

HOURS in the environment sets the simulated hours for each protocol.
"""

import gc
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from app.records import examinations
from app.records.clinic import Clinic
from app.services.monitoring import followed, rule_named, with_rules
from app.services.protocols import save_protocol
from core.analyses.artifact.tail import fit_tail
from core.analyses.warping.warping import warp
from core.entries.monitoring import Change, SeriesKey, State, Turn
from core.examination import Examination
from core.monitoring.baselines import baseline_of
from core.monitoring.editing import Editor, average_of
from core.monitoring.following import follow_wave
from core.monitoring.log import alarms_of
from core.monitoring.responses import control_of, kind_of
from core.patient import Patient
from core.planning.plan import with_added
from core.simulation.operation import Operation, SimulatedTurn, course
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.study import Study
from core.trace import Side
from storage.database import studies
from storage.database.connection import Database
from storage.database.verifying import verify
from storage.formats import read_recording
from storage.formats.reading import ReadOptions
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure
from tests.conftest import SHARED

HOURS = int(os.environ.get("HOURS", "60"))
_HOURS_EACH = 4
_INJURIES, _KILLS = 40, 12
_CAUTERY_S = tuple((at_s, at_s + 60.0) for at_s in range(900, _HOURS_EACH * 3600, 600))
_CASES = (
    ("monitor-baep", "baep-traditional"),
    ("monitor-baep", "baep-park"),
    ("monitor-spine", "sep-traditional"),
    ("monitor-spine", "sep-adaptive"),
)


def _operated(name, rule, seed, operation, until_s, noise=1.0):
    study = with_rules(None, Study(protocol=shipped_protocol(name)), [rule_named(rule)])
    turns = course(replace(SimulatedPatient.drawn(seed), noise=noise), study.protocol, study.monitoring, operation)
    for record in takewhile(lambda record: record.last_s < until_s, turns):
        last = record
    return study.protocol, last


def _changes(record):
    return [alarm.entry for alarm in alarms_of(record) if alarm.entry.change is not Change.SIGNAL]


def warnings():
    quiet, injury = Operation(injured_side=None, cautery_s=_CAUTERY_S), Operation()
    for name, rule in _CASES:
        rates = []
        for noise in (1.0, 2.0):
            seeds = range(1000, 1000 + HOURS // _HOURS_EACH)
            records = [_operated(name, rule, seed, quiet, _HOURS_EACH * 3600, noise)[1] for seed in seeds]
            counts = Counter(a.entry.change is Change.SIGNAL for record in records for a in alarms_of(record))
            rates.append(f"{counts[False] / HOURS:.2f} (and {counts[True] / HOURS:.2f} of a lost signal)")
        yield Figure(
            f"False warnings an hour, {name}, {rule}; {HOURS} simulated hours", rates[0], f"twice the noise: {rates[1]}"
        )
        # The amplitude passes 50 % at five sevenths of its fall.
        crossed_s, delays_s = injury.injury_s[0] + 120 * 5 / 7, []
        for seed in range(2000, 2000 + _INJURIES):
            protocol, record = _operated(name, rule, seed, injury, injury.injury_s[1])
            true = [
                entry.at_s
                for entry in _changes(record)
                if entry.series.side is Side.RIGHT
                and entry.at_s > injury.injury_s[0]
                and kind_of(protocol, entry.series.site) != "motor"
                and (name == "monitor-baep" or control_of(protocol, entry.series))
            ]
            delays_s.append(min(true, default=math.inf) - crossed_s)
        caught = [delay_s for delay_s in delays_s if math.isfinite(delay_s)]
        yield Figure(
            f"Delay from a fall through 50 % to its warning, {name}, {rule}; simulated",
            f"median {np.median(caught):.0f} s, longest {max(caught):.0f} s; {len(caught)} of {_INJURIES} caught",
        )


def _highest_point(trace, baseline, sign):
    at_ms = baseline.reading.latency_ms
    window = trace.between(0.8 * at_ms, 1.3 * at_ms)
    return trace.times_ms[window][(sign * trace.samples[window]).argmax()]


def _warped(trace, baseline):
    """Roberts' penalty is for waves of about 0.2 µV, to which both are scaled."""
    at_ms = baseline.reading.latency_ms
    times_ms = np.linspace(0.4 * at_ms, min(1.6 * at_ms, trace.end_ms), 100)
    wave, template = (np.interp(times_ms, each.times_ms, each.samples) for each in (trace, baseline.trace))
    path = warp(*(0.2 * (each - each.mean()) / each.std() for each in (wave, template))).path
    known = np.isfinite(path)
    return np.interp(np.interp(at_ms, times_ms[known], path[known]), np.arange(100), times_ms)


def _without_tail(trace, from_ms, to_ms):
    tail = fit_tail(trace, 0.0, from_ms, to_ms)
    decay = tail.height_uv * np.exp(-np.maximum(trace.times_ms - tail.from_ms, 0) / tail.decay_ms)
    return replace(trace, samples=trace.samples - decay)


def _latencies(trace, baseline, sign, last_ms=None):
    return {
        "whole wave": follow_wave(trace, baseline, last_ms, after_shock=sign < 0).latency_ms,
        "time warping": _warped(trace, baseline),
        "highest point": _highest_point(trace, baseline, sign),
    }


def _figure(name, found, statistic, unit):
    """Over the averages for which every way gave a figure."""
    whole = [each for each in found if None not in each.values()]
    texts = {way: f"{statistic([each[way] for each in whole]):.2f} {unit}" for way in found[0]}
    (_, own), *others = texts.items()
    return Figure(
        f"{name}; {len(whole)} of {len(found)} averages", own, "; ".join(f"{way} {text}" for way, text in others)
    )


def _rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def _simulated(name, site, channel, operation):
    """For each of 20 patients, a turn of the right side and its baseline."""
    protocol, key = shipped_protocol(name), SeriesKey(Side.RIGHT, site, channel)
    for seed in range(3000, 3020):
        made = SimulatedTurn(SimulatedPatient.drawn(seed), protocol, operation, Turn(site=site, side=Side.RIGHT))
        yield made, baseline_of(protocol, key, [average_of(made.traces(0)[0][0], 0) for _ in range(3)], 0)


def _under_a_tail(operation):
    rng, found = np.random.default_rng(0), []
    for made, baseline in _simulated("monitor-spine", "Median", "Scalp", operation):
        for _ in range(20):
            trace = made.traces(0)[0][0]
            tail = rng.uniform(-30, 30) * np.exp(-np.maximum(trace.times_ms, 0) / rng.uniform(2, 8))
            tailed = replace(trace, samples=trace.samples + tail)
            readings = {
                "with the bend": follow_wave(tailed, baseline, None, after_shock=True),
                "without the bend": follow_wave(tailed, baseline, None),
                "a fitted tail subtracted": follow_wave(_without_tail(tailed, 2, 11), baseline, None),
                "no tail at all": follow_wave(trace, baseline, None, after_shock=True),
            }
            size_uv = baseline.reading.amplitude_uv
            found.append({way: r.amplitude_uv and 100 * r.amplitude_uv / size_uv - 100 for way, r in readings.items()})
    return _figure("RMS error of N20's amplitude under a new artifact tail, simulated", found, _rms, "%")


def following():
    operation, silenced = Operation(cautery_s=(), injured_gain=0.6), Operation(cautery_s=(), injured_gain=0)
    for name, site, channel, sign in (("monitor-baep", "", "Cz–Ai", 1), ("monitor-spine", "Median", "Scalp", -1)):
        errors, states = [], Counter()
        for made, baseline in _simulated(name, site, channel, operation):
            last_ms = None
            for at_s in range(1400, 2800, 70):
                delay = operation.truth(made.model, channel, at_s + made.duration_s / 2)[1]
                true_ms = baseline.reading.latency_ms * (1 + delay)
                found = _latencies(made.traces(at_s)[0][0], baseline, sign, last_ms)
                last_ms = found["whole wave"] or last_ms
                errors.append({way: found_ms and found_ms - true_ms for way, found_ms in found.items()})
        yield _figure(f"RMS error of the delay of {baseline.marker}, simulated", errors, _rms, "ms")
        for made, baseline in _simulated(name, site, channel, silenced):
            states.update(
                follow_wave(made.traces(1800)[0][0], baseline, None, after_shock=sign < 0).state for _ in range(20)
            )
        others = ", ".join(f"{state.name.lower()} {count}" for state, count in states.most_common())
        yield Figure(f"A lost {baseline.marker} read as present, simulated", f"{states[State.FOLLOWED]} of 400", others)
    yield _under_a_tail(operation)
    if (path := SHARED / "data/real/abr-human-intraoperative/sample_eclipse.csv").exists():
        _, record = followed(None, [read_recording(path, ReadOptions(day_first=True))], shipped_protocol("baep"))
        series = record.of(SeriesKey(Side.LEFT, "", "A1-Cz"))
        found = [_latencies(average.trace, series.baselines[0], 1) for average in series.averages()]
        yield _figure("Scatter of wave V in a real operation's stable ear", found, lambda v: np.std(v, ddof=1), "ms")


def _resident_mb():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def _timed_ms(work):
    began = time.process_time()
    work()
    return 1000 * (time.process_time() - began)


def eight_hours():
    """An average of each of eight channels every minute, through the screen and into the database."""
    from PySide6.QtWidgets import QApplication

    from tests.benchmarks._operating import operating
    from tests.support.examiner import Examiner

    with operating() as operator:
        examiner = Examiner(operator.user)
        examiner.open("monitor-spine")
        screen = examiner.page.own_screen
        monitor, operation = screen.monitor, Operation(cautery_s=tuple((s, s + 40.0) for s in range(900, 28800, 900)))
        averaged = monitor.rotation.schedule.averaged(monitor.record)
        turns = [SimulatedTurn(SimulatedPatient(seed=1), monitor.study.protocol, operation, turn) for turn in averaged]
        stores_ms, draws_ms, wholes_ms, memory_mb = [], [], [], {}
        for minute in range(480):
            for number, turn in enumerate(turns):
                traces, state = turn.traces(at_s := 60.0 * minute + 15 * number)

                def store(editor, traces=traces, state=state, at_s=at_s):
                    return replace(editor, now_s=at_s).with_averages(traces, state)

                stores_ms.append(_timed_ms(lambda store=store: monitor.edit(store, "Record an average")))
            if minute == 3:
                monitor.edit(lambda editor: replace(editor, now_s=240.0).with_baselines(), "Set the baselines")
            if minute % 5 == 4:
                monitor.edit(lambda e, s=at_s: replace(e, now_s=s).with_note("event", "Noted"), "Add to the log")
                monitor.edit(lambda e, s=at_s: Editor.acknowledged(replace(e, now_s=s)), "Acknowledge a warning")
            QApplication.processEvents()
            draws_ms.append(_timed_ms(screen.repaint))
            if minute < 60 or minute >= 450:
                screen.board.timeline.set_span(None)
                wholes_ms.append(_timed_ms(screen.repaint))
                screen.board.timeline.set_span(1800)
            if minute in (59, 479):
                memory_mb[minute] = _resident_mb()
        count = sum(len(series.facts) for series in monitor.record.series)
        size_mb = Path(monitor._workstation.clinic.database.path).stat().st_size / 1e6
        opening_ms = _timed_ms(lambda: examiner.workstation.show_examination(monitor.study.examination_id))
    growth = 100 * (memory_mb[479] / memory_mb[59] - 1)
    yield Figure(
        f"Memory after eight hours of eight channels, {count} averages",
        f"{memory_mb[479]:.0f} MB, {growth:+.1f} %",
        f"{memory_mb[59]:.0f} MB after the first hour",
        "within 10 %",
        growth <= 10,
    )
    for name, early, late in (
        ("Redrawing the screen", draws_ms[30:60], draws_ms[-30:]),
        ("Redrawing it with the whole time in sight", wholes_ms[30:60], wholes_ms[-30:]),
    ):
        first, last = np.median(early), np.median(late)
        yield Figure(
            f"{name}, last half hour",
            f"{last:.1f} ms",
            f"{first:.1f} ms in the second",
            "as fast (10 %)",
            last <= 1.1 * first,
        )
    first, last = np.median(stores_ms[128:256]), np.median(stores_ms[-128:])
    yield Figure("Following and storing a turn, last half hour", f"{last:.0f} ms", f"{first:.0f} ms in the second")
    yield Figure("Opening those eight hours at their summary", f"{opening_ms:.0f} ms", f"database {size_mb:.0f} MB")


def _monitor_until_killed(folder):
    """In a process of its own. It prints how many averages have been finished, before each is stored."""
    from PySide6.QtCore import QSettings
    from PySide6.QtWidgets import QApplication

    from app.window.features.recording.equipment import equipment_of
    from app.window.main_window import MainWindow

    application, clinic = QApplication([]), Clinic(Path(folder, "clinic.db"))
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
    gc.disable()
    window = MainWindow(clinic)
    window.reopen_interrupted()
    workstation = window.workstation
    if workstation.visit is None:
        usual = shipped_protocol("monitor-baep")
        save_protocol(clinic, protocol := replace(usual, sweep=replace(usual.sweep, count=30)), is_new=False)
        examination, test = with_added(Examination(), protocol, [None])
        workstation.show_examination(
            examinations.begin(clinic, Patient(identifier="K", simulated=True), examination).id
        )
        workstation.show_test(test)
    equipment_of(workstation).use(SimulatedSource(SimulatedPatient(noise=0.1)))
    monitor, with_averages = window.examination_page.own_screen.monitor, Editor.with_averages

    def telling(editor, *arguments):
        record = with_averages(editor, *arguments)
        if len(record.series) == 4 and not record.series[0].baselines:
            record = replace(editor, record=record).with_baselines()
        elif record.series[0].baselines:
            print(sum(len(series.facts) for series in record.series), flush=True)
        return record

    Editor.with_averages = telling
    monitor.start()
    application.exec()


def kills():
    rng, lost, baselines, faults = np.random.default_rng(0), [], set(), 0
    with tempfile.TemporaryDirectory() as folder:
        code = f"from {__name__} import _monitor_until_killed as run; run({folder!r})"
        environment = os.environ | {"DAWSON_HOME": folder, "QT_QPA_PLATFORM": "offscreen"}
        for _ in range(_KILLS):
            with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, env=environment) as child:
                counts = [child.stdout.readline() for _ in range(3)]
                time.sleep(rng.exponential(0.04))
                child.kill()
                finished = int([*counts, *child.stdout.readlines()][-1])
            with closing(Database(Path(folder, "clinic.db"))) as database, database.reading() as connection:
                record, faults = studies.load(connection, 1).monitoring, faults + len(verify(database).faults)
            lost.append((finished - sum(len(series.facts) for series in record.series)) // 2)
            baselines.add(tuple(baseline.id for series in record.series for baseline in series.baselines))
    yield Figure(
        f"Finished turns lost at a kill of the window, which then resumed; {_KILLS} kills",
        f"none at {lost.count(0)}, and at {lost.count(1)} the one being stored",
        f"{len(baselines)} set of baselines throughout; {faults} faults found by verifying",
        "at most the average in progress",
        max(lost) <= 1 and len(baselines) == 1 and not faults,
    )


def run():
    yield from eight_hours()
    yield from kills()
    yield from following()
    yield from warnings()
