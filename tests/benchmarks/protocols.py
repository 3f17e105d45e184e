"""Each averaging protocol as shipped, recorded in the window, on a simulated patient with the usual noise."""

import numpy as np

from core.simulation import SimulatedPatient, SimulatedSource
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from tests.benchmarks import Figure
from tests.benchmarks._operating import operating
from tests.support.driver import latency_errors_ms

_PATIENT = SimulatedPatient(seed=11)


def run():
    with operating() as operator:
        for protocol in map(shipped_protocol, shipped_protocol_names()):
            if protocol.wizard != "averaging":
                continue
            operator.open(protocol.name, SimulatedSource(_PATIENT))
            side = operator.workstation.test.side
            operator.record_all(runs=protocol.sweep.replications)
            (study,) = operator.workstation.visit.examined.studies
            errors_ms = np.abs([*latency_errors_ms(study, _PATIENT, side).values()])
            found, goal_ms = errors_ms[np.isfinite(errors_ms)], protocol.sweep.length_ms / 100
            yield Figure(
                f"Simulated {protocol.title}: largest latency error",
                f"{found.max():.2f} ms" if found.size else "none found",
                f"{found.size} of {errors_ms.size} markers found",
                f"{goal_ms:g} ms",
                (errors_ms <= goal_ms).all(),
            )
