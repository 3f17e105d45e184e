"""Comparing a study with last year's."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from app.records import studies
from app.services import signing
from app.services.offers import offers_of
from tests.support.examples import baep_study


@pytest.fixture
def visits(clinic, patient):
    made = (replace(baep_study(ms), recorded_at=datetime(year, 3, 3)) for year, ms in ((2025, 0.0), (2026, 0.9)))
    return [studies.create(clinic, patient, study) for study in made]


def test_the_earlier_study_is_overlaid_plotted_stored_and_printed(user, clinic, visits):
    user.workstation.show_study(visits[1])

    user.run("compare")
    user.click("Add to the study")

    stored = studies.load(clinic, visits[1].id)
    earlier = np.mean([trace.samples for trace in visits[0].traces[2:]], axis=0)
    np.testing.assert_allclose(stored.comparison.traces[1].samples, earlier)
    changes = {row[0].text: row[-1].text for row in stored.analyses[0].result.tables[0].rows}
    assert float(changes["Wave V, right (ms)"]) == pytest.approx(0.9, abs=0.03)
    assert float(changes["Wave V, left (ms)"]) == pytest.approx(0, abs=0.03)
    text = user.save_report()
    assert all(part in text for part in ("study of 3 Mar 2025", "Follow-up"))


def test_comparing_the_examination_names_what_changed_and_keeps_an_overlay(user, clinic, visits):
    user.workstation.show_study(visits[1])
    user.run("compare")
    user.click("Add to the study")

    user.run("compare-examination")

    stored = studies.load(clinic, visits[1].id)
    assert stored.comparison
    (offer,) = (offer for offer in offers_of(clinic, [], stored, None) if offer.is_stored)
    headline = offer.analysis.result.headline
    assert headline.startswith("Compared with 3 Mar 2025. Newly outside the limits: ")
    assert ("I–V interval, right" in headline, "left" in headline) == (True, False)


def test_comparing_leaves_a_signed_study_as_it_was(user, clinic, visits):
    signing.sign(clinic, [visits[1]], "Test signer")
    user.workstation.load_study(visits[1].id)

    user.run("compare")
    user.click("Close")

    assert user.workstation.scope.study.comparison.recorded_at.year == 2025
    assert studies.load(clinic, visits[1].id).comparison is None


def test_a_first_study_says_that_there_is_nothing_to_compare(user, clinic, patient):
    user.workstation.show_study(studies.create(clinic, patient, baep_study()))

    user.run("compare")

    assert "earlier" in user.errors[0]
