"""What the headline of a follow-up calls a change."""

from datetime import datetime

import pytest

from core.reference.follow_up import Course, Point, follow_up
from core.results import Value
from core.review import Judgement

DATES = [datetime(2025, 3, 3), datetime(2026, 3, 3)]


def point(when, ms, limit_ms):
    judgement = Judgement(name="V", side=None, number=ms, high=limit_ms, flag="high" if ms > limit_ms else "")
    return Point(when, Value(ms, "ms", "Wave V", 2), judgement)


@pytest.mark.parametrize(
    ("then", "now", "words"),
    [
        ((6.2, 6.3), (6.6, 6.3), "Newly outside"),
        ((5.8, 6.3), (6.6, 6.0), "Newly outside"),
        ((6.2, 6.3), (6.2, 6.0), "only because the limits differ"),
        ((6.2, 6.0), (6.2, 6.3), "only because the limits differ"),
        ((6.6, 6.0), (6.2, 6.3), "Back within"),
        ((6.2, 6.3), (7.0, 6.0), "Outside today's limits at both visits"),
        ((6.2, 6.0), (5.6, 6.3), "Within today's limits at both visits"),
    ],
)
def test_a_change_of_the_limits_is_not_told_as_a_change_in_the_patient(then, now, words):
    course = Course("Wave V", "ms", {None: [point(DATES[0], *then), point(DATES[1], *now)]})

    assert words in follow_up([course], DATES).headline
