"""Who and what is on the screen. Always in sight."""

from datetime import date
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QSizePolicy

from core.display.wording import SIMULATED, patient_facts
from core.patient import Patient
from core.results import date_text
from widgets.common.controls import SPACE, Notice, label, row, small_button, tooltip

if TYPE_CHECKING:
    from core.summary.examined import Examined


def _state_text(examined: "Examined") -> str:
    if (signature := examined.signature) is None:
        return "Draft"
    if not examined.locked:
        return f"Draft, amending version {signature.version}"
    return "✓ Signed" if signature.version == 1 else f"✓ Amended, version {signature.version}"


class Banner(QFrame):
    back_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.name, self.facts, self.study = label(role="title"), label(role="muted"), label(role="heading")
        self.simulated = Notice()
        self.simulated.setWordWrap(False)
        self.name.setMaximumWidth(420)
        self.facts.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.back = small_button(
            "‹ Patients", self.back_asked.emit, "Leave the examination; it can be resumed (Ctrl+F)"
        )
        layout = row(self.back, self.name, self.facts, self.simulated, self.study)
        layout.setStretch(2, 1)
        layout.setSpacing(2 * SPACE)
        layout.setContentsMargins(2 * SPACE, 6, 2 * SPACE, 6)
        self.setLayout(layout)
        self.setFixedHeight(40)

    def show_record(self, patient: Patient | None, examined: "Examined | None") -> None:
        day = examined.examination.began_at.date() if examined else date.today()
        self.back.setVisible(examined is not None)
        facts = patient_facts(patient, day) if patient else []
        if examined and examined.is_research:
            facts = ["Research subject", *facts]
        self.name.setText(patient.name if patient else "No patient chosen")
        self.facts.setText("  ·  ".join([*facts, *(["archived"] if patient and patient.archived else [])]))
        self.setToolTip(tooltip("\n".join([self.name.text(), *facts])))
        self.simulated.say("Simulated" if (patient and patient.simulated) or (examined and examined.simulated) else "")
        self.simulated.setToolTip(SIMULATED)
        about = (f"Examination {date_text(day)}", _state_text(examined)) if examined else ()
        self.study.setText("  ·  ".join(about))
        signature = examined.signature if examined else None
        signed = (
            signature
            and f"Version {signature.version} was signed by {signature.signer} on {date_text(signature.signed_at)}."
        )
        self.study.setToolTip(tooltip(signed or ""))
