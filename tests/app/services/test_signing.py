"""Signing, amending, and what is printed."""

from dataclasses import replace

import pytest

from app.records import patients, studies, transfer, upkeep
from app.services import printing, reference_sets, signing
from app.services.reporting import save_letterhead
from app.services.reviewing import review_of
from core.display.letterhead import Letterhead
from core.errors import DawsonError, FieldError
from core.study import StudyState
from storage.database.failures import ConflictError
from storage.documents import codec
from tests.support.databases import both_engines, contents
from tests.support.examples import baep_study
from tests.support.user import pdf_pages, pdf_text

SIGNER = "Test Physician"


def printed(clinic, *chosen):
    return printing.report(clinic, chosen).content


@pytest.fixture
def signed(clinic, draft):
    return signing.sign(clinic, [replace(draft, interpretation="First reading.")], SIGNER)[0]


def test_a_draft_prints_as_a_draft_and_a_signed_study_with_its_signer(clinic, draft):
    assert all("DRAFT" in page for page in pdf_pages(printed(clinic, draft)))
    [signed] = signing.sign(clinic, [draft], SIGNER)
    text = pdf_text(printed(clinic, signed))
    assert signed.state is StudyState.SIGNED
    assert SIGNER in text
    assert "DRAFT" not in text


@both_engines
def test_signing_freezes_the_measurements_the_limits_and_the_pdf(clinic, room, patient, signed):
    def judged(study):
        return codec.to_json(review_of(clinic, study, patient))

    pdf, before = printed(clinic, signed), judged(signed)
    for shipped in reference_sets.sets_in_use(clinic, "baep"):
        reference_sets.save_set(clinic, replace(shipped, in_use=False), shipped.title)
    save_letterhead(clinic, Letterhead(laboratory="Another letterhead"))
    patient = patients.save(clinic, replace(patient, family_name="Renamed"))

    later = studies.load(room(), signed.id)

    assert printed(clinic, later) == pdf
    assert codec.to_plain(review_of(clinic, later, patient)) == codec.to_plain(signed.signature.review)
    assert judged(replace(later, state=StudyState.DRAFT)) != before


def test_a_signed_study_refuses_every_change(clinic, patient, signed):
    for edited in (replace(signed, findings="Late"), replace(signed, state=StudyState.DRAFT, signature=None)):
        with pytest.raises(DawsonError, match="Amend it"):
            studies.save(clinic, edited, "Edit")
    with pytest.raises(DawsonError, match="signed already"):
        signing.sign(clinic, [signed], SIGNER)
    with pytest.raises(DawsonError, match="draft until"):
        studies.create(clinic, patient, replace(signed, uid="copy"))


@both_engines
def test_a_later_change_is_a_new_version_with_a_reason(clinic, signed):
    first = printed(clinic, signed)
    with pytest.raises(FieldError, match="reason"):
        signing.amend(clinic, signed, "  ")
    draft = signing.amend(clinic, signed, "Wave <V> was misread")
    draft = studies.save(clinic, replace(draft, interpretation="Second reading."), "Edit")
    assert "DRAFT" in pdf_text(printed(clinic, draft))

    [amended] = signing.sign(clinic, [draft], SIGNER)

    one, two = signing.signed_versions(clinic, amended)
    assert (amended.state, amended.signature.version) == (StudyState.AMENDED, 2)
    assert (one.pdf, one.study.interpretation) == (first, "First reading.")
    assert two.pdf == printed(clinic, amended)
    assert all(part in pdf_text(two.pdf) for part in ("Wave <V> was misread", "Second reading."))
    assert "replaced by its version 2" in printing.report(clinic, [one.study]).warnings[0]
    assert not upkeep.verify(clinic).faults


def test_an_amendment_can_be_withdrawn_unless_that_would_lose_a_recording(clinic, signed):
    draft = studies.save(clinic, replace(signing.amend(clinic, signed, "Slip"), interpretation="Other."), "Edit")
    back = signing.withdraw_amendment(clinic, draft)
    assert contents(back) == contents(signed)
    assert not upkeep.verify(clinic).faults

    draft = studies.save(clinic, signing.amend(clinic, back, "More").with_traces(baep_study().traces), "Record")
    with pytest.raises(DawsonError, match="would be lost"):
        signing.withdraw_amendment(clinic, draft)


def test_what_somebody_changed_after_it_was_read_is_not_signed(clinic, room, draft):
    studies.save(room(), replace(draft, interpretation="Unseen."), "Edit")
    with pytest.raises(ConflictError):
        signing.sign(clinic, [draft], SIGNER)
    assert studies.load(clinic, draft.id).state is StudyState.DRAFT


def test_signing_needs_a_name_and_reminds_of_what_is_missing(clinic, patient, draft):
    with pytest.raises(FieldError, match="name of the physician"):
        signing.sign(clinic, [draft], " ")
    reminders = " ".join(signing.doubts(signing.prepare(clinic, [replace(draft, in_progress=True)])))
    assert "unfinished" in reminders
    assert "no impression" in reminders


def test_a_visit_is_signed_as_one_report(clinic, patient, draft):
    one, other = signing.sign(clinic, [draft, studies.create(clinic, patient, baep_study(0.8))], SIGNER)
    assert printed(clinic, one) == printed(clinic, other) == printed(clinic, one, other)
    signing.amend(clinic, other, "Slip")
    assert f"Study {other.id} in this report is being amended." in printing.report(clinic, [one]).warnings
    assert not studies.load(clinic, one.id).locked


@both_engines
def test_a_signed_study_travels_with_its_pdf_and_not_if_it_was_altered(clinic, room, signed, tmp_path):
    whole, elsewhere = transfer.export_study(clinic, signed.id), room(tmp_path / "elsewhere.db")
    with pytest.raises(DawsonError, match="differs from what was signed"):
        transfer.import_study(elsewhere, replace(whole, study=replace(whole.study, interpretation="Altered.")))

    taken = transfer.import_study(elsewhere, whole)

    assert printed(elsewhere, taken) == printed(clinic, signed)
    assert not upkeep.verify(elsewhere).faults
