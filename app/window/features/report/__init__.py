"""Reports and the letterhead."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QBuffer, Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from app.records.clinic import Action
from app.services.sections import section_titles
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.display.letterhead import SECTIONS, Letterhead, ReportTemplate
from core.errors import DawsonError
from core.results import Result
from core.study import Study
from widgets.common.controls import button, choice, row, tick_box
from widgets.common.dialogs import FormDialog, ask_files
from widgets.common.tick_list import TickList

if TYPE_CHECKING:
    from reports.page import Pdf


def show_report(workstation: Workstation, chosen: Sequence[Study] = ()) -> None:
    """Of the open examination, unless other studies are given."""
    workstation.flushing.emit()
    clinic, chosen = workstation.clinic, chosen or workstation.open_visit.examined.studies
    title = chosen[0].protocol.title if len(chosen) == 1 else "Examination"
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
        from reports.results import result_report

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


def _template(workstation: Workstation) -> None:
    from app.services.reporting import save_template, template_of

    current = template_of(workstation.clinic)
    dialog = FormDialog("Report template", "Save", "The impression, the cautions and the signature are always printed.")
    titles = SECTIONS | section_titles()
    listed = TickList(
        "Sections", [(text, name) for name, text in titles.items()], [n for n in titles if current.has(n)]
    )
    dialog.body.addWidget(listed)
    dialog.resize(460, 380)
    dialog.work = lambda: save_template(
        workstation.clinic, ReportTemplate(left_out=tuple(n for n in titles if n not in listed.ticked()))
    )
    workstation.show_dialog(dialog)


def _logo_from(path: Path) -> bytes:
    """As a small PNG, since it goes into every stored report."""
    if (picture := QImage(str(path))).isNull():
        raise DawsonError(f"{path.name} is not a picture that Dawson can read. Use a PNG or JPEG.")
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    smooth = Qt.TransformationMode.SmoothTransformation
    picture.scaled(240, 240, Qt.AspectRatioMode.KeepAspectRatio, smooth).save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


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

    logo, logos = tick_box("Print the logo", bool(current.logo_png)), [current.logo_png]
    logo.setEnabled(bool(current.logo_png))

    def choose_logo() -> None:
        for path in ask_files(dialog, "Choose the logo", "Pictures (*.png *.jpg *.jpeg)")[:1]:
            logos.append(_logo_from(path))
            logo.setEnabled(True)
            logo.setChecked(True)

    dialog.body.addLayout(row(logo, button("Choose a logo…", lambda: workstation.attempt(choose_logo)), None))

    def save() -> None:
        text = address.toPlainText().strip()
        if len(text.splitlines()) > 6 or len(text) > 500:
            raise DawsonError("Shorten the address to six lines and 500 characters.")
        save_letterhead(
            workstation.clinic,
            Letterhead(
                laboratory=laboratory.text().strip(),
                address=text,
                paper=paper.currentData(),
                logo_png=logos[-1] if logo.isChecked() else b"",
            ),
        )

    dialog.work = save
    workstation.show_dialog(dialog)


COMMANDS = (
    Command(
        "report",
        "Report…",
        "File",
        210,
        show_report,
        "examination",
        "Ctrl+P",
        "Preview, save or print",
        "report",
        320,
        lambda w: bool(w.open_visit.examined.tests),
    ),
    Command("letterhead", "Letterhead…", "Laboratory", 210, _letterhead),
    Command(
        "report-template", "Report template…", "Laboratory", 215, _template, hint="Choose the sections of the report"
    ),
)
