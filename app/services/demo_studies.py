"""The demo clinic's studies of the tests that are not plain averages."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from app.services.demo_efforts import jitter_study, munix_study
from core.acquisition.source import Setup
from core.analyses.artifact.geometry import Geometry, with_geometry
from core.analyses.blood_flow.temperature import ELECTRODE_TEST, TEMPERATURE_COLUMN
from core.analyses.blood_flow.trials import SITES, Electrode, Trial, with_trials, word_in
from core.protocol import Protocol
from core.recording import Dataset
from core.simulation import SimulatedPatient, simulated_study
from core.simulation.modalities.hydrogen import TIMETABLE, HydrogenClearance
from core.simulation.mune_studies import simulated_count_study, simulated_scan_study
from core.simulation.needle_studies import simulated_needle_study
from core.study import Study
from core.trace import Side

_TRIALS_A_CONDITION = 2
_MUSCLES = ("Deltoid", "Biceps", "Triceps", "Pronator teres", "First dorsal interosseous", "Cervical paraspinals")


def _array_study(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int) -> Study:
    return simulated_study(with_geometry(protocol, Geometry()), body, sides, visit=visit)


def _with_control_run(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int) -> Study:
    """What the halves of an average differ by is noise alone, as with the stimulator off."""
    study, other = (simulated_study(protocol, body, sides, visit=visit + later) for later in (0, 1))
    controls = (
        replace(
            trace,
            samples=np.diff(trace.halves, axis=0)[0] / 2,
            halves=None,
            control=True,
            label=f"{trace.label}, control",
        )
        for trace in other.traces
        if trace.halves is not None
    )
    return study.with_traces(controls)


def _needle_study(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int) -> Study:
    return simulated_needle_study(protocol, body, _MUSCLES, sides[0])


def _blood_flow_study(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int) -> Study:
    rng, sweep, trials = body.rng("washouts", visit), protocol.sweep, []
    each = round(sweep.length_ms * sweep.rate_hz / 1000)  # Samples to a reading.
    first = round(60 * (TIMETABLE.air_min or 0) * sweep.rate_hz)
    times_min = np.arange(sweep.count + 1) * sweep.length_ms / 60_000
    for step in protocol.steps:
        for number in range(1, _TRIALS_A_CONDITION + 1):
            model = HydrogenClearance(body, Setup(protocol=protocol, step=step, side=None))
            readings_uv = model.ongoing(0, first + each * len(times_min), rng)
            readings_mv = (readings_uv + rng.normal(0, 20, readings_uv.shape)) / 1000
            electrodes = tuple(
                Electrode(channel.name, mv[first::each], site=word_in(channel.active, SITES), zero=float(mv[0]))
                for channel, mv in zip(protocol.channels, readings_mv, strict=True)
            )
            name, condition = f"{step.site} {number}", step.site.casefold()
            trials.append(Trial(name=name, times_min=times_min, electrodes=electrodes, condition=condition))
    celsius = np.arange(15.0, 40, 5)
    columns = {
        TEMPERATURE_COLUMN: celsius,
        "Electrode 1 (mV)": 13.7 + 1.18 * celsius + rng.normal(0, 0.5, len(celsius)),
    }
    test = Dataset(kind=ELECTRODE_TEST, label="Electrode test", columns=columns, simulated=True)
    return with_trials(Study(protocol=protocol, datasets=(test,)), [replace(t, simulated=True) for t in trials])


_SPECIAL: dict[str, Callable[[Protocol, SimulatedPatient, Sequence[Side], int], Study]] = {
    "cmap-scan": simulated_scan_study,
    "motor-unit-count": simulated_count_study,
    "median-sep-high-resolution": _with_control_run,
    "emg": _needle_study,
    "nerve-array": _array_study,
    "blood-flow": _blood_flow_study,
    "jitter": jitter_study,
    "munix": munix_study,
}


def demo_study(protocol: Protocol, body: SimulatedPatient, sides: Sequence[Side], visit: int, method: str) -> Study:
    """`method` names an analysis that needs a recording of its own, or is empty."""
    if simulate := _SPECIAL.get(method or protocol.name):
        return simulate(protocol, body, sides, visit)
    return simulated_study(protocol, body, sides, visit=visit)
