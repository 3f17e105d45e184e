"""How much a user's table may hold."""

from core.errors import DawsonError

MOST_TEXT_BYTES = 200_000_000
MOST_CELLS = 20_000_000


def check_limit(found: float, most: int, what: str) -> None:
    if found > most:
        raise DawsonError(f"It holds more than {most:,} {what}, which is Dawson's limit; split it or export less.")
