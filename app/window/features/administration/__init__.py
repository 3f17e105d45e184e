"""Accounts, the audit log, backups, encryption and the shared database."""

from PySide6.QtWidgets import QMainWindow

from app.records.clinic import Action
from app.window.features import Command
from app.window.shell.lock import lock_of
from app.window.shell.workstation import Workstation
from widgets.common.controls import SPACE, label, tooltip


def _accounts(workstation: Workstation) -> None:
    from app.window.features.administration.accounts_dialog import show_accounts

    show_accounts(workstation)


def _password(workstation: Workstation) -> None:
    from app.window.features.administration.accounts_dialog import change_password

    change_password(workstation)


def _audit(workstation: Workstation) -> None:
    from app.window.features.administration.audit_dialog import AuditDialog

    workstation.show_dialog(AuditDialog(workstation, whole=True))


def _backups(workstation: Workstation) -> None:
    from app.window.features.administration.backup_dialog import BackupDialog

    workstation.show_dialog(BackupDialog(workstation))


def _verify(workstation: Workstation) -> None:
    from app.records.upkeep import verify
    from app.window.features.administration.backup_dialog import show_verification

    workstation.run_task(
        "Verifying",
        lambda progress: verify(workstation.clinic, progress),
        lambda found: show_verification(workstation, found),
    )


def _repair(workstation: Workstation) -> None:
    from app.window.features.administration.backup_dialog import repair

    repair(workstation)


def _encrypt(workstation: Workstation) -> None:
    from app.window.features.administration.backup_dialog import EncryptDialog

    workstation.show_dialog(EncryptDialog(workstation))


def _share(workstation: Workstation) -> None:
    from app.window.features.administration.server_dialog import ServerDialog

    workstation.show_dialog(ServerDialog(workstation))


def _recover(workstation: Workstation) -> None:
    from app.window.shell.unsaved_dialog import offer_unsaved

    offer_unsaved(workstation)


def _administers(workstation: Workstation) -> bool:
    return workstation.clinic.may(Action.ADMINISTER)


def _may_encrypt(workstation: Workstation) -> bool:
    return _administers(workstation) and workstation.clinic.database.path is not None


def _logged_in(workstation: Workstation) -> bool:
    return workstation.clinic.account is not None


def attach(workstation: Workstation) -> None:
    """The idle lock, and a line that says who is working on which database."""
    lock_of(workstation)
    clinic, status = workstation.clinic, label(role="muted")
    status.setAccessibleName("User and database")
    status.setContentsMargins(SPACE, 0, SPACE, 0)

    def show() -> None:
        database = clinic.database
        place = database.path.name if database.path else f"{database.engine.url.database} on {database.engine.url.host}"
        status.setText("  ·  ".join(filter(None, (clinic.user_name, place + (" (encrypted)" if database.key else "")))))
        status.setToolTip(tooltip(database.name))

    if isinstance(workstation.window, QMainWindow):
        workstation.window.statusBar().addPermanentWidget(status)
    workstation.changed.connect(show)
    show()


COMMANDS = (
    Command("recover", "Unsaved recordings…", "File", 90, _recover, hint="Store a recording that was interrupted"),
    Command("password", "Change password…", "File", 810, _password, enabled=_logged_in),
    Command(
        "lock",
        "Lock or change user",
        "File",
        820,
        lambda w: lock_of(w).lock(),
        shortcut="Ctrl+Shift+L",
        enabled=_logged_in,
    ),
    Command("accounts", "Accounts…", "Laboratory", 710, _accounts, enabled=_administers),
    Command("audit", "Audit log…", "Laboratory", 720, _audit, enabled=_administers),
    Command("backups", "Backups…", "Laboratory", 810, _backups, hint="Back up or restore", enabled=_administers),
    Command(
        "verify", "Verify the database", "Laboratory", 820, _verify, hint="Check traces, reports and the audit log"
    ),
    Command("repair", "Repair the database…", "Laboratory", 825, _repair, enabled=_administers),
    Command("encrypt", "Encryption…", "Laboratory", 830, _encrypt, enabled=_may_encrypt),
    Command("share", "Shared database…", "Laboratory", 840, _share, enabled=_administers),
)
