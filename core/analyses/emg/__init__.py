"""Free-running electromyography."""

METHODS = ("turns-amplitude",)
