"""Locks on bytes of a file that belong to one open handle, and not to the whole process.

An ordinary POSIX lock is dropped when the process closes *any* handle of the file. These "open file description"
locks are not, and they still exclude ordinary ones. Windows needs none of this: its locks belong to handles already.
"""

import errno
import struct
import sys
import time
from pathlib import Path

_POLL_S = 0.002
_MACOS_SET_LOCK = 90  # F_OFD_SETLK, which not every Python names there.


class LockableFile:
    """Its locks last until they are released, it is closed or the process ends. Raises `OSError`."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("rb+", buffering=0)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            self._file = path.open("rb", buffering=0)
        self.writable = self._file.writable()

    def _set(self, kind: str, start: int, length: int) -> None:
        if sys.platform == "win32":
            raise OSError(errno.ENOTSUP, "not supported")
        import fcntl

        code = getattr(fcntl, kind)
        if sys.platform == "darwin":
            fcntl.fcntl(self._file, _MACOS_SET_LOCK, struct.pack("qqihh", start, length, 0, code, 0))
        elif hasattr(fcntl, "F_OFD_SETLK"):
            fcntl.fcntl(self._file, fcntl.F_OFD_SETLK, struct.pack("hhqqi0q", code, 0, start, length, 0))
        else:
            raise OSError(errno.ENOTSUP, "not supported")

    def supports_locks(self) -> bool:
        try:
            self.unlock(0)
        except OSError:
            return False
        return True

    def lock(self, start: int, length: int = 1, *, exclusive: bool = False, wait_s: float = 0) -> bool:
        """False if somebody else holds the bytes for longer than `wait_s`."""
        deadline_s = time.monotonic() + wait_s
        while True:
            try:
                self._set("F_WRLCK" if exclusive else "F_RDLCK", start, length)
            except (BlockingIOError, PermissionError):
                if time.monotonic() >= deadline_s:
                    return False
                time.sleep(_POLL_S)
            else:
                return True

    def unlock(self, start: int, length: int = 1) -> None:
        self._set("F_UNLCK", start, length)

    def close(self) -> None:
        self._file.close()
