"""Typing in the readings of the electrode temperature test."""

import math

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QHeaderView

from core.analyses.blood_flow.temperature import ELECTRODE_TEST, TEMPERATURE_COLUMN
from core.errors import DawsonError
from core.recording import Dataset
from widgets.common.text_grid import TextGrid

_SPARE_ROWS = 12


def _number(text: str, line: int) -> float:
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if text.strip() and not math.isfinite(number):
        raise DawsonError(f"“{text}” in row {line} is not a number.")
    return number


class ElectrodeTestGrid(TextGrid):
    """With the columns of `test` if there is one, and otherwise a column for each electrode."""

    def __init__(self, electrodes: list[str], test: Dataset | None) -> None:
        headings = list(test.columns) if test else [TEMPERATURE_COLUMN, *(f"{name} (mV)" for name in electrodes)]
        super().__init__("Electrode test", dict.fromkeys(headings, ""))
        lines = zip(*(column.tolist() for column in test.columns.values()), strict=True) if test else ()
        given = [{h: n for h, n in zip(headings, line, strict=True) if math.isfinite(n)} for line in lines]
        with QSignalBlocker(self):
            self.add_rows([*given, *[{}] * _SPARE_ROWS])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def test(self, *, simulated: bool) -> Dataset | None:
        """None while nothing has been typed."""
        rows = [(line, row) for line, row in enumerate(self.rows(), 1) if any(map(str.strip, row.values()))]
        if not rows:
            return None
        columns = {heading: np.array([_number(row[heading], line) for line, row in rows]) for heading in rows[0][1]}
        filled = {h: column for h, column in columns.items() if h == TEMPERATURE_COLUMN or np.isfinite(column).any()}
        return Dataset(kind=ELECTRODE_TEST, label="Electrode test", columns=filled, simulated=simulated)
