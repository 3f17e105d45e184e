from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

from app.records import studies
from app.services.protocols import own_protocol_names, protocol_named
from core.simulation import SimulatedPatient, SimulatedSource, simulated_study
from storage.library.protocol_files import shipped_protocol
from tests.support.user import pdf_text
from widgets.editors.protocol.editor import ProtocolEditor


def select(tree, text):
    flags = Qt.MatchFlag.MatchExactly | Qt.MatchFlag.MatchRecursive
    tree.setCurrentItem(tree.findItems(text, flags)[0])
    QApplication.processEvents()


def edit(user, title, how="Change"):
    user.run("protocols")
    select(user.dialog().tests, title)
    user.click(how)
    return user.dialog(ProtocolEditor)


def add(editor, text):
    menu = editor.add_button.menu()
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()
    QApplication.processEvents()


def test_a_copy_with_a_new_marker_and_value_is_recorded_and_printed(user, clinic, examiner):
    editor = edit(user, "Median nerve, field screen", "Copy")
    user.type("Title", "Our <b>screen</b>")
    select(editor.tree, "Sweep")
    user.type("Sweeps", "4")
    user.type("Runs", "1")
    user.type("High cut (Hz)", "1500,5")
    add(editor, "Value")
    for field, text in (("Name", "ours"), ("Label", "Our latency"), ("Of", "Digit/P4")):
        user.type(field, text)
    user.click("Save")
    user.click("Close")

    ours = protocol_named(clinic, "field-screen-2")
    assert ours.sweep == replace(shipped_protocol("field-screen").sweep, count=4, replications=1, high_cut_hz=1500.5)
    assert protocol_named(clinic, "field-screen") == shipped_protocol("field-screen")
    examiner.open(ours.name, SimulatedSource(SimulatedPatient(noise=0.2)))
    examiner.record_all()
    text = pdf_text(examiner.report())
    assert "Our <b>screen</b>" in text
    assert "Our latency" in text


def test_a_fault_leads_to_its_field_and_nothing_is_saved(user, clinic):
    editor = edit(user, "BAEP")
    faults = (
        ("Sweep", "Low cut (Hz)", "4000", "Sweep: “Low cut (Hz)” must be below “High cut (Hz)”."),
        ("Sweep", "Sweeps", "many", "Sweep: “Sweeps” must be a whole number, not “many”."),
        ("Sweep", "Sampling rate (Hz)", "25,000", "write it without the comma"),
        ("Stimulus", "Unit", "", "Stimulus: “Unit” must begin with dB for a sound."),
        ("III", "Search window (ms)", "5, 3", "Marker III: “Search window (ms)” must run from an earlier"),
        ("I–V interval", "Of", "I, VI", "Value I–V interval: “Of”: there is no marker “VI”"),
        ("General", "Title", "p300", "General: “Title” is already that of another protocol."),
        ("General", "Analyses", "guess", "there is no analysis “guess”"),
    )
    for part, name, text, message in faults:
        select(editor.tree, part)
        before = user.field(name).text()
        user.type(name, text)
        select(editor.tree, "Display")
        user.click("Save")
        assert message in editor.error.text()
        assert user.field(name).property("invalid")
        assert editor.focusWidget() is user.field(name)
        user.type(name, before)
    assert own_protocol_names(clinic) == []


def test_a_study_keeps_its_protocol_and_the_shipped_one_can_come_back(user, clinic, patient):
    shipped = shipped_protocol("pattern-vep")
    earlier = studies.create(clinic, patient, simulated_study(shipped, SimulatedPatient()))
    editor = edit(user, "Pattern VEP")
    assert not user.field("Short name").isEnabled()
    select(editor.tree, "Stimulus")
    user.type("Check size (degrees)", "1")
    user.click("Save")

    assert protocol_named(clinic, "pattern-vep").stimulus.check_deg == 1
    assert studies.load(clinic, earlier.id).protocol == shipped
    user.click("Back to shipped")
    user.click("Discard")
    assert protocol_named(clinic, "pattern-vep") == shipped


def test_steps_are_added_moved_removed_and_given_their_own_sweep(user, clinic):
    editor = edit(user, "Repetitive stimulation")
    add(editor, "Step")
    user.type("Site", "After a minute")
    user.click(user.field("Move up"))
    add(editor, "Own sweep for this step")
    user.type("Sweeps", "5")
    add(editor, "Channel")
    user.click("Remove")
    user.click("Save")

    saved = protocol_named(clinic, "repetitive-stimulation")
    assert [step.site for step in saved.steps][-3:] == ["4 min", "After a minute", "Fast train"]
    assert saved.steps[-2].sweep == replace(saved.sweep, count=5)
    assert len(saved.channels) == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_exported_protocol_is_changed_in_a_text_editor_and_imported(user, clinic, tmp_path, encoding):
    user.run("protocols")
    select(user.dialog().tests, "BAEP")
    user.will_pick(path := tmp_path / "ours.toml")
    user.click("Export")
    path.write_text(path.read_text("utf-8").replace("count = 2000", "count = 1500"), encoding)
    user.click("Import")
    user.click("Save")

    shipped = shipped_protocol("baep")
    assert protocol_named(clinic, "baep") == replace(shipped, sweep=replace(shipped.sweep, count=1500))


def test_cancelling_asks_before_changes_are_lost(user):
    editor = edit(user, "BAEP")
    user.type("Title", "Half done")
    user.press(editor, "Escape")
    assert "Discard the changes" in user.dialog(QMessageBox).text()
    user.click("Discard")
    assert not isinstance(user.dialog(), ProtocolEditor)
