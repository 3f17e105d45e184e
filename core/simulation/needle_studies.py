"""A finished needle study of a simulated patient."""

from collections.abc import Sequence

from core.acquisition.source import Setup
from core.analyses.emg.unit_finding import find_units
from core.anatomy.muscles import effort_of
from core.needle import muscles
from core.needle.gathering import with_units
from core.protocol import Protocol
from core.simulation.background import BackgroundSignal
from core.simulation.modalities.needle_emg import NeedleEmg
from core.simulation.needle_scores import simulated_score
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.study import Study
from core.trace import Acquisition, Side, Trace

_CLIP_S = 3.0


def simulated_clip(model: NeedleEmg, seconds: float) -> Trace:
    patient, setup, sweep = model.patient, model.setup, model.sweep
    rng, count = patient.rng("signal", setup.needle_site), round(seconds * sweep.rate_hz)
    noise = BackgroundSignal(model.background, 1, sweep, patient.mains_hz, patient.noise, rng).take(count)
    return Trace(
        samples=noise[0] + model.ongoing(0, count, rng)[0],
        rate_hz=sweep.rate_hz,
        side=setup.side,
        site=setup.step.site,
        channel=setup.muscle,
        acquisition=Acquisition(
            low_cut_hz=sweep.low_cut_hz, high_cut_hz=sweep.high_cut_hz, source=SimulatedSource.name, simulated=True
        ),
    )


def simulated_needle_study(protocol: Protocol, patient: SimulatedPatient, names: Sequence[str], side: Side) -> Study:
    """Every muscle scored, and the first abnormal one with a clip of each activity and its motor units."""
    study = Study(protocol=protocol, muscles=tuple(simulated_score(patient, name, side) for name in names))
    score = next((score for score in study.muscles if score.abnormal), study.muscles[0])
    for step in protocol.steps:
        model = NeedleEmg(patient, Setup(protocol=protocol, step=step, side=side, muscle=score.muscle))
        study = muscles.with_clips(study, [simulated_clip(model, _CLIP_S)], score, step.site)
        if effort_of(step.site) == "slight":
            score = with_units(score, find_units(study.traces[-1]).units)
    return muscles.with_scores(study, score)
