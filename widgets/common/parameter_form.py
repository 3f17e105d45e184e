"""A form made from declared parameters."""

from collections.abc import Callable, Mapping, Sequence

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from core.analysis import Parameter
from widgets.common.controls import SPACE, choice, label, tooltip


class ParameterForm(QWidget):
    """`texts` gives what `core.analysis.parse_options` takes."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        given: Mapping[str, str] | None = None,
        library_names: Callable[[str], Sequence[str]] = lambda kind: (),
    ) -> None:
        super().__init__()
        self.fields: dict[str, QLineEdit | QComboBox | QCheckBox] = {}
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setSpacing(SPACE)
        for item in parameters:
            text = (given or {}).get(item.name, item.default_text)
            field: QLineEdit | QComboBox | QCheckBox
            if item.library or item.choices:
                names = [(name[0].upper() + name[1:], name) for name in item.choices]
                names = names or [(name, name) for name in library_names(item.library)]
                current = text if text or item.name in (given or {}) else None  # "None" stays once it was chosen.
                field = choice([*names, *([("None", "")] if item.optional else [])], item.label, current)
            elif item.kind is bool:
                field = QCheckBox()
                field.setChecked(text == "yes")
            else:
                field = QLineEdit(text)
            field.setObjectName(item.name)
            field.setAccessibleName(item.label)
            field.setToolTip(tooltip(item.hint))
            form.addRow(label(f"{item.label} ({item.unit})" if item.unit else item.label), field)
            self.fields[item.name] = field

    def texts(self) -> dict[str, str]:
        return {name: _text(field) for name, field in self.fields.items()}


def _text(field: QLineEdit | QComboBox | QCheckBox) -> str:
    if isinstance(field, QCheckBox):
        return "yes" if field.isChecked() else "no"
    return field.text() if isinstance(field, QLineEdit) else str(field.currentData() or "")
