"""The window and the commands, killed at random moments. KILLS in the environment sets how often."""

import contextlib
import io
import itertools
import json
import lzma
import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.cli import main
from app.records import accounts, settings, studies, transfer, upkeep
from app.records.clinic import Clinic
from app.services import printing
from tests.benchmarks import Figure
from tests.released.make import DATABASE, LOGIN, PASSWORD, facts_of
from tests.support.children import samples_of

_KILLS_A_DATABASE = 10
_LONGEST_LIFE_S = {"window": 1.2, "commands": 1.2, "upgrade": 0.06}
_FIRST_RELEASE = Path(__file__).parents[1] / "released" / "0001"
_PRELOADED = [
    __name__,
    "alembic.command",
    "app.services.exporting",
    "core.ingest.studies",
    "app.services.reporting",
    "app.window.main_window",
    "app.window.features.examination.page",
    "app.window.features.signing.dialogs",
    "storage.formats.table",
]


def _export_file(folder, name):
    rows = "".join(f"{ms},{uv}\n" for ms, uv in enumerate(samples_of(name)))
    (path := folder / f"{name}.csv").write_text(f"time (ms),{name} (uV)\n{rows}")
    return path


def _command(*words):
    with contextlib.redirect_stdout(printed := io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert main([str(word) for word in words]) == 0
    return printed.getvalue().strip()


def _import(pipe, location, name):
    pipe.send(("begin", "import"))
    file = _export_file(location.parent, name)
    number = int(_command("import", file, "--patient", name, "--protocol", "waveform", "--db", location))
    pipe.send(("imported", number, name))
    return number


def commands(pipe, location, name):
    pipe.send("ready")
    for turn in itertools.count():
        _import(pipe, location, f"{name}t{turn}")
        pipe.send(("begin", "backup"))
        pipe.send(("backed up", _command("backup", "--db", location)))


def window(pipe, location, name):
    from PySide6.QtWidgets import QApplication

    from app.window.main_window import MainWindow

    application = QApplication([])
    shown = MainWindow(Clinic(location))
    shown.show()
    workstation = shown.workstation
    pipe.send("ready")
    for turn in itertools.count():
        workstation.load_study(number := _import(pipe, location, f"{name}t{turn}"))
        pipe.send(("begin", "edit"))
        for edit in range(5):
            workstation.edit(replace(workstation.study, interpretation=f"Reading {edit}"), "Edit the findings")
            pipe.send(("edited", number, edit))
        pipe.send(("begin", "signing"))
        shown.commands["sign"].trigger()
        dialog = application.activeModalWidget()
        dialog.signer.setText("Test Physician")
        dialog.accept()
        while not workstation.study.locked:
            application.processEvents()
            time.sleep(0.002)
        pipe.send(("signed", number))


def upgrade(pipe, location, _):
    pipe.send("ready")
    pipe.send(("begin", "upgrade"))
    Clinic(location).close()
    pipe.send(("begin", "idle after an upgrade"))
    time.sleep(60)


def _live(work, home, pipe, *arguments):
    os.environ["DAWSON_HOME"] = home
    work(pipe, *arguments)


def _kill(processes, work, location, name, life_s):
    """What the child said until it died."""
    ours, theirs = processes.Pipe()
    child = processes.Process(target=_live, args=(work, os.environ["DAWSON_HOME"], theirs, location, name))
    child.start()
    theirs.close()
    assert ours.recv() == "ready"
    time.sleep(life_s)
    assert child.is_alive()
    child.kill()
    child.join()
    said = []
    with ours, contextlib.suppress(EOFError, ConnectionError):
        while True:
            said.append(ours.recv())
    return said


def _is_kept(clinic, what, *facts):
    if what == "backed up":
        return not upkeep.verify_backup(Path(facts[0])).faults
    study = studies.load(clinic, facts[0])
    if what == "imported":
        return np.array_equal(study.traces[0].samples, samples_of(facts[1]))
    if what == "edited":
        return study.interpretation >= f"Reading {facts[1]}"
    return study.locked and printing.report(clinic, [study]).content.startswith(b"%PDF")


def _lost_in_upgrade(clinic):
    accounts.log_in(clinic, LOGIN, PASSWORD)
    wholes = [transfer.export_study(clinic, entry.id) for entry in studies.of_protocol(clinic)]
    found = {whole.study.uid: facts_of(whole) for whole in wholes}
    has_backup = bool(settings.backups_of(clinic.database.name))
    return int(found != json.loads((_FIRST_RELEASE / "facts.json").read_text()) or not has_backup)


def run():
    kills, chance = int(os.environ.get("KILLS", 1000)), random.Random(1)
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(_PRELOADED)
    during, acknowledged, lost, unsound = Counter(), 0, 0, 0
    for first in range(0, kills, _KILLS_A_DATABASE):
        with tempfile.TemporaryDirectory() as home:
            os.environ["DAWSON_HOME"] = home
            Clinic(Path(home) / "clinic.db").close()
            for number in range(first, min(first + _KILLS_A_DATABASE, kills)):
                work = chance.choices((window, commands, upgrade), (45, 30, 25))[0]
                location = Path(home) / (f"old{number}.db" if work is upgrade else "clinic.db")
                if work is upgrade:
                    location.write_bytes(lzma.decompress((_FIRST_RELEASE / DATABASE).read_bytes()))
                life_s = chance.uniform(0, _LONGEST_LIFE_S[work.__name__])
                said = _kill(processes, work, location, f"k{number}", life_s)
                during[next((words[1] for words in reversed(said) if words[0] == "begin"), "start")] += 1
                with contextlib.closing(Clinic(location)) as clinic:
                    lost += _lost_in_upgrade(clinic) if work is upgrade else 0
                    confirmed = [words for words in said if words[0] != "begin"]
                    acknowledged += len(confirmed)
                    lost += sum(not _is_kept(clinic, *words) for words in confirmed)
                    unsound += bool(upkeep.verify(clinic).faults)
    moments = ", ".join(f"{count} {name}" for name, count in during.most_common())
    return [
        Figure(
            f"Lost of {acknowledged:,} confirmed deeds, in {kills:,} kills ({moments})", str(lost), "", "0", not lost
        ),
        Figure("Kills after which `verify` found a fault", str(unsound), "", "0", not unsound),
    ]
