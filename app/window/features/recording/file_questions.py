"""The import dialog, for a step's file that leaves something unsaid: a unit, a time base or its triggers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from app.services.import_preview import Importer, Preview
from app.window.features.importing.answers import remembered
from app.window.features.importing.dialog import ImportDialog
from app.window.features.importing.offer import Offer, offer_of
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.protocol import Protocol
from core.recording import Recording

Taker = Callable[[Sequence[Recording]], object]


class StepFileDialog(ImportDialog):
    """The patient and protocol are the wizard's, and the traces go to `take` instead of the database."""

    def __init__(self, workstation: Workstation, importer: Importer, offer: Offer, take: Taker) -> None:
        super().__init__(workstation, importer, offer)
        self._take = take
        self.filing.protocol_box.setCurrentIndex(0)
        self.filing.study_box.setCurrentIndex(0)
        self.filing.hide()
        self.work = self._hand_over

    def _hand_over(self) -> None:
        self._stop()
        self._workstation.run_task(
            "Reading", partial(self._importer.preview, self.choices()), self._read, self.show_error
        )

    def _read(self, preview: Preview) -> None:
        self.show_preview(preview)
        if not preview.problem:
            self._finish("into the step")
            self._take(preview.chosen)


def ask_about(
    workstation: Workstation,
    paths: Sequence[Path],
    protocol: Protocol,
    take: Taker,
    refuse: Callable[[DawsonError], object],
) -> None:
    importer, answers = Importer(workstation.clinic, paths), remembered()

    def show(offer: Offer) -> None:
        offer = replace(offer, protocols=[protocol], named=[])
        workstation.show_dialog(StepFileDialog(workstation, importer, offer, take)).refresh()

    workstation.run_task("Reading", partial(offer_of, importer, answers), show, refuse)
