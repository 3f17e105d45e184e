import json
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

from app.records import patients, studies
from app.services import demo, models
from core.analyses.cohort.cases import Group
from core.patient import Patient
from tests.support.cohorts import SEP, limb_table, study_of


def opened(user):
    user.run("workbench")
    user.settle()
    return user.workstation.page


def focus(user, widget):
    """Shortcuts need the active window, which no window manager restores here after a dialog."""
    user.window.activateWindow()
    widget.setFocus()
    user.wait(widget.hasFocus)
    return widget


def tick(user, *beginnings):
    features = user.field("Features")
    for row in range(features.count()):
        if features.item(row).text().startswith(beginnings):
            features.setCurrentRow(row)
            user.press(features, "Space")


def group(user, words, into):
    user.type("Find cases", words)
    user.click(into)


def save(user, what, name):
    user.click(f"Save the {what}")
    user.type("Name", name)
    user.click("Save")
    user.settle()


def test_in_the_demo_clinic_a_standard_wave_and_a_classifier_are_made_applied_and_printed(user, clinic, monkeypatch):
    cases = [case for case in demo._cases() if SEP in {test.protocol for test in case.tests}]
    only_sep = [replace(case, tests=tuple(test for test in case.tests if test.protocol == SEP)) for case in cases]
    monkeypatch.setattr(demo, "_cases", lambda: only_sep)
    monkeypatch.setattr(demo, "add_models", lambda *_: None)
    demo.fill(clinic)
    patient = patients.with_identifier(clinic, "DEMO-03")
    user.workstation.load_study(next(e.id for e in studies.of_patient(clinic, patient.id) if e.protocol_name == SEP))
    page = opened(user)
    group(user, "healthy", "Normal")
    group(user, "group multiple sclerosis", "Abnormal")
    user.click("Build")
    assert "Built from 10 normal waves" in page.tabs.results["Standard Wave"].headline
    save(user, "Standard Wave", "Adults")
    tick(user, "Warping cost", "N20 latency")
    user.choose("Method", "Quadratic Bayes")
    user.click("Train and validate")
    user.click("Print")
    printed = user.save_report(None)
    for part in ("SIMULATED DATA", "Group statistics", "Standard Wave", "Decision boundary", "Confusion matrix", "ROC"):
        assert part in printed
    user.click("Save the classifier")
    user.type("Name", "Cost and latency")
    user.type("Abnormal group", "demyelinated")
    user.click("Save")
    user.click("Apply to the open study")
    assert user.workstation.page is None
    assert user.field("Classifier: Cost and latency").isVisible()
    stored = studies.load(clinic, user.workstation.study.id).analyses[-1]
    assert (stored.method, stored.parameters) == ("trained-classifier", {"model": "Cost and latency"})
    assert not any("partly from this very study" in caution for caution in stored.result.cautions)

    user.run("analyse")
    user.dialog().choose("sep-warping")
    user.click("Run")
    report = user.save_report()
    for part in (
        "classed as demyelinated, on N20",
        "18 cases of 18 subjects",
        "above the limit of",
        "Among the groups",
    ):
        assert part in report
    assert not user.errors


def test_groups_are_set_by_keyboard_remembered_and_exported_without_names(user, clinic, tmp_path, dawson):
    for n in range(6):
        person = Patient(identifier=f"T-{n}", family_name="Testname", simulated=True)
        studies.create(clinic, person, study_of(SEP, 101 + n))
    page = opened(user)
    table = focus(user, page.cases.table)
    for row in range(6):
        table.selectRow(row)
        user.press(table, "N" if row < 3 else "A")
    user.click("Build")
    assert "at least 5 normal people" in user.dialog(QMessageBox).text()
    user.dialog().accept()
    user.click("Close")
    page = opened(user)
    assert [case.group for case in page.cohort.cases] == [Group.NORMAL] * 3 + [Group.ABNORMAL] * 3
    user.will_pick(path := tmp_path / "cases.csv")
    user.click("Export cases")
    assert not any(word in path.read_text(encoding="utf-8") for word in ("Testname", "T-1"))
    model = tmp_path / "m.json"
    assert dawson("classify", path, "--group", "group", "--features", "N20 latency", "--save", model)[0] == 0
    assert json.loads(model.read_text(encoding="utf-8"))["provenance"]["simulated"]
    path.write_text("id,N20 latency (ms)\nA,19.5\n")
    assert "never applied to real ones" in dawson("classify", path, "--model", model)[2]


def test_a_table_is_ranked_trained_on_tied_to_a_test_and_exchanged(user, clinic, tmp_path):
    page = opened(user)
    assert "No study is stored yet" in page.cases.notices.text()
    user.will_pick(
        table := limb_table(tmp_path / "limbs.csv", "subject,group,vp (m/s),size (µV)", more=["x,other,60,30"])
    )
    user.click("Load a table")
    user.click("Load")
    assert "Choose the abnormal group" in user.dialog().error.text()
    user.choose("Abnormal group", "leprosy")
    user.click("Load")
    user.click("Rank and select")
    assert [feature.label for feature in page.panel.features.ticked()] == ["size"]
    user.press(focus(user, page.panel.features), "Return", modifier=Qt.KeyboardModifier.ControlModifier)
    user.settle()
    assert "under selection within folds. The ROC area is" in page.tabs.results["Validation"].headline

    user.click("Save the classifier")
    user.type("Name", "<b>Digit</b>")
    user.choose("Applies to", "Median nerve, field screen")
    user.choose("size (µV) is", "Motor threshold (V)")
    user.click("Save")
    assert "is not in V" in user.dialog().error.text()
    user.choose("size (µV) is", "Digit amplitude (µV)")
    user.click("Save")
    assert models.all_models(clinic)[0].measures == ("digit_amplitude",)

    user.will_pick(tmp_path / "digit.json")
    user.click("Export")
    user.click("Remove")
    user.click("Remove")
    assert models.all_models(clinic) == []
    user.click("Import")
    user.will_pick(table)
    user.click("Apply to a table")
    assert page.tabs.results["Calls on a table"].headline.startswith("Of 25 cases: 12 abnormal, 13 normal")

    page.tabs.setCurrentIndex(0)
    group(user, "other", "Normal")
    assert list(page.tabs.results) == ["Statistics"]
    assert not user.errors
