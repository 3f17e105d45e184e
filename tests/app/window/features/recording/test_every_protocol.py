from contextlib import closing

import pypdfium2
import pytest

from app.records import studies
from core.simulation import SimulatedPatient, SimulatedSource
from core.trace import Side
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from tests.support.driver import latency_errors_ms

AVERAGED = [name for name in shipped_protocol_names() if shipped_protocol(name).wizard == "averaging"]
# A quiet patient and fewer sweeps keep the suite short; the benchmark "protocols" runs the protocols as shipped.
QUIET, MOST_SWEEPS = SimulatedPatient(seed=3, noise=0.1), 64


@pytest.mark.parametrize("name", AVERAGED)
def test_a_protocol_runs_to_its_report_and_finds_the_simulated_latencies(operator, clinic, name):
    protocol = shipped_protocol(name)
    operator.begin(protocol.title, SimulatedSource(QUIET))
    side = operator.wizard.sides[0]
    with closing(pypdfium2.PdfDocument(operator.finish_to_pdf(MOST_SWEEPS))) as pdf:
        pages = [page.get_textpage().get_text_bounded() for page in pdf]

    study = studies.load(clinic, operator.user.workstation.study.id)
    assert side is (None if name == "p300" else Side.RIGHT)
    assert not study.in_progress
    assert not operator.user.errors
    assert protocol.title in pages[0]
    assert all("SIMULATED DATA" in page for page in pages)
    errors = latency_errors_ms(study, QUIET, side)
    assert errors
    # Guidelines ask replicates to agree within 1 % of the sweep.
    assert {place: ms for place, ms in errors.items() if not abs(ms) <= protocol.sweep.length_ms / 100} == {}
