"""Signing and amending."""

from app.records.clinic import Action
from app.window.features import Command
from app.window.shell.workstation import Workstation
from widgets.common.dialogs import confirm


def _sign(workstation: Workstation) -> None:
    from app.window.features.signing.dialogs import SignDialog

    workstation.show_dialog(SignDialog(workstation))


def _amend(workstation: Workstation) -> None:
    from app.window.features.signing.dialogs import amend

    amend(workstation)


def _withdraw(workstation: Workstation) -> None:
    from app.services.signing import withdraw_amendment

    def withdraw() -> None:
        workstation.show_study(withdraw_amendment(workstation.clinic, workstation.open_study))

    question = "The study goes back to how it was last signed. The changes made since then are dropped."
    confirm(workstation.window, question, "Withdraw", lambda: workstation.attempt(withdraw))


def _versions(workstation: Workstation) -> None:
    from app.services.signing import signed_versions
    from app.window.features.signing.dialogs import VersionsDialog

    study = workstation.open_study
    workstation.run_task(
        "Reading the signed versions",
        lambda _: signed_versions(workstation.clinic, study),
        lambda versions: workstation.show_dialog(VersionsDialog(workstation, versions)),
    )


def _may_sign(workstation: Workstation) -> bool:
    return workstation.clinic.may(Action.SIGN)


def _was_signed(workstation: Workstation) -> bool:
    return workstation.open_study.signature is not None


COMMANDS = (
    Command("sign", "Sign…", "Study", 710, _sign, "draft", "Ctrl+G", "Sign the report", "sign", 330, _may_sign),
    Command("amend", "Amend…", "Study", 720, _amend, "study", enabled=lambda w: w.open_study.locked and _may_sign(w)),
    Command(
        "withdraw-amendment",
        "Withdraw the amendment…",
        "Study",
        730,
        _withdraw,
        "draft",
        enabled=lambda w: _was_signed(w) and _may_sign(w),
    ),
    Command("versions", "Signed versions…", "Study", 740, _versions, "study", enabled=_was_signed),
)
