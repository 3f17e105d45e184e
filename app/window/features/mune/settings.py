"""The limits and settings of a count or a scan, which are remembered, and the muscles to test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QLabel, QScrollArea

from app.window.features.recording.electrodes import ElectrodeStep, ImpedanceStep
from app.window.features.recording.wizard import Entry, Wizard, WizardStep
from core.acquisition.source import Setup
from core.analyses.mune.settings import IN_VOLTS, LEVEL, Settings
from core.analysis import Parameter, parameters_of, parse_options
from core.errors import DawsonError
from core.protocol import Protocol
from core.protocol.recording import Step
from core.study import Study
from widgets.common.controls import SPACE, button, column, label, panel, row, tick_box
from widgets.common.parameter_form import ParameterForm

Kind = TypeVar("Kind", bound=Settings)
_MUSCLES = "Muscles"  # A detail of the study, so that it resumes with the same ones.
_NAME_WIDTH, _FIELD_WIDTH = 270, 120
_SAFETY = ("cap", "confirm_above")
_STEPS = ("maximal_step", "step", "step_percent", "dial_step", "maximal_sweeps", "templates", "plateau")


def _key(protocol: Protocol) -> str:
    return f"motor_units/{protocol.name}/{protocol.stimulus.unit}"


def _parameters(protocol: Protocol, kind: type[Settings]) -> list[Parameter]:
    if (unit := protocol.stimulus.unit) not in ("mA", "V"):
        raise DawsonError(f"{protocol.title} needs a stimulus in mA or V; change the protocol's unit.")
    declared = (item for item in parameters_of(kind) if item.name != "mains_hz")  # Chosen at set-up.
    in_unit = (replace(item, unit=unit) if item.unit == LEVEL else item for item in declared)
    return [replace(item, default=IN_VOLTS.get(item.name, item.default)) if unit == "V" else item for item in in_unit]


def _texts(protocol: Protocol, kind: type[Settings]) -> dict[str, str]:
    remembered = QSettings()
    return {
        item.name: str(remembered.value(f"{_key(protocol)}/{item.name}", item.default_text))
        for item in _parameters(protocol, kind)
    }


def settings_in_use(wizard: Wizard, kind: type[Kind]) -> Kind:
    return replace(parse_options(kind, _texts(wizard.protocol, kind), lambda *_: None), mains_hz=wizard.mains_hz)


def _chosen_steps(study: Study) -> list[Step]:
    steps, named = study.protocol.steps or (Step(),), study.details.get(_MUSCLES, "").split(", ")
    return [step for step in steps if step.site in named] or [step for step in steps if not step.optional] or [steps[0]]


def muscle_entries(wizard: Wizard, stages: Sequence[tuple[str, str, Callable[..., WizardStep]]]) -> Iterator[Entry]:
    """For each muscle its electrodes, then the stages: a code, a title, and a step that takes a `setup`."""
    protocol = wizard.protocol
    pages = [("electrodes", "Electrodes", ElectrodeStep), ("impedance", "Impedance", ImpedanceStep), *stages]
    for step in _chosen_steps(wizard.study):
        setup, has_several = Setup(protocol=protocol, step=step, side=wizard.side), len(protocol.steps) > 1
        for code, title, page in pages:
            names = (f"{code}:{step.site}", f"{title}: {step.site}") if has_several else (code, title)
            yield Entry(*names, partial(page, setup=setup))


def settings_entry(kind: type[Settings]) -> Entry:
    return Entry("limits-and-settings", "Limits and settings", partial(SettingsStep, kind=kind), skippable=False)


class SettingsStep(WizardStep):
    instruction = "Check the limits for this patient. They are remembered for the next test."

    def __init__(self, wizard: Wizard, kind: type[Settings]) -> None:
        super().__init__(wizard)
        self._kind, self._scroll = kind, QScrollArea(widgetResizable=True)
        self._forms: list[ParameterForm] = []
        self.setLayout(column(self._scroll, row(button("Restore the defaults", lambda: self._fill({})), None)))

    def enter(self) -> None:
        self._fill(_texts(self.wizard.protocol, self._kind))

    def _fill(self, texts: dict[str, str]) -> None:
        protocol, chosen = self.wizard.protocol, _chosen_steps(self.wizard.study)
        setup = Setup(protocol=protocol, step=chosen[0], side=self.wizard.side)
        driven = self.wizard.session.capabilities(setup).stimulator is not None
        offered = [item for item in _parameters(protocol, self._kind) if item.name != "dial_step" or not driven]
        groups = {
            "Safety": [item for item in offered if item.name in _SAFETY],
            "Stimulus": [item for item in offered if item.name in _STEPS],
            "Responses": [item for item in offered if item.name not in _SAFETY + _STEPS],
        }
        self._forms = [ParameterForm(items, texts) for items in groups.values()]
        for field in (field for form in self._forms for field in form.fields.values()):
            field.setFixedWidth(_FIELD_WIDTH)
        for name in (name for form in self._forms for name in form.findChildren(QLabel)):
            name.setMinimumWidth(_NAME_WIDTH)
        safety, steps, responses = (
            column(label(title, "heading"), form) for title, form in zip(groups, self._forms, strict=True)
        )
        sites, ticked = [step.site for step in protocol.steps], {step.site for step in chosen}
        self._muscles = {site: tick_box(site, site in ticked) for site in sites if len(sites) > 1}
        muscles = [column(label(_MUSCLES, "heading"), row(*self._muscles.values(), None))] if self._muscles else []
        first, second = column(safety, steps, None), column(*muscles, responses, None)
        halves = row(panel(first), panel(second), None)
        for layout, spacing in ((first, 3), (second, 3), (halves, 5)):
            layout.setSpacing(spacing * SPACE)
        halves.setContentsMargins(0, SPACE, 0, 0)
        self._scroll.setWidget(panel(halves))

    def commit(self, study: Study) -> Study:
        protocol = self.wizard.protocol
        texts = _texts(protocol, self._kind) | {name: text for f in self._forms for name, text in f.texts().items()}
        parse_options(self._kind, texts, lambda *_: None)
        ticked = [site for site, box in self._muscles.items() if box.isChecked()]
        if self._muscles and not ticked:
            raise DawsonError("Tick at least one muscle.")
        for name, text in texts.items():
            QSettings().setValue(f"{_key(protocol)}/{name}", text)
        return replace(study, details=study.details | {_MUSCLES: ", ".join(ticked)}) if ticked else study
