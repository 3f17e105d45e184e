"""A simulated operation: the responses drift, cautery swamps them, and on one side an injury comes and goes.

Its figures are made up to exercise the warnings, and describe no patient.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from core.acquisition.averager import sweep_offsets
from core.acquisition.source import Block, Capabilities, Pulse, Setup, Source, Stream
from core.entries.monitoring import Change, EntryKind, MonitoringRecord, SeriesKey, State, Turn
from core.monitoring.editing import Editor
from core.monitoring.log import calling
from core.monitoring.responses import control_of, kind_of, monitored, step_of
from core.monitoring.rotation import Schedule, usual_turns
from core.protocol import Protocol
from core.simulation.background import BackgroundSignal
from core.simulation.modalities import model_for
from core.simulation.model import ResponseModel
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.study import Study
from core.trace import Acquisition, Samples, Side, Trace

_DRIFT_S = 7200.0  # The time constant with which cooling and anaesthesia act.
_DRIFT_DELAY, _DRIFT_FALL = 0.04, 0.15
_WANDER = 0.06  # Standard deviation of the amplitude, over minutes.
_WANDER_PERIODS_S = (410.0, 930.0, 2300.0)
_MOTOR_SCATTER = 0.3
_FALL_S, _RECOVERY_S = 120.0, 480.0
_UNDELAYED = 0.25  # The share of a latency that is spent before the site of the injury.
_CAUTERY_UV = 400.0
_RENEWED_EVERY_S = 5.0
_MOTOR_EVERY_S = 300.0
_BASELINE_AFTER = 3  # Rounds.


@dataclass(frozen=True, kw_only=True)
class Operation:
    cautery_s: tuple[tuple[float, float], ...] = ((780.0, 840.0), (1020.0, 1200.0))
    injured_side: Side | None = Side.RIGHT
    injury_s: tuple[float, float] = (1560.0, 2280.0)  # When it begins, and when it begins to recover.
    injured_gain: float = 0.3
    injured_delay: float = 0.2  # As a share of the latency.

    def has_cautery(self, at_s: float) -> bool:
        return any(from_s <= at_s < to_s for from_s, to_s in self.cautery_s)

    def injury(self, side: Side | None, at_s: float) -> float:
        """From 0 to 1."""
        if side is None or side != self.injured_side:
            return 0.0
        begins_s, recovers_s = self.injury_s
        return float(np.clip(min((at_s - begins_s) / _FALL_S, 1 - (at_s - recovers_s) / _RECOVERY_S), 0, 1))

    def truth(self, model: ResponseModel, channel: str, at_s: float) -> tuple[float, float]:
        """The gain, and the delay as a share of the latency."""
        protocol, key = model.setup.protocol, SeriesKey(model.side, model.setup.step.site, channel)
        kind = kind_of(protocol, key.site)
        is_peripheral = kind == "sep" and len(model.channels) > 1 and control_of(protocol, key) is None
        injury = 0.0 if is_peripheral else self.injury(model.side, at_s)
        drift = 1 - math.exp(-at_s / _DRIFT_S)
        phases = model.patient.rng("wander", key.site, key.side).uniform(0, 2 * np.pi, len(_WANDER_PERIODS_S))
        waves = np.sin(2 * np.pi * at_s / np.array(_WANDER_PERIODS_S) + phases)
        gain = (1 - _DRIFT_FALL * drift) * (1 + _WANDER * float(waves.sum()) * math.sqrt(2 / len(waves)))
        if kind == "motor":  # All or nothing, and never twice the same.
            scatter = model.patient.rng("motor", channel, key.side, round(at_s)).lognormal(0, _MOTOR_SCATTER)
            return gain * float(scatter) * max(1 - 1.5 * injury, 0), _DRIFT_DELAY * drift
        return gain * (1 - injury * (1 - self.injured_gain)), _DRIFT_DELAY * drift + injury * self.injured_delay

    def changed(self, model: ResponseModel, responses: Samples, at_s: float) -> Samples:
        """The responses to one pulse, channels × the model's times, as they are at that time."""
        times_ms, rows = model.times_ms(), []
        for channel, row in zip(model.channels, responses, strict=True):
            gain, delay = self.truth(model, channel, at_s)
            lead = monitored(model.setup.protocol, SeriesKey(model.side, model.setup.step.site, channel)).lead
            fixed_ms = _UNDELAYED * lead.expected_ms if lead else 0.0
            later_ms = times_ms + np.maximum(times_ms - fixed_ms, 0) * delay / (1 - _UNDELAYED)
            rows.append(gain * np.interp(times_ms, later_ms, row))
        return np.array(rows)


def _evoked(model: ResponseModel, level: float) -> Samples:
    pulse = Pulse(at_s=0, level=level, polarity=model.polarity())
    return model.evoke(pulse, model.times_ms(), model.patient.rng("operation"))


class OperatedSource(Source):
    """A simulated patient, from some moment of an operation on."""

    def __init__(self, patient: SimulatedSource, operation: Operation, at_s: float) -> None:
        self.name, self._inner, self._operation, self._at_s = patient.name, patient, operation, at_s
        self._dial: float | None = None
        self._sounding: list[tuple[int, Samples]] = []
        self._change: tuple[object, Samples] = None, np.empty(0)

    def capabilities(self, setup: Setup) -> Capabilities:
        return self._inner.capabilities(setup)

    def start(self, setup: Setup) -> Stream:
        self._model = self._inner.model(setup)
        self._rng = self._model.patient.rng("cautery", round(self._at_s))
        return self._inner.start(setup)

    def _difference(self, level: float, at_s: float) -> Samples:
        if self._change[0] != (moment := (level, at_s // _RENEWED_EVERY_S)):
            usual = _evoked(self._model, level)
            self._change = moment, self._operation.changed(self._model, usual, at_s) - usual
        return self._change[1]

    def read(self, timeout_s: float) -> Block:
        block, rate_hz = self._inner.read(timeout_s), self._model.sweep.rate_hz
        first, samples = block.first_sample, block.samples.copy()
        end = first + samples.shape[1]
        for trigger in block.triggers:
            level = trigger.level or (self._model.series()[0] if self._dial is None else self._dial)
            if level > 0:
                self._sounding.append((trigger.sample, self._difference(level, self._at_s + trigger.sample / rate_hz)))
        for start, change in self._sounding:
            low, high = max(start, first), min(start + change.shape[1], end)
            samples[:, low - first : high - first] += change[:, low - start : high - start]
        self._sounding = [(start, change) for start, change in self._sounding if start + change.shape[1] > end]
        if self._operation.has_cautery(self._at_s + first / rate_hz):
            samples += self._rng.normal(0, _CAUTERY_UV, samples.shape[1])
        return replace(block, samples=samples)

    def stimulate(self, pulse: Pulse) -> None:
        self._inner.stimulate(pulse)

    def operator_set(self, level: float) -> None:
        self._dial = level
        self._inner.operator_set(level)

    def set_range(self, full_scale_uv: float) -> None:
        self._inner.set_range(full_scale_uv)

    def halt(self) -> None:
        self._inner.halt()

    def stop(self) -> None:
        self._inner.stop()


class SimulatedTurn:
    """The averages of one turn, made at once: the response, and the noise that its sweeps would leave."""

    def __init__(self, patient: SimulatedPatient, protocol: Protocol, operation: Operation, turn: Turn) -> None:
        self._operation, self._turn = operation, turn
        self.model = model = model_for(
            patient, Setup(protocol=protocol, step=step_of(protocol, turn.site), side=turn.side)
        )
        self.level = turn.level or model.bedside().level or 0.0
        self._count = 1 if kind_of(protocol, turn.site) == "motor" else model.sweep.count
        self.duration_s = self._count / model.stimulus.rate_hz
        self._usual, self._offsets = _evoked(model, self.level), sweep_offsets(model.sweep, model.sweep.rate_hz)
        self._artifact = model.artifact(Pulse(at_s=0, level=self.level, polarity=model.polarity()), model.times_ms())
        rng, levels = patient.rng("turn", turn.site, turn.side), replace(model.background, mains_uv=0.0)
        self._noise = BackgroundSignal(
            levels, len(model.channels), model.sweep, patient.mains_hz, patient.noise, rng, with_bursts=False
        )

    def traces(self, from_s: float) -> tuple[list[Trace], State]:
        model, offsets = self.model, self._offsets
        moments_s = (from_s + self.duration_s * np.array([0.1, 0.3, 0.5, 0.7, 0.9])).tolist()
        clear_s = [at_s for at_s in moments_s if not self._operation.has_cautery(at_s)]
        sweeps = round(self._count * len(clear_s) / len(moments_s))
        rows = self._noise.take(len(offsets)) / math.sqrt(max(sweeps, 1))
        if clear_s:
            some_s = clear_s[:: 2 if self._count > 1 else len(clear_s)]
            mean = np.mean([self._operation.changed(model, self._usual, at_s) for at_s in some_s], axis=0)
            rows += [np.interp(offsets, np.arange(len(row)), row, left=0) for row in mean + self._artifact]
        acquisition = Acquisition(
            sweeps=sweeps,
            rejected=self._count - sweeps,
            low_cut_hz=model.sweep.low_cut_hz,
            high_cut_hz=model.sweep.high_cut_hz,
            stimulus=model.stimulus.kind,
            stimulus_rate_hz=model.stimulus.rate_hz,
            source=SimulatedSource.name,
            simulated=True,
        )
        traces = [
            Trace(
                samples=row,
                rate_hz=model.sweep.rate_hz,
                start_ms=1000 * offsets[0] / model.sweep.rate_hz,
                side=self._turn.side,
                site=self._turn.site,
                channel=channel,
                level=self.level,
                level_unit=model.stimulus.unit,
                acquisition=acquisition,
            )
            for channel, row in zip(model.channels, rows, strict=True)
        ]
        return traces, State.UNREAD if 2 * sweeps >= max(self._count, 1) else State.REJECTED


def course(
    patient: SimulatedPatient, protocol: Protocol, record: MonitoringRecord, operation: Operation
) -> Iterator[MonitoringRecord]:
    """The record after each turn, without end. Baselines are set after the first rounds."""
    turns = {turn: SimulatedTurn(patient, protocol, operation, turn) for turn in usual_turns(protocol)}
    record, schedule = replace(record, turns=tuple(turns)), Schedule(protocol)
    motor = [turn for turn in turns if schedule.is_motor(turn)]
    now_s, motor_s, count = 0.0, 0.0, 0
    while True:
        due = [schedule.next_averaged(record)] if schedule.averaged(record) else []
        if now_s >= motor_s or not due:
            due, motor_s = [*due, *motor], now_s + _MOTOR_EVERY_S
        for turn in due:
            traces, state = turns[turn].traces(now_s)
            now_s += turns[turn].duration_s + 1
            record = Editor(protocol, record, now_s, is_live=True).with_averages(traces, state)
        if (count := count + 1) == _BASELINE_AFTER * max(len(schedule.averaged(record)), 1):
            record = Editor(protocol, record, now_s).with_baselines()
        yield record


def simulated_operation(patient: SimulatedPatient, study: Study, began_at: datetime, minutes: float = 60) -> Study:
    """A monitored study that has its rules, with a whole operation and what its operator would have logged."""
    protocol, operation = study.protocol, Operation()
    script = [(600.0, EntryKind.EVENT, "Incision"), *((s, EntryKind.EVENT, "Cautery") for s, _ in operation.cautery_s)]
    script += [(operation.injury_s[0] - 60, EntryKind.EVENT, "Retraction"), (3300.0, EntryKind.EVENT, "Closing")]
    script.append((operation.injury_s[1], EntryKind.ACTION, "Retractor released"))
    empty = replace(study.monitoring or MonitoringRecord(), began_at=began_at)
    record = next(each for each in course(patient, protocol, empty, operation) if each.last_s >= 60 * minutes)
    told_s = -math.inf
    for alarm in calling(record):
        answer = Editor(protocol, record, alarm.entry.at_s + 10).acknowledgement(alarm)
        record = record.with_entries(answer)
        if alarm.entry.change is not Change.SIGNAL and alarm.entry.at_s > told_s:
            script.append((told_s := answer.at_s + 10, EntryKind.TOLD, "Surgeon told"))
    for at_s, kind, text in (line for line in script if line[0] <= record.last_s):
        record = Editor(protocol, record, at_s).with_note(kind, text)
    return replace(study, monitoring=record, recorded_at=began_at)
