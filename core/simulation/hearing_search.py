"""The runs of a simulated threshold search, without streaming every sweep."""

import math
from dataclasses import replace

from core.acquisition.source import Setup
from core.entries.ears import TERM_WEEKS, Earphones, HearingConditions
from core.hearing.search import step_for
from core.protocol import Protocol
from core.simulation.modalities import model_for
from core.simulation.patient import SimulatedPatient
from core.simulation.studies import simulated_study
from core.study import Study
from core.trace import Presentation, Side

_MASKING_DB = {"air": -40.0, "bone": 10.0}
_AROUND_THRESHOLD_DB = 10, 0, 0, -10, -10


def true_threshold_db(protocol: Protocol, patient: SimulatedPatient, side: Side, given: Presentation) -> float:
    step = step_for(protocol, given, _MASKING_DB[given.route])
    return model_for(patient, Setup(protocol=protocol, step=step, side=side)).bedside().threshold or 0.0


def simulated_run(study: Study, patient: SimulatedPatient, side: Side, given: Presentation, level: float) -> Study:
    """The study with one more run, in noise of its own, and no markers."""
    protocol = study.protocol
    step = step_for(protocol, given, _MASKING_DB[given.route])
    stimulus, sweep = step.stimulus or protocol.stimulus, step.sweep or protocol.sweep
    step = replace(step, stimulus=replace(stimulus, levels=(level,)), sweep=replace(sweep, replications=1))
    run = simulated_study(replace(protocol, steps=(step,)), patient, [side], visit=1 + len(study.traces)).traces
    name = f"{side.capitalize()} {given.label or 'click'} {level:g} {stimulus.unit}"
    return study.with_traces(replace(trace, presentation=given, label=name) for trace in run)


def simulated_search(protocol: Protocol, patient: SimulatedPatient) -> Study:
    """Of a baby born at term: 1 and 4 kHz through inserts in both ears, and 4 kHz by bone in the affected one."""
    study = Study(protocol=protocol, hearing=HearingConditions(earphones=Earphones.INSERT, gestation_weeks=TERM_WEEKS))
    sounds = [
        (side, Presentation(frequency_hz=hz, masked=side is patient.side)) for side in Side for hz in (1000.0, 4000.0)
    ]
    for side, given in (*sounds, (patient.side, Presentation(frequency_hz=4000.0, route="bone", masked=True))):
        lowest = 10 * math.ceil(true_threshold_db(protocol, patient, side, given) / 10)
        for level in (lowest + offset for offset in _AROUND_THRESHOLD_DB if lowest + offset > 0):
            study = simulated_run(study, patient, side, given, float(level))
    return study
