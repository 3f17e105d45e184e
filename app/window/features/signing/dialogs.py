"""Signing, amending, and the versions that were signed."""

import textwrap
from contextlib import suppress

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QCheckBox

from app.records import identity
from app.records.clinic import Action
from app.services import signing
from app.window.features.report import show_report
from app.window.shell.workstation import Workstation
from core.display.wording import patient_facts
from core.errors import DawsonError
from core.freshness.texts import out_of_date
from core.results import date_text
from core.study import Study
from storage.database.failures import ConflictError
from storage.documents.whole_study import SignedVersion
from widgets.common.controls import Notice, button, label
from widgets.common.dialogs import FormDialog
from widgets.common.form_fields import text_field
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

_SIGNING = "Signing freezes the measurements and their limits, and stores the report. A later change is an amendment."
_AMENDING = "The signed report is kept. It is a draft until it is signed again, and that version prints the reason."


class SignDialog(TaskDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Sign", "Sign", _SIGNING, 600)
        self._workstation, self._clinic = workstation, workstation.clinic
        self._clinic.require(Action.SIGN)
        self._patient, self._tests = label(role="heading", wrap=True), label(wrap=True)
        self._impression = label(wrap=True)
        for name, text in (("Patient", self._patient), ("Tests", self._tests), ("Impression", self._impression)):
            self.form.addRow(label(name), text)
        if reason := signing.amendment_reason(self._clinic, workstation.open_visit.examined.studies[0]):
            self.form.addRow(label("Amended because"), label(reason, wrap=True))
        self.signer = text_field(
            self, "Physician", "signer", self._clinic.user_name or str(QSettings().value("signer", ""))
        )
        self.signer.setMaxLength(100)
        self.signer.setEnabled(not self._clinic.user_name)
        self.cautions, self.text_is_right = Notice(), QCheckBox("I have read the text again, and it is right")
        self.body.addWidget(self.cautions)
        self.body.addWidget(self.text_is_right)
        self.buttons.insertWidget(0, button("Preview…", lambda: self.attempt(lambda: show_report(workstation))))
        self.work = self._sign
        self._shown = self._read()

    def _read(self) -> signing.ForSigning:
        """The window catches up first, so that what is signed is what it shows."""
        workstation, visit = self._workstation, self._workstation.open_visit
        seen = visit.examined
        before = visit.patient, seen.facts, seen.impression
        visit.catch_up()
        shown = signing.prepare(self._clinic, visit.examined.studies)
        examined = shown.examined
        has_changed = before != (shown.patient, examined.facts, examined.impression)
        if has_changed or visit.examined is not seen or examined.findings != seen.findings:
            workstation.refresh()
        cautions = [text for study in examined.studies for text in identity.mismatches(self._clinic, study)]
        if has_changed:
            cautions.append("The patient's details, the limits or the results have just changed. Check them again.")
        if examined.text_changes:
            cautions.append(out_of_date(examined.text_changes, most=6))
        self.cautions.say(*cautions, *signing.doubts(shown))
        facts = patient_facts(shown.patient, examined.examination.began_at.date())
        self._patient.setText("  ·  ".join([shown.patient.name, *facts]))
        self._tests.setText(", ".join(tested.title for tested in examined.tests))
        self._impression.setText(textwrap.shorten(examined.impression, 400, placeholder="…"))
        self.text_is_right.setChecked(False)
        self.text_is_right.setVisible(bool(examined.text_changes))
        return shown

    def show_error(self, error: DawsonError | None) -> None:
        if isinstance(error, signing.ChangedMeanwhileError | ConflictError):
            with suppress(DawsonError):
                self._shown = self._read()
        super().show_error(error)

    def _sign(self) -> None:
        shown, signer, confirmed = self._shown, self.signer.text(), self.text_is_right.isChecked()
        self.commit(
            "Signing",
            lambda _: signing.sign(self._clinic, shown.examined.studies, signer, shown=shown, text_confirmed=confirmed),
            self._signed,
        )

    def _signed(self, _: list[Study]) -> None:
        if not self._clinic.user_name:
            QSettings().setValue("signer", self.signer.text())
        self.finish()
        self._workstation.refresh()
        self._workstation.show_test(self._workstation.test)
        self._workstation.told.emit("Signed. Report (Ctrl+P) prints the stored PDF.")


def amend(workstation: Workstation) -> None:
    workstation.clinic.require(Action.SIGN)
    dialog = FormDialog("Amend the signed examination", "Amend", _AMENDING)
    reason = text_field(dialog, "Reason", "reason")
    dialog.setMinimumWidth(560)

    def reopen() -> None:
        signing.amend(workstation.clinic, workstation.open_visit.examined.studies[0], reason.text())
        workstation.refresh()
        workstation.show_test(workstation.test)

    dialog.work = reopen
    workstation.show_dialog(dialog)


class VersionsDialog(TaskDialog):
    def __init__(self, workstation: Workstation, versions: list[SignedVersion]) -> None:
        super().__init__("Signed versions", "Open report", "Each report is the file that was stored at signing.", 720)
        self._workstation, self._versions = workstation, versions[::-1]
        signatures = [version.study.signature for version in self._versions if version.study.signature]
        self.listing = Listing("Signed versions", ("Version", "Signed", "By", "Reason for the amendment"))
        self.listing.show_rows(
            [
                [str(s.version), f"{date_text(s.signed_at)}, {s.signed_at:%H:%M}", s.signer, s.reason]
                for s in signatures
            ],
            choose=0,
        )
        self.listing.doubleClicked.connect(self.accept)
        self.body.addWidget(self.listing)
        self.cancel_button.setText("Close")
        self.work = self._open

    def _open(self) -> None:
        if (place := self.listing.chosen) is None:
            raise DawsonError("Choose a version from the list.")
        show_report(self._workstation, [self._versions[place].study])
