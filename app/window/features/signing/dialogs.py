"""Signing, amending, and the versions that were signed."""

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem

from app.records import identity, studies
from app.records.clinic import Action
from app.services import signing
from app.window.features.report import show_report
from app.window.shell.workstation import Workstation
from core.display.wording import patient_facts
from core.errors import DawsonError
from core.freshness.texts import out_of_date, text_changes
from core.results import date_text
from core.study import Study, StudyState
from storage.documents.whole_study import SignedVersion
from widgets.common.controls import Notice, button, label
from widgets.common.dialogs import FormDialog
from widgets.common.form_fields import text_field
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

_SIGNING = "Signing freezes the measurements and their limits, and stores the report. A later change is an amendment."
_AMENDING = (
    "The signed report is kept. The study is a draft until it is signed again, and that version prints the reason."
)


class SignDialog(TaskDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Sign", "Sign", _SIGNING, 560)
        self._workstation, self._clinic, study = workstation, workstation.clinic, workstation.open_study
        self._clinic.require(Action.SIGN)
        self._ticked = {study.id: study}
        self._visit = [
            entry
            for entry in studies.of_patient(self._clinic, study.patient_id or 0)[::-1]
            if entry.state is StudyState.DRAFT and entry.recorded_at.date() == study.recorded_at.date()
        ]
        self._patient = label(role="heading", wrap=True)
        self.form.addRow(label("Patient"), self._patient)
        self.listed = QListWidget()
        for entry in self._visit:
            item = QListWidgetItem(f"{entry.title}  ·  {entry.recorded_at:%H:%M}", self.listed)
            item.setCheckState(Qt.CheckState.Checked if entry.id == study.id else Qt.CheckState.Unchecked)
        self.listed.setFixedHeight(min(len(self._visit), 6) * 26 + 10)
        self.listed.setToolTip("The ticked studies of this visit are signed as one report")
        if len(self._visit) > 1:
            self.add("In one report", self.listed)
        else:
            self.form.addRow(
                label("Study"), label(f"{study.protocol.title}  ·  {date_text(study.recorded_at)}", wrap=True)
            )
        if reason := signing.amendment_reason(self._clinic, study):
            self.form.addRow(label("Amended because"), label(reason, wrap=True))
        self.signer = text_field(
            self, "Physician", "signer", self._clinic.user_name or str(QSettings().value("signer", ""))
        )
        self.signer.setMaxLength(100)
        self.signer.setEnabled(not self._clinic.user_name)
        self.cautions = Notice()
        self.text_is_right = QCheckBox("I have read the text again, and it is right")
        self.body.addWidget(self.cautions)
        self.body.addWidget(self.text_is_right)
        self._shown: signing.ForSigning | None = None
        self.buttons.insertWidget(
            0, button("Preview…", lambda: self.attempt(lambda: show_report(workstation, self._chosen())))
        )
        self.listed.itemChanged.connect(lambda: self.attempt(self._tick))
        self.work = self._sign
        self._tick()

    def _tick(self) -> None:
        """A study is read when it is ticked, so that one which is changed after that is not signed unseen."""
        ticked = [e.id for n, e in enumerate(self._visit) if self.listed.item(n).checkState() == Qt.CheckState.Checked]
        self._ticked = {number: self._ticked.get(number) or studies.load(self._clinic, number) for number in ticked}
        self._shown = signing.prepare(self._clinic, self._chosen()) if self._ticked else None
        if self._shown:
            self._show(self._shown)

    def _show(self, shown: signing.ForSigning) -> None:
        workstation, patient, cautions = self._workstation, shown.patient, []
        table_before, patient_before = workstation.review and workstation.review.table, workstation.patient
        workstation.refresh()
        if patient_before != patient or table_before != (workstation.review and workstation.review.table):
            cautions.append("The patient's details or the limits have just changed. Check the results again.")
        facts = patient_facts(patient, shown.studies[0].recorded_at.date())
        self._patient.setText("  ·  ".join([patient.name, *facts]))
        has_outdated_text = False
        for study, review in shown.reviewed:
            doubts = [*identity.mismatches(self._clinic, study), *signing.doubts(study, review, patient)]
            if changes := text_changes(study, review):
                doubts.insert(0, out_of_date(changes, most=6))
                has_outdated_text = True
            prefix = f"{study.protocol.title}: " if len(self._visit) > 1 else ""
            cautions += [f"{prefix}{doubt}" if prefix else doubt[0].upper() + doubt[1:] for doubt in doubts]
        self.cautions.say(*cautions)
        self.text_is_right.setChecked(False)
        self.text_is_right.setVisible(has_outdated_text)

    def show_error(self, error: DawsonError | None) -> None:
        if isinstance(error, signing.ChangedMeanwhileError):
            self._tick()
        super().show_error(error)

    def _chosen(self) -> list[Study]:
        if not self._ticked:
            raise DawsonError("Tick at least one study.")
        return list(self._ticked.values())

    def _sign(self) -> None:
        chosen, signer, shown, confirmed = (
            self._chosen(),
            self.signer.text(),
            self._shown,
            self.text_is_right.isChecked(),
        )
        self.commit(
            "Signing",
            lambda _: signing.sign(self._clinic, chosen, signer, shown=shown, text_confirmed=confirmed),
            self._signed,
        )

    def _signed(self, signed: list[Study]) -> None:
        workstation = self._workstation
        if not self._clinic.user_name:
            QSettings().setValue("signer", self.signer.text())
        self.finish()
        workstation.show_study(next((s for s in signed if s.id == workstation.open_study.id), signed[0]))
        workstation.told.emit("Signed. Report prints the stored PDF.")


def amend(workstation: Workstation) -> None:
    workstation.clinic.require(Action.SIGN)
    dialog = FormDialog("Amend the signed study", "Amend", _AMENDING)
    reason = text_field(dialog, "Reason", "reason")
    dialog.setMinimumWidth(560)
    dialog.work = lambda: workstation.show_study(
        signing.amend(workstation.clinic, workstation.open_study, reason.text())
    )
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
