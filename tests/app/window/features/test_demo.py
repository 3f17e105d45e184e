"""The demo clinic."""

import pytest

from app.records import patients, studies
from app.services import demo
from app.services.reviewing import review_of
from core.errors import CancelledError


def test_an_interrupted_demo_is_completed_and_shows_normal_and_abnormal_studies(user, clinic, monkeypatch):
    monkeypatch.setattr(demo, "add_models", lambda *_: None)  # test_offers fills the whole clinic.
    cases = [case for case in demo._cases() if case.identifier in ("DEMO-01", "DEMO-02", "DEMO-03", "DEMO-05")]
    monkeypatch.setattr(demo, "_cases", lambda: cases)

    def stop_after_one_patient(fraction):
        if fraction:
            raise CancelledError

    with pytest.raises(CancelledError):
        demo.fill(clinic, stop_after_one_patient)

    user.workstation.demo_requested.emit()
    user.settle()

    assert user.workstation.patient.identifier == demo.FIRST_PATIENT
    assert len(user.workstation.visit.examined.tests) >= 4
    assert "SIMULATED" in user.save_report()
    flagged = {}
    for patient in patients.search(clinic, "DEMO-0"):
        own = [studies.load(clinic, entry.id) for entry in studies.of_patient(clinic, patient.id)]
        assert patient.simulated
        assert all(study.simulated for study in own)
        flagged[patient.given_name] = any(j.flag for s in own for j in review_of(clinic, s, patient).judgements)
    assert not flagged["normal"]
    assert all(flagged[name] for name in ("acoustic neuroma", "multiple sclerosis", "carpal tunnel syndrome"))
