"""Values are compared as they are printed, so that a reader can check every flag and difference from the page."""

from core.results import MINUS, Value, number_text
from core.review import Flag, Judgement, SideValue

_RATIO_DECIMALS = 2


def as_shown(number: float, decimals: int | None) -> float:
    return float(f"{number:.3g}") if decimals is None and abs(number) < 100 else round(number, decimals or 0)


def flag_of(shown: float, low: float | None, high: float | None) -> Flag:
    if high is not None and shown > high:
        return "high"
    return "low" if low is not None and shown < low else ""


def comparable(*values: Value) -> list[float]:
    """As printed; none unless each is a number, and more than a bound."""
    numbers = [as_shown(own.number, own.decimals) for own in values if own.number is not None and not own.bound]
    return numbers if len(numbers) == len(values) else []


def _numbers(left: SideValue, right: SideValue) -> list[float]:
    return [] if left.impossible or right.impossible else comparable(left.value, right.value)


def side_difference(left: SideValue, right: SideValue) -> Value:
    """Left less right."""
    numbers = _numbers(left, right)
    if not numbers:
        return Value(None, left.value.unit, left.value.label, left.value.decimals)
    decimals = min(len(side.value.text.partition(".")[2]) for side in (left, right))
    doubtful = left.doubtful or right.doubtful
    return Value(round(numbers[0] - numbers[1], 9), left.value.unit, left.value.label, decimals, doubtful=doubtful)


def side_ratio(left: SideValue, right: SideValue) -> Value:
    """The smaller over the larger."""
    numbers = _numbers(left, right)
    if not numbers or max(numbers) <= 0:
        return Value(None, decimals=_RATIO_DECIMALS)
    return Value(min(numbers) / max(numbers), decimals=_RATIO_DECIMALS, doubtful=left.doubtful or right.doubtful)


def loss_percent(ratio: float) -> int:
    """What a side ratio says of the smaller side."""
    return 100 - round(100 * round(ratio, _RATIO_DECIMALS))


def limit_number(limit: float, value: Value) -> str:
    """With the decimals of the value that it judges."""
    return f"{limit:g}".replace("-", MINUS) if value.decimals is None else number_text(limit, value.decimals)


def broken_limit(judgement: Judgement, value: Value) -> str:
    limit = judgement.high if judgement.flag == "high" else judgement.low
    return f"limit {limit_number(limit or 0, value)}"
