import numpy as np
import pytest

from app.clinic import studies
from core.simulation import SimulatedPatient, SimulatedSource, true_latencies
from core.trace import Side
from storage.protocol_files import shipped_protocol, shipped_protocol_names

AVERAGED = [name for name in shipped_protocol_names() if shipped_protocol(name).wizard == "averaging"]
# A quiet patient and fewer sweeps keep the suite short; the benchmark "wizard" runs the protocols as shipped.
QUIET, MOST_SWEEPS = SimulatedPatient(seed=3, noise=0.1), 64


def latency_errors_ms(study, patient, side):
    """Found less true, for the protocol's obligate markers, or all if it has none; NaN where one was missed."""
    rules = [rule for rule in study.protocol.markers if rule.obligate] or study.protocol.markers
    recorded = {(t.key.site, t.key.channel, t.key.sequence or t.key.level): t.key for t in study.included_traces}
    errors = {}
    for key, latencies in true_latencies(study.protocol, patient, [side]).items():
        ours = recorded[key.site, key.channel, key.sequence or key.level]
        for name in {rule.name for rule in rules} & latencies.keys():
            if latencies[name] is not None and ours.level == key.level:
                marker = study.marker(ours, name)
                errors[ours, name] = marker.latency_ms - latencies[name] if marker and marker.latency_ms else np.nan
    return errors


@pytest.mark.parametrize("name", AVERAGED)
def test_a_protocol_runs_to_its_report_and_finds_the_simulated_latencies(operator, clinic, name):
    protocol = shipped_protocol(name)
    operator.begin(protocol.title, SimulatedSource(QUIET))
    side = operator.wizard.sides[0]
    text = operator.finish(MOST_SWEEPS)

    study = studies.load(clinic, operator.user.workstation.study.id)
    assert side is (None if name == "p300" else Side.RIGHT)
    assert not study.in_progress
    assert not operator.user.errors
    assert protocol.title in text
    assert "Simulated" in text
    errors = latency_errors_ms(study, QUIET, side)
    assert errors
    # Guidelines ask replicates to agree within 1 % of the sweep.
    assert {place: ms for place, ms in errors.items() if not abs(ms) <= protocol.sweep.length_ms / 100} == {}
