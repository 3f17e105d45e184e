"""Where its markers belong."""
