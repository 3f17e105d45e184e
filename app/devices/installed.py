"""Sources that other packages add through an entry point."""

from collections.abc import Mapping
from importlib.metadata import entry_points

from core.acquisition.source import Source, SourceError
from core.errors import DawsonError

ENTRY_POINT_GROUP = "dawson.sources"


def installed_names() -> list[str]:
    """No driver is imported until it is chosen, so a broken one harms nothing else."""
    return sorted(entry_points(group=ENTRY_POINT_GROUP).names)


def installed_class(name: str) -> type[Source]:
    try:
        found = entry_points(group=ENTRY_POINT_GROUP)[name].load()
    except Exception as error:
        raise SourceError(f"The driver “{name}” cannot be loaded ({error}). Install its package again.") from error
    if not (isinstance(found, type) and issubclass(found, Source)):
        raise SourceError(f"The driver “{name}” is not a Dawson signal source. Ask its maker for another version.")
    return found


def installed_source(name: str, settings: Mapping[str, str]) -> Source:
    driver = installed_class(name)
    try:
        return driver(**{key: settings.get(key, default) for key, default in driver.settings.items()})
    except DawsonError:
        raise
    except Exception as error:
        raise SourceError(f"The driver “{name}” did not start ({error}). Check its settings.") from error
