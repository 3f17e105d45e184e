"""Names on the scope stay off each other and off the traces."""

from itertools import combinations

import pytest

from app.services.reviewing import review_of
from core.display.annotations import annotate
from core.display.labels import Box
from core.display.layout import lay_out, view_of
from core.measure.propose import propose
from core.response import responses_of
from core.simulation.patient import SimulatedPatient
from core.simulation.studies import simulated_study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support.conduction import Sketch, adult

ON_PAPER = Box(0, 0, 241, 128)  # In points: one side of a test.


def drawn(study):
    responses = responses_of(study)
    [panel] = lay_out(study, responses, view_of(study, responses))
    return panel, annotate(panel, review_of(None, study, adult()), ON_PAPER, lambda text: 3.8 * len(text), 7.8)


@pytest.mark.parametrize("name", ["motor-ulnar", "sensory-median", "median-sep", "tibial-sep"])
def test_no_marker_name_covers_another_or_a_trace(name):
    panel, texts = drawn(propose(simulated_study(shipped_protocol(name), SimulatedPatient(seed=5), [Side.RIGHT])))

    boxes = [marker.box for marker in texts.markers if marker.box]
    assert len(boxes) >= 4
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    for lane in panel.lanes:
        x, y = lane.curve(lane.response.mean)
        x, y = x * ON_PAPER.width / 10, y * ON_PAPER.height / 10
        for box in boxes:
            assert not ((x > box.x) & (x < box.x + box.width) & (y > box.y + 1) & (y < box.y + box.height - 1)).any()


def test_trains_stand_side_by_side_and_each_response_keeps_its_own_time():
    panel, texts = drawn(Sketch("repetitive-median").train("Rest", 8, 7, 7, 6).train("1 min", 8, 7, 6, 5).study)

    lefts = [lane.left_div for lane in panel.lanes]
    assert lefts == sorted(set(lefts))
    assert len({lane.centre_div for lane in panel.lanes}) == 1
    assert sorted(row.text for row in texts.rows) == ["1 min", "Rest"]
    assert [lane.time_ms(float(lane.x_div(6.0))) for lane in panel.lanes] == pytest.approx([6] * 8)


def test_a_raster_names_its_waves_but_not_their_peaks_and_troughs():
    _, texts = drawn(propose(simulated_study(shipped_protocol("recruitment"), SimulatedPatient(seed=5), [Side.RIGHT])))

    assert {marker.name for marker in texts.markers if marker.box} == {"M", "H"}
    assert not any("#" in row.text for row in texts.rows)
