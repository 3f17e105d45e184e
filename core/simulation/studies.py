"""Finished studies of a simulated patient, without streaming every sweep, and the truth about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from core.acquisition.source import Pulse, Setup
from core.protocol import Protocol
from core.protocol.recording import Step
from core.simulation.background import BackgroundSignal
from core.simulation.modalities import model_for
from core.simulation.model import ResponseModel
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.study import SideConditions, Study
from core.trace import Acquisition, ResponseKey, Samples, Side, Trace

_BOTH = (Side.LEFT, Side.RIGHT)


@dataclass(frozen=True, eq=False)
class _Evoked:
    """One response of the study on all its channels, free of noise."""

    model: ResponseModel
    pulse: Pulse
    sweeps: int
    sequence: int | None
    samples: Samples  # From the stimulus on.

    def key(self, channel: str) -> ResponseKey:
        model = self.model
        level = self.pulse.level if model.stimulus.unit else None
        return ResponseKey(model.side, self.pulse.label or model.setup.step.site, channel, level, self.sequence)


def _models(protocol: Protocol, patient: SimulatedPatient, side: Side | None) -> list[ResponseModel]:
    steps = protocol.steps or (Step(),)
    return [model_for(patient, Setup(protocol=protocol, step=step, side=side)) for step in steps]


def _evoked(model: ResponseModel) -> Iterator[_Evoked]:
    separate, levels = model.setup.protocol.separate_sweeps, model.series()
    if separate and len(levels) == 1:
        levels *= model.sweep.count
    shares = model.class_shares() or {"": 1.0}
    rng, times_ms = model.patient.rng("responses", model.side, model.setup.step.site), model.times_ms()
    for index, level in enumerate(levels):
        for label, share in shares.items():
            pulse = Pulse(at_s=index / model.stimulus.rate_hz, level=level, label=label, polarity=model.polarity())
            samples = model.evoke(pulse, times_ms, rng)
            if (ongoing := model.ongoing(index * len(times_ms), len(times_ms), rng)) is not None:
                samples = samples + ongoing
            if model.stimulus.polarity != "alternating":
                samples = samples + model.artifact(pulse, times_ms)
            sweeps = 1 if separate else round(model.sweep.count * share / min(shares.values()))
            yield _Evoked(model, pulse, sweeps, index + 1 if separate else None, samples)


def _start_ms(model: ResponseModel) -> float:
    arm_mm = model.bedside().distance_mm if model.sweep.arm_delay else None
    return model.sweep.start_ms if arm_mm is None else 0.015 * arm_mm - 3


def _traces(evoked: _Evoked, background: BackgroundSignal, recorded_at: datetime) -> Iterator[Trace]:
    model, sweep, stimulus = evoked.model, evoked.model.sweep, evoked.model.stimulus
    first, length = (round(ms * sweep.rate_hz / 1000) for ms in (_start_ms(model), sweep.length_ms))
    clean = np.pad(evoked.samples, ((0, 0), (max(-first, 0), length)))[:, max(first, 0) :][:, :length]
    acquisition = Acquisition(
        sweeps=evoked.sweeps,
        rejected=0,
        low_cut_hz=sweep.low_cut_hz,
        high_cut_hz=sweep.high_cut_hz,
        notch=False,
        stimulus=stimulus.kind,
        stimulus_rate_hz=stimulus.rate_hz,
        pulse_ms=stimulus.pulse_ms,
        polarity=stimulus.polarity,
        recorded_at=recorded_at,
        source=SimulatedSource.name,
        simulated=True,
    )
    for run in range(1 if evoked.sequence else sweep.replications):
        halves = clean + np.array([background.take(length) for _ in range(2)]) * np.sqrt(2 / evoked.sweeps)
        for row, channel in enumerate(model.channels):
            key = evoked.key(channel)
            words = (key.side and key.side.capitalize(), key.site, channel)
            level = f"{key.level:g} {stimulus.unit}" if key.level and len(model.series()) > 1 else ""
            number = f"#{key.sequence}" if key.sequence else f"run {run + 1}"
            yield Trace(
                samples=halves[:, row].mean(axis=0),
                halves=halves[:, row] if evoked.sweeps > 1 else None,
                rate_hz=sweep.rate_hz,
                start_ms=first * 1000 / sweep.rate_hz,
                label=" ".join(word for word in (*words, level, number) if word),
                side=key.side,
                site=key.site,
                channel=channel,
                level=key.level,
                level_unit=stimulus.unit,
                sequence=key.sequence,
                acquisition=acquisition,
            )


def _background(model: ResponseModel, visit: int) -> BackgroundSignal:
    """Averaging leaves no hum, and rejection has removed the bursts."""
    patient = model.patient
    levels = model.background if model.sweep.count == 1 else replace(model.background, mains_uv=0.0)
    rng = patient.rng(
        "averaged noise", model.setup.protocol.name, model.side, model.setup.step.site, *([visit] if visit else [])
    )
    return BackgroundSignal(
        levels, len(model.channels), model.sweep, patient.mains_hz, patient.noise, rng, with_bursts=False
    )


def _conditions(models: list[ResponseModel]) -> SideConditions:
    readings = [(model.setup.step, model.bedside()) for model in models]
    first = readings[0][1]
    return SideConditions(
        side=models[0].side,
        distances_mm={step.site: at.distance_mm for step, at in readings if step.distance_label and at.distance_mm},
        temperature_c=first.temperature_c,
        threshold=first.threshold,
        threshold_unit="" if first.threshold is None else models[0].stimulus.unit,
    )


def simulated_study(
    protocol: Protocol, patient: SimulatedPatient, sides: Sequence[Side | None] = _BOTH, *, visit: int = 0
) -> Study:
    """The averages that a full recording would give, with the noise left by that many sweeps, and no markers.

    Another `visit` has the same responses in other noise.
    """
    study = Study(protocol=protocol)
    for side in sides:
        models = _models(protocol, patient, side)
        study = study.with_conditions(_conditions(models))
        for model in models[:1] if models[0].class_shares() else models:
            background = _background(model, visit)
            traces = [trace for evoked in _evoked(model) for trace in _traces(evoked, background, study.recorded_at)]
            study = study.with_traces(traces)
    return study


def true_latencies(
    protocol: Protocol, patient: SimulatedPatient, sides: Sequence[Side | None] = _BOTH
) -> dict[ResponseKey, dict[str, float | None]]:
    """Where each marker of `simulated_study` belongs, in ms; None for a wave that is absent."""
    return {
        evoked.key(channel): latencies
        for side in sides
        for model in _models(protocol, patient, side)
        for evoked in _evoked(model)
        for channel, latencies in model.latencies(evoked.pulse).items()
    }
