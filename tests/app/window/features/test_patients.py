"""Registering, finding and correcting, in the window."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

from app.records import patients, studies
from tests.support.databases import register
from tests.support.examples import baep_study


def listed(user):
    tree = user.window.records.tree
    return [
        tree.topLevelItem(row).data(0, Qt.ItemDataRole.AccessibleTextRole) for row in range(tree.topLevelItemCount())
    ]


def pick(user, text):
    user.type("Find the patient", text)
    user.field("Patients found").selectRow(0)


def test_a_slip_is_pointed_at_in_place_and_a_likely_duplicate_takes_a_second_press(user, clinic, patient):
    user.run("new-patient")
    dialog = user.dialog()
    typed = {"Family name": "TËST", "Given name": "Patient", "ID": "t-1", "Birth date": "27/03/80", "Height": "1,7"}
    for name, text in typed.items():
        user.type(name, text)
    for field, message, better in (("Birth date", "year-month-day", "1980-03-27"), ("Height", "between", "170")):
        user.click(dialog.accept_button)
        assert message in dialog.error.text()
        assert user.field(field).property("invalid")
        user.type(field, better)
    user.press(user.field("Height"), "Tab")
    assert "May be the same person as Test, Patient" in dialog.duplicates.text()
    user.click("Register")
    assert patients.search(clinic) == [patient]
    user.click("Register anyway")
    assert "already belongs to Test, Patient" in dialog.error.text()
    user.type("ID", "T-2")

    user.click("Register anyway")

    assert patients.with_identifier(clinic, "T-2").height_cm == 170
    assert user.window.banner.name.text() == "TËST, Patient"


def test_search_as_you_type_then_the_keyboard_opens_a_study(user, clinic, draft):
    register(clinic, "T-2", "Éxample")
    records = user.window.records
    user.type(records.search, "exa")
    assert listed(user) == ["Éxample, Other, T-2 · born 1 Jan 1970"]
    user.type(records.search, "nobody")
    assert (listed(user), records.note.text()) == ([], "Nobody matches.")
    user.type(records.search, "pat")

    user.press(records.search, "Return")
    user.settle()
    assert user.window.focusWidget() is records.tree
    user.press(records.tree, "Down")
    user.settle()
    assert user.workstation.visit is None
    user.press(records.tree, "Return")
    user.settle()

    assert user.workstation.visit.examination.id == draft.examination_id
    assert user.window.banner.study.text().endswith("Draft")


def test_an_archived_patient_leaves_the_list_until_asked_for(user, patient):
    user.workstation.show_patient(patient)
    user.run("archive-patient")
    user.workstation.show_patient(None)
    assert listed(user) == []
    user.click("Show archived and research subjects")
    assert listed(user) == ["Test, Patient, T-1 · archived"]


def test_a_study_is_moved_and_its_side_corrected(user, clinic, draft):
    other = register(clinic, "T-2")
    user.workstation.show_study(draft)
    user.run("move-study")
    user.click("Move")
    assert "Choose a patient" in user.dialog().error.text()
    pick(user, "other")
    user.click("Move")
    user.run("correct-side")
    user.click("Correct")

    stored = studies.load(clinic, draft.id)
    assert user.workstation.patient.id == stored.patient_id == other.id
    assert [trace.side for trace in stored.traces] == [trace.side.opposite for trace in draft.traces]
    user.run("history")
    assert "Correct the side: swap left and right" in [row[4].text for row in user.dialog().listing.table.rows]


def test_a_merge_points_out_what_differs_and_erasing_asks_for_the_id(user, clinic, patient):
    studies.create(clinic, register(clinic, "T-2"), replace(baep_study(), findings="Of the duplicate"))
    user.workstation.show_patient(patient)
    user.run("merge-patients")
    pick(user, "T-2")
    user.click("Merge")
    assert "The birth dates differ" in user.dialog(QMessageBox).text()
    user.click("Merge them")
    assert len(studies.of_patient(clinic, patient.id)) == 1

    user.run("erase-patient")
    user.click("Erase for good")
    assert patients.search(clinic)
    assert user.field("Type the ID").height() >= user.field("Type the ID").sizeHint().height()
    user.type("Type the ID", "T-1")
    user.click("Erase for good")

    assert patients.search(clinic, archived=True) == listed(user) == []
    assert (user.workstation.patient, QApplication.activeModalWidget()) == (None, None)
