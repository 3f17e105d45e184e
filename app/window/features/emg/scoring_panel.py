"""The needle table of one side: adding muscles, scoring them, and the precaution for each."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from app.window.shell.workstation import Workstation
from core.anatomy.muscles import Anatomy, Muscle
from core.entries.needle import MuscleScore, Pattern
from core.examination import Precaution
from core.needle import muscles
from core.needle.guidance import NEEDLE_DETAIL, NEEDLES, MuscleList, NeedleGuidance
from core.study import Study
from widgets.common.controls import Notice, choice, column, label, row
from widgets.needle.muscle_finder import MuscleFinder, MuscleOffer
from widgets.needle.score_grid import GradeBar, ScoreGrid

_SHORTEST_LIST_SEARCH = 3


class ScoringPanel(QWidget):
    change_wanted = Signal(object)  # Work that gives the new study and the edit's name, or raises.
    muscle_changed = Signal()

    def __init__(self, workstation: Workstation, behind: QWidget, anatomy: Anatomy, guidance: NeedleGuidance) -> None:
        super().__init__()
        self._workstation, self._anatomy, self._guidance = workstation, anatomy, guidance
        self._side = workstation.test.side if workstation.test else None
        self._renaming: MuscleScore | None = None
        self._muscle = ""
        self.grid, self.finder, self.precaution = ScoreGrid(anatomy), MuscleFinder(behind, self._offers), Notice()
        self.grades = GradeBar(self.grid)
        self.needle = choice([("Needle not stated", ""), *((kind.capitalize(), kind) for kind in NEEDLES)], "Needle")
        self.needle.setMinimumContentsLength(11)
        self.needle.activated.connect(self._state_needle)
        self.top = row(
            label(f"{self._side or ''} muscles".strip().capitalize(), "heading"),
            self.finder,
            self.precaution,
            self.needle,
        )
        self.precaution.setWordWrap(False)
        self.setLayout(layout := column(self.top, self.grid, self.grades))
        layout.setSpacing(4)
        self.finder.chosen.connect(self._take)
        self.finder.abandoned.connect(self._abandon)
        self.grid.moved.connect(self._follow)
        self.grid.row_finished.connect(self._go_on)
        self.grid.search_wanted.connect(self.search)
        self.grid.rename_wanted.connect(self._begin_renaming)
        self.grid.removal_wanted.connect(self._remove)

    @property
    def _study(self) -> Study:
        return self._workstation.open_study

    @property
    def _is_anticoagulated(self) -> bool:
        return Precaution.ANTICOAGULANTS in self._workstation.open_visit.examination.precautions

    def _is_risky(self, name: str) -> bool:
        muscle = self._anatomy.muscle(name)
        return self._is_anticoagulated and muscle is not None and muscle.name in self._guidance.bleeding.deep_muscles

    def _suggested(self) -> list[MuscleList]:
        question = self._workstation.open_visit.examination.question
        return [] if self.grid.scores else self._guidance.lists_for(question)[:1]

    def _offer_of(self, muscle: Muscle) -> MuscleOffer:
        supply = ", ".join(filter(None, (muscle.nerve, muscle.roots_text)))
        risk = "   ⚠ deep, with anticoagulants" if self._is_risky(muscle.name) else ""
        return MuscleOffer(f"{muscle.name}  ·  {supply}{risk}", (muscle.name,))

    def _offers(self, typed: str) -> list[MuscleOffer]:
        lists = self._guidance.lists_matching(typed) if len(typed) >= _SHORTEST_LIST_SEARCH else []
        of_lists = [
            MuscleOffer(f"{each.title} (list)  ·  {', '.join(each.muscles)}", each.muscles)
            for each in (lists if typed else self._suggested())
            if not self._renaming
        ]
        if not typed:
            return of_lists
        found = [self._offer_of(muscle) for muscle in self._anatomy.matching(typed)]
        as_typed = MuscleOffer(f"“{typed}”, as typed, without nerve or roots", (typed,))
        return [*found[:4], *of_lists, *found[4:], *([] if self._anatomy.muscle(typed) else [as_typed])]

    def refresh(self) -> None:
        study = self._study
        self.grid.show_scores([s for s in muscles.muscles_of(study) if s.side == self._side], locked=study.locked)
        self.finder.setEnabled(not study.locked)
        self.needle.setEnabled(not study.locked)
        self.needle.setCurrentIndex(max(self.needle.findData(study.details.get(NEEDLE_DETAIL, "")), 0))
        self.grades.setHidden(study.locked)
        if self._renaming:
            self.finder.setPlaceholderText(f"Type the muscle that takes the place of {self._renaming.muscle}")
        else:
            offered = [f"Type a muscle, or Enter for the list “{each.title}”" for each in self._suggested()]
            asked = next(iter(offered), "Type a few letters of a muscle, nerve or root")
            self.finder.setPlaceholderText("" if study.locked else asked)
        self._follow()

    def _follow(self) -> None:
        score, bleeding = self.grid.score, self._guidance.bleeding
        name = score.muscle if score else ""
        if self._is_risky(name):
            self.precaution.say(bleeding.deep_advice)
        else:
            self.precaution.say(bleeding.advice if self._is_anticoagulated else "")
        self.grades.refresh()
        if name != self._muscle:
            self._muscle = name
            self.muscle_changed.emit()

    def go_to(self, muscle: str) -> None:
        names = [score.muscle for score in self.grid.scores]
        if muscle in names:
            self.grid.go_to(names.index(muscle))
            self.grid.setFocus()

    def begin(self) -> None:
        """At the first muscle that is still to score."""
        scores = self.grid.scores
        if blank := next((score for score in scores if score.pattern is Pattern.NOT_EXAMINED), None):
            self.go_to(blank.muscle)
        else:
            (self.grid if self._study.locked else self.finder).setFocus()

    def step(self, places: int) -> bool:
        """False beyond the last muscle."""
        place = self.grid.currentIndex().row() + places
        if 0 <= place < len(self.grid.scores):
            self.go_to(self.grid.scores[place].muscle)
        return place < len(self.grid.scores)

    def _go_on(self) -> None:
        later = self.grid.scores[self.grid.currentIndex().row() + 1 :]
        if blank := next((score for score in later if score.abnormal is None), None):
            self.go_to(blank.muscle)
        else:
            self.search("")

    def search(self, letters: str) -> None:
        self._renaming = None
        self.refresh()
        self.finder.setFocus()
        self.finder.setText(letters)

    def _begin_renaming(self) -> None:
        self._renaming = self.grid.score
        self.refresh()
        self.finder.setFocus()

    def _abandon(self) -> None:
        self._renaming = None
        self.refresh()
        if self.grid.scores:
            self.grid.setFocus()

    def _take(self, names: tuple[str, ...]) -> None:
        old, self._renaming = self._renaming, None
        if old and (score := next((score for score in self.grid.scores if score.key == old.key), None)):
            self.change_wanted.emit(
                lambda: (muscles.with_muscle_renamed(self._study, score, names[0], self._side), "Change a muscle")
            )
        else:
            self.change_wanted.emit(lambda: (muscles.with_blank_rows(self._study, names, self._side), "Add a muscle"))
        self.go_to(names[0])

    def _remove(self) -> None:
        if score := self.grid.score:
            self.change_wanted.emit(lambda: (muscles.without_muscle(self._study, score), f"Remove {score.muscle}"))

    def _state_needle(self) -> None:
        kind = self.needle.currentData()
        details = {name: text for name, text in (self._study.details | {NEEDLE_DETAIL: kind}).items() if text}
        self.change_wanted.emit(lambda: (replace(self._study, details=details), "State the needle"))
