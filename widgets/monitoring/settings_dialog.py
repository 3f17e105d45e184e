"""The stimuli that take turns, and the rule by which each response warns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from core.entries.monitoring import Turn, WarningRule
from core.errors import DawsonError, FieldError
from core.monitoring.responses import step_of
from core.monitoring.rotation import turn_name
from core.protocol import Protocol
from widgets.common.controls import SPACE, NumberEdit, choice, column, label, row, tick_box
from widgets.common.dialogs import FormDialog

_FIELD_PX = 52
_EDITED = ", edited"


def _number(name: str, low: float, high: float) -> NumberEdit:
    edit = NumberEdit(name, low=low, high=high)
    edit.setFixedWidth(_FIELD_PX)
    return edit


class RuleForm(QWidget):
    def __init__(self, site: str, offered: Sequence[WarningRule], current: WarningRule) -> None:
        super().__init__()
        self._rules, of = list(dict.fromkeys((current, *offered))), f" for {site}" if site else ""
        self.rules = choice([(rule.title, number) for number, rule in enumerate(self._rules)], f"Rule{of}", 0)
        self.delay_ms, self.delay_percent = _number(f"Delay in ms{of}", 0.01, 100), _number(f"Delay in %{of}", 1, 100)
        self.fall, self.repeats = _number(f"Fall in %{of}", 1, 100), _number(f"Successive averages{of}", 1, 10)
        self.both = tick_box("only together", False)
        self._source = label(role="muted", wrap=True)
        limits = row(label("Delay"), self.delay_ms, label("ms or"), self.delay_percent, label("%; fall"), self.fall)
        for part in (label("%;"), self.both, label("in"), self.repeats, label("averages")):
            limits.addWidget(part)
        self.setLayout(column(row(label("Rule"), self.rules, limits, None), self._source))
        self.rules.setMinimumWidth(190)
        self.rules.currentIndexChanged.connect(self._show_rule)
        self._show_rule()

    def _show_rule(self) -> None:
        rule = self._rules[self.rules.currentIndex()]
        self.delay_ms.set_value(rule.delay_ms)
        self.delay_percent.set_value(rule.delay_percent)
        self.fall.set_value(rule.fall_percent)
        self.repeats.set_value(rule.repeats)
        self.both.setChecked(rule.needs_both)
        recent = rule.recent_fall_percent
        adapts = f"Also a fall of {recent[0]:g} to {recent[1]:g} % from recent values. " if recent else ""
        source = ", ".join(filter(None, (rule.source, rule.checked)))
        self._source.setText(f"{adapts}A lost response always warns. {source}".strip())

    def rule(self) -> WarningRule:
        """One whose figures were changed no longer claims to be the published one."""
        chosen = self._rules[self.rules.currentIndex()]
        try:
            typed = replace(
                chosen,
                delay_ms=self.delay_ms.value(),
                delay_percent=self.delay_percent.value(),
                fall_percent=self.fall.value(),
                needs_both=self.both.isChecked(),
                repeats=round(self.repeats.value() or 1),
            )
        except FieldError as error:
            if error.field == "needs_both":
                raise DawsonError("“Only together” needs both a delay and a fall.") from error
            raise
        if typed == chosen:
            return chosen
        title = chosen.title.removesuffix(_EDITED) + _EDITED
        return replace(typed, name="own", title=title, source="The laboratory's own figures", checked="")


class SettingsDialog(FormDialog):
    """Without turns, as for imported averages, it holds only the rules."""

    def __init__(
        self,
        protocol: Protocol,
        turns: Sequence[Turn],
        rules: Mapping[str, tuple[WarningRule, Sequence[WarningRule]]],
        accept_text: str,
    ) -> None:
        intro = "Changes hold from now on, and are logged." if turns else "They hold for every average."
        super().__init__("Stimuli and rules" if turns else "Warning rules", accept_text, intro)
        self._protocol = protocol
        self._turns = {turn: (tick_box(turn_name(turn), turn.is_on), self._level(turn)) for turn in turns}
        self.forms = {site: RuleForm(site, offered, current) for site, (current, offered) in rules.items()}
        self.usual = tick_box("Make these the laboratory's usual rules", False)
        for site, form in self.forms.items():
            step, stimuli = step_of(protocol, site), row()
            for turn, (box, level) in self._turns.items():
                if turn.site == site:
                    stimuli.addLayout(row(box, level, label((step.stimulus or protocol.stimulus).unit)))
                    stimuli.addSpacing(2 * SPACE)
            if turns:
                stimuli.addWidget(label(step.instruction, "muted", wrap=True), 1)
            self.body.addWidget(label(site or protocol.brief_title, "heading"))
            self.body.addLayout(stimuli)
            self.body.addWidget(form)
        self.body.addWidget(self.usual)

    @staticmethod
    def _level(turn: Turn) -> NumberEdit:
        edit = _number(f"Intensity, {turn_name(turn)}", 0, 2000)
        edit.set_value(turn.level)
        return edit

    def turns(self) -> list[Turn]:
        turns = [replace(t, is_on=box.isChecked(), level=level.value()) for t, (box, level) in self._turns.items()]
        for turn in (turn for turn in turns if turn.is_on):
            stimulus = step_of(self._protocol, turn.site).stimulus or self._protocol.stimulus
            if not turn.level:
                raise DawsonError(f"Give {turn_name(turn)} an intensity, or untick it.")
            if stimulus.max_level and turn.level > stimulus.max_level:
                raise DawsonError(f"{turn_name(turn)} takes at most {stimulus.max_level:g} {stimulus.unit}.")
        if turns and not any(turn.is_on for turn in turns):
            raise DawsonError("Tick at least one stimulus.")
        return turns
