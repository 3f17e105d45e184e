"""The import dialog, driven as a technician would."""

import numpy as np
import pytest
from PySide6.QtPrintSupport import QPrintDialog
from PySide6.QtWidgets import QApplication, QMessageBox
from pytest import approx  # noqa: PT013

from app.records import patients, studies
from app.window.features.importing.dialog import ImportDialog
from tests.support.files import write_brainstem, write_edf, write_oddball, write_table
from tests.support.user import pdf_text


@pytest.fixture
def technician(user, patient):
    user.workstation.show_patient(patient)
    yield user
    assert not user.errors


def dialog_of(user):
    """Once its preview has caught up."""
    dialog = user.dialog(ImportDialog)
    user.wait(lambda: not dialog.busy)
    return dialog


def imported(user, path, protocol="BAEP"):
    user.drop(path)
    user.choose("Protocol", protocol)
    user.click("Import")
    return user.workstation.study


def tick(user, view, row):
    view.setCurrentIndex(view.model().index(row, 0))
    user.press(view, "Space")


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("", ("BAEP", "Left", "Wave V")),
        ("abr-human-smartep/P8/TEMP-08-60db.TXT", ("BAEP", "Right", "60 dB")),
        ("ncs-cadwell-m-h-waves/subject-a/pre/left_ta.csv", ("Mmax", "Left", "100 mA")),
    ],
)
def test_a_routine_file_joins_the_open_examination_and_is_printed_in_five_actions(
    examiner, user, patient, request, monkeypatch, tmp_path, file, words
):
    def confirm(system_dialog):
        examiner.actions += 1
        system_dialog.printer().setOutputFileName(str(tmp_path / "printed.pdf"))
        return True

    monkeypatch.setattr(QPrintDialog, "exec", confirm)
    path = request.getfixturevalue("real") / file if file else write_brainstem(tmp_path / "a.csv")
    examiner.open("motor-median", patient=patient)
    number = user.workstation.visit.examination.id

    user.drop(path)
    examiner.actions = 1
    examiner.key("Return")
    examiner.command("report")
    text = pdf_text(user.dialog().pdf.content)
    examiner.key("Return")

    assert [word for word in ("ID T-1", *words) if word not in text] == []
    assert (tmp_path / "printed.pdf").stat().st_size > 10_000
    assert (examiner.actions, user.workstation.study.examination_id) == (5, number)


def test_what_is_pooled_is_shown_changed_and_remembered(technician, tmp_path):
    headings = ("time (ms)", "L 70 dB supine (uV)", "L 70 dB later (uV)")
    technician.drop(write_brainstem(tmp_path / "a.csv", headings))
    dialog = dialog_of(technician)
    assert ("nothing is pooled" in dialog.pooling.text(), "kept apart" in dialog.cautions.text()) == (True, True)
    dialog.tabs.setCurrentWidget(dialog.files)
    dialog.files.tree.setCurrentItem(dialog.files.tree.topLevelItem(0))
    technician.click("Pool these")
    assert "Pooled: 2 runs of Left" in dialog_of(technician).pooling.text()
    technician.click("Import")
    assert len({trace.key for trace in technician.workstation.study.traces}) == 1

    technician.drop(write_brainstem(tmp_path / "b.csv", headings, seed=1))
    assert "Pooled: 2 runs of Left" in dialog_of(technician).pooling.text()


def test_the_triggers_of_a_channel_are_shown_before_averaging(technician, tmp_path):
    noise = np.random.default_rng(0).normal(0, 2, (2, 500))
    second = noise + np.outer([0, -3000], np.abs(np.arange(500) - 105) <= 5)
    technician.drop(write_edf(tmp_path / "a.edf", ["Oz", "Aux"], 500, 12, lambda _: second))
    technician.choose("Protocol", "Pattern VEP")
    technician.choose("Another trigger", "Channel Aux")
    browser = dialog_of(technician).browser
    assert browser.found.text() == "12 triggers found in Aux, usually 1 s apart."
    assert [event.time_s for event in browser.view.continuous.events[:2]] == approx([0.2, 1.2])


def test_what_a_table_leaves_unsaid_is_asked_once(technician, tmp_path):
    technician.drop(write_brainstem(tmp_path / "first.txt", headings=()))
    assert "enter the rate." in dialog_of(technician).error.text()
    technician.type("Rate (Hz)", "25000")
    assert "no voltage unit" in dialog_of(technician).error.text()
    technician.choose("Voltages are in", "µV")
    technician.type("First sample (ms)", "-1")
    technician.choose("Protocol", "BAEP")
    technician.choose("Side", "Left")
    assert dialog_of(technician).scope.state.study.traces[0].side == "left"
    technician.click("Import")
    first = technician.workstation.study
    assert first.marker(first.traces[0].key, "V").latency_ms == approx(5.65, abs=0.05)

    technician.drop(write_brainstem(tmp_path / "second.txt", headings=(), seed=1))
    assert "last file like this" in dialog_of(technician).summary.text()
    technician.click("Import")

    second = technician.workstation.study
    trace = second.traces[0]
    assert (second.id, second.protocol.name, trace.rate_hz, trace.start_ms, trace.side) == (2, "baep", 25_000, -1, None)


def test_nothing_is_stored_that_was_never_shown(technician, clinic, patient, tmp_path):
    technician.drop(write_brainstem(tmp_path / "a.csv", headings=("time (ms)", "a", "b")))
    technician.choose("Protocol", "BAEP")
    dialog_of(technician)
    technician.choose("Voltages are in", "µV")
    technician.click("Import")
    assert dialog_of(technician).preview.studies
    technician.click("Cancel")
    assert not studies.of_patient(clinic, patient.id)


def test_a_repeat_is_noticed_and_the_other_side_joins_the_open_study(technician, tmp_path):
    study = imported(technician, write_brainstem(tmp_path / "left.csv"))
    technician.drop(tmp_path / "left.csv")
    dialog = dialog_of(technician)
    assert "left.csv is already in the BAEP" in dialog.cautions.text()
    assert dialog.accept_button.text() == "Import again"
    technician.click("Cancel")

    technician.drop(write_brainstem(tmp_path / "right.csv", ("time (ms)", "R 70 dB (uV)", "R 70 dB again (uV)"), 1))
    technician.choose("Protocol", "BAEP")
    technician.choose("Store as", "Part of the open study")
    technician.click("Import")

    joined = studies.load(technician.workstation.clinic, study.id)
    assert [trace.side for trace in joined.traces] == ["left", "left", "right", "right"]


def test_a_folder_with_traces_left_out_and_given_a_side(technician, tmp_path):
    (folder := tmp_path / "visit").mkdir()
    (
        write_brainstem(folder / "a.csv"),
        write_brainstem(folder / "b.csv", seed=1),
        write_brainstem(folder / "c.csv", seed=2),
    )
    (folder / "notes.txt").write_text("The patient slept.\n")
    technician.will_pick(folder)
    technician.run("import-folder")
    dialog = dialog_of(technician)
    tree = dialog.files.tree
    assert dialog.summary.text().startswith("Read 3 of 4 files.")
    assert tree.topLevelItem(3).text(4) == "Skipped. It has no rows of data."
    tick(technician, tree, 2)
    tree.setCurrentItem(tree.topLevelItem(1))
    technician.choose("Side of the selected", "Right")
    dialog_of(technician)
    tree.setCurrentItem(tree.topLevelItem(0).child(1))
    technician.press(tree, "Space")
    technician.choose("Protocol", "BAEP")
    technician.click("Import")

    study = technician.workstation.study
    assert ([file.name for file in study.files], [t.side for t in study.traces]) == (
        ["a.csv", "b.csv"],
        ["left", "right", "right"],
    )
    technician.drop(folder)
    assert [path.name for path in dialog_of(technician).preview.taken] == ["c.csv"]


def test_files_of_several_patients_go_each_to_their_own(user, clinic, patient, tmp_path):
    names = ("T-1 F X Test,_Patient", "N-2 M 01-FEB-1970 Second,_Test", "N-2 M 01-FEB-1970 Second,_Test")
    user.drop(*(write_oddball(tmp_path / f"{n}.edf", 12 + n, patient=name) for n, name in enumerate(names)))
    user.choose("Protocol", "P300")
    user.choose("Average of S2", "Target")
    dialog_of(user)
    user.click("Import")
    second = patients.with_identifier(clinic, "N-2")
    assert (second.name, second.birth_date.year) == ("Second, Test", 1970)
    assert [len(studies.of_patient(clinic, owner.id)) for owner in (patient, second)] == [1, 2]


def test_another_patients_file_takes_a_second_press(technician, tmp_path):
    file = write_edf(tmp_path / "a.edf", ["APB"], 1000, 1, lambda _: np.arange(1000) % 50, patient="Z-9 M X Other_Test")
    assert imported(technician, file, "Other waveform") is None
    assert "names another patient: Other Test, ID Z-9" in dialog_of(technician).cautions.text()
    technician.click("Import anyway")
    assert technician.workstation.patient.identifier == "T-1"
    assert technician.workstation.study.traces[0].label == "APB"


def test_the_patient_is_found_from_within_the_dialog(user, patient, tmp_path):
    assert imported(user, write_brainstem(tmp_path / "a.csv")) is None
    assert "Choose the patient" in user.dialog().error.text()
    user.click("Find")
    user.type("Find the patient", "tes")
    user.field("Patients found").selectRow(0)
    user.click("Choose")
    user.click("Import")
    assert user.workstation.study.patient_id == patient.id


def test_a_file_that_cannot_be_read_says_why(user, tmp_path):
    (path := tmp_path / "a.edf").write_bytes(write_oddball(path).read_bytes()[:1500])
    user.drop(path)
    assert "a.edf: It holds fewer samples than its header says" in user.dialog(QMessageBox).text()


def test_a_dropped_archive_is_taken_in_whole(user, dawson, tmp_path):
    other = ("--db", tmp_path / "other.db")
    dawson("import", write_brainstem(tmp_path / "a.csv"), "--patient", "T-5", "--protocol", "baep", *other)
    assert dawson("export", 1, "-o", tmp_path / "a.dawson", *other)[0] == 0
    user.drop(tmp_path / "a.dawson")
    assert (user.workstation.patient.identifier, len(user.workstation.study.traces)) == ("T-5", 2)


def test_a_continuous_recording_is_browsed_and_averaged(technician, tmp_path):
    technician.drop(write_oddball(tmp_path / "a.edf"))
    technician.choose("Protocol", "P300")
    assert "choose the triggers" in dialog_of(technician).error.text()
    technician.choose("Average of S2", "Target")
    view = technician.field("Continuous recording")
    for key, page_s in (("PageDown", (10, 20)), ("N", (11.2, 21.2)), ("BracketLeft", (11.2, 16.2)), ("End", (35, 40))):
        technician.press(view, key)
        assert view.page_s == approx(page_s)
    technician.choose("Derivation: channel A", "Pz")
    technician.choose("Derivation: minus channel B", "Cz")
    technician.click("Add")
    technician.type("Epoch to", "600")
    technician.type("Part to", "32")
    assert view.lanes[0].label == "Pz–Cz"
    dialog_of(technician)
    technician.click("Import")

    (trace,) = technician.workstation.study.traces
    assert (trace.site, trace.acquisition.sweeps, trace.end_ms) == ("Target", 8, 596)
    assert trace.samples[trace.between(300, 340)].mean() == approx(10, abs=1.5)


def test_a_file_that_vanishes_while_it_is_shown(technician, tmp_path):
    technician.drop(path := write_oddball(tmp_path / "a.edf"))
    path.unlink()
    technician.press(view := technician.field("Continuous recording"), "End")
    view.repaint()
    technician.choose("Average of S2", "Its own average")
    assert "Cannot read a.edf any more" in dialog_of(technician).error.text()


def test_the_stated_p300(technician, real):
    technician.drop(real / "erp-p300-brainvision/oddball_1.vhdr")
    technician.choose("Protocol", "P300")
    technician.choose("Average of S  5", "Target")
    tick(technician, technician.field("Channels"), 3)
    for name in ("Low cut", "High cut", "Reject beyond"):
        technician.type(name, "0")
    dialog_of(technician)
    technician.click("Import")
    peaks = {r.key.channel: r.markers["P300"] for r in technician.workstation.review.measurements.responses}
    for trace, (uv, ms) in zip(technician.workstation.study.traces, [(13.51, 324), (8.58, 358)], strict=True):
        within = trace.between(250, 500)
        highest = np.argmax(trace.samples[within])
        assert (trace.samples[within][highest], trace.times_ms[within][highest]) == approx((uv, ms), abs=0.006)
        # The stated time is that of the highest noisy sample; the marker stands on the top of the broad wave.
        assert peaks[trace.channel].latency_ms == approx(ms, abs=20)


def test_a_patient_list(user, clinic, patient, tmp_path):
    rows = [["ID", "Name", "Born"], ["T-2", "<b>Test</b>, Two", "03/04/1975"], ["T-1", "Test, Patient", ""]]
    user.will_pick(write_table(tmp_path / "list.csv", rows, ";"))
    user.run("import-patients")
    assert "may have the day or the month first" in user.dialog().error.text()
    user.choose("Dates", "Month first")
    assert [row[-1].text for row in user.field("Patients").table.rows] == ["New", "Has a record already"]
    user.click("Register 1")
    assert QApplication.activeModalWidget() is None
    assert patients.with_identifier(clinic, "T-2").birth_date.month == 3


def test_a_keypoint_study_opens_from_its_top_file_and_names_its_test_once_the_unit_is_given(technician, tmp_path):
    (folder := tmp_path / "export/MEP/Medianus/Left").mkdir(parents=True)
    (study := tmp_path / "export/Study.txt").write_text("Study: 1\nStudyGuid: 2\nPatient: No Name\n")
    header = "Type\tAvgCnt\tSamples\tTrigOff\tSmplFrq\tFile\nMCV\t1\t400\t0\t4000\tM1--APB__001.txt\n"
    (folder / "Header.txt").write_text(header)
    np.savetxt(folder / "M1--APB__001.txt", 100 * np.sin(np.arange(400) / 20))

    technician.drop(study)
    technician.choose("Voltages are in", "µV")

    dialog = dialog_of(technician)
    assert (dialog.preview.choices.protocol.name, dialog.preview.batch.skipped) == ("mep", [])
    assert "No date is known" in dialog.summary.text()
