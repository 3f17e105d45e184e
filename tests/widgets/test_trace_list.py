from core.study import Study
from core.trace import Acquisition, Trace
from storage.library.protocol_files import shipped_protocol
from widgets.scope.trace_list import TraceList


def test_single_shocks_are_numbered_only_where_an_intensity_was_repeated(qtbot):
    traces = tuple(
        Trace(samples=[0.0, 1.0], rate_hz=1000, level=level, acquisition=Acquisition(sweeps=sweeps))
        for level, sweeps in ((5, 1), (10, 1), (10, 1), (10, 8))
    )
    qtbot.addWidget(listed := TraceList())

    listed.show_study(Study(protocol=shipped_protocol("sensory-median"), traces=traces))

    assert [listed.item(row).text().split(" · ")[1:] for row in range(4)] == [
        [],
        ["shock 1"],
        ["shock 2"],
        ["run 1", "n 8"],
    ]
