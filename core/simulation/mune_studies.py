"""Finished scans and counts of a simulated patient: the real stages, answered without waiting for the clock."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

import numpy as np

from core.acquisition.averager import sweep_offsets
from core.acquisition.collector import Answer, Layout
from core.acquisition.source import Pulse, Setup
from core.analyses.mune.incremental.loop import IncrementLoop
from core.analyses.mune.maximal import MaximalSearch, scan_top
from core.analyses.mune.record import with_stage
from core.analyses.mune.scan.descent import Descent
from core.analyses.mune.settings import CountSettings, ScanSettings
from core.analyses.mune.stage import Stage
from core.protocol import Protocol
from core.simulation.background import BackgroundSignal
from core.simulation.modalities.mune import MotorUnits
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.study import Study
from core.trace import Acquisition, Side

AnyStage = TypeVar("AnyStage", bound=Stage)
_BOTH = (Side.LEFT, Side.RIGHT)
_START_SHARE = 0.8  # Of the lowest threshold.


class _Muscle:
    def __init__(self, protocol: Protocol, patient: SimulatedPatient, side: Side | None, visit: int) -> None:
        self._setup = Setup(protocol=protocol, step=protocol.steps[0], side=side)
        self.model, self._rng = MotorUnits(patient, self._setup), patient.rng("motor unit study", side, visit)
        self._offsets = sweep_offsets(self.model.sweep, self.model.sweep.rate_hz)
        self._background = BackgroundSignal(
            self.model.background, 1, self.model.sweep, patient.mains_hz, patient.noise, self._rng
        )

    def _layout(self) -> Layout:
        sweep, stimulus = self.model.sweep, self.model.stimulus
        acquisition = Acquisition(
            low_cut_hz=sweep.low_cut_hz,
            high_cut_hz=sweep.high_cut_hz,
            stimulus=stimulus.kind,
            pulse_ms=stimulus.pulse_ms,
            recorded_at=datetime.now(),
            source=SimulatedSource.name,
            simulated=True,
        )
        return Layout(
            setup=self._setup,
            channels=self.model.channels,
            rate_hz=sweep.rate_hz,
            times_ms=np.array(self._offsets) * 1000 / sweep.rate_hz,
            acquisition=acquisition,
            level_unit=stimulus.unit,
        )

    def answered(self, stage: AnyStage) -> AnyStage:
        stage.begin(self._layout())
        stage.consent()
        model, times_ms = self.model, self.model.times_ms()
        while stage.wanted():
            pulse = Pulse(at_s=0, level=stage.level(None, 0))
            samples = self._background.take(len(self._offsets))
            evoked = model.evoke(pulse, times_ms, self._rng) + model.artifact(pulse, times_ms)
            samples[:, -self._offsets.start :] += evoked[:1, : self._offsets.stop]
            stage.take(Answer(samples=samples, clipped=np.zeros(samples.shape, dtype=bool), level=pulse.level))
        return stage


def simulated_scan_study(
    protocol: Protocol, patient: SimulatedPatient, sides: Sequence[Side | None] = _BOTH, visit: int = 0
) -> Study:
    """A scan of the protocol's first muscle, not yet analysed."""
    study, settings = Study(protocol=protocol), ScanSettings(mains_hz=patient.mains_hz)
    for side in sides:
        muscle = _Muscle(protocol, patient, side, visit)
        study = with_stage(study, muscle.answered(MaximalSearch(settings, settings.maximal_step)))
        if top := scan_top(study.datasets[-1]):
            study = with_stage(study, muscle.answered(Descent(settings, top)))
    return study


def simulated_count_study(
    protocol: Protocol, patient: SimulatedPatient, sides: Sequence[Side | None] = _BOTH, visit: int = 0
) -> Study:
    """An incremental count of the protocol's first muscle, not yet analysed."""
    study, settings = Study(protocol=protocol), CountSettings(mains_hz=patient.mains_hz)
    for side in sides:
        muscle = _Muscle(protocol, patient, side, visit)
        start = _START_SHARE * float(muscle.model.pool.thresholds.min())
        search = muscle.answered(MaximalSearch(settings, start, sweeps=settings.maximal_sweeps, seed=visit))
        study = with_stage(study, search)
        if search.found_level:
            study = with_stage(study, muscle.answered(IncrementLoop(settings, start, search.found_level, seed=visit)))
    return study
