"""Previewing, saving and printing a report."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from PySide6.QtGui import QPageSize
from PySide6.QtPrintSupport import QPrintDialog, QPrinter, QPrinterInfo
from PySide6.QtWidgets import QDialog

from app.records.clinic import Action
from app.services.reporting import letterhead_of
from app.window.shell.workstation import Workstation
from reports.page import Pdf
from storage.files import safe_file_name
from storage.outputs import require_replaceable, write_output
from widgets.common.controls import SPACE, Notice, button, column, row
from widgets.common.dialogs import ask_save_path
from widgets.common.tasks import Task
from widgets.results.pdf_preview import PdfPreview, print_pdf

Leaving = Callable[[Action, str], AbstractContextManager[None]]


class ReportDialog(QDialog):
    """`leaving` surrounds the printing or saving, and may refuse it with a `DawsonError`."""

    def __init__(self, workstation: Workstation, pdf: Pdf, name: str, leaving: Leaving) -> None:
        super().__init__()
        self._workstation, self._name, self._leaving = workstation, name, leaving
        self.preview, self.cautions = PdfPreview(), Notice()
        self.print_button = button(
            "Print", lambda: workstation.attempt(self._print), primary=True, hint="On the usual printer"
        )
        other_printer = button("Printer…", lambda: workstation.attempt(lambda: self._print(ask=True)))
        self.save_button = button("Save PDF…", lambda: workstation.attempt(self._save))
        self.buttons = row(None, button("Close", self.reject), self.save_button, other_printer, self.print_button)
        self.setLayout(column(self.cautions, self.preview, self.buttons, margin=SPACE))
        self.print_button.setDefault(True)
        self.setWindowTitle("Report")
        self.resize(900, 690)
        self.show_pdf(pdf)

    def show_pdf(self, pdf: Pdf) -> None:
        self.pdf = pdf
        self.cautions.say(*pdf.warnings)
        self.preview.show_pdf(pdf.content)

    def _save(self) -> None:
        if path := ask_save_path(self, "Save the report", f"{safe_file_name(self._name)}.pdf", "PDF (*.pdf)"):
            with self._leaving(Action.EXPORT, "Save report"):
                write_output(path, self.pdf.content)
            self._workstation.told.emit(f"Saved {path}.")
            self.accept()

    def _print(self, *, ask: bool = False) -> None:
        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        is_a4 = letterhead_of(self._workstation.clinic).paper == "A4"
        printer.setPageSize(QPageSize(QPageSize.PageSizeId.A4 if is_a4 else QPageSize.PageSizeId.Letter))
        printer.setDocName(safe_file_name(self._name))
        if (QPrinterInfo.defaultPrinterName() and not ask) or QPrintDialog(printer, self).exec():
            content, failed = self.pdf.content, self._workstation.show_error
            if file_name := printer.outputFileName():
                require_replaceable(Path(file_name), content)

            def send(_: object) -> None:
                with self._leaving(Action.PRINT, "Print report"):
                    print_pdf(content, printer)

            Task(self, "Printing", send, self._printed, failed, commits=True).start()

    def _printed(self, _: None) -> None:
        self._workstation.told.emit("The report has gone to the printer.")
        self.accept()
