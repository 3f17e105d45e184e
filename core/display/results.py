"""The parts of a result in the order in which the window, the report and the command line give them."""

from core.results import Result


def own_cautions(result: Result) -> list[str]:
    """Without those that the headline already says."""
    return [caution for caution in dict.fromkeys(result.cautions) if caution not in result.headline]


def has_details(result: Result) -> bool:
    """Beyond its brief."""
    return bool(result.brief and (result.tables or result.plots or result.source or result.value_table().rows))
