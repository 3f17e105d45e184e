"""Cursors, markers, scales and processing, with real keys and a real mouse."""

from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from app.records import studies
from core.processing.operations import grand_average
from core.study import Study
from core.trace import Side, Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.examples import BAEP_PEAKS_MS, baep_study
from widgets.scope.scene import rectangle

SHIFT, CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


def opened(user, clinic, patient, study):
    user.workstation.show_study(studies.create(clinic, patient, study))
    user.settle()
    return user.window.examination_page.study_page


@pytest.fixture
def page(user, clinic, patient):
    return opened(user, clinic, patient, baep_study())


@pytest.fixture
def sine_page(user, clinic, patient):
    """10 µV at 50 Hz, sampled so coarsely that no sample lies on a peak."""
    trace = Trace(samples=10 * np.sin(2 * np.pi * 50 * np.arange(135) / 1350), rate_hz=1350, label="Sine")
    return opened(user, clinic, patient, Study(protocol=shipped_protocol("waveform"), traces=(trace,)))


def point_of(page, time_ms, y_div=9.5):
    scene, lane = page.scope.scene.locate(page.scope.state.selected)
    return scene.x(lane, time_ms), scene.y(y_div)


def stored(user):
    return studies.load(user.workstation.clinic, user.workstation.study.id)


def results(page, label):
    return next(
        [cell.text for cell in cells] for cells in page.review.results.table.rows if cells[0].text.startswith(label)
    )


def test_cursors_snap_between_samples_and_read_difference_velocity_and_area(user, sine_page):
    page = sine_page
    for cursor, near_ms, snap in (("1", 23, "P"), ("2", 37, "T")):
        user.press(page.scope, cursor)
        user.drag(page.scope, point_of(page, near_ms - 2), point_of(page, near_ms))
        user.press(page.scope, snap)
    user.type("Distance", "500")

    assert page.scope.state.cursors.times_ms == pytest.approx((25, 35), abs=0.01)
    assert [page.cursors.times[2].text(), page.cursors.voltages[2].text()] == ["10.0 ms", "−20.00 µV"]
    assert page.cursors.velocity.text() == "50.0 m/s"
    assert float(page.cursors.area.text().split()[1]) == pytest.approx(100, abs=1)
    user.press(page.scope, "Z")
    assert [reading.text() for reading in page.cursors.times[:2]] == ["−10.0 ms", "0.0 ms"]


def test_arrow_keys_move_cursors_finely_and_with_shift_coarsely(user, page):
    state = page.scope.state
    time_ms, level_uv = state.cursors.times_ms[0], state.cursors.levels_uv[0]

    user.press(page.scope, "1", "Right")
    user.press(page.scope, "Right", modifier=SHIFT)
    user.press(page.scope, "3", "Up")

    assert state.cursors.times_ms[0] == pytest.approx(time_ms + 0.22 * state.view.ms_per_div)
    assert state.cursors.levels_uv[0] == pytest.approx(level_uv + 0.02 * state.view.uv_per_div)


def test_the_results_follow_a_dragged_marker_and_undo_takes_it_back(user, page):
    before = results(page, "Wave V (")
    marker = next(marker for marker in page.scope.scene.panels[0].markers if marker.name == "V")

    user.drag(page.scope, (marker.x, marker.y), (point_of(page, 6.5)[0], marker.y), release=False)
    assert float(results(page, "Wave V (")[1].rstrip("*▲ ")) == pytest.approx(6.5, abs=0.05)
    user.qtbot.mouseRelease(
        page.scope, Qt.MouseButton.LeftButton, pos=QPoint(round(point_of(page, 6.5)[0]), round(marker.y))
    )

    assert results(page, "Wave V (")[1].endswith("* ▲")
    assert stored(user).marker(marker.response, "V").by_person
    user.run("auto-mark")
    assert stored(user).marker(marker.response, "V").latency_ms == pytest.approx(6.5, abs=0.05)
    user.run("undo")
    user.run("undo")
    assert results(page, "Wave V (") == before


def test_a_click_on_a_marker_does_not_move_it(user, page):
    marker = page.scope.scene.panels[0].markers[0]

    user.drag(page.scope, (marker.x, marker.y), (marker.x + 1, marker.y))

    assert not any(marker.by_person for marker in stored(user).markers)


def test_a_marker_is_set_absent_from_the_keyboard(user, page):
    user.press(page.scope, "R", "Delete")

    assert results(page, "Wave I (")[2].startswith("absent")
    assert float(results(page, "Wave I (")[1]) == pytest.approx(BAEP_PEAKS_MS["I"], abs=0.03)


def test_scales_step_in_1_2_5_and_are_stored(user, page):
    gains = [page.scope.state.view.uv_per_div]
    for _ in range(3):
        user.press(page.scope, "Minus")
        gains.append(page.scope.state.view.uv_per_div)
    user.drag(page.scope, point_of(page, 5.05), point_of(page, 6.5), SHIFT)
    user.press(page.scope, "S")

    assert gains[3] == pytest.approx(10 * gains[0])
    assert {f"{gain:e}"[:3] for gain in gains} == {"1.0", "2.0", "5.0"}
    view = stored(user).view
    assert (view.uv_per_div, view.ms_per_div, view.superimposed) == (gains[3], 0.2, True)
    assert view.start_ms <= 5.05 < 6.5 <= view.end_ms


def test_dragging_a_trace_moves_its_row_on_both_sides(user, page):
    centres = [panel.lanes[0].centre_div for panel in page.scope.state.panels]

    user.drag(page.scope, point_of(page, 8, 5), point_of(page, 8, 7), CONTROL)

    assert [p.lanes[0].centre_div for p in page.scope.state.panels] == pytest.approx(np.add(centres, 2), abs=0.05)


def test_labels_never_collide(user, page):
    user.press(page.scope, "Period", "Period")

    for panel in page.scope.scene.panels:
        boxes = [label.box for label in (*panel.markers, *panel.rows) if label.box]
        assert len(boxes) >= 5
        assert not [(a, b) for a, b in combinations(boxes, 2) if rectangle(a).intersects(rectangle(b))]


def test_filtering_keeps_latencies_and_the_raw_traces(user, page):
    raw = user.workstation.study.traces
    user.run("filter")
    user.type("Low cut", "3000")
    user.type("High cut", "100")
    user.click("Apply")
    assert user.dialog().error.isVisible()
    user.type("Low cut", "30")
    user.type("High cut", "2000")
    user.click("Apply")
    user.run("smooth")

    study = stored(user)
    assert all(trace.derivation for trace in study.included_traces)
    assert study.marker(raw[0].key, "III").latency_ms == pytest.approx(BAEP_PEAKS_MS["III"], abs=0.02)
    assert "filtered 30–2000 Hz, smoothed" in user.save_report()
    user.run("raw")
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(stored(user).included_traces, raw, strict=True))


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("add", lambda a, b: a + b),
        ("subtract", lambda a, b: a - b),
        ("grand-average", lambda a, b: (a + b) / 2),
        ("invert", lambda a, b: -b),
    ],
)
def test_selected_traces_are_combined_and_undone(user, page, command, expected):
    first, second = user.workstation.study.traces[1:3]
    for index in (1, 2):
        place = page.traces.visualItemRect(page.traces.item(index)).center()
        user.qtbot.mouseClick(page.traces.viewport(), Qt.MouseButton.LeftButton, CONTROL, place)

    user.run(command)

    np.testing.assert_allclose(stored(user).traces[-1].samples, expected(first.samples, second.samples))
    user.run("undo")
    assert len(stored(user).traces) == 4
    user.run("redo")
    assert stored(user).traces[-1].derivation


def test_a_grand_average_gives_the_rms_error_between_the_cursors():
    traces = [Trace(samples=np.r_[np.zeros(50), np.full(50, uv)], rate_hz=1000, side=Side.LEFT) for uv in (1, 5)]

    assert (grand_average(traces, 0, 40)[1], grand_average(traces, 50, 99)[1]) == (0, 2)
