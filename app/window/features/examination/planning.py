"""Beginning an examination, and changing which tests it holds."""

from dataclasses import replace
from datetime import date
from functools import partial

from PySide6.QtCore import QSettings

from app.records import examinations, patients
from app.services.protocols import all_protocols, protocol_named
from app.services.starting_lists import all_lists
from app.window.features.recording.equipment import EquipmentForm, equipment_of
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.examination import Examination, PlannedTest
from core.patient import Patient
from core.planning import plan
from core.planning.search import rank
from core.planning.sites import Completion, completion_of
from core.planning.starting_lists import StartingList, planned, planned_again
from core.protocol import Protocol
from core.results import date_text
from core.trace import Side
from widgets.common.controls import SPACE, column, label, row
from widgets.common.dialogs import FormDialog, ask_reason
from widgets.examination.details_form import DetailsForm
from widgets.examination.finder import Finder, Offer

_TRAINING_ID = "TRAINING"
_START = "Start from"


def _training_patient(workstation: Workstation) -> Patient:
    identifier = _TRAINING_ID
    while (found := patients.with_identifier(workstation.clinic, identifier)) and not found.simulated:
        identifier += "-S"
    born = date(date.today().year - 40, 1, 1)
    return found or Patient(
        identifier=identifier,
        family_name="Simulated",
        given_name="Training",
        birth_date=born,
        height_cm=170,
        simulated=True,
    )


def _offers(workstation: Workstation, protocols: dict[str, Protocol]) -> list[Offer]:
    lists = []
    for each in all_lists(workstation.clinic):
        titles = ", ".join(protocols[test.protocol].brief_title for test in each.tests if test.protocol in protocols)
        ranking = partial(rank, title=each.title, aliases=each.aliases, description=each.question)
        lists.append(Offer(each.title, "Test lists", f"{titles}. {each.source}", each, ranking))
    return [*lists, *map(Offer.of, protocols.values())]


def _recordable(workstation: Workstation) -> dict[str, Protocol]:
    return {protocol.name: protocol for protocol in all_protocols(workstation.clinic) if protocol.wizard}


def _tests_of(item: object, protocols: dict[str, Protocol], sides: tuple[Side, ...]) -> tuple[PlannedTest, ...]:
    if isinstance(item, Protocol):
        return plan.with_added(Examination(), item, sides)[0].tests
    if isinstance(item, StartingList):
        return planned(item, protocols, sides)
    return tuple(t for t in planned_again(item) if t.protocol in protocols) if isinstance(item, Examination) else ()


class StartDialog(FormDialog):
    """Everything that is asked before the first stimulus. Without a patient, it is for a simulated one."""

    def __init__(self, workstation: Workstation) -> None:
        self._workstation, self._protocols = workstation, _recordable(workstation)
        self._patient = patient = workstation.patient or _training_patient(workstation)
        training = "" if workstation.patient else "For training. For a real patient, first choose or register them."
        super().__init__(f"New examination: {patient.name}", "Begin", training)
        starts = [Offer("No tests yet", _START, "Add them as you go.", None, partial(rank, title="empty"))]
        if earlier := next((e for e in examinations.listed(workstation.clinic, patient.id or -1) if e.study_ids), None):
            last = examinations.read(workstation.clinic, earlier.id)[0]
            title = f"Last examination, {date_text(last.began_at)}"
            starts.insert(0, Offer(title, _START, "; ".join(earlier.titles), last, partial(rank, title=title)))
        self.finder = Finder([*starts, *_offers(workstation, self._protocols)])
        technologist = workstation.clinic.user_name or str(QSettings().value("technologist", ""))
        self.details = DetailsForm(
            Examination(question=patient.clinical_question, referrer=patient.referrer, technologist=technologist)
        )
        self._protocol = next(iter(self._protocols.values()))
        self.equipment = EquipmentForm(equipment_of(workstation), self._protocol, patient, is_new=True)
        lacking = [
            name for name, known in (("birth date", patient.birth_date), ("height", patient.height_cm)) if not known
        ]
        note = f"Without the {' and '.join(lacking)}, some reference limits cannot be applied." if lacking else ""
        self._right = column(self.details, self.equipment, label(note, "muted", wrap=True), None)
        halves = row(self.finder, self._right)
        halves.setSpacing(3 * SPACE)
        halves.setStretch(0, 2)
        halves.setStretch(1, 3)
        self.body.addLayout(halves, 1)
        self.resize(1080, 580)
        self.finder.chosen_changed.connect(self._follow_choice)
        self.finder.activated.connect(self.accept)
        self.finder.setFocus()
        self.work = self._begin

    def _tests(self) -> tuple[PlannedTest, ...]:
        return _tests_of(self.finder.chosen().item, self._protocols, self.finder.sides)

    def _follow_choice(self) -> None:
        """A source is wired for a protocol, so its set-up is shown for the first test."""
        item = self.finder.offer.item if self.finder.offer else None
        self.details.question.setPlaceholderText(item.question if isinstance(item, StartingList | Examination) else "")
        tests = self._tests() if item else ()
        if tests and (protocol := self._protocols[tests[0].protocol]) is not self._protocol:
            self._protocol = protocol
            self.equipment.show_protocol(protocol)

    def _begin(self) -> None:
        workstation = self._workstation
        examination = self.details.applied_to(Examination(tests=self._tests()))
        examination = replace(examination, question=examination.question or self.details.question.placeholderText())
        self.equipment.check()
        if not workstation.leave_test():
            return
        stored = examinations.begin(workstation.clinic, self._patient, examination)
        QSettings().setValue("technologist", stored.technologist)
        workstation.show_examination(stored.id or 0)
        self.equipment.apply(stored.uid)
        self.close()
        workstation.attempt(lambda: workstation.show_test(next(iter(stored.tests), None)))


def _test(workstation: Workstation) -> PlannedTest:
    if workstation.test is None:
        raise DawsonError("Choose a test on the left first.")
    return workstation.test


def _change(workstation: Workstation, examination: Examination, what: str, show: PlannedTest | None) -> None:
    if examination != workstation.open_visit.examination:
        workstation.edit_examination(examination, what)
    workstation.show_test(show)


def add(workstation: Workstation) -> None:
    protocols, test = _recordable(workstation), workstation.test
    offers = sorted(_offers(workstation, protocols), key=lambda offer: isinstance(offer.item, StartingList))
    dialog, finder = FormDialog("Add a test", "Add"), Finder(offers, [test.side] if test and test.side else [])

    def add_chosen() -> None:
        examination, first = workstation.open_visit.examination, None
        for each in _tests_of(finder.chosen().item, protocols, finder.sides):
            examination, added = plan.with_added(
                examination, protocol_named(workstation.clinic, each.protocol), [each.side]
            )
            first = first or added
        dialog.close()
        workstation.attempt(lambda: _change(workstation, examination, "add a test", first))

    dialog.body.addWidget(finder, 1)
    finder.activated.connect(dialog.accept)
    finder.setFocus()
    dialog.resize(520, 560)
    dialog.work = add_chosen
    workstation.show_dialog(dialog)


def next_test(workstation: Workstation) -> None:
    """The next one that is still to do, or else the summary. A signed examination is leafed through."""
    visit, current = workstation.open_visit, _test(workstation)
    tests = visit.examination.tests
    later = tests[[test.key for test in tests].index(current.key) + 1 :]
    wanted = (Completion.DONE,) if visit.locked else (Completion.OPEN, Completion.BEGUN)
    workstation.show_test(next((t for t in later if completion_of(t, visit.held(t.study_uid)) in wanted), None))


def mirror(workstation: Workstation) -> None:
    visit, test = workstation.open_visit, _test(workstation)
    examination, other = plan.with_mirrored(visit.examination, test)
    _change(workstation, examination, "add the other side", other)


def repeat(workstation: Workstation) -> None:
    examination, again = plan.with_repeated(workstation.open_visit.examination, _test(workstation))
    _change(workstation, examination, "repeat a test", again)


def move(workstation: Workstation, places: int) -> None:
    workstation.edit_examination(
        plan.with_moved(workstation.open_visit.examination, _test(workstation), places), "reorder the tests"
    )


def skip(workstation: Workstation) -> None:
    test = _test(workstation)

    def skip_because(reason: str) -> None:
        skipped = replace(test, skipped_because=reason)
        workstation.edit_examination(
            plan.with_replaced(workstation.open_visit.examination, test, skipped), "skip a test"
        )
        if reason:
            next_test(workstation)

    if test.skipped_because:
        skip_because("")
    else:
        workstation.show_dialog(
            ask_reason(test.title, lambda reason: workstation.attempt(partial(skip_because, reason)))
        )


def remove(workstation: Workstation) -> None:
    test = _test(workstation)
    if test.side in workstation.open_study.sides:
        raise DawsonError("Something has been recorded in this test, so it stays. Untick its traces to leave it out.")
    next_test(workstation)
    workstation.edit_examination(plan.with_replaced(workstation.open_visit.examination, test, None), "remove a test")


def apply_temperatures(workstation: Workstation) -> None:
    """To the tests that were recorded before any was entered."""
    visit = workstation.open_visit
    for study in visit.examined.studies:
        warmed = study
        for side in study.sides:
            warmed = plan.with_limb_temperature(warmed, side, visit.examination)
        if warmed is not study and not study.locked:
            visit.store(warmed, "Enter the temperature")
    workstation.refresh()


def edit_details(workstation: Workstation) -> None:
    dialog, form = FormDialog("Details of the examination", "Save"), DetailsForm(workstation.open_visit.examination)

    def save() -> None:
        workstation.edit_examination(form.applied_to(workstation.open_visit.examination), "edit the details")
        apply_temperatures(workstation)

    dialog.body.addWidget(form)
    dialog.work = save
    workstation.show_dialog(dialog)
