"""Reviewing markers and verdicts, and putting right what was recorded about a study."""

from dataclasses import replace

import pytest

from app.records import studies
from core.measure.propose import propose
from core.review import Status
from core.simulation import SimulatedPatient, simulated_study
from core.study import Marker
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support.examples import baep_study


@pytest.fixture
def show(user, clinic, patient):
    def shown(study):
        user.workstation.show_study(studies.create(clinic, patient, study))
        user.settle()
        return user.window.examination_page.study_page

    return shown


def simulated(name, sides=(Side.LEFT,)):
    return propose(simulated_study(shipped_protocol(name), SimulatedPatient(), sides))


def stored(user):
    return studies.load(user.workstation.clinic, user.workstation.study.id)


def value(user, name):
    return user.workstation.review.measurements.sides[0].values[name].value


def test_doubtful_markers_are_visited_and_confirmed_from_the_keyboard(user, show):
    study = baep_study()
    doubted = replace(study.marker(study.traces[-1].key, "III"), confidence=0.2)
    page = show(replace(study, markers=tuple(replace(m, confidence=1.0) for m in study.markers)).with_marker(doubted))

    user.click("Show")

    assert user.field("Marker in hand").text() == f"III: {doubted.latency_ms:.2f} ms, confidence 20 %, doubtful"
    assert page.markers.buttons["III"].text() == "III?"
    user.press(page.scope, "Return")
    assert stored(user).marker(doubted.response, "III") == replace(doubted, by_person=True, confidence=1.0)
    told = []
    user.workstation.told.connect(told.append)
    user.run("next-doubtful")
    assert told == ["Nothing is in doubt."]


def test_a_verdict_is_overruled_with_its_evidence_in_sight_and_given_back(user, show):
    show(baep_study())
    key = user.workstation.scope.selected

    user.choose("Is there a response?", "Response absent")
    user.run("auto-mark")

    assert (stored(user).verdict(key).status, value(user, "V").text) == (Status.ABSENT, "absent")
    assert user.field("Evidence").text().startswith("Judged by a person; automatically present (agreement of 2 runs")
    user.choose("Is there a response?", "Judge automatically")
    assert user.field("Is there a response?").currentText() == "Response present"
    assert value(user, "V").number == pytest.approx(5.65, abs=0.05)


def test_the_earphone_delay_shortens_latencies_but_not_intervals(user, show):
    study = baep_study()
    show(study.with_traces(replace(trace, start_ms=trace.start_ms + 0.9) for trace in study.traces))

    user.run("details")
    user.type("Earphone delay", "0,9")
    user.click("Save")

    assert (value(user, "V").number, value(user, "I-V").number) == pytest.approx((5.65, 4.05), abs=0.05)


def test_a_distance_gives_the_velocity_and_a_cold_limb_a_warning_that_is_printed(user, show):
    show(replace(simulated("motor-median"), conditions=()))
    assert value(user, "velocity").text == "no distance"

    user.run("details")
    user.type("Wrist to elbow (mm), left", "0")
    user.click("Save")
    assert "at least 1" in user.dialog().error.text()
    user.type("Wrist to elbow (mm), left", "220")
    user.type("Limb temperature (°C), left", "29")
    assert "left limb is cold" in user.dialog().cold.text()
    user.click("Save")

    travel_ms = value(user, "proximal_latency").number - value(user, "distal_latency").number
    assert value(user, "velocity").number == pytest.approx(220 / travel_ms)
    assert "The left limb is cold (29 °C" in user.save_report()


def test_a_response_moves_to_its_true_site_and_side_with_a_persons_marker(user, show):
    study = simulated("motor-median")
    elbow = next(trace for trace in study.traces if trace.site == "Elbow")
    mislaid = replace(elbow, site="Wrist", side=Side.RIGHT)
    show(propose(study.with_traces([mislaid]).with_marker(Marker(mislaid.key, "onset", 7.5, by_person=True))))
    user.workstation.scope.select(mislaid.key)

    user.run("trace-details")
    user.choose("Side", "Left")
    user.choose("Site", "Elbow")
    user.type("Stimulus level", "41")
    user.click("Save")

    assert value(user, "proximal_latency").number == 7.5
    assert {(t.side, t.site, t.level) for t in stored(user).traces if t.id == elbow.id} == {(Side.LEFT, "Elbow", 41)}
    user.run("undo")
    assert value(user, "proximal_latency").text == "not tested"


def test_sweeps_that_join_another_series_are_not_averaged_with_it(user, show):
    page = show(simulated("repetitive-stimulation"))
    for row in range(10, 20):
        page.traces.item(row).setSelected(True)

    user.run("trace-details")
    user.choose("Site", "Rest")
    user.click("Save")

    assert [(t.site, t.sequence) for t in stored(user).traces[:20]] == [("Rest", n) for n in range(1, 21)]


def test_the_stimulus_time_is_moved_to_the_cursor_without_touching_a_sample(user, show):
    study = simulated("motor-median")
    show(study := study.with_marker(Marker(study.traces[0].key, "onset", 3.5, by_person=True)))
    before = value(user, "proximal_latency").number
    user.workstation.scope.move_time_cursor(0.4)

    user.run("stimulus-time")
    user.type("Stimulus at", "900")
    user.click("Move")
    assert "before the end of the sweep" in user.dialog().error.text()
    user.click("At the cursor, 0.40 ms")
    user.click("Move")

    assert value(user, "distal_latency").number == pytest.approx(3.1)
    assert value(user, "proximal_latency").number == pytest.approx(before - 0.4, abs=0.05)
    assert (stored(user).traces[0].samples == study.traces[0].samples).all()
    assert stored(user).cautions == ("The stimulus time was set by a person.",)


@pytest.mark.parametrize(
    ("name", "titles"),
    [("abr-threshold", ["Latency against level, left ear", "Audiogram"]), ("recruitment", ["Recruitment, left"])],
)
def test_a_series_has_its_table_and_curves_in_the_window_and_the_report(user, show, name, titles):
    page = show(simulated(name))

    assert page.tabs.tabText(1) == "Curves"
    assert len(page.review.series[0].table.rows) == len(user.workstation.scope.responses)
    printed = user.save_report()
    assert all(title in printed for title in titles)
