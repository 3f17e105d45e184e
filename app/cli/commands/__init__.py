"""One module a command, found by name."""
