"""Numbers that look sound and are not."""

from dataclasses import replace

import pytest

from core.measure.measure import measure
from core.measure.propose import propose
from core.processing.operations import grand_average, with_combination
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol


def recorded(name, **patient):
    return propose(simulated_study(shipped_protocol(name), SimulatedPatient(**patient), [Side.RIGHT]))


@pytest.mark.parametrize(("seed", "is_early"), [(0, False), (3, True)])
def test_a_sensory_onset_on_a_ripple_of_the_baseline_puts_the_velocity_in_doubt(seed, is_early):
    [side] = measure(recorded("sensory-sural", seed=seed, condition=Condition.AXONAL_NEUROPATHY)).sides

    assert (side.values["velocity"].value.number > 48) == is_early
    assert side.values["velocity"].doubtful == is_early
    assert not side.values["peak_latency"].doubtful


@pytest.mark.parametrize(("sweeps", "is_cautioned"), [(14, True), (20, False)])
def test_a_recruitment_curve_that_stops_before_its_plateau_is_cautioned(sweeps, is_cautioned):
    study = recorded("recruitment", seed=1)
    study = study.with_traces(replace(trace, included=trace.sequence <= sweeps) for trace in study.traces)

    found = measure(study)

    assert [caution.code for caution in found.warnings] == ["submaximal"] * is_cautioned
    doubtful = {name for name, measured in found.sides[0].values.items() if measured.doubtful}
    assert doubtful == ({"m_max", "h_m_ratio"} if is_cautioned else set())


def test_a_mean_of_both_sides_is_marked_but_is_no_third_side():
    study = simulated_study(shipped_protocol("motor-median"), SimulatedPatient(seed=1), list(Side))
    mean, _ = grand_average(study.included_traces, 1, 18)

    found = measure(propose(with_combination(study, mean)))

    assert [side.side for side in found.sides] == list(Side)
    assert next(response for response in found.responses if response.key.side is None).markers
