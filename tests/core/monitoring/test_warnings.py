from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.services.monitoring import rule_named
from core.entries.monitoring import PAGE_ROWS, Change, EntryKind, State
from core.errors import DawsonError
from core.monitoring.log import alarms_of, calling
from core.monitoring.overview import calm_text
from core.monitoring.summary import section_of
from core.monitoring.trends import episodes_of
from tests.support.monitored import EAR, ERB, HAND, SCALP, Theatre, average


def test_an_sep_of_2_uv_at_20_ms_that_becomes_09_at_21_warns_of_its_amplitude():
    theatre = Theatre(SCALP)
    theatre.see(21.0, 0.9, times=2)
    assert theatre.trend.percent[-1] - 100 == pytest.approx(-55, abs=2)
    assert 100 * theatre.trend.shift_ms[-1] / 20 == pytest.approx(5, abs=0.3)
    assert theatre.warnings == [Change.AMPLITUDE]


@pytest.mark.parametrize(("rule", "warnings"), [("baep-traditional", [Change.LATENCY]), ("baep-park", [])])
def test_wave_five_11_ms_later_and_a_quarter_down_warns_only_by_the_traditional_rule(rule, warnings):
    theatre = Theatre(rule=rule)
    theatre.see(7.1, 0.3, times=2)
    assert theatre.trend.shift_ms[-1] == pytest.approx(1.1, abs=0.03)
    assert theatre.trend.percent[-1] - 100 == pytest.approx(-25, abs=2)
    assert theatre.warnings == warnings


@pytest.mark.parametrize(
    ("key", "rule", "latency_ms", "size_uv", "warnings"),
    [
        (EAR, "baep-park", 7.1, 0.18, [Change.BOTH]),
        (EAR, "baep-park", 6.0, 0.18, []),
        (EAR, "baep-park", 6.0, 0, [Change.LOST]),
        (EAR, "baep-traditional", 6.9, 0.22, []),
        (SCALP, "sep-traditional", 22.2, 2, [Change.LATENCY]),
        (SCALP, "sep-traditional", 21.8, 1.1, []),
        (HAND, "motor-lost", 22, 120, []),
        (HAND, "d-wave", 22, 320, [Change.AMPLITUDE]),
    ],
)
def test_each_published_rule(key, rule, latency_ms, size_uv, warnings):
    theatre = Theatre(key, rule)
    theatre.see(latency_ms, size_uv, times=3, noise=0.003)
    assert theatre.warnings == warnings


@pytest.mark.parametrize(
    ("before", "warnings"),
    [
        ([100] * 8, [Change.AMPLITUDE]),
        ([80, 120, 100, 75, 125, 85, 115, 100], []),
        (list(range(100, 60, -2)), []),
    ],
    ids=["steady", "scattered", "drifted"],
)
def test_the_adaptive_rule_goes_by_recent_values(before, warnings):
    theatre = Theatre(SCALP, "sep-adaptive")
    theatre.sizes(*before, *[62] * 12)
    assert theatre.standing == warnings


def test_a_change_must_be_reproduced_and_gaps_neither_confirm_nor_interrupt_it():
    theatre = Theatre()
    theatre.sizes(30, 100, 30)
    theatre.reject(2)
    assert theatre.warnings == []
    assert np.isnan(theatre.trend.percent[-2:]).all()
    theatre.sizes(30)
    assert theatre.warnings == [Change.AMPLITUDE]


def test_a_response_that_hovers_at_the_line_warns_once_and_again_only_after_recovering():
    theatre = Theatre()
    theatre.sizes(45, 45, 55, 55, 45, 45)
    assert theatre.warnings == theatre.standing == [Change.AMPLITUDE]
    theatre.sizes(90, 90, 40, 40)
    assert (len(theatre.warnings), len(theatre.standing)) == (2, 1)


def test_a_warning_calls_until_it_is_acknowledged_even_when_it_is_over():
    theatre = Theatre()
    theatre.sizes(30, 30, 100, 100)
    assert (theatre.standing, len(calling(theatre.record))) == ([], 1)
    assert calling(theatre.editor.acknowledged()) == []


@pytest.mark.parametrize(("erb_uv", "words"), [(4, "is preserved"), (0, "check the stimulus and the limb")])
def test_a_lost_n20_says_whether_the_peripheral_response_went_with_it(erb_uv, words):
    theatre = Theatre(SCALP, others=[ERB])
    for _ in range(2):
        theatre.take(average(SCALP, 20, 0), average(ERB, 10, erb_uv))
    [text] = [alarm.entry.text for alarm in alarms_of(theatre.record) if alarm.entry.series == SCALP]
    assert words in text


def test_a_renewed_baseline_keeps_the_earlier_one_and_is_no_recovery():
    theatre = Theatre()
    theatre.see(7.2, 0.4, times=3)
    theatre.record = theatre.editor.with_baselines(renew=True)
    theatre.see(7.2, 0.4)
    assert [round(each.reading.latency_ms, 1) for each in theatre.series.baselines] == [6.0, 7.2]
    assert theatre.trend.shift_ms[-2:] == pytest.approx([1.2, 0], abs=0.04)
    [finding] = section_of(theatre.study, theatre.record, "BAEP").findings
    assert "delayed at 09:03, not recovered by 09:04" in finding


def test_a_lost_response_keeps_its_baseline_and_its_warning_through_a_renewal():
    theatre = Theatre()
    theatre.sizes(0, 0)
    theatre.record = theatre.editor.with_baselines(renew=True)
    assert (len(theatre.series.baselines), theatre.standing) == (1, [Change.LOST])


def test_a_response_that_comes_later_gets_its_baseline_without_renewing_the_others():
    theatre = Theatre(SCALP)
    theatre.take(average(HAND, 22, 800))
    record = theatre.editor.with_baselines()
    assert [len(series.baselines) for series in record.series] == [1, 1]


def test_a_motor_baseline_spoilt_by_cautery_is_replaced_alone_and_then_warns():
    theatre = Theatre(SCALP)
    theatre.take(average(HAND, 22, 800, noise=3))
    theatre.record = theatre.editor.with_baselines()
    theatre.take(average(HAND, 22, 0, noise=0.002))
    assert theatre.record.of(HAND).average(-1).reading.state is State.UNREAD  # And no flat input.

    theatre.take(average(HAND, 22, 800))
    theatre.record = theatre.editor.with_baselines()
    theatre.take(average(HAND, 22, 0))

    assert ([len(series.baselines) for series in theatre.record.series], theatre.standing) == ([1, 2], [Change.LOST])


def test_a_warning_that_is_over_is_still_counted_on_the_screen():
    theatre = Theatre()
    theatre.sizes(30, 30, 100, 100)
    assert calm_text(theatre.record) == "No warning stands. The log has 1 earlier warning."


def test_a_corrected_marker_withdraws_its_warning_by_adding_to_the_log():
    theatre = Theatre()
    theatre.see(7.2, 0.4, times=2)
    before = theatre.record.log
    theatre.record = theatre.editor.with_marker(EAR, -1, 6.5, 8.2)
    assert (theatre.warnings, theatre.record.log[: len(before)]) == ([], before)
    assert [entry.kind for entry in theatre.record.log[len(before) :]] == [EntryKind.CORRECTION, EntryKind.WITHDRAWN]
    theatre.record = theatre.editor.with_baseline_marker(EAR, theatre.now_s, 6.1, 7.0)
    assert theatre.trend.shift_ms[-1] == pytest.approx(0.4)
    theatre.record = theatre.editor.with_verdict(EAR, -1, None)
    assert theatre.warnings == [Change.LATENCY]


def test_a_new_rule_leaves_what_was_announced_before():
    theatre = Theatre()
    theatre.see(7.2, 0.4, times=2)
    theatre.record = theatre.editor.with_rule("", rule_named("baep-park"), from_start=False)
    theatre.see(7.2, 0.4, times=2)
    assert (theatre.warnings, theatre.standing) == ([Change.LATENCY], [])


def test_a_change_that_stands_is_announced_when_warnings_are_switched_on_again():
    theatre = Theatre()
    theatre.record = theatre.editor.with_watching(EAR, is_watched=False)
    theatre.sizes(30, 30)
    assert theatre.warnings == []
    assert len(calling(theatre.editor.with_watching(EAR, is_watched=True))) == 1


def test_the_report_never_closes_on_a_gap_or_an_unconfirmed_fall_in_silence():
    theatre = Theatre()
    theatre.sizes(100, 30)
    theatre.reject()
    cautions = " ".join(section_of(theatre.study, theatre.record, "BAEP").cautions)
    assert "nothing is known after 09:03" in cautions
    assert "lies beyond a warning line" in cautions


@pytest.mark.parametrize(
    "change",
    [
        lambda editor: editor.with_marker(EAR, 0, 40, None),
        lambda editor: editor.with_marker(EAR, -1, 6, None),
        lambda editor: editor.with_baseline_at(EAR, -1),
        lambda editor: editor.with_rule("", rule_named("d-wave"), from_start=False),
        lambda editor: editor.with_note(EntryKind.EVENT, "  "),
        lambda editor: editor.with_note(EntryKind.EVENT, "Tomorrow", 90_000),
    ],
)
def test_what_makes_no_sense_is_refused(change):
    theatre = Theatre()
    theatre.reject()
    with pytest.raises(DawsonError):
        change(theatre.editor)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([0, 30, 55, 100, "late", "gap", "renew", "absent"]), max_size=PAGE_ROWS + 8))
def test_the_log_only_grows_and_always_agrees_with_the_readings(steps):
    theatre = Theatre()
    for step in steps:
        before = theatre.record
        if step == "gap":
            theatre.reject()
        elif step == "late":
            theatre.see(7.3, 0.4)
        elif step in (0, 30, 55, 100):
            theatre.sizes(step)
        elif not theatre.series.average(-1).reading.state.is_gap:
            editor = replace(theatre.editor, now_s=theatre.now_s + 1)
            is_renewal = step == "renew"
            theatre.record = (
                editor.with_baselines(renew=True) if is_renewal else editor.with_verdict(EAR, -1, State.ABSENT)
            )
        assert theatre.record.log[: len(before.log)] == before.log
    logged = {
        (alarm.entry.change, alarm.entry.at_s, alarm.ended and alarm.ended.at_s)
        for alarm in alarms_of(theatre.record)
        if not alarm.is_withdrawn
    }
    assert logged == {(e.change, e.raised_s, e.ended_s) for e in episodes_of(theatre.record, theatre.series)}
