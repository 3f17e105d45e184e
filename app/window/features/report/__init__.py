"""Reports and the letterhead."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from app.records import studies
from app.records.clinic import Action
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.display.letterhead import Letterhead
from core.errors import DawsonError
from core.results import Result, date_text
from core.study import Study
from widgets.common.controls import choice
from widgets.common.dialogs import FormDialog
from widgets.common.tick_list import TickList

if TYPE_CHECKING:
    from reports.page import Pdf


def show_report(workstation: Workstation, chosen: Sequence[Study] = ()) -> None:
    """Of the open study, unless others are given."""
    workstation.flushing.emit()
    clinic, chosen = workstation.clinic, chosen or [workstation.open_study]
    title = chosen[0].protocol.title if len(chosen) == 1 else "Visit"
    name = f"{workstation.patient.identifier if workstation.patient else ''} {title} {chosen[0].recorded_at:%Y-%m-%d}"

    def render(_: object) -> "Pdf":
        from app.services import printing

        return printing.report(clinic, chosen)

    def show(pdf: "Pdf") -> None:
        from app.services.printing import logging_output
        from app.window.features.report.dialog import ReportDialog

        workstation.show_dialog(
            ReportDialog(workstation, pdf, name, lambda action, what: logging_output(clinic, action, what, chosen))
        )

    workstation.run_task("Making the report", render, show)


def show_results(workstation: Workstation, subject: str, results: Sequence[Result], *, simulated: bool) -> None:
    """The report of results that belong to no one patient, such as a cohort's."""
    clinic = workstation.clinic

    def render(_: object) -> "Pdf":
        from app.services.reporting import letterhead_of
        from reports.report import result_report

        return result_report(letterhead_of(clinic), subject, results, simulated=simulated)

    @contextmanager
    def leaving(action: Action, what: str) -> Iterator[None]:
        clinic.require(action)
        yield
        clinic.note(action, f"{what} of a group")

    def show(pdf: "Pdf") -> None:
        from app.window.features.report.dialog import ReportDialog

        workstation.show_dialog(ReportDialog(workstation, pdf, subject, leaving))

    workstation.run_task("Making the report", render, show)


def _visit_report(workstation: Workstation) -> None:
    study = workstation.open_study
    entries = studies.of_patient(workstation.clinic, study.patient_id or 0)[::-1]
    dialog = FormDialog("Report of a visit", "Preview", "Tick the studies to print as one report.")
    listed = TickList(
        "Studies",
        [(f"{date_text(entry.recorded_at)}  ·  {entry.title}  ·  {entry.state}", entry.id) for entry in entries],
        [entry.id for entry in entries if entry.recorded_at.date() == study.recorded_at.date()],
    )
    dialog.body.addWidget(listed)

    def preview() -> None:
        if not (ticked := listed.ticked()):
            raise DawsonError("Tick at least one study.")
        chosen = [studies.load(workstation.clinic, number) for number in ticked]
        dialog.close()
        show_report(workstation, chosen)

    dialog.work, dialog.closes_itself = preview, False
    workstation.show_dialog(dialog)


def _letterhead(workstation: Workstation) -> None:
    from app.services.reporting import letterhead_of, save_letterhead

    current = letterhead_of(workstation.clinic)
    dialog = FormDialog("Letterhead", "Save", "Printed at the top of every page. The address may have six lines.")
    laboratory, address = (
        QLineEdit(current.laboratory, maxLength=120),
        QPlainTextEdit(current.address, tabChangesFocus=True),
    )
    paper = choice([("A4", "A4"), ("Letter", "Letter")], "Paper", current.paper)
    for name, field in (("Laboratory", laboratory), ("Address", address), ("Paper", paper)):
        dialog.add(name, field)

    def save() -> None:
        text = address.toPlainText().strip()
        if len(text.splitlines()) > 6 or len(text) > 500:
            raise DawsonError("Shorten the address to six lines and 500 characters.")
        save_letterhead(
            workstation.clinic,
            Letterhead(laboratory=laboratory.text().strip(), address=text, paper=paper.currentData()),
        )

    dialog.work = save
    workstation.show_dialog(dialog)


COMMANDS = (
    Command("report", "Report…", "File", 210, show_report, "study", "Ctrl+P", "Preview, save or print", "report", 320),
    Command("visit-report", "Report of a visit…", "File", 220, _visit_report, "study", "Ctrl+Shift+P"),
    Command("letterhead", "Letterhead…", "Laboratory", 210, _letterhead),
)
