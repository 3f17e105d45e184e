"""Checking, changing and switching on the corrections from dB nHL to dB eHL."""

from dataclasses import replace

from PySide6.QtWidgets import QGridLayout

from app.services.hearing import programme_of, save_programme
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.hearing.programme import EHL, LARGEST_CORRECTION_DB, Correction
from core.reference.sets import Verification
from core.trace import frequency_text
from storage.library.hearing_files import shipped_programme
from widgets.common.controls import NumberEdit, button, label, row, tick_box
from widgets.common.dialogs import FormDialog

_INTRO = (
    "Added to dB nHL, by transducer and corrected age. Rows that are off are from memory: switch one on only after "
    "checking it against the source, for equipment that is calibrated as that programme asks."
)


def _verification(was: Verification, *, is_on: bool, is_changed: bool) -> Verification:
    if not is_on:
        return "unverified"
    return "own" if is_changed or was == "unverified" else was


class _Row:
    def __init__(self, correction: Correction, sounds: list[str]) -> None:
        self.in_use = tick_box(correction.title.capitalize(), correction.in_use)
        reach = {"low": -LARGEST_CORRECTION_DB, "high": LARGEST_CORRECTION_DB}
        self.fields = [NumberEdit(f"{sound}, {correction.title}", **reach) for sound in sounds]
        self.show(correction)

    def show(self, correction: Correction) -> None:
        self._was = correction
        self.in_use.setChecked(correction.in_use)
        for field, db in zip(self.fields, (correction.click_db, *correction.pips_db), strict=True):
            field.set_value(db)

    def correction(self) -> Correction:
        click_db, *pips_db = (field.value() for field in self.fields)
        if None in pips_db:
            raise DawsonError(f"Give a correction at each frequency for {self._was.title}.")
        typed = replace(self._was, click_db=click_db, pips_db=tuple(db or 0.0 for db in pips_db))
        state = _verification(typed.verification, is_on=self.in_use.isChecked(), is_changed=typed != self._was)
        return replace(typed, verification=state)


class CorrectionsDialog(FormDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Hearing corrections", "Save", _INTRO)
        self._workstation, self._programme = workstation, programme_of(workstation.clinic)
        programme, grid = self._programme, QGridLayout()
        sounds = ["Click", *map(frequency_text, programme.frequencies_hz)]
        self.rows = [_Row(correction, sounds) for correction in programme.corrections]
        for place, text in enumerate(["In use", *sounds]):
            grid.addWidget(label(text, "heading"), 0, place)
        for line, own in enumerate(self.rows, 1):
            for place, widget in enumerate([own.in_use, *own.fields]):
                grid.addWidget(widget, line, place)
        self.flags = tick_box("Flag thresholds above", programme.limit_in_use is not None)
        self.limit = NumberEdit("Limit", programme.limit_ehl, low=0, high=120)
        self.limit.setMaximumWidth(72)
        self.body.addLayout(grid)
        self.body.addLayout(row(self.flags, self.limit, label(EHL), None))
        chirps = f"Narrow-band chirps get {programme.narrow_chirp_db:g} dB more. Source: {programme.source}."
        self.body.addWidget(label(chirps, "muted", wrap=True))
        self.buttons.insertWidget(0, button("As shipped", self._reset))
        self.setMinimumWidth(680)
        self.work = self._save

    def _reset(self) -> None:
        self._programme = shipped = shipped_programme()
        for own, correction in zip(self.rows, shipped.corrections, strict=False):
            own.show(correction)
        self.flags.setChecked(shipped.limit_in_use is not None)
        self.limit.set_value(shipped.limit_ehl)

    def _save(self) -> None:
        if (limit := self.limit.value()) is None:
            raise DawsonError("Enter the limit.")
        programme = replace(
            self._programme,
            corrections=tuple(own.correction() for own in self.rows),
            limit_ehl=limit,
            limit_verification="own" if self.flags.isChecked() else "unverified",
        )
        save_programme(self._workstation.clinic, programme)
        self._workstation.refresh()
