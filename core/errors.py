"""Failures that a user can act on."""


class DawsonError(Exception):
    """Its message is one sentence for the user: the cause and, where there is one, the remedy."""


class FieldError(DawsonError, ValueError):
    """A bad value in one named field, so that a form can point at it."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class CancelledError(DawsonError):
    """The user stopped a long piece of work."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")


class MissingExtraError(DawsonError):
    """An optional part of Dawson is not installed. `purpose` opens the sentence: "Reading FIF files"."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(
            f"{purpose} needs the optional “{extra}” extra; in Dawson's folder, run “python3 run.py add {extra}”."
        )
