"""The wrong patient, the wrong side, duplicates and erasure."""

from dataclasses import replace

import pytest

from app.records import corrections, history, patients, studies, unsaved, upkeep
from app.records.locations import data_folder
from app.services import printing, signing
from core.errors import DawsonError
from core.measure.measure import measure
from core.processing.operations import smoothed, with_processed
from core.study import SideConditions
from core.trace import Side
from storage.database.failures import ConflictError
from tests.support.databases import both_engines, files_holding, register, run_sql
from tests.support.examples import baep_study

SIGNER = "Test Physician"


def deeds(clinic, **scope):
    return [line.entry.what for line in history.lines(clinic, **scope)]


def wave_v_ms(study):
    return {r.key.side: round(r.markers["V"].latency_ms, 3) for r in measure(study).responses}


@both_engines
def test_a_study_moves_to_the_right_patient_and_both_histories_say_so(clinic, patient, draft):
    other = register(clinic, "T-2")
    [signed] = signing.sign(clinic, [draft], SIGNER)
    with pytest.raises(DawsonError, match="Amend it"):
        corrections.move_study(clinic, signed, other)

    moved = corrections.move_study(clinic, signing.amend(clinic, signed, "Wrong patient"), other)

    assert studies.of_patient(clinic, patient.id) == []
    assert deeds(clinic, patient_id=patient.id)[0] == f"Move study to record {other.id}"
    assert deeds(clinic, patient_id=other.id)[0] == f"Move study from record {patient.id}"
    assert studies.load(clinic, draft.id).patient_id == other.id
    with pytest.raises(DawsonError, match="names another patient"):
        signing.withdraw_amendment(clinic, moved)


def test_an_ordinary_edit_cannot_move_a_study(clinic, patient, draft):
    saved = studies.save(clinic, replace(draft, patient_id=register(clinic, "T-2").id), "Edit")
    assert saved.patient_id == patient.id


def test_swapping_sides_takes_markers_labels_and_conditions_along(clinic, patient):
    study = baep_study(0.8).with_conditions(SideConditions(side=Side.LEFT, temperature_c=31.0))
    before = wave_v_ms(study := studies.create(clinic, patient, study))

    swapped = studies.load(clinic, corrections.swap_sides(clinic, study).id)

    assert before[Side.RIGHT] - before[Side.LEFT] == pytest.approx(0.8, abs=0.05)
    assert wave_v_ms(swapped) == {side.opposite: latency for side, latency in before.items()}
    assert [trace.label for trace in swapped.traces] == ["right 1", "right 2", "left 3", "left 4"]
    assert swapped.conditions_of(Side.RIGHT).temperature_c == 31
    assert "Correct the side: swap left and right" in deeds(clinic, study_id=study.id)


def test_a_single_run_changes_side_with_the_raw_trace_behind_it(clinic, draft):
    study = with_processed(draft, draft.traces[:1], smoothed)
    moved = corrections.set_side(clinic, study, Side.RIGHT, [study.traces[-1].id])
    assert [trace.side for trace in moved.traces] == ["right", "left", "right", "right", "right"]
    with pytest.raises(DawsonError, match="more than one side"):
        corrections.set_side(clinic, moved, Side.LEFT)


@both_engines
def test_merging_keeps_all_of_both_records(clinic, patient, draft):
    duplicate = register(clinic, "T-2", "Tesst", "Patient", birth_date=None, weight_kg=61, notes="Pacemaker")
    [signed] = signing.sign(clinic, [studies.create(clinic, duplicate, baep_study())], SIGNER)
    pdf = printing.report(clinic, [signed]).content

    kept = corrections.merge(clinic, patient, duplicate)

    assert (kept.height_cm, kept.weight_kg) == (168, 61)
    assert kept.notes == "Pacemaker\nMerged with the record of ID T-2, Tesst."
    assert {entry.id for entry in studies.of_patient(clinic, kept.id)} == {draft.id, signed.id}
    assert patients.search(clinic) == patients.search(clinic, "T-2") == [kept]
    assert patients.with_identifier(clinic, "t-2") == kept
    assert printing.report(clinic, [studies.load(clinic, signed.id)]).content == pdf
    assert f"Merge record {duplicate.id} into this one" in deeds(clinic, patient_id=kept.id)
    assert not upkeep.verify(clinic).faults


def test_a_merge_that_is_refused_changes_nothing(clinic, patient):
    duplicate = register(clinic, "T-2")
    for other in (patient, register(clinic, "S-1", simulated=True)):
        with pytest.raises(DawsonError):
            corrections.merge(clinic, patient, other)
    patients.save(clinic, replace(patient, notes="Changed in another room"))
    with pytest.raises(ConflictError):
        corrections.merge(clinic, patient, duplicate)
    assert patients.with_identifier(clinic, "T-2") == duplicate


@both_engines
def test_erasing_leaves_nothing_of_the_patient_but_numbers_in_the_log(clinic, patient, draft, tmp_path):
    gone = register(clinic, "erased-77", "erasedname")
    own = studies.create(clinic, gone, replace(baep_study(0.5), findings="erased findings"))
    misfiled = studies.create(clinic, gone, baep_study())
    _, misfiled = signing.sign(clinic, [own, misfiled], SIGNER)
    corrections.move_study(clinic, signing.amend(clinic, misfiled, "Wrong patient"), patient)
    unsaved.keep(clinic, gone, baep_study())
    assert files_holding("erased", tmp_path, data_folder())

    corrections.erase(clinic, gone)

    assert patients.search(clinic, archived=True) == [patient]
    assert run_sql(clinic, "SELECT DISTINCT study_id FROM waves ORDER BY 1") == [(draft.id,), (misfiled.id,)]
    assert run_sql(clinic, "SELECT count(*) FROM signed_versions") == [(0,)]
    assert history.lines(clinic)[0].patient == f"record {gone.id}, merged or erased"
    assert deeds(clinic)[:2] == ["Erase patient", "Erase study"]
    assert not upkeep.verify(clinic).faults
    assert register(clinic, "T-3").id > gone.id
    clinic.close()
    assert files_holding("erased", tmp_path, data_folder()) == []
