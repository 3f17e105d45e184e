"""Trains round exercise, the blink reflex and the motor threshold."""

import numpy as np
import pytest

from core.conduction.trains import course_of, trains_of
from core.measure.measure import measure
from core.measure.propose import propose
from core.study import Study
from core.trace import Side, Trace
from storage.library.protocol_files import shipped_protocol
from tests.support.conduction import Sketch, examined, section
from tests.support.stated_values import wave


def repetitive():
    return Sketch("repetitive-stimulation")


def test_decrement_repair_and_exhaustion():
    sketch = repetitive().train("Rest", 8.0, 7.4, 7.0, 6.8, 6.7)
    whole = examined(sketch.train("After long exercise", 8.4, 8.2, 8.1, 8.0).train("3 min", 8.0, 7.1, 6.6, 6.4))

    trains = trains_of(whole.tests[0], Side.RIGHT)
    course = course_of(trains)
    assert [train.percent for train in trains] == [15, 4.8, 20]
    assert (course.repaired.site, course.exhausted.site) == ("After long exercise", "3 min")
    assert whole.findings == (
        "Ulnar repetitive stimulation, right. Decrement at rest: 15.0 %, limit 10.0. "
        "It is repaired after long exercise, "
        "to 4.8 %. Exhaustion: 3 min after exercise the decrement deepens to 20.0 %."
    )


def test_an_increment_after_brief_effort():
    whole = examined(repetitive().train("Rest", *[1.5] * 4).train("After exercise", *[3.3] * 4))
    assert "Increment after exercise: 120.0 %, limit 60.0." in whole.findings


def test_a_train_that_cannot_be_judged_keeps_the_test_from_being_called_normal():
    whole = examined(repetitive().train("Rest", 8, 7, 6.5).train("After exercise", *[8] * 4))
    assert whole.findings.endswith("Not every train could be judged (Rest: needs four responses).")


def test_a_decrement_that_only_exercise_brings_out_is_reported():
    normal = repetitive().train("Rest", 8, 7.8, 7.6, 7.4)
    assert examined(normal).findings == "Within limits: Ulnar repetitive stimulation (right)."
    assert "11.2 %, limit 10.0" in examined(normal.train("2 min", 8, 7.6, 7.3, 7.104)).findings


def test_an_uneven_decrement_and_one_that_does_not_repeat_are_doubted():
    whole = examined(repetitive().train("Rest", 8, 6, 7.8, 6.5).train("Rest again", 8, 8, 7.9, 7.9))

    uneven, unrepeated = section(whole, "repetitive").cautions
    assert "not smooth (Rest)" in uneven
    assert "does not repeat" in unrepeated


def blink(right, left):
    sketch = Sketch("blink-reflex")
    for r1, r2, r2c in (right, left):
        sketch.onsets(R1=r1, R2=r2).onsets(channel=1, R2c=r2c).other_side()
    return section(examined(sketch), "blink")


NORMAL = (10.5, 32, 33)


@pytest.mark.parametrize(
    ("right", "left", "pattern"),
    [
        ((15, 45, 33), (10.5, 32, 46), "right facial"),
        ((None, None, 33), (10.5, 32, None), "right facial"),
        (NORMAL, (15, 45, 46), "left trigeminal"),
        ((12.5, 32, 33), NORMAL, "right pons"),
        ((10.5, None, None), NORMAL, "right medulla"),
        ((17, 48, 49), (17, 48, 49), "diffuse"),
        ((15, 32, 33), (10.5, 45, 46), "other"),
        (NORMAL, NORMAL, "normal"),
    ],
)
def test_the_blink_pattern(right, left, pattern):
    found = blink(right, left)

    assert found.values["blink_pattern"].value == pattern
    assert bool(found.normal) == (pattern == "normal") != bool(found.findings)


def test_one_stimulated_side_gives_no_pattern():
    found = section(examined(Sketch("blink-reflex").onsets(R1=15, R2=45).onsets(channel=1, R2c=33)), "blink")

    assert found.values["blink_pattern"].value is None
    assert "R1 prolonged (15.0 ms, limit 13.0)" in found.findings[0]


def hunted(answers_by_level, contraction_uv=0):
    """Ten trials at each level, of which so many have a response."""
    rng, times_ms, traces = np.random.default_rng(0), np.arange(-150, 450) / 3, []
    for level, answers in answers_by_level.items():
        for trial in range(10):
            samples = wave(times_ms, 22, 300 * (trial < answers), 6) + rng.normal(0, 2 + contraction_uv, len(times_ms))
            place = {"site": "At rest", "level": level, "level_unit": "%MSO", "sequence": len(traces) + 1}
            traces.append(Trace(samples=samples, rate_hz=3000, start_ms=-50, side=Side.RIGHT, **place))
    study = propose(Study(protocol=shipped_protocol("mep"), traces=tuple(traces)))
    return str(measure(study).sides[0].values["motor_threshold"].value)


def test_the_resting_threshold_gives_five_responses_in_ten():
    assert hunted({40: 4, 42: 5, 45: 9}) == "42 %MSO"
    assert hunted({42: 6, 45: 9}) == "≤ 42 %MSO"
    assert hunted({38: 1, 40: 4}) == "no intensity has given five responses"
    assert hunted({40: 4, 42: 5}, contraction_uv=40) == "not tested"


def test_hum_under_a_sweep_that_begins_with_the_stimulus_is_not_its_onset():
    times_ms = np.arange(400) / 8
    hum = 9 * np.sin(2 * np.pi * times_ms / 40) + np.random.default_rng(0).normal(0, 2, len(times_ms))
    trace = Trace(samples=wave(times_ms, 25, 170, 4) + hum, rate_hz=8000, site="Cortex", sequence=1)

    study = propose(Study(protocol=shipped_protocol("mep"), traces=(trace,)))
    assert study.marker(trace.key, "onset").latency_ms == pytest.approx(25, abs=1)
