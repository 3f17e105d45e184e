"""The wizard of evoked potentials and nerve conduction, whose steps follow from the protocol."""

from collections.abc import Iterator
from functools import partial

from app.window.features.recording.frame.wizard import Entry, Wizard
from app.window.features.recording.steps.conditions import ConditionsStep
from app.window.features.recording.steps.electrodes import ElectrodeStep, ImpedanceStep
from app.window.features.recording.steps.finish import closing_entries
from app.window.features.recording.steps.level import LevelStep
from app.window.features.recording.steps.record import RecordStep
from app.window.features.recording.steps.set_up import set_up_entry
from app.window.shell.workstation import Workstation
from core.acquisition.collector import channels_of, stimulus_of, sweep_of
from core.acquisition.runs import sites_of
from core.acquisition.source import Setup
from core.protocol import Protocol
from core.protocol.recording import Step
from core.study import Study
from core.trace import Side


def _setups(protocol: Protocol, side: Side | None) -> list[Setup]:
    """One a run: the classes of an oddball sequence are recorded together."""
    setups: list[Setup] = []
    for step in protocol.steps or (Step(),):
        if not any(step.site in sites_of(earlier) for earlier in setups):
            setups.append(Setup(protocol=protocol, step=step, side=side))
    return setups


def _recording_entries(setup: Setup) -> Iterator[Entry]:
    stimulus, step = stimulus_of(setup), setup.step
    site = "" if stimulus.classes else step.site
    if stimulus.levels and not setup.protocol.separate_sweeps:
        for level in dict.fromkeys(stimulus.levels):
            name = f"Record: {f'{site} {level:g} {stimulus.unit}'.strip()}"
            yield Entry(name, setup.side, partial(RecordStep, setup=setup, series_level=level), optional=step.optional)
    else:
        name = f"Record: {site}" if site else "Record"
        yield Entry(name, setup.side, partial(RecordStep, setup=setup), optional=step.optional)


def _side_entries(protocol: Protocol, side: Side | None, *, live: bool) -> Iterator[Entry]:
    setups = _setups(protocol, side)
    moves_electrodes = len({channels_of(setup) for setup in setups}) > 1
    for index, setup in enumerate(setups):
        stimulus, sweep = stimulus_of(setup), sweep_of(setup)
        if live and (index == 0 or channels_of(setup) != channels_of(setups[index - 1])):
            site = f": {setup.step.site}" if moves_electrodes else ""
            yield Entry(f"Electrodes{site}", side, partial(ElectrodeStep, setup=setup))
            yield Entry(f"Impedance{site}", side, partial(ImpedanceStep, setup=setup))
        if sweep.arm_delay and setup.step.distance_label:
            name = f"Arm length: {setup.step.site}".removesuffix(": ")
            yield Entry(name, side, partial(ConditionsStep, setups=[setup], before_recording=True))
        # Single shocks find their level as they are recorded.
        if index == 0 and (stimulus.threshold or (live and stimulus.kind == "electrical" and sweep.count > 1)):
            yield Entry("Threshold and level" if stimulus.threshold else "Level", side, partial(LevelStep, setup=setup))
        yield from _recording_entries(setup)
    has_distances = any(setup.step.distance_label for setup in setups)
    if has_distances or any(stimulus_of(setup).kind == "electrical" for setup in setups):
        name = "Distances, temperature" if has_distances else "Temperature"
        yield Entry(name, side, partial(ConditionsStep, setups=setups))


def plan(wizard: Wizard) -> list[Entry]:
    sided = wizard.protocol.has_sides
    sides = wizard.sides or ([Side.LEFT, Side.RIGHT] if sided else [None])
    steps = [
        entry for side in sides for entry in _side_entries(wizard.protocol, side, live=not wizard.bench.files_only)
    ]
    return [set_up_entry(sided=sided), *steps, *closing_entries()]


def start(workstation: Workstation, protocol: Protocol, study: Study | None = None) -> None:
    Wizard(workstation, protocol, plan, study).open()
