"""Reviewing the units of an incremental count outside its wizard."""

from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation

if TYPE_CHECKING:
    from core.analyses.mune.review import CountReview


def _has_a_count(workstation: Workstation) -> bool:
    study = workstation.open_study
    return "motor-unit-count" in (study.protocol.modality, *(analysis.method for analysis in study.analyses))


def _review(workstation: Workstation) -> None:
    from core.analyses.mune.review import CountReview

    study = workstation.open_study
    workstation.run_task("Counting", lambda _: CountReview(study), lambda count: _show(workstation, count))


def _show(workstation: Workstation, count: "CountReview") -> None:
    from core.analyses.mune.review import with_only
    from widgets.analyses.mune_review import UnitReview
    from widgets.common.dialogs import FormDialog

    dialog, review = FormDialog("Review motor units", "Use", "Untick any unit that is only noise."), UnitReview()
    review.show_muscles(count.muscles, count.failures)
    dialog.body.addWidget(review)
    dialog.resize(1120, 660)

    def use() -> None:
        analysis = count.analysis(review.muscles)
        workstation.edit(with_only(workstation.open_study, analysis), "Review motor units")
        workstation.analysis_stored.emit(analysis.id)

    dialog.work = use
    workstation.show_dialog(dialog)
    review.setFocus()


COMMANDS = (Command("review-units", "Review motor units…", "Study", 140, _review, "draft", enabled=_has_a_count),)


WIZARDS = {"cmap_scan": f"{__name__}.scan_wizard", "motor_unit_count": f"{__name__}.count_wizard"}
