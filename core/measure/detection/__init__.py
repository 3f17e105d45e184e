"""Whether there is a response."""
