from contextlib import closing

import pypdfium2
import pytest

from core.simulation import SimulatedPatient, SimulatedSource
from core.trace import Side
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from tests.support.driver import latency_errors_ms


def _one_of_each_kind():
    """Nerves of the catalogue differ only in their data. The benchmark "protocols" runs all, as shipped."""
    kinds = {}
    for protocol in map(shipped_protocol, shipped_protocol_names()):
        if protocol.wizard == "averaging" and protocol.group != "Anomalous innervation":  # Those are flat in health.
            kinds.setdefault((protocol.modality, len(protocol.steps) > 1, len(protocol.channels) > 1), protocol.name)
    return list(kinds.values())


QUIET, MOST_SWEEPS = SimulatedPatient(seed=3, noise=0.1), 64


@pytest.mark.parametrize("name", _one_of_each_kind())
def test_a_protocol_runs_to_its_report_and_finds_the_simulated_latencies(examiner, name):
    protocol = shipped_protocol(name)
    examiner.open(name, SimulatedSource(QUIET))
    side = examiner.workstation.test.side
    examiner.record_all(runs=protocol.sweep.replications, most_sweeps=MOST_SWEEPS)
    with closing(pypdfium2.PdfDocument(examiner.report())) as pdf:
        pages = [page.get_textpage().get_text_bounded() for page in pdf]

    (study,) = examiner.workstation.visit.examined.studies
    assert side is (Side.RIGHT if protocol.has_sides else None)
    assert not study.in_progress
    assert not examiner.user.errors
    assert protocol.brief_title in pages[0]
    assert all("SIMULATED DATA" in page for page in pages)
    errors = latency_errors_ms(study, QUIET, side)
    assert errors
    # Guidelines ask replicates to agree within 1 % of the sweep.
    assert {place: ms for place, ms in errors.items() if not abs(ms) <= protocol.sweep.length_ms / 100} == {}
