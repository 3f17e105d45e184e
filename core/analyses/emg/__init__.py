"""Free-running electromyography."""

METHODS = ("motor-unit-potentials", "turns-amplitude")
