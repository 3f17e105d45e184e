"""Who and what is on the screen. Always in sight."""

from datetime import date

from PySide6.QtWidgets import QFrame, QSizePolicy

from core.display.wording import SIMULATED, patient_facts
from core.patient import Patient
from core.results import date_text
from core.study import Study
from widgets.common.controls import SPACE, Notice, label, row, tooltip


def _state_text(study: Study) -> str:
    if study.signature is None:
        return "Draft"
    if not study.locked:
        return f"Draft, amending version {study.signature.version}"
    return "✓ Signed" if study.signature.version == 1 else f"✓ Amended, version {study.signature.version}"


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.name, self.facts, self.study = label(role="title"), label(role="muted"), label(role="heading")
        self.simulated = Notice()
        self.simulated.setWordWrap(False)
        self.name.setMaximumWidth(420)
        self.facts.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout = row(self.name, self.facts, self.simulated, self.study)
        layout.setStretch(1, 1)
        layout.setSpacing(2 * SPACE)
        layout.setContentsMargins(2 * SPACE, 6, 2 * SPACE, 6)
        self.setLayout(layout)
        self.setFixedHeight(40)

    def show_record(self, patient: Patient | None, study: Study | None) -> None:
        facts = patient_facts(patient, study.recorded_at.date() if study else date.today()) if patient else []
        self.name.setText(patient.name if patient else "No patient chosen")
        self.facts.setText("  ·  ".join([*facts, *(["archived"] if patient and patient.archived else [])]))
        self.setToolTip(tooltip("\n".join([self.name.text(), *facts])))
        self.simulated.say("Simulated" if (patient and patient.simulated) or (study and study.simulated) else "")
        self.simulated.setToolTip(SIMULATED)
        about = (study.protocol.title, date_text(study.recorded_at), _state_text(study)) if study else ()
        self.study.setText("  ·  ".join(about))
        signature = study.signature if study else None
        signed = (
            signature
            and f"Version {signature.version} was signed by {signature.signer} on {date_text(signature.signed_at)}."
        )
        self.study.setToolTip(tooltip(signed or ""))
