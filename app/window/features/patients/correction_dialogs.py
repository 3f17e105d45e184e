"""Moving a study, correcting its side or nerve, merging duplicates and erasing a patient."""

from collections.abc import Sequence
from datetime import date

from app.records import corrections, patients, settings, studies
from app.records.clinic import Action
from app.services.protocols import all_protocols
from app.window.shell.workstation import Workstation
from core.anatomy.limbs import limb_name
from core.display.wording import patient_facts
from core.errors import DawsonError, FieldError
from core.patient import Patient, fold
from core.planning.other_test import could_have_been
from core.results import date_text
from core.study import Study, StudyState
from core.trace import Side
from widgets.common.controls import Notice, choice, label
from widgets.common.dialogs import confirm
from widgets.common.form_fields import text_field
from widgets.common.task_dialog import TaskDialog
from widgets.patients.patient_chooser import PatientChooser


def _patient(workstation: Workstation) -> Patient:
    workstation.refresh()
    if workstation.patient is None:
        raise DawsonError("Choose a patient first.")
    return workstation.patient


def _described(patient: Patient) -> str:
    return "  ·  ".join([patient.name, *patient_facts(patient, date.today())[:3]])


def _draft(workstation: Workstation) -> Study:
    if workstation.open_study.locked:
        raise DawsonError("This examination is signed. A physician amends it first (Examination → Amend).")
    return workstation.open_study


def _chooser(workstation: Workstation, patient: Patient, suggested: Sequence[Patient] = ()) -> PatientChooser:
    def find(text: str) -> Sequence[Patient]:
        found = suggested if suggested and not text else patients.search(workstation.clinic, text, archived=True)
        return [other for other in found if other.id != patient.id]

    return PatientChooser(find)


def move_study(workstation: Workstation) -> None:
    """The test on show, or from the summary the whole examination."""
    visit, patient, clinic = workstation.open_visit, _patient(workstation), workstation.clinic
    if visit.locked:
        raise DawsonError("This examination is signed. Amend it first.")
    study = workstation.study if workstation.study and workstation.study.id else None
    dialog = TaskDialog("Move to another patient", "Move", "Choose the patient whose recordings these really are.", 620)
    whole = f"The whole examination of {date_text(visit.examination.began_at)}"
    what = choice([*([(f"Only {study.protocol.title}", False)] if study else []), (whole, True)], "Move", True)
    dialog.add("Move", what)
    dialog.form.addRow(label("Filed under"), label(_described(patient), "heading", wrap=True))
    dialog.body.addWidget(chooser := _chooser(workstation, patient))

    def moved(number: int | None) -> None:
        dialog.finish()
        workstation.show_examination(number or 0, study.uid if study else "")
        workstation.told.emit("Moved. The limits now follow this patient's age and height: check the findings.")

    def move() -> None:
        to = chooser.patient()
        workstation.show_test(None)
        own = visit.examined.studies
        if what.currentData():
            dialog.commit(
                "Moving", lambda _: corrections.move_examination(clinic, visit.examination, own, to).id, moved
            )
        elif one := next((each for each in own if study and each.uid == study.uid), None):
            dialog.commit("Moving", lambda _: corrections.move_study(clinic, one, to).examination_id, moved)

    dialog.work = move
    chooser.setFocus()
    workstation.show_dialog(dialog)


def correct_side(workstation: Workstation) -> None:
    clinic, study = workstation.clinic, _draft(workstation)
    entered = corrections.entered_sides(study)
    selected = [trace.id for trace in workstation.chosen_traces]
    options: list[tuple[str, Side | None, list[str]]] = []
    if len(entered) == 1:
        options += [(f"The whole study is of the {side} side", side, []) for side in Side if side not in entered]
    elif entered:
        options.append(("Left and right are swapped throughout", None, []))
    if 0 < len(selected) < len(study.traces):
        subject = "The selected trace is" if len(selected) == 1 else f"The {len(selected)} selected traces are"
        wrong = [side for side in Side if any(trace.side != side for trace in workstation.chosen_traces)]
        options += [(f"{subject} of the {side} side", side, selected) for side in wrong]
    if not options:
        raise DawsonError("This study holds no recording yet.")
    intro = "Markers and distances go along with a whole side. To correct single runs, select them under Traces first."
    dialog = TaskDialog("Correct the side", "Correct", intro)
    dialog.add("What is true", truth := choice([(text, n) for n, (text, *_) in enumerate(options)], "What is true"))
    if study.findings or study.interpretation:
        dialog.body.addWidget(caution := Notice())
        caution.say("The typed findings and interpretation are not changed. Read them again afterwards.")

    def corrected(study: Study) -> None:
        dialog.finish()
        workstation.show_study(study)
        if workstation.test and workstation.test.side not in study.sides:
            workstation.show_test(workstation.open_visit.first_test_of(study.uid))

    def correct() -> None:
        _, side, traces = options[truth.currentIndex()]
        dialog.commit(
            "Correcting",
            lambda _: (
                corrections.set_side(clinic, study, side, traces) if side else corrections.swap_sides(clinic, study)
            ),
            corrected,
        )

    dialog.work = correct
    workstation.show_dialog(dialog)


def correct_test(workstation: Workstation) -> None:
    clinic, study = workstation.clinic, _draft(workstation)
    side = workstation.test.side if workstation.test else None
    if not (others := [protocol for protocol in all_protocols(clinic) if could_have_been(study, protocol)]):
        raise DawsonError("There is no other test that these traces could belong to.")
    limb = limb_name(study.protocol.nerve, side)
    others.sort(key=lambda other: (limb_name(other.nerve, side) != limb, other.brief_title))
    intro = "The sites go over in their order, with their distances. Check the distances and the markers afterwards."
    dialog = TaskDialog("Correct the nerve", "Correct", intro)
    dialog.form.addRow(
        label("Recorded as"), label(", ".join(filter(None, (study.protocol.brief_title, side))), "heading")
    )
    dialog.add(
        "It was really", truth := choice([(each.brief_title, n) for n, each in enumerate(others)], "It was really")
    )

    def corrected(moved: Study) -> None:
        dialog.finish()
        workstation.show_examination(moved.examination_id or 0, moved.uid)

    def correct() -> None:
        protocol, visit = others[truth.currentIndex()], workstation.open_visit
        workstation.show_test(None)
        latest = visit.held(study.uid) or study
        dialog.commit("Correcting", lambda _: corrections.correct_test(clinic, latest, side, protocol), corrected)

    dialog.work = correct
    workstation.show_dialog(dialog)


def merge(workstation: Workstation) -> None:
    clinic, kept = workstation.clinic, _patient(workstation)
    clinic.require(Action.MERGE)
    dialog = TaskDialog("Merge a duplicate", "Merge…", "Choose the other record of the same person.", 620)
    dialog.form.addRow(label("Kept"), label(_described(kept), "heading", wrap=True))
    dialog.body.addWidget(chooser := _chooser(workstation, kept, patients.likely_duplicates(clinic, kept)))

    def merge_with(duplicate: Patient) -> None:
        result = corrections.merge(clinic, kept, duplicate)
        dialog.finish()
        workstation.show_patient(result)
        workstation.told.emit(f"Merged. ID {duplicate.identifier} now leads to this record.")

    def ask() -> None:
        duplicate = chooser.patient()
        facts = {"birth dates": (kept.birth_date, duplicate.birth_date), "sexes": (kept.sex, duplicate.sex)}
        differences = [
            f"⚠ The {name} differ." for name, (one, other) in facts.items() if one and other and one != other
        ]
        lines = [
            "Are these the same person? Merging cannot be undone.",
            *(
                f"{role}: {patient.name}\n{', '.join(patient_facts(patient, date.today())[:3])}"
                for role, patient in (("Kept", kept), ("Duplicate", duplicate))
            ),
            f"Studies that move to the kept record: {len(studies.of_patient(clinic, duplicate.id or 0))}",
        ]
        confirm(
            dialog,
            "\n\n".join(lines + differences),
            "Merge them",
            lambda: dialog.attempt(lambda: merge_with(duplicate)),
        )

    dialog.work = ask
    workstation.show_dialog(dialog)


def erase(workstation: Workstation) -> None:
    clinic, patient = workstation.clinic, _patient(workstation)
    clinic.require(Action.ERASE)
    entries = studies.of_patient(clinic, patient.id or 0)
    intro = (
        "The record, its studies and its signed reports are removed for good. To hide a patient, archive them instead."
    )
    dialog = TaskDialog("Erase a patient", "Erase for good", intro)
    dialog.form.addRow(label("Patient"), label(_described(patient), "heading", wrap=True))
    signed = sum(entry.state is not StudyState.DRAFT for entry in entries)
    dialog.form.addRow(label("Studies"), label(f"{len(entries)} ({signed or 'none'} signed)" if entries else "None"))
    typed = text_field(dialog, "Type the ID", "identifier")
    if settings.backups_of(clinic.database.name):
        dialog.body.addWidget(caution := Notice())
        caution.say("Backups made before now still hold this patient, until they are rotated out or removed.")

    def erased(_: object) -> None:
        dialog.finish()
        workstation.show_patient(None)
        workstation.told.emit("The patient has been erased.")

    def erase_if_sure() -> None:
        if fold(typed.text()) != fold(patient.identifier):
            raise FieldError("identifier", f"Type the patient's ID, {patient.identifier}, to confirm.")
        dialog.commit("Erasing", lambda _: corrections.erase(clinic, patient), erased)

    dialog.work = erase_if_sure
    workstation.show_dialog(dialog)
