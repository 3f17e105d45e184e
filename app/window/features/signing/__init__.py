"""Signing and amending."""

from app.records.clinic import Action
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.study import Study
from widgets.common.dialogs import confirm


def _sign(workstation: Workstation) -> None:
    from app.window.features.signing.dialogs import SignDialog

    workstation.show_test(workstation.test)  # Ends the recording at this site.
    workstation.show_dialog(SignDialog(workstation))


def _amend(workstation: Workstation) -> None:
    from app.window.features.signing.dialogs import amend

    amend(workstation)


def _withdraw(workstation: Workstation) -> None:
    from app.services.signing import withdraw_amendment

    def withdraw() -> None:
        workstation.show_test(None)
        withdraw_amendment(workstation.clinic, _signed_study(workstation))
        workstation.refresh()

    question = "The examination goes back to how it was last signed. The changes made since then are dropped."
    confirm(workstation.window, question, "Withdraw", lambda: workstation.attempt(withdraw))


def _versions(workstation: Workstation) -> None:
    from app.services.signing import signed_versions
    from app.window.features.signing.dialogs import VersionsDialog

    study = _signed_study(workstation)
    workstation.run_task(
        "Reading the signed versions",
        lambda _: signed_versions(workstation.clinic, study),
        lambda versions: workstation.show_dialog(VersionsDialog(workstation, versions)),
    )


def _may_sign(workstation: Workstation) -> bool:
    return workstation.clinic.may(Action.SIGN)


def _was_signed(workstation: Workstation) -> bool:
    return workstation.open_visit.examined.signature is not None


def _signed_study(workstation: Workstation) -> Study:
    """The oldest, which has been in every version of the report."""
    signed = (study for study in workstation.open_visit.examined.studies if study.signature)
    return min(signed, key=lambda study: study.id or 0)


def _may_amend(workstation: Workstation) -> bool:
    return _may_sign(workstation) and any(study.locked for study in workstation.open_visit.examined.studies)


COMMANDS = (
    Command(
        "sign",
        "Sign…",
        "Examination",
        710,
        _sign,
        "draft-examination",
        "Ctrl+G",
        "Sign the report",
        "sign",
        330,
        lambda w: _may_sign(w) and bool(w.open_visit.examined.tests),
    ),
    Command("amend", "Amend…", "Examination", 720, _amend, "examination", enabled=_may_amend),
    Command(
        "withdraw-amendment",
        "Withdraw the amendment…",
        "Examination",
        730,
        _withdraw,
        "draft-examination",
        enabled=lambda w: _was_signed(w) and _may_sign(w),
    ),
    Command("versions", "Signed versions…", "Examination", 740, _versions, "examination", enabled=_was_signed),
)
