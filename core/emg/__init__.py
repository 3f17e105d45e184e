"""Free-running electromyography."""
