"""Monitored records made of averages whose latency and size are known."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from app.services.monitoring import rule_named, with_rules
from core.entries.monitoring import MonitoringRecord, SeriesKey, State
from core.monitoring.editing import Editor
from core.monitoring.log import alarms_of
from core.monitoring.trends import trend_of
from core.study import Study
from core.trace import Acquisition, Side, Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.files import write_table

BEGAN_AT = datetime(2020, 3, 27, 9)
EAR = SeriesKey(Side.LEFT, "", "Cz–Ai")
SCALP, ERB = SeriesKey(Side.LEFT, "Median", "Scalp"), SeriesKey(Side.LEFT, "Median", "Erb")
HAND = SeriesKey(Side.LEFT, "Motor", "Hand")
USUAL = {EAR: (6.0, 0.4), SCALP: (20.0, 2.0), ERB: (10.0, 4.0), HAND: (22.0, 800.0)}


def bump(times_ms, at_ms, width_ms):
    return np.exp(-0.5 * ((times_ms - at_ms) / width_ms) ** 2)


def average(key, latency_ms, size_uv, noise=0.01, seed=0, fourth=0.4):
    """A peak and its trough. `noise` is a share of the usual size, and `fourth` the height of wave IV."""
    usual_ms, usual_uv = USUAL[key]
    rate_hz, start_ms, count = {EAR: (20_000, 0, 300), HAND: (4000, -20, 480)}.get(key, (5000, -5, 275))
    times_ms = start_ms + np.arange(count) * 1000 / rate_hz
    width_ms, peak_ms = usual_ms / 25, latency_ms + (2 if key is HAND else 0)
    shape = bump(times_ms, peak_ms, width_ms) - bump(times_ms, peak_ms + 4 * width_ms, width_ms)
    shape = shape + fourth * bump(times_ms, peak_ms - 3 * width_ms, width_ms) if key is EAR else -shape
    samples = size_uv / 2 * shape + np.random.default_rng(seed).normal(0, noise * usual_uv, count)
    return Trace(
        samples=samples,
        rate_hz=rate_hz,
        start_ms=start_ms,
        side=key.side,
        site=key.site,
        channel=key.channel,
        acquisition=Acquisition(sweeps=500),
    )


class Theatre:
    """An average a minute, after a baseline of the usual response."""

    def __init__(self, key=EAR, rule="", others=()):
        protocol = shipped_protocol("monitor-baep" if key is EAR else "monitor-spine")
        study = Study(protocol=protocol, recorded_at=BEGAN_AT, monitoring=MonitoringRecord(began_at=BEGAN_AT))
        self._study = with_rules(None, study, [rule_named(rule)] if rule else [])
        self.key, self.record, self.now_s = key, self._study.monitoring, 0.0
        self.take(*(average(each, *USUAL[each]) for each in (key, *others)))
        self.record = self.editor.with_baselines()

    @property
    def editor(self):
        return Editor(self._study.protocol, self.record, self.now_s, is_live=True)

    @property
    def study(self):
        return replace(self._study, monitoring=self.record)

    @property
    def series(self):
        return self.record.of(self.key)

    @property
    def trend(self):
        return trend_of(self.series)

    @property
    def warnings(self):
        return [alarm.entry.change for alarm in alarms_of(self.record) if not alarm.is_withdrawn]

    @property
    def standing(self):
        return [alarm.entry.change for alarm in alarms_of(self.record) if alarm.stands]

    def take(self, *traces, state=State.UNREAD):
        self.now_s += 60
        self.record = self.editor.with_averages(traces, state)

    def see(self, latency_ms, size_uv, times=1, **options):
        for _ in range(times):
            self.take(average(self.key, latency_ms, size_uv, seed=round(self.now_s), **options))

    def sizes(self, *percents):
        for percent in percents:
            self.see(USUAL[self.key][0], USUAL[self.key][1] * percent / 100)

    def reject(self, times=1):
        for _ in range(times):
            self.take(average(self.key, *USUAL[self.key]), state=State.REJECTED)


def export_of(path, sizes_uv, date="27-3-2020", hour=9, module="BAER", mode="Click"):
    """A monitor's file, with an average every ten minutes."""
    headings = ["Mod No", "Mod Name", "Stim Mode", "Date Time", "Tr Name", "Sampl Interval", "Samples", *range(300)]
    rows = [
        [
            1,
            module,
            mode,
            f"{date} {(hour + n // 6) % 24}:{n % 6}0:00",
            "L: A1-Cz",
            0.05,
            300,
            *average(EAR, 6, uv, seed=n).samples.round(4),
        ]
        for n, uv in enumerate(sizes_uv)
    ]
    return write_table(path, [headings, *rows])
