"""The needle table and its motor units as rows of a spreadsheet."""

from collections.abc import Iterator

from core.analyses.emg.unit_results import mean_values
from core.needle.columns import COLUMNS
from core.needle.gathering import cautions_of
from core.needle.muscles import counted_units
from core.results import Value
from core.study import Study
from core.trace import Side


def needle_values(study: Study) -> Iterator[tuple[Side | None, str, str, Value]]:
    """The side, the muscle, the value's name and the value. A column that was not examined has no row."""
    for score in study.muscles:
        values = {"pattern": Value(str(score.pattern), label="Pattern")}
        for column in COLUMNS:
            if held := column.held(score):
                grade = held[0].value if isinstance(held[0].value, int) else ", ".join(g.meaning for g in held)
                values[column.field] = Value(grade, label=column.title.capitalize())
        if units := counted_units(study, score):
            means = mean_values(units, doubtful=bool(cautions_of(study, units)))
            values |= {name if name == "units" else f"unit_{name}": value for name, value in means.items()}
        for name, value in values.items():
            yield score.side, score.muscle, name, value
