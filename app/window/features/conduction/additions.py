"""Adding a site or a second muscle to the test on show."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QComboBox

from app.services.protocols import from_other_muscle
from app.window.features.recording.recorder import Aid, Recorder
from app.window.shell.workstation import Workstation
from core.anatomy.limbs import limb_of
from core.conduction.anomalies import hints
from core.errors import FieldError
from core.patient import fold
from core.planning import plan
from core.protocol import Protocol
from core.protocol.conduction import TO_ELECTRODE, takes_more_sites, with_site
from core.protocol.recording import Step
from core.study import Study
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from storage.library.catalogue import further_sites
from widgets.common.controls import choice
from widgets.common.dialogs import FormDialog
from widgets.examination.site_table import SiteTable


def _typed_or_chosen(dialog: FormDialog, name: str, offers: list[str]) -> QComboBox:
    def accept() -> None:
        if dialog.isVisible():
            dialog.accept()

    box = QComboBox(editable=True)
    box.setAccessibleName(name)
    box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    box.addItems(offers)
    if edit := box.lineEdit():
        edit.selectAll()
        # Qt keeps from the dialog an Enter that also accepts a completion.
        edit.returnPressed.connect(lambda: QTimer.singleShot(0, dialog, accept))
    return box


def ask_site(workstation: Workstation) -> None:
    protocol = workstation.open_study.protocol
    further = sorted(further_sites(protocol), key=lambda pair: pair[1] is None)
    known = {fold(step.site): (step, below) for step, below in further}
    dialog = FormDialog("Add a site", "Add", "It joins this test on both sides. Choose a known site, or type any name.")
    name = _typed_or_chosen(dialog, "Site", [step.site for step, _ in further])
    places = [(f"Proximal to “{step.site}”", step.site) for step in protocol.steps]
    place = choice([(f"Distal to “{protocol.steps[0].site}”", ""), *places], "Lies", protocol.steps[-1].site)

    def follow_name(text: str) -> None:
        if found := known.get(fold(text.strip())):
            place.setCurrentIndex(place.findData(found[1] or ""))

    def add() -> None:
        typed = name.currentText().strip()
        step = known[fold(typed)][0] if fold(typed) in known else Step(site=typed, stimulate_at=typed)
        workstation.flushing.emit()
        wider = with_site(workstation.open_study.protocol, step, place.currentData() or None)
        dialog.close()
        workstation.edit(replace(workstation.open_study, protocol=wider), "Add a site")
        workstation.show_test(workstation.test)
        if isinstance(recorder := workstation.activity, Recorder):
            new = next(site for site in recorder.recording.sites if site.step not in protocol.steps)
            recorder.attempt(lambda: recorder.go_to(new))

    dialog.add("Site", name)
    dialog.add("Lies", place)
    name.currentTextChanged.connect(follow_name)
    follow_name(name.currentText())
    name.setFocus()
    dialog.work = add
    workstation.show_dialog(dialog)


def _muscles_for(protocol: Protocol) -> list[str]:
    """Those of its nerve first, then the others of its limb."""
    if protocol.modality == "sensory":
        return []
    anatomy, own = shipped_anatomy(), {channel.name for channel in protocol.channels}
    is_known = any(nerve.name == protocol.nerve for nerve in anatomy.nerves)
    of_nerve = anatomy.supplied_by(protocol.nerve) if is_known else ()
    of_limb = [m for m in anatomy.muscles if m.limb == limb_of(protocol.nerve) and own.isdisjoint((m.name, *m.aliases))]
    muscles = sorted(of_limb, key=lambda muscle: muscle not in of_nerve and protocol.nerve not in muscle.nerve)
    return [m.aliases[0] if m.aliases and m.aliases[0].isupper() else m.name for m in muscles]


def _shared_distances(first: Study, protocol: Protocol, side: Side | None) -> dict[str, float]:
    """Between two sites, which are the same whichever muscle answers."""
    labels = {(step.site, step.distance_label) for step in first.protocol.steps}
    sites = {
        s.site for s in protocol.steps if (s.site, s.distance_label) in labels and s.distance_label != TO_ELECTRODE
    }
    return {site: mm for site, mm in first.conditions_of(side).distances_mm.items() if site in sites}


def add_test(workstation: Workstation, protocol: Protocol, side: Side | None, beside: Study | None = None) -> None:
    """And turn to it, with the distances that it shares with `beside`. It is never listed twice."""
    visit = workstation.open_visit
    test = next((t for t in visit.examination.tests if (t.protocol, t.side) == (protocol.name, side)), None)
    if test is None:
        examination, test = plan.with_added(visit.examination, protocol, [side])
        workstation.edit_examination(examination, "add a test")
    study = visit.study_for(test)[0]
    if beside and side not in study.sides and (distances_mm := _shared_distances(beside, study.protocol, side)):
        visit.store(
            study.with_conditions(replace(study.conditions_of(side), distances_mm=distances_mm)), "Enter a distance"
        )
    workstation.show_test(test)


def ask_muscle(workstation: Workstation) -> None:
    protocol, side = workstation.open_study.protocol, workstation.test.side if workstation.test else None
    noun = "recording place" if protocol.modality == "sensory" else "muscle"
    intro = f"It becomes a test of its own, with the same sites. It has limits only if a set was made for that {noun}."
    dialog = FormDialog(f"Add a second {noun}", "Add", intro)
    name = _typed_or_chosen(dialog, "Recorded from", _muscles_for(protocol))

    def add() -> None:
        if not name.currentText().strip():
            raise FieldError("muscle", f"Name the {noun}.")
        other = from_other_muscle(workstation.clinic, protocol, name.currentText())
        workstation.flushing.emit()
        dialog.close()
        workstation.attempt(lambda: add_test(workstation, other, side, workstation.open_study))

    dialog.add("Recorded from", name)
    name.setFocus()
    dialog.work = add
    workstation.show_dialog(dialog)


class Additions(Aid):
    """Offers both beside the recording, and tells of a sign of anomalous innervation while the electrodes are on."""

    def __init__(self, workstation: Workstation, recorder: Recorder, site_table: SiteTable) -> None:
        super().__init__(recorder)
        self._workstation, self._side = workstation, recorder.recording.side
        self._told = set(self._open_hints())
        if takes_more_sites(recorder.recording.protocol):
            recorder.panel.menu.addAction("Add a site…", self._ask_site)
            site_table.site_wanted.connect(self._ask_site)
        recorder.panel.menu.addAction("Add a second muscle…", self._ask_muscle)
        site_table.muscle_wanted.connect(self._ask_muscle)
        recorder.site_changed.connect(self._tell_new_hints)
        recorder.finished.connect(self._tell_new_hints)

    def _ask_site(self) -> None:
        self._workstation.interrupting.emit()
        ask_site(self._workstation)

    def _ask_muscle(self) -> None:
        self._workstation.interrupting.emit()
        ask_muscle(self._workstation)

    def _open_hints(self) -> dict[str, str]:
        found = hints(self._workstation.open_visit.examined)
        return {hint.code: hint.advice for hint in found if hint.side == self._side and hint.confirmed is None}

    def _tell_new_hints(self) -> None:
        """On going on from a site: while the intensity is still rising, every nerve seems to have a block."""
        for code, text in self._open_hints().items():
            if code not in self._told:
                self._told.add(code)
                self._workstation.told.emit(text)
