"""Set up Dawson in an environment of its own, then run it.

python3 run.py                 open the workstation
python3 run.py test [ARG...]   run the tests
python3 run.py add EXTRA...    install optional parts: live, formats, dicom, encryption, postgresql
python3 run.py ARG...          anything else goes to the dawson command; try --help
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = ENVIRONMENT / "dawson-installed.txt"  # A digest of the pins, then the extras.
EXTRAS = ("live", "formats", "dicom", "encryption", "postgresql")

# What Qt loads from the system, with the package that holds it under apt and under dnf.
QT_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-util.so.1": ("libxcb-util1", "xcb-util"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
}
SOUND_LIBRARIES = {"libportaudio.so.2": ("libportaudio2", "portaudio")}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_commands(packages: list[tuple[str, str]]) -> list[list[str]]:
    """Empty where the package manager is not one that we know."""
    if shutil.which("apt-get"):
        return [["apt-get", "update"], ["apt-get", "install", "-y", *sorted({names[0] for names in packages})]]
    if shutil.which("dnf"):
        return [["dnf", "install", "-y", *sorted({names[1] for names in packages})]]
    return []


def as_administrator() -> list[str] | None:
    """The words that run a command with full rights and no password, if there are any."""
    if os.geteuid() == 0:
        return []
    if shutil.which("sudo") and subprocess.call(["sudo", "-n", "true"], stderr=subprocess.DEVNULL) == 0:
        return ["sudo", "-n"]
    return None


def ensure_system_libraries(libraries: dict[str, tuple[str, str]]) -> None:
    missing = [name for name in libraries if sys.platform == "linux" and not can_load(name)]
    if not missing:
        return
    commands = install_commands([libraries[name] for name in missing])
    if commands and (prefix := as_administrator()) is not None:
        say(f"Installing system libraries: {', '.join(missing)}")
        for command in commands:
            subprocess.call([*prefix, *command], stdout=sys.stderr)
        if all(map(can_load, missing)):
            return
    remedy = " && ".join(shlex.join(["sudo", *command]) for command in commands)
    raise SystemExit(
        f"Dawson needs these system libraries: {', '.join(missing)}.\n"
        + (f"Install them with:\n  {remedy}" if remedy else "Install them with your package manager.")
    )


def ensure_environment(extras: set[str]) -> None:
    """Install only when the pins have changed or an extra is new, so that later starts need no network."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    installed = INSTALLED.read_text().split() if INSTALLED.exists() else []
    if PYTHON.exists() and installed[:1] == [digest] and extras <= set(installed):
        return
    wanted = sorted(extras.union(installed[1:]))
    say("Setting up Dawson in .venv. This takes a few minutes, once.")
    is_usable = PYTHON.exists() and subprocess.call([PYTHON, "-c", "import pip"], stderr=subprocess.DEVNULL) == 0
    if not is_usable and subprocess.call([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], stdout=sys.stderr):
        raise SystemExit("Python could not make an environment. On Debian or Ubuntu: sudo apt-get install python3-venv")
    project = f".[{','.join(wanted)}]" if wanted else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", "constraints.txt", "--editable", project], cwd=ROOT, stdout=sys.stderr):
        raise SystemExit("The packages could not be installed; check the messages above and the network.")
    INSTALLED.write_text(" ".join([digest, *wanted]))


def add_extras(extras: list[str]) -> int:
    if not extras or not set(extras) <= set(EXTRAS):
        raise SystemExit(f"Name one or more of: {', '.join(EXTRAS)}.")
    ensure_environment(set(extras))
    if "live" in extras:
        ensure_system_libraries(SOUND_LIBRARIES)
    say(f"Installed: {', '.join(extras)}.")
    return 0


def run_tests(arguments: list[str]) -> int:
    ensure_system_libraries(QT_LIBRARIES)
    ensure_environment({"dev"})
    workers = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
    # Many tests start a process, and each would otherwise compile the whole program again.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.call([PYTHON, "-m", "pytest", *workers, *arguments], cwd=ROOT, env=environment)


def run_dawson(arguments: list[str]) -> int:
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        commands = {path.stem.split("_")[0] for path in (ROOT / "app/cli/commands").glob("[a-z]*.py")}
        if not {*commands, "--help", "--version"}.intersection(arguments):  # Only the window loads Qt.
            ensure_system_libraries(QT_LIBRARIES)
    elif not arguments:
        say("There is no display to open the window on. The command line works without one: python3 run.py --help")
        return 2
    ensure_environment(set())
    return subprocess.call([PYTHON, "-P", "-m", "app", *arguments])


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        raise SystemExit(f"Dawson needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        return run_tests(arguments[1:])
    if arguments[:1] == ["add"]:
        return add_extras(arguments[1:])
    return run_dawson(arguments)


if __name__ == "__main__":
    try:
        raise SystemExit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        raise SystemExit(130) from None
