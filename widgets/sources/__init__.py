"""Forms that set up a signal source."""
